//! The multivariant playlist: what there is to choose from.

use super::rendition::Rendition;
use super::statistics::Statistics;
use super::syntax::{Lines, quotable};
use super::{Address, Resource};
use crate::TrackKind;
use crate::codec::{AudioCodec, Format};
use crate::text::DisplayFlags;

const SUBTITLES: &str = "subtitles";

/// A rendition, and what has been measured of it.
pub struct Offer<'a> {
    pub rendition: &'a Rendition,
    /// More than one where a live source has changed.
    pub codecs: Vec<String>,
    pub statistics: Statistics,
    /// Those of its I-frame playlist, if it has one.
    pub i_frames: Option<Statistics>,
    pub is_independent: bool,
}

/// Renditions that a player chooses among, each with its name.
struct Group<'a> {
    id: String,
    members: Vec<(&'a Offer<'a>, String)>,
}

/// `folder` is where the media playlists lie: nothing, or a path with a slash at its end.
pub fn write(offers: &[Offer<'_>], folder: &str) -> String {
    let mut lines = Lines::new();
    if offers.iter().all(|offer| offer.is_independent) {
        lines.add("#EXT-X-INDEPENDENT-SEGMENTS");
    }
    let [videos, audios, texts] = TrackKind::ALL.map(|kind| named(offers, kind));
    // A lone track of sound is the variant itself.
    let has_audio_groups = !videos.is_empty() || audios.len() > 1;
    let (audio_groups, texts) = (by_codec(audios), Group { id: SUBTITLES.into(), members: texts });
    for group in audio_groups.iter().filter(|_| has_audio_groups).chain([&texts]) {
        group.write(&mut lines, folder);
    }
    let audio_choices =
        audio_groups.iter().map(Some).chain(audio_groups.is_empty().then_some(None));
    for audio in audio_choices {
        let leads = videos.iter().map(|(video, _)| *video);
        for lead in leads.chain(audio.filter(|_| videos.is_empty()).and_then(Group::default)) {
            let video = Some(lead).filter(|_| !videos.is_empty());
            let mut line = variant(video, audio, &texts);
            if let Some(audio) = audio.filter(|_| has_audio_groups) {
                line += &format!(",AUDIO=\"{}\"", audio.id);
            }
            if !texts.members.is_empty() {
                line += &format!(",SUBTITLES=\"{SUBTITLES}\"");
            }
            lines.add(format_args!("{line}\n{folder}{}", lead.address(Resource::Playlist)));
        }
    }
    for (video, statistics) in offers.iter().filter_map(|it| Some((it, it.i_frames?))) {
        lines.add(format_args!(
            "#EXT-X-I-FRAME-STREAM-INF:{}{},URI=\"{folder}{}\"",
            rates_and_codecs(statistics.peak, statistics.average, [video].into_iter()),
            picture(video.rendition),
            video.address(Resource::IFrames),
        ));
    }
    lines.0
}

/// The rates are the most that any choice from the groups can take (4.4.6.2).
fn variant(video: Option<&Offer<'_>>, audio: Option<&Group<'_>>, texts: &Group<'_>) -> String {
    let total = |rate: fn(&Statistics) -> f64| {
        let highest =
            |group: &Group<'_>| group.offers().map(|it| rate(&it.statistics)).fold(0.0, f64::max);
        video.map_or(0.0, |video| rate(&video.statistics))
            + audio.map_or(0.0, highest)
            + highest(texts)
    };
    let coded = video.into_iter().chain(audio.into_iter().flat_map(Group::offers));
    let rates = rates_and_codecs(total(|it| it.peak), total(|it| it.average), coded);
    let video = video
        .map(|it| format!("{},FRAME-RATE={:.3}", picture(it.rendition), it.statistics.frame_rate));
    format!("#EXT-X-STREAM-INF:{rates}{}", video.unwrap_or_default())
}

fn rates_and_codecs<'a>(
    peak: f64,
    average: f64,
    offers: impl Iterator<Item = &'a Offer<'a>>,
) -> String {
    let mut codecs = Vec::<&str>::new();
    for codec in offers.flat_map(|offer| &offer.codecs) {
        codecs.extend((!codecs.contains(&codec.as_str())).then_some(codec.as_str()));
    }
    let [peak, average] = [peak, average].map(|rate| (rate.ceil() as u64).max(1));
    format!("BANDWIDTH={peak},AVERAGE-BANDWIDTH={average},CODECS=\"{}\"", codecs.join(","))
}

fn picture(rendition: &Rendition) -> String {
    let Format::Video(video) = rendition.format() else { return String::new() };
    let range = match video.colour.map(|colour| colour.transfer) {
        Some(18) => ",VIDEO-RANGE=HLG",
        transfer if transfer == Some(16) || video.is_dolby_vision => ",VIDEO-RANGE=PQ",
        _ => "",
    };
    let (width, height) = video.display_size();
    format!(",RESOLUTION={width}x{height}{range}")
}

/// The offers of one kind, each with a name that no other has.
fn named<'a>(offers: &'a [Offer<'a>], kind: TrackKind) -> Vec<(&'a Offer<'a>, String)> {
    let mut members = Vec::<(&Offer<'_>, String)>::new();
    for offer in offers.iter().filter(|offer| offer.rendition.kind() == kind) {
        let track = &offer.rendition.track;
        let own = track.name.as_deref().map(quotable).filter(|name| !name.is_empty());
        let by_language = || track.language.name().map(String::from).or(track.language.tag());
        let fallback = if kind == TrackKind::Text { "Subtitles" } else { "Audio" };
        let stem = own.or_else(by_language).unwrap_or(fallback.into());
        let mut names =
            [stem.clone()].into_iter().chain((2..).map(|count| format!("{stem} {count}")));
        let name = names.find(|name| members.iter().all(|(_, taken)| taken != name));
        members.push((offer, name.unwrap_or_default()));
    }
    members
}

/// A player passes over a variant with any codec that it lacks, so each codec has a group. All
/// players have AAC, which therefore fills in the languages that another group lacks.
fn by_codec<'a>(audios: Vec<(&'a Offer<'a>, String)>) -> Vec<Group<'a>> {
    let is_aac = |offer: &Offer<'_>| matches!(offer.rendition.format(), Format::Audio(it) if matches!(it.codec, AudioCodec::Aac(_)));
    let mut groups = Vec::<Group<'_>>::new();
    for member @ (offer, _) in &audios {
        let id = if is_aac(offer) { "aac".into() } else { offer.rendition.codec() };
        match groups.iter_mut().find(|group| group.id == id) {
            Some(group) => group.members.push(member.clone()),
            None => groups.push(Group { id, members: vec![member.clone()] }),
        }
    }
    for group in &mut groups {
        let languages = Vec::from_iter(group.offers().map(|it| it.rendition.track.language));
        let is_lacking = |offer: &Offer<'_>| {
            is_aac(offer)
                && !languages.iter().any(|it| it.is_same_as(offer.rendition.track.language))
        };
        group.members.extend(audios.iter().filter(|(offer, _)| is_lacking(offer)).cloned());
        group.members.sort_by_key(|(offer, _)| offer.rendition.id);
    }
    groups
}

impl Offer<'_> {
    fn address(&self, resource: Resource) -> Address {
        Address::new(self.rendition.id, resource)
    }

    fn is_forced(&self) -> bool {
        self.rendition.format().text().is_some_and(|it| it.flags.has(DisplayFlags::ALL_FORCED))
    }
}

impl<'a> Group<'a> {
    fn offers(&self) -> impl Iterator<Item = &'a Offer<'a>> {
        self.members.iter().map(|(offer, _)| *offer)
    }

    /// Only subtitles may have none.
    fn default(&self) -> Option<&'a Offer<'a>> {
        let is_audio = |offer: &&Offer<'_>| offer.rendition.kind() == TrackKind::Audio;
        let enabled = self.offers().find(|it| it.rendition.track.is_enabled && !it.is_forced());
        enabled.or(self.offers().find(is_audio))
    }

    fn write(&self, lines: &mut Lines, folder: &str) {
        let word = |is_set: bool| if is_set { "YES" } else { "NO" };
        for (offer, name) in &self.members {
            let is_itself = |other: &Offer<'_>| other.rendition.id == offer.rendition.id;
            let language = offer.rendition.track.language;
            // Of several that suit a viewer equally, only one may be chosen unasked (4.4.6.1.1).
            let chosen = self.default().into_iter().chain(self.offers()).find(|other| {
                other.rendition.track.language.is_same_as(language)
                    && other.is_forced() == offer.is_forced()
            });
            let (kind, details) = match offer.rendition.format() {
                Format::Audio(audio) => ("AUDIO", format!("CHANNELS=\"{}\"", audio.channels)),
                _ => ("SUBTITLES", format!("FORCED={}", word(offer.is_forced()))),
            };
            lines.add(format_args!(
                "#EXT-X-MEDIA:TYPE={kind},GROUP-ID=\"{}\",NAME=\"{name}\"{},DEFAULT={},AUTOSELECT={},{details},URI=\"{folder}{}\"",
                self.id,
                language.tag().map(|tag| format!(",LANGUAGE=\"{tag}\"")).unwrap_or_default(),
                word(self.default().is_some_and(is_itself)),
                word(chosen.is_some_and(is_itself)),
                offer.address(Resource::Playlist),
            ));
        }
    }
}

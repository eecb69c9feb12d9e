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
    /// Whether it is known to have no closed captions inside. Players then do not probe for them.
    pub lacks_captions: bool,
}

/// Renditions that a player chooses among.
struct Group<'a> {
    id: String,
    members: Vec<&'a Offer<'a>>,
    /// Only subtitles may have none.
    default: Option<&'a Offer<'a>>,
}

/// `folder` is where the media playlists lie: nothing, or a path with a slash at its end.
pub fn write(offers: &[Offer<'_>], folder: &str) -> String {
    let mut lines = Lines::new();
    if offers.iter().all(|offer| offer.is_independent) {
        lines.add("#EXT-X-INDEPENDENT-SEGMENTS");
    }
    let [videos, audios, texts] = TrackKind::ALL
        .map(|kind| Vec::from_iter(offers.iter().filter(|it| it.rendition.kind() == kind)));
    // A lone track of sound is the variant itself.
    let has_audio_groups = !videos.is_empty() || audios.len() > 1;
    let audio_groups = by_codec(&audios);
    let texts = Group { id: SUBTITLES.into(), default: first_enabled(&texts), members: texts };
    for group in audio_groups.iter().filter(|_| has_audio_groups).chain([&texts]) {
        group.write(&mut lines, folder);
    }
    let audio_choices =
        audio_groups.iter().map(Some).chain(audio_groups.is_empty().then_some(None));
    for audio in audio_choices {
        let leads = videos.iter().copied();
        for lead in leads.chain(audio.filter(|_| videos.is_empty()).and_then(|it| it.default)) {
            let video = Some(lead).filter(|_| !videos.is_empty());
            let mut line = variant(video, audio, &texts);
            if let Some(audio) = audio.filter(|_| has_audio_groups) {
                line += &format!(",AUDIO=\"{}\"", audio.id);
            }
            if !texts.members.is_empty() {
                line += &format!(",SUBTITLES=\"{SUBTITLES}\"");
            }
            if video.is_some() && offers.iter().all(|offer| offer.lacks_captions) {
                line += ",CLOSED-CAPTIONS=NONE";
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

fn first_enabled<'a>(offers: &[&'a Offer<'a>]) -> Option<&'a Offer<'a>> {
    offers.iter().copied().find(|it| it.rendition.track.is_enabled && !it.is_forced())
}

/// A player passes over a variant with any codec that it lacks, so each codec has a group. All
/// players have AAC, which therefore fills in the languages that another group lacks.
fn by_codec<'a>(audios: &[&'a Offer<'a>]) -> Vec<Group<'a>> {
    let is_aac = |offer: &Offer<'_>| matches!(offer.rendition.format(), Format::Audio(it) if matches!(it.codec, AudioCodec::Aac(_)));
    let mut groups = Vec::<Group<'_>>::new();
    for &offer in audios {
        let id = if is_aac(offer) { "aac".into() } else { offer.rendition.codec() };
        match groups.iter_mut().find(|group| group.id == id) {
            Some(group) => group.members.push(offer),
            None => groups.push(Group { id, members: vec![offer], default: None }),
        }
    }
    let default = first_enabled(audios);
    for Group { members, default: own_default, .. } in &mut groups {
        let is_lacking =
            |it: &&Offer<'_>| is_aac(it) && !members.iter().any(|own| own.speaks_like(it));
        let lacking = Vec::from_iter(audios.iter().copied().filter(is_lacking));
        members.extend(lacking);
        members.sort_by_key(|offer| offer.rendition.id);
        let alike = members
            .iter()
            .copied()
            .filter(|it| default.is_some_and(|default| it.speaks_like(default)));
        let alike = Vec::from_iter(alike);
        *own_default = first_enabled(&alike).or(alike.iter().chain(&*members).next().copied());
    }
    groups
}

impl Offer<'_> {
    fn address(&self, resource: Resource) -> Address {
        Address::new(self.rendition.id, resource)
    }

    fn speaks_like(&self, other: &Self) -> bool {
        self.rendition.track.language.is_same_as(other.rendition.track.language)
    }

    /// What a menu calls it, which is none of the `taken` names.
    fn name(&self, taken: &[String]) -> String {
        let track = &self.rendition.track;
        let own = track.name.as_deref().map(quotable).filter(|name| !name.is_empty());
        let by_language = || track.language.name().map(String::from).or(track.language.tag());
        let fallback = if track.kind == TrackKind::Text { "Subtitles" } else { "Audio" };
        let stem = own.or_else(by_language).unwrap_or(fallback.into());
        let mut names =
            [stem.clone()].into_iter().chain((2..).map(|count| format!("{stem} {count}")));
        names.find(|name| !taken.contains(name)).unwrap_or_default()
    }

    fn is_forced(&self) -> bool {
        self.rendition.format().text().is_some_and(|it| it.flags.has(DisplayFlags::ALL_FORCED))
    }
}

impl<'a> Group<'a> {
    fn offers(&self) -> impl Iterator<Item = &'a Offer<'a>> {
        self.members.iter().copied()
    }

    fn write(&self, lines: &mut Lines, folder: &str) {
        let word = |is_set: bool| if is_set { "YES" } else { "NO" };
        let mut names = Vec::new();
        for offer in self.offers() {
            let name = offer.name(&names);
            let is_itself = |other: &Offer<'_>| other.rendition.id == offer.rendition.id;
            let language = offer.rendition.track.language;
            // Of several that suit a viewer equally, only one may be chosen unasked (4.4.6.1.1).
            let chosen =
                self.default.into_iter().chain(self.offers()).find(|other| {
                    other.speaks_like(offer) && other.is_forced() == offer.is_forced()
                });
            let (kind, details) = match offer.rendition.format() {
                Format::Audio(audio) => match audio.objects() {
                    Some(objects) => ("AUDIO", format!("CHANNELS=\"{objects}/JOC\"")),
                    None => ("AUDIO", format!("CHANNELS=\"{}\"", audio.channels)),
                },
                _ => ("SUBTITLES", format!("FORCED={}", word(offer.is_forced()))),
            };
            lines.add(format_args!(
                "#EXT-X-MEDIA:TYPE={kind},GROUP-ID=\"{}\",NAME=\"{name}\"{},DEFAULT={},AUTOSELECT={},{details},URI=\"{folder}{}\"",
                self.id,
                language.tag().map(|tag| format!(",LANGUAGE=\"{tag}\"")).unwrap_or_default(),
                word(self.default.is_some_and(is_itself)),
                word(chosen.is_some_and(is_itself)),
                offer.address(Resource::Playlist),
            ));
            names.push(name);
        }
    }
}

//! Playlists as an independent parser reads them, checked against the rules of the draft.

use quick_m3u8::config::ParsingOptions;
use quick_m3u8::tag::KnownTag;
use quick_m3u8::tag::hls::Tag;
use quick_m3u8::{HlsLine, Reader};

use super::server::{Answer, fetch};
use super::{scratch, succeed};

#[derive(Debug, Default, Clone, PartialEq)]
pub struct Segment {
    pub url: String,
    pub init: Option<String>,
    pub duration: f64,
    pub length: Option<u64>,
    pub is_gap: bool,
    pub is_discontinuity: bool,
    pub has_date: bool,
    /// The address and duration of each, and whether it is independent.
    pub parts: Vec<(String, f64, bool)>,
}

#[derive(Debug, Default, Clone)]
pub struct Variant {
    pub url: String,
    pub peak: u64,
    pub average: u64,
    pub codecs: String,
    pub audio: Option<String>,
}

#[derive(Debug, Default, Clone)]
pub struct Alternative {
    pub url: String,
    pub group: String,
    pub name: String,
    pub language: String,
    pub is_default: bool,
}

#[derive(Debug, Default, Clone)]
pub struct Playlist {
    pub text: String,
    pub variants: Vec<Variant>,
    pub i_frames: Vec<String>,
    pub alternatives: Vec<Alternative>,
    pub target: u64,
    pub part_target: Option<f64>,
    pub sequence: u64,
    pub segments: Vec<Segment>,
    /// The parts after the last segment.
    pub open: Segment,
    pub hint: Option<String>,
    pub is_ended: bool,
}

impl Playlist {
    #[track_caller]
    pub fn get(url: &str) -> Self {
        let answer = fetch("--compressed", url);
        assert_eq!(answer.status, 200, "{url}: {}", answer.text());
        assert_eq!(answer.header("content-type"), "application/vnd.apple.mpegurl");
        let playlist = Self::parse(&url[..=url.rfind('/').unwrap()], answer.text());
        playlist.check();
        playlist
    }

    fn parse(folder: &str, text: String) -> Self {
        let (mut it, url) = (Self::default(), |uri: &str| format!("{folder}{uri}"));
        let mut reader = Reader::from_str(&text, ParsingOptions::default());
        while let Some(line) = reader.read_line().unwrap() {
            let tag = match line {
                HlsLine::KnownTag(KnownTag::Hls(tag)) => tag,
                HlsLine::Uri(uri) => {
                    if let Some(variant) = it.variants.last_mut() {
                        variant.url = url(&uri);
                    } else {
                        let next = Segment { init: it.open.init.clone(), ..Segment::default() };
                        it.segments.push(Segment {
                            url: url(&uri),
                            ..std::mem::replace(&mut it.open, next)
                        });
                    }
                    continue;
                }
                other => panic!("{other:?} in {text}"),
            };
            match tag {
                Tag::StreamInf(tag) => it.variants.push(Variant {
                    url: String::new(),
                    peak: tag.bandwidth(),
                    average: tag.average_bandwidth().unwrap(),
                    codecs: tag.codecs().unwrap().into(),
                    audio: tag.audio().map(String::from),
                }),
                Tag::IFrameStreamInf(tag) => it.i_frames.push(url(tag.uri())),
                Tag::Media(tag) => it.alternatives.push(Alternative {
                    url: url(tag.uri().unwrap()),
                    group: tag.group_id().into(),
                    name: tag.name().into(),
                    language: tag.language().unwrap_or_default().into(),
                    is_default: tag.default(),
                }),
                Tag::Targetduration(tag) => it.target = tag.target_duration(),
                Tag::PartInf(tag) => it.part_target = Some(tag.part_target()),
                Tag::MediaSequence(tag) => it.sequence = tag.media_sequence(),
                Tag::Map(tag) => it.open.init = Some(url(tag.uri())),
                Tag::Inf(tag) => it.open.duration = tag.duration(),
                Tag::Byterange(tag) => it.open.length = Some(tag.length()),
                Tag::Gap(_) => it.open.is_gap = true,
                Tag::Discontinuity(_) => it.open.is_discontinuity = true,
                Tag::ProgramDateTime(_) => it.open.has_date = true,
                Tag::Part(tag) => {
                    it.open.parts.push((url(tag.uri()), tag.duration(), tag.independent()))
                }
                Tag::PreloadHint(tag) => it.hint = Some(url(tag.uri())),
                Tag::Endlist(_) => it.is_ended = true,
                _ => {}
            }
        }
        Self { text, ..it }
    }

    fn check(&self) {
        let text = &self.text;
        for segment in self.segments.iter().chain([&self.open]) {
            assert!(segment.duration.round() <= self.target as f64, "{text}");
            for (number, (_, duration, is_independent)) in segment.parts.iter().enumerate() {
                let share = duration / self.part_target.unwrap();
                let may_be_short = *is_independent || number + 1 == segment.parts.len();
                assert!(share <= 1.0 && (share >= 0.85 || may_be_short), "{text}");
            }
            let parts: f64 = segment.parts.iter().map(|part| part.1).sum();
            assert!(
                parts == 0.0 || segment.url.is_empty() || (parts - segment.duration).abs() < 1e-4,
                "{text}"
            );
        }
        for (place, one) in self.alternatives.iter().enumerate() {
            for other in self.alternatives[..place].iter().filter(|other| other.group == one.group)
            {
                assert!(one.name != other.name && !(one.is_default && other.is_default), "{text}");
            }
        }
    }

    /// Of a multivariant playlist, the media playlist of a rendition such as `audio1`.
    #[track_caller]
    pub fn url_of(&self, rendition: &str) -> String {
        let mut urls = self
            .variants
            .iter()
            .map(|it| &it.url)
            .chain(self.alternatives.iter().map(|it| &it.url));
        urls.find(|url| url.ends_with(&format!("/{rendition}.m3u8"))).expect(&self.text).clone()
    }

    #[track_caller]
    pub fn rendition(&self, name: &str) -> Self {
        Self::get(&self.url_of(name))
    }

    pub fn duration(&self) -> f64 {
        self.segments.iter().map(|segment| segment.duration).sum()
    }
}

pub fn get(url: &str) -> Answer {
    let answer = fetch("", url);
    assert_eq!(answer.status, 200, "{url}: {}", answer.text());
    answer
}

/// Segments in a row as one file, after the initialization section of the first.
pub fn download(segments: &[Segment]) -> String {
    let urls = segments[0].init.iter().chain(segments.iter().map(|segment| &segment.url));
    let file = scratch(&format!("segments-{}", gst::glib::random_int()));
    succeed(&format!(
        "curl -sSf --noproxy '*'{} >{file}",
        String::from_iter(urls.map(|url| format!(" '{url}'")))
    ));
    file
}

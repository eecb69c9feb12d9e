//! What a file says about one track, apart from its samples.

use std::fmt;
use std::sync::Arc;

use crate::boxes::groups::Grouping;
use crate::boxes::kept::KeptBoxes;
use crate::codec::{Format, OtherText, SampleEntry};
use crate::{FourCC, Language, Matrix, Nanos, Ticks, Timecode, Timescale};

/// The kinds of track in clause 6.4, in the order in which they are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TrackKind {
    /// Moving pictures.
    Video,
    /// Sound.
    Audio,
    /// Timed text, or timed graphics.
    Text,
}

impl TrackKind {
    /// Every kind, in order.
    pub const ALL: [Self; 3] = [Self::Video, Self::Audio, Self::Text];
}

impl fmt::Display for TrackKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Video => "video",
            Self::Audio => "audio",
            Self::Text => "text",
        })
    }
}

/// One entry of an edit list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Edit {
    /// Where in the media it starts, or `None` for a pause with nothing to show.
    pub media_time: Option<Ticks>,
    /// How long it lasts, or `None` for the rest of the media.
    pub duration: Option<Nanos>,
}

impl Edit {
    /// The edits of a track that plays from `media_time` to its end, after a `pause` if any.
    pub(crate) fn list(pause: Option<Nanos>, media_time: Ticks) -> Vec<Self> {
        let media = Self { media_time: Some(media_time), duration: None };
        match pause {
            Some(_) => vec![Self { media_time: None, duration: pause }, media],
            None => Vec::from_iter((media_time > Ticks::ZERO).then_some(media)),
        }
    }
}

/// What `trak` says that playback can do without. It is carried from file to file.
#[derive(Debug, Default, Clone, PartialEq)]
pub(crate) struct TrackDetails {
    /// Tracks with the same number, other than 0, are played one at a time.
    pub alternate_group: u16,
    /// In 256ths, unless it is the usual.
    pub volume: Option<u16>,
    /// In seconds since 1904, or zero.
    pub creation_time: u64,
    /// Unless it is the one that the writer would give.
    pub handler_name: Option<Vec<u8>>,
    /// The kind of each reference, and the ID of the track that it names.
    pub references: Vec<(FourCC, u32)>,
    pub groupings: Arc<[Grouping]>,
    pub boxes: KeptBoxes,
    /// What it has that no copy can keep.
    pub left_out: Vec<String>,
    /// The entries in the file, if the reader has put those of timed text in their place.
    pub stored_entries: Vec<SampleEntry>,
}

/// One track of a [`Movie`](crate::Movie).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Track {
    /// The `track_ID`, from 1.
    pub id: u32,
    /// What it carries.
    pub kind: TrackKind,
    /// The handler type as stored: text is `text`, or `sbtl` for Apple players.
    pub handler: FourCC,
    /// The unit of its sample times.
    pub timescale: Timescale,
    /// Its language.
    pub language: Language,
    /// What a player's menu calls it.
    pub name: Option<String>,
    /// Whether a player should play it unasked.
    pub is_enabled: bool,
    /// Lower layers are nearer the viewer (clause 9.7).
    pub layer: i16,
    /// Rotation of video, or position of the text region.
    pub matrix: Matrix,
    /// Display width in pixels.
    pub width: u16,
    /// Display height in pixels.
    pub height: u16,
    /// How media time maps to movie time. With no edits they are the same.
    pub edits: Vec<Edit>,
    /// The sample descriptions, which [`Sample::description`](crate::Sample) indexes.
    pub descriptions: Vec<SampleEntry>,
    /// The timecode of its frames, in movie time. Only a master keeps it.
    pub timecode: Option<Timecode>,
    /// Whether its samples are the pictures of another track's chapters.
    pub(crate) is_chapters: bool,
    pub(crate) details: TrackDetails,
}

impl Track {
    /// The handler of the track that the reader makes of J.123 formatted text.
    pub const FORMATTED_TEXT: FourCC = FourCC(*b"tsml");

    /// The handler of a master's timecode tracks, which count as text.
    pub const TIMECODE: FourCC = FourCC(*b"tmcd");

    /// A track with one description, whose kind and size it takes.
    pub fn new(id: u32, timescale: Timescale, description: SampleEntry) -> Self {
        let (handler, (width, height)) = match description.format() {
            Format::Video(video) => (b"vide", video.display_size()),
            Format::Audio(_) => (b"soun", (0, 0)),
            Format::Text(_) | Format::Graphics(_) | Format::OtherText(_) => (b"text", (0, 0)),
            Format::Timecode(_) => (&Self::TIMECODE.0, (0, 0)),
        };
        Self {
            id,
            kind: description.format().kind(),
            handler: FourCC(*handler),
            timescale,
            language: Language::UNDETERMINED,
            name: None,
            is_enabled: true,
            layer: 0,
            matrix: Matrix::IDENTITY,
            width,
            height,
            edits: Vec::new(),
            descriptions: vec![description],
            timecode: None,
            is_chapters: false,
            details: TrackDetails::default(),
        }
    }

    /// The usual name of its codec, or the type of its sample entry if the codec is not known.
    pub fn codec_name(&self) -> String {
        self.stored_entries().first().map(SampleEntry::codec_name).unwrap_or_default()
    }

    /// What its file holds, if that is text in another format than timed text.
    pub fn other_text(&self) -> Option<&OtherText> {
        match self.stored_entries().first()?.format() {
            Format::OtherText(kind) => Some(kind),
            _ => None,
        }
    }

    pub(crate) fn stored_entries(&self) -> &[SampleEntry] {
        match &self.details.stored_entries[..] {
            [] => &self.descriptions,
            stored => stored,
        }
    }

    /// Whether the [marks](crate::Marks) of the samples of `other` mean the same in this track.
    pub fn has_groups_of(&self, other: &Self) -> bool {
        self.details.groupings == other.details.groupings
    }

    /// Whether it names the track with this ID as its timecode.
    pub(crate) fn has_timecode_in(&self, id: u32) -> bool {
        self.details.references.contains(&(Self::TIMECODE, id))
    }

    /// FFmpeg and `qtdemux` take audio whose samples last one tick for uncompressed sound. So a
    /// copy replaces a clock that ticks about once a frame by a multiple of itself.
    pub(crate) fn usable_timescale(&self) -> Timescale {
        let (Format::Audio(audio), own) = (self.descriptions[0].format(), self.timescale.get())
        else {
            return self.timescale;
        };
        let is_coarse =
            u64::from(own) * u64::from(audio.frame_lengths().0) < 2 * u64::from(audio.rate);
        let finer = own.checked_mul(audio.rate.div_ceil(own)).and_then(Timescale::new);
        finer.filter(|_| is_coarse).unwrap_or(self.timescale)
    }

    /// The movie time of a media time, by the first edit.
    pub(crate) fn movie_time(&self, media_time: Ticks) -> Nanos {
        let (delay, media_start) = self.lead_in();
        delay + self.timescale.nanos(media_time - media_start)
    }

    pub(crate) fn media_time(&self, movie_time: Nanos) -> Ticks {
        let (delay, media_start) = self.lead_in();
        media_start + self.timescale.ticks(movie_time - delay)
    }

    /// The pause before the first media, and the media time at which that starts.
    pub(crate) fn lead_in(&self) -> (Nanos, Ticks) {
        let mut delay = Nanos::ZERO;
        for edit in &self.edits {
            match edit.media_time {
                Some(media_time) => return (delay, media_time),
                None => delay += edit.duration.unwrap_or_default(),
            }
        }
        (delay, Ticks::ZERO)
    }
}

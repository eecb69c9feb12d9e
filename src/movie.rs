//! What a file says about itself, apart from its samples.

use std::fmt;

use crate::codec::{Format, SampleEntry};
use crate::{
    CopyGuard, FourCC, Language, Matrix, Metadata, Nanos, OutputProfile, Profile, Ticks, Timescale,
};

/// The `ftyp` box (clause 7.1).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FileType {
    /// The specification that is the best use of the file.
    pub major_brand: FourCC,
    /// Its version, for information.
    pub minor_version: u32,
    /// Every specification that the file complies with.
    pub compatible_brands: Vec<FourCC>,
}

impl FileType {
    /// The brand of J.124.
    pub(crate) const J124_BRAND: FourCC = FourCC(*b"sg92");

    /// The brand of J.123, which plain MP4 has too.
    pub(crate) const J123_BRAND: FourCC = FourCC(*b"isom");

    /// The file type that files of a profile are written with.
    pub fn of(profile: impl Into<OutputProfile>) -> Self {
        let major_brand = match profile.into() {
            OutputProfile::J124 => return Self::j124(),
            OutputProfile::J123 => Self::J123_BRAND,
            // This is the first brand to have both `tfdt` and `default-base-is-moof`.
            OutputProfile::Mp4 => FourCC(*b"iso6"),
        };
        let compatible_brands = vec![major_brand, FourCC(*b"mp41")];
        Self { major_brand, minor_version: 0, compatible_brands }
    }

    /// The file type that J.124 files are written with.
    pub fn j124() -> Self {
        Self {
            major_brand: Self::J124_BRAND,
            minor_version: 0,
            compatible_brands: vec![Self::J124_BRAND, FourCC(*b"isom"), FourCC(*b"mp42")],
        }
    }

    /// Whether the file claims to be J.124.
    pub fn is_j124(&self) -> bool {
        self.major_brand == Self::J124_BRAND || self.compatible_brands.contains(&Self::J124_BRAND)
    }
}

/// A presentation: its tracks, rights and metadata.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Movie {
    /// Old QuickTime files have none.
    pub file_type: Option<FileType>,
    /// The CopyGuardBox, if there is one. The writer always adds one.
    pub rights: Option<CopyGuard>,
    /// Title, author and the like.
    pub metadata: Metadata,
    /// The video, audio and text tracks in their stored order.
    pub tracks: Vec<Track>,
    /// A TSML document for the writer. The reader makes a track of one.
    pub(crate) formatted_text: Option<String>,
}

impl Movie {
    /// A J.124 movie with no limits and no metadata.
    pub fn new(tracks: Vec<Track>) -> Self {
        Self {
            file_type: Some(FileType::j124()),
            rights: Some(CopyGuard::default()),
            metadata: Metadata::new(),
            tracks,
            formatted_text: None,
        }
    }

    /// The tracks that have a `trak`.
    pub(crate) fn stored_tracks(&self) -> &[Track] {
        match self.tracks.split_last() {
            Some((last, stored)) if last.handler == Track::FORMATTED_TEXT => stored,
            _ => &self.tracks,
        }
    }

    /// What it claims to be: J.124 by its brand, or J.123 by its brand and its extension data.
    pub fn profile(&self) -> Option<Profile> {
        let file_type = self.file_type.as_ref()?;
        let has_text = self.stored_tracks().len() < self.tracks.len();
        let is_j123 =
            file_type.major_brand == FileType::J123_BRAND && (self.rights.is_some() || has_text);
        file_type.is_j124().then_some(Profile::J124).or(is_j123.then_some(Profile::J123))
    }

    /// What the [writer](crate::write::Writer) makes of it: a master if it has the
    /// [file type](FileType::of) of one.
    pub fn output_profile(&self) -> OutputProfile {
        match self.file_type == Some(FileType::of(OutputProfile::Mp4)) {
            true => OutputProfile::Mp4,
            false => self.profile().unwrap_or_default().into(),
        }
    }
}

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
}

/// One track of a [`Movie`].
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
    /// Whether its samples are the titles or pictures of another track's chapters.
    pub(crate) is_chapters: bool,
    pub(crate) details: TrackDetails,
}

impl Track {
    /// The handler of the track that the reader makes of J.123 formatted text.
    pub const FORMATTED_TEXT: FourCC = FourCC(*b"tsml");

    /// A track with one description, whose kind and size it takes.
    pub fn new(id: u32, timescale: Timescale, description: SampleEntry) -> Self {
        let (handler, (width, height)) = match description.format() {
            Format::Video(video) => (b"vide", video.display_size()),
            Format::Audio(_) => (b"soun", (0, 0)),
            Format::Text(_) | Format::Graphics(_) => (b"text", (0, 0)),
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
            is_chapters: false,
            details: TrackDetails::default(),
        }
    }

    /// The usual name of its codec, or the type of its sample entry if the codec is not known.
    pub fn codec_name(&self) -> String {
        self.descriptions.first().map(SampleEntry::codec_name).unwrap_or_default()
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

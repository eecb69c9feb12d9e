//! What a file says about itself, apart from its samples.

use crate::{
    Chapter, CopyGuard, Cover, FourCC, Metadata, OtherTags, OutputProfile, Profile, Track,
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
    /// Cover art.
    pub covers: Vec<Cover>,
    /// Its chapters, in order.
    pub chapters: Vec<Chapter>,
    /// All its further tags.
    pub other_tags: OtherTags,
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
            covers: Vec::new(),
            chapters: Vec::new(),
            other_tags: OtherTags::default(),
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

    /// The number of the track at `index` among those of its kind, as in the name of its pad. Text
    /// that is not stored as timed text comes after that which is.
    pub fn pad_number(&self, index: usize) -> usize {
        let rank = |index: usize| (self.tracks[index].other_text().is_some(), index);
        let alike =
            (0..self.tracks.len()).filter(|&it| self.tracks[it].kind == self.tracks[index].kind);
        alike.filter(|&other| rank(other) < rank(index)).count()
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

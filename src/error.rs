//! What can go wrong, in words that name the cause.

use crate::{FourCC, Language, Nanos, TrackKind, Warning};

/// A fault that stops reading or writing.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A box contradicts itself or passes one of the [limits](crate::limits).
    #[error("{kind} at byte {offset}: {problem}")]
    Malformed {
        /// The type of the box.
        kind: FourCC,
        /// Where the box starts in the file.
        offset: u64,
        /// What is wrong with it.
        problem: String,
    },
    /// The input does not start with a box.
    #[error("this is not an MP4, 3GP or J.124 file: it does not start with a box")]
    NotIsoMedia,
    /// The input ends before its `moov` box does.
    #[error("the input ends at byte {0} without a whole moov box, so nothing describes its media")]
    NoMovie(u64),
    /// Media comes before `moov`, and the source cannot go back to it.
    #[error(
        "the media (mdat at byte {0}) comes before the moov box that describes it, and the source \
         cannot seek; read it from a file or from a server that supports Range"
    )]
    MovieLast(u64),
    /// A set of tracks that clause 6.4 does not allow.
    #[error("{0} (J.124 clause 6.4)")]
    TrackStructure(String),
    /// A format change that would need a second sample entry.
    #[error(
        "the {kind} format changed in mid-stream ({change}), but J.124 clause 6.4 allows one \
         sample entry for {kind}"
    )]
    FormatChanged {
        /// The track that changed.
        kind: TrackKind,
        /// The old and the new value.
        change: String,
    },
    /// A subtitle file that cannot be read at all.
    #[error("line {line}: {problem}")]
    Subtitles {
        /// From 1.
        line: usize,
        /// What is wrong there.
        problem: String,
    },
    /// A [loss](Warning::is_loss) that the caller has asked not to be worked around.
    #[error("strict mode does not allow this: {0}")]
    Strict(Box<Warning>),
    /// The track with this ID is encrypted, and would be unplayable without the boxes that say how.
    #[error("track {0} is encrypted; decrypt the file first")]
    Encrypted(u32),
    /// A part was asked for whose end is not after its begin.
    #[error("the end, {end}, is not after the begin, {begin}")]
    EmptyRange {
        /// The begin that was asked for.
        begin: Nanos,
        /// The end that was asked for.
        end: Nanos,
    },
    /// A part was asked for that begins after the input ends.
    #[error("the begin is past the end of the input, which lasts {length}")]
    BeginPastEnd {
        /// How long the input is.
        length: Nanos,
    },
    /// A track was asked for that the input does not have.
    #[error("there is no {kind} track {number}: the input has {count}, counted from 0")]
    NoSuchTrack {
        /// Its kind.
        kind: TrackKind,
        /// Its number among those of that kind.
        number: usize,
        /// How many there are.
        count: usize,
    },
    /// A language was asked for that no track of its kind has.
    #[error("there is no {kind} track in {language}: the input has {}", list(.present))]
    NoSuchLanguage {
        /// The kind of track.
        kind: TrackKind,
        /// What was asked for.
        language: Language,
        /// The languages of the tracks of that kind.
        present: Vec<Language>,
    },
    /// One of the parts that are to be joined is at fault.
    #[error("{name}: {cause}")]
    InPart {
        /// What the part is called.
        name: String,
        /// What is wrong with it.
        cause: Box<Error>,
    },
    /// A part does not have the tracks of the first.
    #[error("its tracks are not like those of the first part: {0}")]
    UnlikeTracks(String),
    /// The input has tracks, but nothing in them.
    #[error("it has no samples")]
    NoSamples,
    /// A file no longer has this byte, which its headers describe.
    #[error("the input has shrunk: byte {0} is gone")]
    InputShrunk(u64),
    /// The index of a file would take more than this many bytes of memory.
    #[error("its index would take over {0} bytes")]
    IndexTooLarge(usize),
    /// A track was added after the header was written.
    #[error("no {0} track can be added: the header is written")]
    TrackTooLate(TrackKind),
    /// A frame or cue is over its limit. It is left out, and the muxer can go on.
    #[error("the {kind} sample has {size} bytes; the limit is {limit}")]
    SampleTooLarge {
        /// Its track.
        kind: TrackKind,
        /// Its size in bytes.
        size: usize,
        /// The most that it may have.
        limit: usize,
    },
    /// A fragment is more than `moof` can describe.
    #[error("a fragment of {samples} samples and {size} bytes is too large; cut shorter ones")]
    FragmentTooLarge {
        /// How many samples it has.
        samples: usize,
        /// The bytes of its media.
        size: u64,
    },
    /// A file without fragments has as many samples as `moov` may list.
    #[error(
        "moov cannot hold over {} samples; write fragments",
        crate::limits::MAX_SAMPLES_IN_MOVIE_BOX
    )]
    MovieBoxFull,
    /// Media that may not be copied was asked for as HLS.
    #[error("it is copy-guarded, and HLS cannot carry the rights box; it is available as J.124")]
    GuardedInHls,
    /// This label names no text encoding.
    #[error("\"{0}\" is not a known encoding; use a name such as windows-1251 or shift_jis")]
    UnknownEncoding(String),
    /// A value that is not allowed, or a call out of order. The message says which.
    #[error("{0}")]
    Invalid(String),
}

fn list(languages: &[Language]) -> String {
    let codes = Vec::from_iter(languages.iter().map(Language::to_string));
    if codes.is_empty() { "none".into() } else { codes.join(", ") }
}

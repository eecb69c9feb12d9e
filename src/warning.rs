//! What can be worked around, in words that name the cause.

use crate::caption::Channel;
use crate::subtitle::TimecodeLabel;
use crate::{Error, Nanos, TrackKind};

/// Something that was worked around. Reading or writing goes on.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Warning {
    /// A track that cannot be delivered.
    #[error("track {id} is skipped: {reason}")]
    TrackSkipped {
        /// Its `track_ID`.
        id: u32,
        /// Why.
        reason: String,
    },
    /// An edit list says more than is honoured.
    #[error("the edit list of track {id} is not followed whole: {reason}")]
    EditsIgnored {
        /// Its `track_ID`.
        id: u32,
        /// What is left out.
        reason: &'static str,
    },
    /// Something was worked around in one of the parts that are joined, or in one track.
    #[error("{name}: {warning}")]
    InPart {
        /// What the part is called.
        name: String,
        /// What it was.
        warning: Box<Warning>,
    },
    /// A sample of the track with this ID had a negative duration. Reported once for each track.
    #[error("track {0} has samples of negative duration; each lasts one tick instead")]
    NegativeDuration(u32),
    /// There are more faults than are worth listing.
    #[error("there are further faults, which are not listed")]
    FurtherFaults,
    /// A box that could not be read was passed over.
    #[error("{0}; the box is skipped")]
    BoxSkipped(Error),
    /// The file stops short, as after a crash.
    #[error("the file is cut short at byte {0}; every whole sample before that is played")]
    Truncated(u64),
    /// The file goes on with bytes that are not boxes.
    #[error("no box starts at byte {0} (zeros or damage); every sample before that is played")]
    Garbage(u64),
    /// Another file follows this one, and cannot go on from it.
    #[error(
        "a second moov box, with other tracks or rights or with samples of its own, starts near byte {0}; only the first movie is played"
    )]
    SecondMovie(u64),
    /// A fragment is there twice, as when a download is repeated. Reported once.
    #[error("the fragment at byte {0} repeats an earlier one; such fragments are played once")]
    RepeatedFragment(u64),
    /// H.264 or H.265 changed its parameter sets. Reported once.
    #[error(
        "the video's parameter sets change, and a track keeps one sample entry; they are put before each key frame"
    )]
    ParameterSetsInBand,
    /// A frame had no presentation time. Reported once for each track.
    #[error("a buffer of {0} has no PTS; such times are inferred from DTS or the previous buffer")]
    MissingTime(TrackKind),
    /// Input time jumped, and the output carries on without the jump.
    #[error("{kind} timestamps jumped by {jump}; the recording carries on without the jump")]
    TimeJumped {
        /// The track that jumped.
        kind: TrackKind,
        /// How far, negative for backwards.
        jump: Nanos,
    },
    /// A frame could not be stored at its own time. Reported once for each track.
    #[error("{kind} timestamps overlap or step back at {time}; such frames are moved later")]
    TimeRepaired {
        /// The track of the frame.
        kind: TrackKind,
        /// The time that the first such frame asked for.
        time: Nanos,
    },
    /// Video that an edit or a segment hides is needed to decode other frames. Reported once.
    #[error(
        "video between two segments or edits is needed for decoding and cannot be hidden; each such frame shows for one tick"
    )]
    HiddenFramesShown,
    /// Video in fragments has frames that only an edit list hides. Reported once.
    #[error(
        "an edit list hides video that is needed for decoding; FFmpeg shows such frames if they are in fragments, but not with fragment-duration=0"
    )]
    HiddenByEdit,
    /// Video began with frames that cannot be decoded.
    #[error("video starts without a key frame; frames are dropped until one comes")]
    NoFirstKeyFrame,
    /// A fragment had to be cut between key frames. Reported once.
    #[error("no video key frame came for {0}; fragments are cut without one until it does")]
    KeyFrameOverdue(Nanos),
    /// Frames came for a track that is not in the header. Reported once for each track.
    #[error("{0} arrived after the header was written without it, and is dropped")]
    TrackTooLate(TrackKind),
    /// A text description came after the header. Reported once.
    #[error(
        "a sample description came after the header was written; its styles and box are kept, but not its justification, background or scrolling"
    )]
    DescriptionTooLate,
    /// Graphics came that no description in the header can stand for. Reported once.
    #[error(
        "a flow of timed graphics began after the header was written without it, and is dropped"
    )]
    FlowTooLate,

    /// An RTP stream uses a description that never came. Reported once.
    #[error(
        "a sample description is missing, so style and place are guessed; give the receiver the sender's parameters (tx3g, width, height), or send descriptions in band"
    )]
    DescriptionMissing,

    /// Packets of an RTP stream were lost, and with them a sample or a part of one.
    #[error("packets were lost, so a sample is incomplete or missing")]
    PacketsLost,

    /// Cues, or part of their text, cannot be kept. Reported once for each reason.
    #[error("text is left out: {0}")]
    TextDropped(String),
    /// A cue came after the fragments that it was meant for. Reported once.
    #[error("a cue came after its time had been written; such cues are shown late")]
    CueTooLate,
    /// A sample of a text track is over the limit for its kind.
    #[error("a text sample has {size} bytes, and the limit is {limit}; its cue is dropped")]
    CueTooLarge {
        /// Its size in bytes.
        size: usize,
        /// The most that it may have.
        limit: usize,
    },
    /// Time leaps further than the text of one fragment may last. Reported once.
    #[error(
        "time leaps by over {} ticks of the text track, which is the limit; text beyond that in the fragment is left out",
        crate::limits::MAX_TEXT_TICKS_IN_FRAGMENT
    )]
    TextTooLong,
    /// The rights changed after the header. Reported once.
    #[error("the rights changed after the header was written; the file keeps the earlier ones")]
    RightsTooLate,

    /// Metadata, a language or an orientation changed after the header. Reported once.
    #[error("tags changed after the header was written; the file keeps the earlier ones")]
    TagsTooLate,

    /// Something that describes the input has no place in the output. Reported once for each.
    #[error("{0} cannot be kept")]
    NotKept(String),

    /// Part of a subtitle file could not be read.
    #[error("line {line}: {problem}")]
    LineSkipped {
        /// From 1.
        line: usize,
        /// What is wrong there, and what was done about it.
        problem: String,
    },
    /// Part of an EBU-STL file could not be read.
    #[error("block {block}: {problem}")]
    BlockSkipped {
        /// From 1, after the header.
        block: usize,
        /// What is wrong there, and what was done about it.
        problem: String,
    },
    /// A subtitle file does not say when its programme starts, and its times suggest this.
    #[error("the programme is taken to start at {0}; if that is wrong, give its start")]
    ProgrammeStartGuessed(TimecodeLabel),
    /// No cue of a subtitle file shows during the film that it is added to.
    #[error(
        "the subtitles begin at {first}, and the film ends at {length}; give the start of their programme, or an offset"
    )]
    SubtitlesAfterFilm {
        /// When the first cue starts.
        first: Nanos,
        /// How long the film is.
        length: Nanos,
    },
    /// Closed captions came that nobody chose. Reported once for each channel.
    #[error("there are captions in {0} too; choose that channel to get them")]
    OtherCaptions(Channel),
    /// Closed captions were damaged or lost on their way. Reported once.
    #[error("closed captions are damaged at {0}, so letters or commands may be missing")]
    CaptionsDamaged(Nanos),
    /// Part of the formatted text of a J.123 file could not be read.
    #[error("the formatted text at byte {offset} has a fault: {problem}")]
    FormattedText {
        /// Where its box starts.
        offset: u64,
        /// What is wrong, with its line and column.
        problem: String,
    },

    /// Text was written as J.123, without some of its styling. Reported once, at the end.
    #[error("J.123 formatted text cannot hold {0}; the file is written without")]
    StylingLost(String),

    /// A subtitle file has styling that is not carried into timed text.
    #[error("the cues are kept without {0}")]
    StylingIgnored(String),

    /// A subtitle file is empty.
    #[error("the subtitle file has no cues")]
    NoCues,
    /// A subtitle file is not Unicode and does not say what it is.
    #[error(
        "the subtitles are not in Unicode, and are read as {0}; if that is wrong, name their encoding"
    )]
    EncodingGuessed(&'static str),
}

impl Warning {
    /// Whether a track, sample or cue was dropped, or a time repaired. Strict mode stops at these.
    pub fn is_loss(&self) -> bool {
        if let Self::InPart { warning, .. } = self {
            return warning.is_loss();
        }
        !matches!(
            self,
            Self::KeyFrameOverdue(_)
                | Self::DescriptionTooLate
                | Self::DescriptionMissing
                | Self::TagsTooLate
                | Self::NotKept(_)
                | Self::HiddenByEdit
                | Self::RepeatedFragment(_)
                | Self::ParameterSetsInBand
                | Self::StylingLost(_)
                | Self::StylingIgnored(_)
                | Self::ProgrammeStartGuessed(_)
                | Self::OtherCaptions(_)
                | Self::NoCues
                | Self::EncodingGuessed(_)
        )
    }
}

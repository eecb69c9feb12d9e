//! What `j124mux` knows of one sink pad.

use std::sync::Arc;

use j124::codec::{AacStream, Format, InBand};
use j124::mux::TrackId;
use j124::{Marks, Nanos, Track};

use crate::text::TextInput;

pub struct Input {
    pub pad: gst::Pad,
    pub track: TrackId,
    pub segment: gst::FormattedSegment<gst::ClockTime>,
    /// From the latest caps. An error counts only once a buffer depends on it.
    pub format: Result<Format, String>,
    /// For AAC that is still wrapped. Its frames then set the format.
    pub aac: Option<AacStream>,
    pub has_skipped_aac: bool,
    /// In place of `format`, on the text pad.
    pub text: TextInput,
    pub tags: gst::TagList,
    /// The track of a file that its first frame came from, and the marks of its latest.
    pub source: Option<Arc<Track>>,
    pub marks: Marks,
    /// Set once the caps have had other parameter sets than the file's sample entry.
    pub in_band: Option<InBand>,
    /// Whether the muxer has had a key frame, which fixes the format.
    pub has_started: bool,
    /// Whether each buffer is a field, and whether the latest started a key frame.
    pub has_fields: bool,
    pub follows_key_field: bool,
    /// Whether its latest caps need a new file, which has been asked for.
    pub awaits_next_file: bool,
    /// Whether it is text whose gaps cover all the time between its cues.
    pub is_continuous: bool,
    /// Whether it is text that says nothing of the time between its cues.
    pub is_teletext: bool,
    pub is_flushing: bool,
    /// Whether it has been flushed since the file began.
    pub was_flushed: bool,
    pub is_eos: bool,
    /// For how long its silence has been holding up the output.
    pub waited: Nanos,
    /// The part of that in which its data was sure to come.
    pub excused: Nanos,
}

impl Input {
    pub fn new(pad: gst::Pad, track: TrackId) -> Self {
        Self {
            pad,
            track,
            segment: gst::FormattedSegment::new(),
            format: Err("a buffer came before any caps".to_owned()),
            aac: None,
            has_skipped_aac: false,
            text: TextInput::default(),
            tags: gst::TagList::new(),
            source: None,
            marks: Marks::default(),
            in_band: None,
            has_started: false,
            awaits_next_file: false,
            is_continuous: false,
            is_teletext: false,
            has_fields: false,
            follows_key_field: false,
            is_flushing: false,
            was_flushed: false,
            is_eos: false,
            waited: Nanos::ZERO,
            excused: Nanos::ZERO,
        }
    }
}

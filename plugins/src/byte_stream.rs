//! A source pad that carries a file, timed and flagged as `isofmp4mux` does it.

use std::ops::Range;

use gst::prelude::*;
use gst::{BufferFlags, glib};
use j124::Nanos;
use j124::mux::FragmentInfo;

use crate::neighbours;
use crate::report::Logged;
use crate::time::clock_time;

type Flow = Result<(), gst::FlowError>;

/// A file on its way out through one pad.
pub struct ByteStream {
    pad: gst::Pad,
    category: gst::DebugCategory,
    /// Bytes appended so far.
    length: u64,
    has_fragments: bool,
    /// The times of the latest fragment, if the stream is timed.
    times: Option<Range<Nanos>>,
    /// `HEADER`, or no flag where that would lose the buffer.
    header_flag: BufferFlags,
}

impl ByteStream {
    /// Sends the events that start a file. Only one that `is_streamed` gets times: the others are
    /// rewritten or held back, and so cannot be paced.
    pub fn begin(element: &impl Logged, pad: &gst::Pad, is_streamed: bool) -> Self {
        let ways = neighbours::ways_downstream(pad);
        let is_timed = is_streamed && !ways.iter().any(|way| is_demuxed(way));
        let owner = pad.parent().map(|element| element.name()).unwrap_or_default();
        let stream_id = format!("{owner}-{:08x}", glib::random_int());
        let start = gst::event::StreamStart::builder(&stream_id).group_id(gst::GroupId::next());
        pad.push_event(start.build());
        let offered = pad.pad_template_caps();
        let accepted = pad.peer_query_caps(Some(&offered));
        let mut caps = offered.intersect_with_mode(&accepted, gst::CapsIntersectMode::First);
        if caps.is_empty() {
            caps = offered;
        }
        caps.fixate();
        let segment = match is_timed {
            true => gst::event::Segment::new(&gst::FormattedSegment::<gst::ClockTime>::new()),
            false => byte_segment(0),
        };
        for event in [gst::event::Caps::new(&caps), segment] {
            element.log_event(pad, &event);
            pad.push_event(event);
        }
        Self {
            pad: pad.clone(),
            category: element.category(),
            length: 0,
            has_fragments: false,
            times: is_timed.then_some(Nanos::ZERO..Nanos::ZERO),
            header_flag: if ways.iter().all(|way| keeps_headers(way)) {
                BufferFlags::HEADER
            } else {
                BufferFlags::empty()
            },
        }
    }

    /// Says when the stream starts, for the bytes that leave before its first fragment.
    pub fn start_at(&mut self, time: Nanos) {
        if let Some(times) = self.times.as_mut().filter(|_| self.length == 0) {
            *times = time..time;
        }
    }

    /// Appends a fragment, whose first buffer is its header, or else boxes that take no time.
    ///
    /// All buffers of a fragment have its start time, so a sink that syncs sends it in one piece.
    /// The first and the last have its duration.
    pub fn append(&mut self, buffers: Vec<gst::Buffer>, fragment: Option<&FragmentInfo>) -> Flow {
        if let Some(times) = &mut self.times {
            *times = match fragment {
                Some(fragment) => fragment.times.start.max(times.start)..fragment.times.end,
                None => times.end..times.end,
            };
        }
        let mut first_flags = match fragment {
            Some(fragment) if !fragment.is_sync => self.header_flag | BufferFlags::DELTA_UNIT,
            // The index at the end starts nothing.
            None if self.has_fragments => BufferFlags::DELTA_UNIT,
            _ => self.header_flag,
        };
        first_flags.set(BufferFlags::DISCONT, self.length == 0);
        if let Some(FragmentInfo { times, is_sync, .. }) = fragment {
            let (start, end, offset) = (times.start, times.end, self.length);
            let key = if *is_sync { "" } else { ", cut without a key frame" };
            gst::debug!(
                self.category,
                obj = self.pad,
                "Fragment from {start} to {end} at byte {offset}{key}"
            );
        }
        self.has_fragments |= fragment.is_some();
        let (count, whole) = (buffers.len(), self.times.clone());
        let instant = whole.as_ref().map(|times| times.start..times.start);
        for (index, buffer) in buffers.into_iter().enumerate() {
            let (is_first, is_last) = (index == 0, index + 1 == count);
            let mut flags = if is_first { first_flags } else { BufferFlags::DELTA_UNIT };
            flags.set(BufferFlags::MARKER, is_last && fragment.is_some());
            self.push(
                buffer,
                flags,
                if is_first || is_last { whole.as_ref() } else { instant.as_ref() },
            )?;
            // A queue would count the header as the whole fragment, and if it leaks, drop the rest.
            if let Some(times) = instant.as_ref().filter(|_| is_first && !is_last) {
                self.pad.push_event(gst::event::Gap::new(
                    clock_time(times.start),
                    gst::ClockTime::ZERO,
                ));
            }
        }
        Ok(())
    }

    /// Appends more of what was appended last.
    pub fn extend(&mut self, buffer: gst::Buffer) -> Flow {
        self.push(buffer, BufferFlags::DELTA_UNIT, None)
    }

    fn push(
        &mut self,
        buffer: gst::Buffer,
        flags: BufferFlags,
        times: Option<&Range<Nanos>>,
    ) -> Flow {
        let offset = self.length;
        self.length += buffer.size() as u64;
        self.pad.push(as_output(buffer, offset, flags, times)).map(drop)
    }

    pub fn patch(&self, offset: u64, bytes: Vec<u8>) -> Flow {
        gst::debug!(self.category, obj = self.pad, "Rewriting {} bytes at {offset}", bytes.len());
        self.pad.push_event(byte_segment(offset));
        let buffer = gst::Buffer::from_mut_slice(bytes);
        self.pad.push(as_output(buffer, offset, BufferFlags::DELTA_UNIT, None))?;
        self.pad.push_event(byte_segment(self.length));
        Ok(())
    }
}

fn byte_segment(offset: u64) -> gst::Event {
    let mut segment = gst::FormattedSegment::<gst::format::Bytes>::new();
    segment.set_start(offset.bytes());
    gst::event::Segment::new(&segment)
}

/// Whether an element reads the format. After a segment in time, `qtdemux` would ignore edit lists.
fn is_demuxed(way: &[gst::Pad]) -> bool {
    let mut templates = way.iter().skip(1).map(gst::Pad::pad_template_caps);
    templates.any(|caps| !caps.is_any() && caps.can_intersect(&crate::caps::containers()))
}

/// Whether the sink will not drop a buffer for being flagged `HEADER`, as `souphttpclientsink` does.
/// One that answers the seeking query, even with no, treats its input as plain bytes.
fn keeps_headers(way: &[gst::Pad]) -> bool {
    let is_sink = |element: gst::Element| element.element_flags().contains(gst::ElementFlags::SINK);
    let sinkpad = way.last().filter(|end| end.parent_element().is_some_and(is_sink));
    sinkpad.is_none_or(|sinkpad| sinkpad.query(&mut gst::query::Seeking::new(gst::Format::Bytes)))
}

/// Answers the queries that upstream would answer for its own bytes, not for this file.
pub fn answer(query: &mut gst::QueryRef) -> Option<bool> {
    match query.view_mut() {
        gst::QueryViewMut::Seeking(seeking) => {
            let unknown = gst::GenericFormattedValue::none_for_format(seeking.format());
            seeking.set(false, unknown, unknown);
            Some(true)
        }
        gst::QueryViewMut::Duration(query) if query.format() != gst::Format::Time => Some(false),
        gst::QueryViewMut::Position(query) if query.format() != gst::Format::Time => Some(false),
        gst::QueryViewMut::Scheduling(_) => Some(false),
        _ => None,
    }
}

/// Marks a buffer as bytes at `offset`.
fn as_output(
    mut buffer: gst::Buffer,
    offset: u64,
    flags: BufferFlags,
    times: Option<&Range<Nanos>>,
) -> gst::Buffer {
    let fields = buffer.make_mut();
    let start = times.map(|times| clock_time(times.start));
    fields.set_pts(start);
    fields.set_dts(start);
    fields.set_duration(times.map(|times| clock_time(times.end - times.start)));
    fields.set_offset(offset);
    fields.set_offset_end(gst::format::Buffers::OFFSET_NONE);
    fields.unset_flags(BufferFlags::all() - BufferFlags::TAG_MEMORY);
    fields.set_flags(flags);
    buffer
}

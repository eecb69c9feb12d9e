//! A source pad that carries a file, timed and flagged as `isofmp4mux` does it.

use std::io::{self, Read, Write};
use std::ops::Range;

use gst::prelude::*;
use gst::{BufferFlags, glib};
use j124::io::Sink;
use j124::write::Fragment;
use j124::{Nanos, OutputProfile};

use crate::neighbours;
use crate::report::Logged;
use crate::time::clock_time;

/// Spooled media leaves in buffers of this size.
const BLOCK_SIZE: usize = 256 << 10;

type FlowResult = Result<(), gst::FlowError>;

/// A file on its way out through one pad.
pub struct ByteStream {
    pad: gst::Pad,
    category: gst::DebugCategory,
    /// Bytes appended so far.
    length: u64,
    has_fragments: bool,
    /// The time on the pad that is movie time zero.
    pub origin: Nanos,
    /// The times of the latest fragment, if the stream is timed.
    times: Option<Range<Nanos>>,
    /// `HEADER`, or no flag where that would lose the buffer.
    header_flag: BufferFlags,
    /// For a master that clients may join late, its caps and what has come of its `streamheader`.
    stream_header: Option<(gst::Caps, Vec<u8>)>,
}

impl ByteStream {
    /// Sends the events that start a file. Only one that `is_streamed` gets times: the others are
    /// rewritten or held back, and so cannot be paced.
    pub fn begin(
        element: &impl Logged,
        pad: &gst::Pad,
        profile: OutputProfile,
        is_streamed: bool,
    ) -> Self {
        let ways = neighbours::ways_downstream(pad);
        let is_timed = is_streamed && !ways.iter().any(|way| is_demuxed(way));
        let owner = pad.parent().map(|element| element.name()).unwrap_or_default();
        let stream_id = format!("{owner}-{:08x}", glib::random_int());
        let start = gst::event::StreamStart::builder(&stream_id).group_id(gst::GroupId::next());
        pad.push_event(start.build());
        let is_master = profile == OutputProfile::Mp4;
        let offered = if is_master { crate::caps::master() } else { pad.pad_template_caps() };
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
            stream_header: (is_master && is_timed).then_some((caps, Vec::new())),
            category: element.category(),
            length: 0,
            has_fragments: false,
            origin: Nanos::ZERO,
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

    /// Sends `ftyp` and `moov`, which come one after the other, as one buffer that the caps have too.
    fn send_stream_header(
        &mut self,
        mut caps: gst::Caps,
        earlier: Vec<u8>,
        boxes: Vec<u8>,
    ) -> FlowResult {
        if earlier.is_empty() && !has_more_than_ftyp(&boxes) {
            // The sink can start on this, as it does on the `ftyp` of other streams.
            let start =
                clock_time(self.times.as_ref().map(|times| times.start).unwrap_or_default());
            self.pad.push_event(gst::event::Gap::new(start, gst::ClockTime::ZERO));
            self.stream_header = Some((caps, boxes));
            return Ok(());
        }
        let buffer = gst::Buffer::from_mut_slice([earlier, boxes].concat());
        self.length = buffer.size() as u64;
        let buffer =
            as_output(buffer, 0, BufferFlags::HEADER | BufferFlags::DISCONT, self.times.as_ref());
        caps.make_mut().set("streamheader", gst::Array::new([buffer.clone()]));
        self.pad.push_event(gst::event::Caps::new(&caps));
        self.pad.push(buffer).map(drop)
    }

    /// Appends a fragment, or else boxes that take no time.
    ///
    /// All buffers of a fragment have its start time, so a sink that syncs sends it in one piece.
    /// The first and the last have its duration.
    pub fn send(
        &mut self,
        header: Vec<u8>,
        media: Vec<gst::Buffer>,
        fragment: Option<&Fragment>,
    ) -> FlowResult {
        if let Some((caps, earlier)) = self.stream_header.take() {
            return self.send_stream_header(caps, earlier, header);
        }
        let covered = fragment.map(Fragment::times);
        let covered = covered.map(|times| self.origin + times.start..self.origin + times.end);
        if let Some(times) = &mut self.times {
            *times = match &covered {
                Some(covered) => covered.start.max(times.start)..covered.end,
                None => times.end..times.end,
            };
        }
        let mut first_flags = match fragment {
            Some(fragment) if !fragment.can_start() => self.header_flag | BufferFlags::DELTA_UNIT,
            // The index at the end starts nothing.
            None if self.has_fragments => BufferFlags::DELTA_UNIT,
            _ => self.header_flag,
        };
        first_flags.set(BufferFlags::DISCONT, self.length == 0);
        if let Some((Range { start, end }, fragment)) = covered.zip(fragment) {
            let offset = self.length;
            let key = if fragment.can_start() { "" } else { ", cut without a key frame" };
            gst::debug!(
                self.category,
                obj = self.pad,
                "Fragment from {start} to {end} at byte {offset}{key}"
            );
        }
        self.has_fragments |= fragment.is_some();
        let (count, whole) = (media.len() + 1, self.times.clone());
        let instant = whole.as_ref().map(|times| times.start..times.start);
        for (index, buffer) in
            [gst::Buffer::from_mut_slice(header)].into_iter().chain(media).enumerate()
        {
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

    fn push(
        &mut self,
        buffer: gst::Buffer,
        flags: BufferFlags,
        times: Option<&Range<Nanos>>,
    ) -> FlowResult {
        let offset = self.length;
        self.length += buffer.size() as u64;
        self.pad.push(as_output(buffer, offset, flags, times)).map(drop)
    }
}

impl Sink for ByteStream {
    type Media = gst::Buffer;
    type Error = gst::FlowError;

    fn append(
        &mut self,
        header: Vec<u8>,
        media: Vec<gst::Buffer>,
        fragment: Option<Fragment>,
    ) -> FlowResult {
        self.send(header, media, fragment.as_ref())
    }

    fn append_from(&mut self, spooled: &mut impl Read) -> FlowResult {
        loop {
            let mut block = Vec::with_capacity(BLOCK_SIZE);
            match spooled.take(BLOCK_SIZE as u64).read_to_end(&mut block) {
                Ok(0) => return Ok(()),
                Ok(_) => {
                    self.push(gst::Buffer::from_mut_slice(block), BufferFlags::DELTA_UNIT, None)?
                }
                Err(error) => {
                    if let Some(element) = self.pad.parent_element() {
                        gst::element_error!(
                            element,
                            gst::ResourceError::Read,
                            ("Cannot read the spooled media back: {error}")
                        );
                    }
                    return Err(gst::FlowError::Error);
                }
            }
        }
    }

    fn spool(&mut self, media: gst::Buffer, spool: &mut impl Write) -> io::Result<()> {
        let mut memories = media.iter_memories();
        memories.try_for_each(|it| spool.write_all(&it.map_readable().map_err(io::Error::other)?))
    }

    fn patch(&mut self, offset: u64, bytes: Vec<u8>) -> FlowResult {
        gst::debug!(self.category, obj = self.pad, "Rewriting {} bytes at {offset}", bytes.len());
        self.pad.push_event(byte_segment(offset));
        let buffer = gst::Buffer::from_mut_slice(bytes);
        self.pad.push(as_output(buffer, offset, BufferFlags::DELTA_UNIT, None))?;
        self.pad.push_event(byte_segment(self.length));
        Ok(())
    }
}

fn has_more_than_ftyp(boxes: &[u8]) -> bool {
    boxes.first_chunk().is_some_and(|&size| (u32::from_be_bytes(size) as usize) < boxes.len())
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

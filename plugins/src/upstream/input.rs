//! The bytes of the file, pulled or pushed, as a source for the reader.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use gst::prelude::*;
use j124::Warning;
use j124::limits::MAX_PUSH_WINDOW;
use j124::read::{Missing, Source, Window};

use super::Halt;
use super::push_adapter::PushAdapter;
use crate::neighbours;

/// Samples nearer than this are fetched together.
const MERGE_DISTANCE: u64 = 32 << 10;
/// The least that is pulled for a header. It usually holds a whole `moof` as well.
const HEADER_PULL: u64 = 4 << 10;
/// Further than these, a new request costs less than reading on.
const HEADER_READ_THROUGH: u64 = 128 << 10;
const MEDIA_READ_THROUGH: u64 = 2 << 20;
/// What is taken along from one place before leaving it, when tracks lie far apart.
const READ_AHEAD: u64 = 1 << 20;
/// What is kept after each wanted offset when upstream could send it again.
const SEEKABLE_REACH: u64 = 8 << 20;
/// How much is read through between two looks at what can be dropped.
const SWEEP_STEP: u64 = 4 << 20;
/// A buffer holds this many memories; adding more copies it each time.
const MAX_MEMORIES: usize = 16;

type Block = gst::MappedBuffer<gst::buffer::Readable>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Header,
    Media,
}

pub struct Input {
    sinkpad: gst::Pad,
    category: gst::DebugCategory,
    /// `None` in pull mode.
    adapter: Option<Arc<PushAdapter>>,
    window: Window<Block>,
    /// What must stay in the window.
    wanted: Vec<Range<u64>>,
    next_sweep: u64,
    can_seek: Option<bool>,
    /// Where pushed input has ended.
    pushed_length: Option<u64>,
    /// Where the latest upstream seek went, if it was for media.
    media_seek: Option<u64>,
}

impl Input {
    pub fn new(
        sinkpad: gst::Pad,
        category: gst::DebugCategory,
        adapter: Option<Arc<PushAdapter>>,
    ) -> Self {
        Self {
            sinkpad,
            category,
            adapter,
            window: Window::default(),
            // The head may be read twice: to open the file, and for its fingerprint.
            wanted: Vec::from_iter(Some(0..MAX_PUSH_WINDOW)),
            next_sweep: SEEKABLE_REACH,
            can_seek: None,
            pushed_length: None,
            media_seek: None,
        }
    }

    /// Forgets the bytes held, after someone else has moved the stream.
    pub fn clear(&mut self) {
        *self = Self::new(self.sinkpad.clone(), self.category, self.adapter.take());
    }

    /// Whether pushed input has ended before the length that its source states. The application
    /// has then sent EOS: a source whose download breaks off posts an error itself.
    pub fn was_stopped(&self) -> bool {
        self.pushed_length.is_some_and(|end| self.stated_length() > Some(end))
    }

    /// The warnings that are about the file, and not about its having been stopped.
    pub fn faults_among(&self, mut warnings: Vec<Warning>) -> Vec<Warning> {
        warnings
            .retain(|warning| !(matches!(warning, Warning::Truncated(_)) && self.was_stopped()));
        warnings
    }

    /// The application's events that upstream sent before byte `offset`.
    pub fn take_events(&self, offset: u64) -> Vec<gst::Event> {
        self.adapter.as_ref().map(|adapter| adapter.take_events(offset)).unwrap_or_default()
    }

    fn stated_length(&self) -> Option<u64> {
        self.sinkpad.peer_query_duration::<gst::format::Bytes>().map(|length| *length)
    }

    /// Gets the media in `ranges` in as few reads as their layout allows. `later` are the offsets
    /// from which reading will go on.
    pub fn fetch(
        &mut self,
        ranges: impl Iterator<Item = Range<u64>>,
        later: impl Iterator<Item = u64>,
    ) -> Result<(), Halt> {
        let extents = merged(ranges);
        self.want(&extents, later);
        extents.into_iter().try_for_each(|extent| self.require(extent, Purpose::Media))
    }

    fn want(&mut self, now: &[Range<u64>], later: impl Iterator<Item = u64>) {
        let reach = if self.can_seek() { SEEKABLE_REACH } else { MAX_PUSH_WINDOW };
        self.wanted.clear();
        self.wanted.extend(later.map(|offset| offset..offset.saturating_add(reach)));
        self.wanted.extend_from_slice(now);
        match self.adapter {
            Some(_) => self
                .window
                .release_before(self.wanted.iter().map(|range| range.start).min().unwrap_or(0)),
            None => self.window.retain(&[]),
        }
    }

    /// Appends the fetched bytes of `range`. `None` if the file ends before it does.
    pub fn copy(&self, range: Range<u64>, target: &mut Vec<u8>) -> Option<()> {
        let length = target.len() + (range.end - range.start) as usize;
        self.window.parts(range).for_each(|(block, part)| target.extend_from_slice(&block[part]));
        (target.len() == length).then_some(())
    }

    /// A buffer that shares the fetched bytes of `range`, or `None` if the file ends before it does.
    pub fn slice(&self, range: Range<u64>) -> Option<gst::Buffer> {
        let size = (range.end - range.start) as usize;
        let parts = self.window.parts(range);
        let mut buffer = gst::Buffer::new();
        let mut filled = 0;
        if parts.len() > MAX_MEMORIES {
            let bytes = parts.map(|(block, part)| &block[part]).collect::<Vec<_>>().concat();
            (filled, buffer) = (bytes.len(), gst::Buffer::from_mut_slice(bytes));
        } else {
            let target = buffer.get_mut()?;
            for (block, part) in parts {
                filled += part.len();
                block.buffer().copy_into(target, gst::BufferCopyFlags::MEMORY, part).ok()?;
            }
        }
        (filled == size).then_some(buffer)
    }

    fn require(&mut self, range: Range<u64>, purpose: Purpose) -> Result<(), Halt> {
        let Some(adapter) = self.adapter.clone() else {
            // The file may have grown since it last seemed to end.
            self.window.set_end(None);
            return match self.window.require(&range) {
                Ok(()) => Ok(()),
                Err(_) => self.pull(range, purpose),
            };
        };
        self.receive(&adapter, 0)?;
        while let Err(Missing(offset)) = self.window.require(&range) {
            let position = self.steer(&adapter, offset, purpose)?;
            if let Some(position) = position {
                self.receive(&adapter, range.end.min(position.saturating_add(SWEEP_STEP)))?;
                self.sweep(&range);
            }
        }
        Ok(())
    }

    fn pull(&mut self, range: Range<u64>, purpose: Purpose) -> Result<(), Halt> {
        let mut size = range.end - range.start;
        if purpose == Purpose::Header {
            size = size.max(HEADER_PULL);
            self.window.retain(&[]);
        }
        let mut end = range.start;
        // Sources seek with signed offsets.
        if range.end < i64::MAX as u64 / 2 && self.has_bytes_at(range.start) {
            match self.sinkpad.pull_range(range.start, size.min(u32::MAX.into()) as u32) {
                Ok(buffer) => {
                    end += buffer.size() as u64;
                    self.keep(range.start, buffer)?;
                }
                Err(gst::FlowError::Eos) if self.stated_length() > Some(range.start) => {
                    // The file may also have grown just now.
                    match self.sinkpad.pull_range(range.start, 1) {
                        Err(gst::FlowError::Eos) => return Err(Halt::Stopped),
                        other => drop(other?),
                    }
                }
                Err(gst::FlowError::Eos) => {}
                Err(flow) => return Err(flow.into()),
            }
        }
        self.window.set_end((end < range.end).then_some(end));
        Ok(())
    }

    /// A file system refuses to seek absurdly far, with an error that would end playback.
    fn has_bytes_at(&mut self, offset: u64) -> bool {
        offset <= u64::from(u32::MAX) || self.length().is_none_or(|length| offset < length)
    }

    /// Makes sure that `offset` is on its way. Returns where upstream stands, or `None` if the
    /// window has changed and must be asked again.
    fn steer(
        &mut self,
        adapter: &PushAdapter,
        offset: u64,
        purpose: Purpose,
    ) -> Result<Option<u64>, Halt> {
        let position = adapter.position();
        if self.receive(adapter, 0)? {
            return Ok(None);
        }
        let read_through = match purpose {
            _ if position == Some(offset) => 0,
            Purpose::Header if self.can_seek() => HEADER_READ_THROUGH,
            Purpose::Media if self.can_seek() => MEDIA_READ_THROUGH,
            Purpose::Header => u64::MAX,
            Purpose::Media => MAX_PUSH_WINDOW,
        };
        if position.is_some_and(|position| position <= offset && offset - position <= read_through)
        {
            return Ok(position);
        }
        if let Some(length) = self.length().filter(|&length| offset >= length) {
            self.window.set_end(Some(length));
            return Ok(None);
        }
        let can_seek = self.can_seek();
        if let Some(start) = self.media_seek.take().filter(|_| purpose == Purpose::Media) {
            self.receive(adapter, start + READ_AHEAD)?;
            return Ok(None);
        }
        gst::debug!(
            self.category,
            obj = self.sinkpad,
            "Seeking upstream from {position:?} to byte {offset}"
        );
        if can_seek && adapter.seek(&self.sinkpad, offset) {
            self.media_seek = (purpose == Purpose::Media).then_some(offset);
            return Ok(Some(offset));
        }
        Err(Halt::Failure(gst::error_msg!(
            gst::StreamError::Demux,
            ("The tracks are not interleaved (byte {offset} is needed out of turn) and the source cannot seek; \
                 read it from a file or from a server that supports Range")
        )))
    }

    /// Returns whether anything new was learnt.
    fn receive(&mut self, adapter: &PushAdapter, until: u64) -> Result<bool, Halt> {
        let received = adapter.receive(until)?;
        let is_news = !received.blocks.is_empty()
            || (received.end.is_some() && self.window.length() != received.end);
        self.pushed_length = received.end;
        if received.end.is_some() {
            self.window.set_end(received.end);
        }
        for (offset, buffer) in received.blocks {
            self.keep(offset, buffer)?;
        }
        Ok(is_news)
    }

    fn keep(&mut self, offset: u64, buffer: gst::Buffer) -> Result<(), Halt> {
        let block = buffer.into_mapped_buffer_readable().map_err(|_| {
            Halt::Failure(gst::error_msg!(
                gst::ResourceError::Read,
                ("The buffer at byte {offset} cannot be mapped")
            ))
        })?;
        self.window.push(offset, block);
        Ok(())
    }

    fn sweep(&mut self, current: &Range<u64>) {
        if self.window.size() > self.next_sweep {
            self.wanted.push(current.clone());
            self.window.retain(&self.wanted);
            self.wanted.pop();
            self.next_sweep = (self.window.size() + SWEEP_STEP).max(SEEKABLE_REACH);
        }
    }
}

impl Source for Input {
    type Error = Halt;

    fn read(&mut self, range: Range<u64>) -> Result<Cow<'_, [u8]>, Halt> {
        self.require(range.clone(), Purpose::Header)?;
        Ok(self.window.read(range).unwrap_or_default())
    }

    fn can_seek(&mut self) -> bool {
        *self.can_seek.get_or_insert_with(|| {
            self.adapter.is_none() || neighbours::peer_can_seek(&self.sinkpad)
        })
    }

    fn is_local(&mut self) -> bool {
        let mut query = gst::query::Scheduling::new();
        self.adapter.is_none()
            && self.sinkpad.peer_query(&mut query)
            && !query.result().0.contains(gst::SchedulingFlags::BANDWIDTH_LIMITED)
    }

    fn keep_from(&mut self, offsets: &[u64]) {
        self.want(&[], offsets.iter().copied());
    }

    fn length(&mut self) -> Option<u64> {
        self.stated_length()
            .filter(|&length| length > 0 && self.can_seek())
            .or_else(|| self.window.length())
    }
}

/// Fewer ranges that hold all of `ranges`, in order.
fn merged(ranges: impl Iterator<Item = Range<u64>>) -> Vec<Range<u64>> {
    let mut extents: Vec<Range<u64>> = Vec::new();
    for range in ranges {
        if !extents.last_mut().is_some_and(|extent| absorb(extent, &range)) {
            extents.push(range);
        }
    }
    extents.sort_unstable_by_key(|extent| extent.start);
    extents.dedup_by(|next, extent| absorb(extent, next));
    extents
}

fn absorb(extent: &mut Range<u64>, next: &Range<u64>) -> bool {
    let is_near = (extent.start..=extent.end.saturating_add(MERGE_DISTANCE)).contains(&next.start);
    if is_near {
        extent.end = extent.end.max(next.end);
    }
    is_near
}

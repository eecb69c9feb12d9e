//! A source pad that carries a file.

use gst::glib;
use gst::prelude::*;

use crate::pads;

type Flow = Result<(), gst::FlowError>;

/// A file on its way out through one pad.
pub struct ByteStream {
    pad: gst::Pad,
    /// Bytes appended so far.
    length: u64,
}

impl ByteStream {
    /// Sends the events that start a file.
    pub fn begin(pad: &gst::Pad) -> Self {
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
        pad.push_event(gst::event::Caps::new(&caps));
        let stream = Self { pad: pad.clone(), length: 0 };
        stream.move_to(0);
        stream
    }

    /// Appends a fragment, or a header.
    pub fn append(&mut self, buffers: impl IntoIterator<Item = gst::Buffer>) -> Flow {
        let buffers = buffers.into_iter().enumerate().map(|(index, buffer)| {
            let offset = self.length;
            self.length += buffer.size() as u64;
            as_output(buffer, offset, index == 0)
        });
        pads::push_all(&self.pad, buffers, pads::takes_lists(&self.pad)).map(drop)
    }

    /// Appends more of what was appended last.
    pub fn extend(&mut self, buffer: gst::Buffer) -> Flow {
        let offset = self.length;
        self.length += buffer.size() as u64;
        self.pad.push(as_output(buffer, offset, false)).map(drop)
    }

    pub fn patch(&self, offset: u64, bytes: Vec<u8>) -> Flow {
        self.move_to(offset);
        self.pad.push(as_output(gst::Buffer::from_mut_slice(bytes), offset, false))?;
        self.move_to(self.length);
        Ok(())
    }

    fn move_to(&self, offset: u64) {
        let mut segment = gst::FormattedSegment::<gst::format::Bytes>::new();
        segment.set_start(offset.bytes());
        self.pad.push_event(gst::event::Segment::new(&segment));
    }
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

/// Marks a buffer as bytes at `offset`. Only the start of a fragment is not a delta unit.
fn as_output(mut buffer: gst::Buffer, offset: u64, starts_fragment: bool) -> gst::Buffer {
    let fields = buffer.make_mut();
    fields.set_pts(None);
    fields.set_dts(None);
    fields.set_duration(None);
    fields.set_offset(offset);
    fields.set_offset_end(gst::format::Buffers::OFFSET_NONE);
    fields.unset_flags(gst::BufferFlags::all() - gst::BufferFlags::TAG_MEMORY);
    if !starts_fragment {
        fields.set_flags(gst::BufferFlags::DELTA_UNIT);
    }
    buffer
}

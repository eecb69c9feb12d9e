//! The file is gathered whole, since cues may be out of order and the caps list every description.
//! A task then pushes the cues, from wherever a seek puts it.

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::Nanos;
use j124::limits::MAX_SUBTITLE_FILE_SIZE;
use j124::subtitle::{self, Subtitles};
use once_cell::sync::Lazy;
use parking_lot::Mutex;

use super::settings::Settings;
use crate::report::Logged;
use crate::text::{Supply, meta};
use crate::time::{clock_time, nanos};
use crate::{caps, pads, tags};

#[derive(Default)]
struct State {
    bytes: Vec<u8>,
    is_parsing: bool,
    subtitles: Option<Subtitles>,
    segment: gst::FormattedSegment<gst::ClockTime>,
    seek: Option<gst::Seqnum>,
    /// The next cue, or `None` while the segment is still to be sent.
    next: Option<usize>,
}

pub struct Tx3gParse {
    sinkpad: gst::Pad,
    srcpad: gst::Pad,
    settings: Mutex<Settings>,
    state: Mutex<State>,
}

#[glib::object_subclass]
impl ObjectSubclass for Tx3gParse {
    const NAME: &'static str = "GstTx3gParse";
    type Type = super::Tx3gParse;
    type ParentType = gst::Element;

    fn with_class(class: &Self::Class) -> Self {
        Self {
            sinkpad: pads::sink(class, "sink", Self::sink_chain, Self::sink_event)
                .query_function(pads::answer_caps_only)
                .build(),
            srcpad: pads::source(class, Self::src_event, Self::src_query)
                .flags(gst::PadFlags::FIXED_CAPS)
                .build(),
            settings: Mutex::default(),
            state: Mutex::default(),
        }
    }
}

impl ObjectImpl for Tx3gParse {
    crate::settings_as_properties!();

    fn constructed(&self) {
        self.parent_constructed();
        pads::add_all(self, [&self.sinkpad, &self.srcpad]);
    }
}

impl Logged for Tx3gParse {
    fn category(&self) -> gst::DebugCategory {
        *super::CAT
    }
}

impl GstObjectImpl for Tx3gParse {}

impl ElementImpl for Tx3gParse {
    crate::element_metadata!(
        "Subtitle file parser",
        "Codec/Parser/Subtitle",
        "Reads SRT, WebVTT, TTXT, TSML, TTML, ASS, SSA, EBU-STL, SCC and MCC files as 3GPP timed text"
    );

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> = Lazy::new(|| {
            pads::filter_templates(
                &gst::Caps::new_any(),
                &caps::text::template_of(j124::text::Syntax::Text),
            )
        });
        &TEMPLATES
    }

    fn change_state(
        &self,
        transition: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        let success = self.parent_change_state(transition)?;
        if transition == gst::StateChange::PausedToReady {
            self.srcpad.stop_task().map_err(|_| gst::StateChangeError)?;
            *self.state.lock() = State::default();
        }
        Ok(success)
    }
}

impl Tx3gParse {
    fn sink_chain(&self, buffer: gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError> {
        let mut state = self.state.lock();
        state.bytes.extend_from_slice(&buffer.map_readable().map_err(|_| gst::FlowError::Error)?);
        // `FlowError::Eos` makes upstream send EOS, and parsing then reports the size limit.
        if state.bytes.len() > MAX_SUBTITLE_FILE_SIZE {
            Err(gst::FlowError::Eos)
        } else {
            Ok(gst::FlowSuccess::Ok)
        }
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        match event.view() {
            gst::EventView::Eos(_) => {
                self.state.lock().is_parsing = true;
                self.parse();
                self.state.lock().is_parsing = false;
            }
            gst::EventView::FlushStop(_) => self.state.lock().bytes.clear(),
            _ => {}
        }
        true
    }

    fn parse(&self) {
        let bytes = std::mem::take(&mut self.state.lock().bytes);
        let settings = self.settings.lock().clone();
        let parsed = settings.options().and_then(|options| subtitle::parse_with(&bytes, &options));
        let mut subtitles = match parsed {
            Ok(subtitles) => subtitles,
            Err(error) => return self.fail(gst::error_msg!(gst::StreamError::Decode, ("{error}"))),
        };
        gst::debug!(
            super::CAT,
            imp = self,
            "Read {} cues from {} bytes",
            subtitles.cues.len(),
            bytes.len()
        );
        let (warnings, is_strict) = (subtitles.warnings.drain(..), settings.is_strict);
        if let Err(refusal) = self.warn_or_refuse(gst::StreamError::Decode, warnings, is_strict) {
            return self.fail(refusal);
        }
        let id = self.srcpad.create_stream_id(&*self.obj(), None);
        let start = gst::event::StreamStart::builder(&id)
            .flags(gst::StreamFlags::SPARSE)
            .group_id(gst::GroupId::next());
        self.srcpad.push_event(start.build());
        let caps = gst::event::Caps::new(&caps::text::to_caps(&subtitles.format));
        self.log_event(&self.srcpad, &caps);
        self.srcpad.push_event(caps);
        self.state.lock().subtitles = Some(subtitles);
        self.start_task();
    }

    fn start_task(&self) {
        let element = self.obj().downgrade();
        // It fails only while the element is shutting down.
        let _ = self.srcpad.start_task(move || {
            let Some(element) = element.upgrade() else { return };
            let parser = element.imp();
            if let Err(flow) = parser.push_next() {
                if matches!(flow, gst::FlowError::NotLinked | gst::FlowError::NotNegotiated) {
                    parser.fail(gst::error_msg!(
                        gst::StreamError::Failed,
                        ("Nothing downstream takes timed text: {flow}")
                    ));
                }
                let _ = parser.srcpad.pause_task();
            }
        });
    }

    fn push_next(&self) -> Result<(), gst::FlowError> {
        let mut guard = self.state.lock();
        let State { subtitles, segment, next, seek, .. } = &mut *guard;
        let Subtitles { cues, language, .. } =
            subtitles.as_ref().ok_or(gst::FlowError::Flushing)?;
        let (start, stop) = (
            segment.start().map(nanos).unwrap_or_default(),
            segment.stop().map_or(Nanos::MAX, nanos),
        );
        let visible = cues.partition_point(|cue| cue.end.is_some_and(|end| end <= start))
            ..cues.partition_point(|cue| cue.start < stop);
        let seqnum = seek.unwrap_or_else(gst::Seqnum::next);
        let Some(count) = next else {
            *next = Some(0);
            let event = gst::event::Segment::builder(segment).seqnum(seqnum).build();
            let tags = tags::of_language(*language);
            drop(guard);
            self.log_event(&self.srcpad, &event);
            self.srcpad.push_event(event);
            tags.into_iter()
                .for_each(|tags| _ = self.srcpad.push_event(gst::event::Tag::new(tags)));
            return Ok(());
        };
        let index = if segment.rate() < 0.0 {
            visible.clone().nth_back(*count)
        } else {
            visible.clone().nth(*count)
        };
        *count += 1;
        let Some(index) = index else {
            let last_end = cues.last().and_then(|cue| cue.end).map(clock_time);
            let reached =
                if segment.rate() < 0.0 { segment.start() } else { segment.stop().or(last_end) };
            let is_segment_seek = segment.flags().contains(gst::SegmentFlags::SEGMENT);
            // Under the lock, so that a seek that comes now restarts the task.
            let _ = self.srcpad.pause_task();
            drop(guard);
            if is_segment_seek {
                let message = gst::message::SegmentDone::builder(reached).seqnum(seqnum);
                let _ = self.obj().post_message(message.src(&*self.obj()).build());
                self.srcpad
                    .push_event(gst::event::SegmentDone::builder(reached).seqnum(seqnum).build());
            } else {
                self.srcpad.push_event(gst::event::Eos::builder().seqnum(seqnum).build());
            }
            return Ok(());
        };
        let cue = cues[index].clone();
        let previous_end = index
            .checked_sub(1)
            .and_then(|previous| cues[previous].end)
            .unwrap_or(start)
            .max(start);
        let has_gap = segment.rate() > 0.0 && cue.start > previous_end;
        drop(guard);
        if has_gap {
            self.srcpad.push_event(gst::event::Gap::new(
                clock_time(previous_end),
                clock_time(cue.start - previous_end),
            ));
        }
        self.srcpad.push(meta::to_buffer(cue)).map(drop)
    }

    fn src_event(&self, event: gst::Event) -> bool {
        let gst::EventView::Seek(seek) = event.view() else {
            return self.sinkpad.push_event(event);
        };
        let (rate, flags, start_type, start, stop_type, stop) = seek.get();
        let Some((start, stop)) = crate::time::seek_times(start, stop) else {
            return false;
        };
        let mut segment = self.state.lock().segment.clone();
        if flags.contains(gst::SeekFlags::INSTANT_RATE_CHANGE)
            || segment.do_seek(rate, flags, start_type, start, stop_type, stop).is_none()
        {
            return false;
        }
        // Without a flush the task may stay blocked, so it picks the new segment up
        // on its next run.
        let _paused = flags.contains(gst::SeekFlags::FLUSH).then(|| {
            self.srcpad
                .push_event(gst::event::FlushStart::builder().seqnum(event.seqnum()).build());
            let _ = self.srcpad.pause_task();
            let paused = self.srcpad.stream_lock();
            self.srcpad
                .push_event(gst::event::FlushStop::builder(true).seqnum(event.seqnum()).build());
            paused
        });
        let mut state = self.state.lock();
        (state.segment, state.seek, state.next) = (segment, Some(event.seqnum()), None);
        if state.subtitles.is_some() {
            drop(state);
            self.start_task();
        }
        true
    }

    fn src_query(&self, query: &mut gst::QueryRef) -> bool {
        use gst::QueryViewMut::{Duration, Position, Seeking};
        let state = self.state.lock();
        let end = state
            .subtitles
            .as_ref()
            .and_then(|subtitles| subtitles.cues.last()?.end)
            .map(clock_time);
        let (is_parsed, is_parsing) = (state.subtitles.is_some(), state.is_parsing);
        drop(state);
        let supply = || match is_parsed {
            _ if is_parsing => Supply::Sure,
            true => Supply::Likely,
            false => Supply::of_bytes(&self.sinkpad),
        };
        if Supply::answer(query, supply) {
            return true;
        }
        match query.view_mut() {
            Duration(query) if query.format() == gst::Format::Time && end.is_some() => {
                query.set(end)
            }
            Seeking(query) if query.format() == gst::Format::Time => {
                query.set(true, gst::ClockTime::ZERO, end)
            }
            Duration(_) | Position(_) | Seeking(_) => return false,
            _ => return gst::Pad::query_default(&self.srcpad, Some(&*self.obj()), query),
        }
        true
    }
}

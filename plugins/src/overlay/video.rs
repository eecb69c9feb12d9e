//! The video pads of `tx3goverlay`.

use std::collections::BTreeMap;

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_video::{NavigationEvent, VideoInfo};
use j124::Nanos;
use j124::text::TextFormat;

use super::cues::Pace;
use super::extend;
use super::imp::Tx3gOverlay;
use super::layer::Layer;
use super::negotiation::Output;
use super::rect::pixel;
use super::settings::Placement;
use crate::neighbours;
use crate::report::Logged;
use crate::time::running_time;

/// Added to a frame's time, so that a frame rounded to just before a cue still shows it.
const ROUNDING: Nanos = Nanos(100_000);

#[derive(Default)]
pub struct Video {
    input: Option<(gst::Caps, VideoInfo)>,
    segment: gst::FormattedSegment<gst::ClockTime>,
    /// `None` while it is being negotiated.
    output: Option<Output>,
    is_live: Option<bool>,
    /// The layer that each flow last drew, keyed by content ID.
    layers: BTreeMap<u8, Layer>,
}

impl Tx3gOverlay {
    /// Negotiates if the input, downstream or the room for the text has changed.
    fn ensure_output(
        &self,
        format: &TextFormat,
        placement: Placement,
    ) -> Result<(), gst::FlowError> {
        let is_forced = self.srcpad.check_reconfigure();
        let mut video = self.video.lock();
        let (caps, info) = video.input.as_ref().ok_or(gst::FlowError::NotNegotiated)?;
        let frame = if placement == Placement::Extend {
            extend::frame_for(info, format)
        } else {
            extend::picture(info)
        };
        if !is_forced && video.output.as_ref().is_some_and(|output| output.frame == frame) {
            return Ok(());
        }
        let caps = caps.clone();
        (video.output, video.layers) = (None, BTreeMap::new());
        drop(video);
        let output = self.negotiate(&caps, frame);
        let is_flushing = self.srcpad.pad_flags().contains(gst::PadFlags::FLUSHING);
        self.video.lock().output = Some(output.ok_or(if is_flushing {
            gst::FlowError::Flushing
        } else {
            gst::FlowError::NotNegotiated
        })?);
        // A flush may have cut the allocation query short, so the next frame negotiates again.
        if is_flushing {
            self.srcpad.mark_reconfigure();
        }
        Ok(())
    }

    pub(super) fn video_chain(
        &self,
        mut buffer: gst::Buffer,
    ) -> Result<gst::FlowSuccess, gst::FlowError> {
        let settings = self.settings.lock().clone();
        let video = self.video.lock();
        let (rate, is_live) = (video.segment.rate(), video.is_live);
        let time = running_time(&video.segment, buffer.pts())
            .map(|time| time + ROUNDING * rate.signum() as i64);
        drop(video);
        let is_live =
            is_live.unwrap_or_else(|| neighbours::live_latency(&self.video_sinkpad).is_some());
        let pace = match is_live || rate < 0.0 {
            _ if settings.silent => Pace::Silent,
            true => Pace::Live,
            false if settings.wait_text => Pace::Waiting,
            false => Pace::Hurried,
        };
        let (mut shown, format) = match time {
            Some(time) => self.showing_at(time, pace)?,
            None => (Vec::new(), self.cues.lock().format.clone()),
        };
        self.ensure_output(
            shown.first().map_or(&format, |(_, first)| &first.format),
            settings.placement,
        )?;

        let mut guard = self.video.lock();
        let video = &mut *guard;
        video.is_live = Some(is_live);
        let output = video.output.as_ref().ok_or(gst::FlowError::NotNegotiated)?;
        let mut outcome = Ok(());
        if let Some(extender) = &output.extender {
            match extender.extend(&buffer) {
                Some(extended) => buffer = extended,
                None => outcome = Err("the frame does not match its caps".into()),
            }
        }
        let (mut old, mut warnings) = (std::mem::take(&mut video.layers), Vec::new());
        shown.retain(|_| !settings.silent);
        // Lower flows are in front.
        let outcome = outcome.and_then(|()| {
            shown.into_iter().rev().try_for_each(|(flow, shown)| {
                let layer =
                    Layer::prepare(old.remove(&flow), shown, &settings, output, &mut warnings)?;
                video.layers.entry(flow).or_insert(layer).draw(
                    &mut buffer,
                    output,
                    time.unwrap_or_default(),
                    rate,
                )
            })
        });
        drop(guard);
        for warning in warnings {
            self.warn(gst::StreamError::Decode, warning);
        }
        if let Err(problem) = outcome {
            gst::element_imp_error!(
                self,
                gst::StreamError::Failed,
                ("Cannot draw the text: {problem}")
            );
            return Err(gst::FlowError::Error);
        }
        self.srcpad.push(buffer)
    }

    pub(super) fn video_event(&self, event: gst::Event) -> bool {
        let mut cues = self.cues.lock();
        match event.view() {
            gst::EventView::Caps(caps) => {
                let format = cues.format.clone();
                drop(cues);
                let mut video = self.video.lock();
                video.input =
                    VideoInfo::from_caps(caps.caps()).ok().map(|info| (caps.caps_owned(), info));
                (video.output, video.is_live) = (None, None);
                drop(video);
                let placement = self.settings.lock().placement;
                // Downstream may insist on the extended size, which only the text's caps will tell.
                return self.ensure_output(&format, placement).is_ok()
                    || placement == Placement::Extend;
            }
            gst::EventView::Segment(segment) => {
                self.video.lock().segment =
                    segment.segment().downcast_ref().cloned().unwrap_or_default()
            }
            gst::EventView::FlushStart(_) => cues.is_video_flushing = true,
            gst::EventView::FlushStop(_) => {
                (cues.is_video_flushing, cues.is_video_over, cues.is_video_stale) =
                    (false, false, false);
                cues.passed = None;
            }
            gst::EventView::StreamStart(_) => cues.is_video_over = false,
            gst::EventView::Eos(_) => cues.is_video_over = true,
            _ => {}
        }
        drop(cues);
        self.cues_changed.notify_all();
        self.srcpad.push_event(event)
    }

    pub(super) fn video_query(&self, query: &mut gst::QueryRef) -> bool {
        match query.view_mut() {
            gst::QueryViewMut::Caps(caps) => {
                caps.set_result(&self.video_caps(&self.srcpad, caps.filter_owned()))
            }
            gst::QueryViewMut::AcceptCaps(_) => {
                return gst::Pad::query_default(&self.video_sinkpad, Some(&*self.obj()), query);
            }
            // Downstream's pool is sized for the extended frame, so upstream must not use it.
            gst::QueryViewMut::Allocation(_)
                if self.settings.lock().placement == Placement::Extend =>
            {
                return false;
            }
            _ => return self.srcpad.peer_query(query),
        }
        true
    }

    pub(super) fn src_query(&self, query: &mut gst::QueryRef) -> bool {
        match query.view_mut() {
            gst::QueryViewMut::Caps(caps) => {
                caps.set_result(&self.video_caps(&self.video_sinkpad, caps.filter_owned()))
            }
            gst::QueryViewMut::AcceptCaps(_) => {
                return gst::Pad::query_default(&self.srcpad, Some(&*self.obj()), query);
            }
            _ => return self.video_sinkpad.peer_query(query),
        }
        true
    }

    pub(super) fn src_event(&self, event: gst::Event) -> bool {
        match event.view() {
            gst::EventView::Seek(seek) => {
                // Text goes first, so that the first new frame finds its cue. Frames from before
                // the seek must not use the new cues up in the meantime.
                self.cues.lock().is_video_stale = seek.get().1.contains(gst::SeekFlags::FLUSH);
                self.cues_changed.notify_all();
                self.text_sinkpad.push_event(event.clone());
                let has_moved = self.video_sinkpad.push_event(event);
                self.cues.lock().is_video_stale = false;
                return has_moved;
            }
            gst::EventView::Navigation(_) => {
                if let Ok(
                    NavigationEvent::MouseButtonPress { button: 1, x, y, .. }
                    | NavigationEvent::TouchDown { x, y, .. },
                ) = NavigationEvent::parse(&event)
                {
                    self.click(x, y);
                }
            }
            _ => {}
        }
        self.video_sinkpad.push_event(event)
    }

    /// Tells the application of a click on a link. Opening it is the application's choice.
    fn click(&self, x: f64, y: f64) {
        let video = self.video.lock();
        let link = video.output.as_ref().and_then(|output| {
            let (x, y) = (pixel((x / output.scale.0).floor()), pixel((y / output.scale.1).floor()));
            video.layers.values().find_map(|layer| layer.link_at(output, x, y))
        });
        drop(video);
        if let Some((url, alt)) = link {
            let text = |text: String| text.replace('\0', "");
            let fields = gst::Structure::builder("tx3g-link")
                .field("url", text(url))
                .field("alt", text(alt));
            let _ = self.obj().post_message(
                gst::message::Element::builder(fields.build()).src(&*self.obj()).build(),
            );
        }
    }
}

//! The video pads of `tx3goverlay`.

use std::sync::Arc;

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_video::{NavigationEvent, VideoFrameRef, VideoInfo, VideoOverlayComposition};
use j124::Nanos;
use j124::text::{Cue, Showing, TextFormat, TextSample};

use super::imp::Tx3gOverlay;
use super::negotiation::{Method, Output};
use super::rect::pixel;
use super::scene::{Draw, Scene};
use super::settings::{Placement, Settings};
use super::{blend, composition, extend};
use crate::pads;
use crate::time::running_time;

/// A frame that is due a moment before a cue, through rounding, shows it.
const ROUNDING: Nanos = Nanos(100_000);

/// The cue that was drawn last, with what its pixels depend on.
struct Drawn {
    scene: Scene,
    showing: Arc<Showing>,
    format: Arc<TextFormat>,
    description: u16,
    settings: Settings,
    /// Kept while nothing moves, so that a sink need not upload it again.
    attached: Option<(Vec<Draw>, VideoOverlayComposition)>,
}

#[derive(Default)]
pub struct Video {
    input: Option<(gst::Caps, VideoInfo)>,
    segment: gst::FormattedSegment<gst::ClockTime>,
    /// `None` while it is being negotiated.
    output: Option<Output>,
    is_live: Option<bool>,
    drawn: Option<Drawn>,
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
        (video.output, video.drawn) = (None, None);
        drop(video);
        let output = self.negotiate(&caps, frame);
        let is_flushing = self.srcpad.pad_flags().contains(gst::PadFlags::FLUSHING);
        self.video.lock().output = Some(output.ok_or(if is_flushing {
            gst::FlowError::Flushing
        } else {
            gst::FlowError::NotNegotiated
        })?);
        // An allocation query that met a flush has told nothing.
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
        let is_live = is_live.unwrap_or_else(|| pads::live_latency(&self.video_sinkpad).is_some());
        let (showing, format) = match time {
            Some(time) => self.showing_at(time, !is_live && rate > 0.0 && !settings.silent)?,
            None => (None, self.cues.lock().format.clone()),
        };
        self.ensure_output(&format, settings.placement)?;

        let mut guard = self.video.lock();
        let video = &mut *guard;
        video.is_live = Some(is_live);
        let output = video.output.as_ref().ok_or(gst::FlowError::NotNegotiated)?;
        let mut outcome = Ok(());
        if let Some(extender) = &output.extender {
            match extender.extend(&buffer) {
                Some(extended) => buffer = extended,
                None => outcome = Err("the frame does not match its caps".to_owned()),
            }
        }
        let showing = showing.filter(|showing| {
            !settings.silent && showing.cue.as_ref().is_some_and(|cue| !cue.is_blank())
        });
        match (showing, time) {
            (Some(showing), Some(time)) if outcome.is_ok() => {
                outcome = prepare(&mut video.drawn, showing, format, settings, output)
                    .and_then(|drawn| draw(drawn, &mut buffer, output, time, rate));
            }
            _ => video.drawn = None,
        }
        drop(guard);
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
                    (false, false, false)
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
            // Downstream's buffers are larger than the picture.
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
        let link = video.output.as_ref().zip(video.drawn.as_ref()).and_then(|(output, drawn)| {
            let scale = output.scale();
            drawn.scene.link_at(pixel((x / scale.0).floor()), pixel((y / scale.1).floor())).cloned()
        });
        drop(video);
        if let Some(link) = link {
            let text = |text: String| text.replace('\0', "");
            let fields = gst::Structure::builder("tx3g-link")
                .field("url", text(link.url))
                .field("alt", text(link.alt));
            let _ = self.obj().post_message(
                gst::message::Element::builder(fields.build()).src(&*self.obj()).build(),
            );
        }
    }
}

fn cue_of(showing: &Showing) -> Result<&Cue, String> {
    showing.cue.as_ref().ok_or_else(|| "there is no cue".to_owned())
}

/// The scene for a cue: the one there is, unless something that its pixels depend on has changed.
fn prepare<'a>(
    slot: &'a mut Option<Drawn>,
    showing: Arc<Showing>,
    format: Arc<TextFormat>,
    settings: Settings,
    output: &Output,
) -> Result<&'a mut Drawn, String> {
    let cue = cue_of(&showing)?;
    let description = cue.description;
    let mut kept = slot.take().filter(|drawn| {
        Arc::ptr_eq(&drawn.format, &format)
            && drawn.description == description
            && drawn.settings == settings
    });
    if let Some(drawn) = kept.take_if(|drawn| Arc::ptr_eq(&drawn.showing, &showing)) {
        return Ok(slot.insert(drawn));
    }
    let mut sample = TextSample::parse(&cue.sample);
    sample.conform();
    let drawn = match kept.take_if(|drawn| drawn.scene.reuse_for(&sample)) {
        Some(drawn) => Drawn { showing, ..drawn },
        None => {
            let scene = Scene::new(sample, description, &format, output.canvas, &settings)
                .map_err(|error| error.to_string())?;
            Drawn { scene, showing, format, description, settings, attached: None }
        }
    };
    Ok(slot.insert(drawn))
}

fn draw(
    drawn: &mut Drawn,
    buffer: &mut gst::Buffer,
    output: &Output,
    time: Nanos,
    rate: f64,
) -> Result<(), String> {
    let draws = drawn
        .scene
        .draws_at(cue_of(&drawn.showing)?, time, rate)
        .map_err(|error| error.to_string())?;
    if draws.is_empty() {
        return Ok(());
    }
    let images = &mut drawn.scene.images;
    match &output.method {
        Method::Blend(target) => {
            let mut frame =
                VideoFrameRef::from_buffer_ref_writable(buffer.make_mut(), &output.info)
                    .map_err(|error| error.to_string())?;
            for draw in draws {
                if let Some(image) = images.get_mut(&draw.image) {
                    blend::blend(&mut frame, target, image, draw.origin, draw.clip);
                }
            }
        }
        Method::Attach => {
            if drawn.attached.as_ref().is_none_or(|(attached, _)| *attached != draws) {
                let rectangle = |draw: &Draw| {
                    composition::rectangle(
                        images.get(&draw.image)?,
                        draw.origin,
                        draw.clip,
                        output.scale(),
                    )
                };
                let rectangles: Vec<_> = draws.iter().filter_map(rectangle).collect();
                drawn.attached = VideoOverlayComposition::new(&rectangles)
                    .ok()
                    .filter(|_| !rectangles.is_empty())
                    .map(|ours| (draws, ours));
            }
            if let Some((_, ours)) = &drawn.attached {
                composition::attach(buffer.make_mut(), ours);
            }
        }
    }
    Ok(())
}

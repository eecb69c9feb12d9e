//! The way of one video or audio track from frames to queued samples.

use super::TrackId;
use super::continuity::{ClockPosition, Continuity};
use super::cut::Grid;
use super::frame::{Frame, Timed};
use super::label::Label;
use super::priming;
use super::progress::{InputState, Progress};
use super::queue::Queue;
use super::reorder::Reorder;
use crate::codec::Format;
use crate::table::REORDER_DEPTH;
use crate::{Error, Marks, Nanos, Orientation, Payload, Timescale, TrackKind, Warning};

/// A shorter gap is left for the next frame to close, which keeps the track's time unbroken.
const NOTABLE_GAP: Nanos = Nanos::from_millis(500);
/// Frames before the first key frame are dropped, up to this many. Some streams mark none.
const MAX_FRAMES_BEFORE_KEY: u32 = 900;

pub struct TrackState<P> {
    pub id: TrackId,
    pub format: Option<Format>,
    pub label: Label,
    /// Whether it is a copy of its [source](Label::source), with the same entry and geometry.
    pub is_copy: bool,
    /// The grid on which key frames have been asked for, and how far.
    pub requested: Option<(Grid, Nanos)>,
    pub orientation: Orientation,
    /// The input time from which frames are to be shown, where a later segment has moved it.
    pub later_start: Option<Nanos>,
    /// The input time from which frames are not to be shown.
    pub visible_end: Option<Nanos>,
    pub progress: Progress,
    pub continuity: Continuity<P>,
    /// `None` until the first sample, or the header, fixes its tick zero.
    pub queue: Option<Queue<P>>,
    timed: Vec<Timed<P>>,
    reorder: Reorder<P>,
    /// When the real sound starts, once the first frames have shown it.
    primed_at: Option<Nanos>,
    /// When the first sample shows, once that is settled.
    shown_from: Option<Nanos>,
    /// Set for a track that the header announces before it has any sample.
    pub starts_by_decode_time: bool,
    pub frames_dropped: u32,
    has_frames: bool,
    pub has_shown_hidden_frames: bool,
    has_reported_repair: bool,
    previous_duration: Nanos,
}

impl<P: Payload> TrackState<P> {
    pub fn new(id: TrackId) -> Self {
        Self {
            id,
            format: None,
            label: Label::default(),
            is_copy: false,
            requested: None,
            orientation: Orientation::default(),
            later_start: None,
            visible_end: None,
            progress: Progress::NONE,
            continuity: Continuity::new(id.kind),
            queue: None,
            timed: Vec::new(),
            reorder: Reorder::new(),
            primed_at: None,
            shown_from: None,
            starts_by_decode_time: false,
            frames_dropped: 0,
            has_frames: false,
            has_shown_hidden_frames: false,
            has_reported_repair: false,
            previous_duration: Nanos::ZERO,
        }
    }

    /// Its progress, counting the frames that are held back for the sake of later ones.
    pub fn input_progress(&self) -> Progress {
        let position = self.continuity.clock().map_or(Nanos::MIN, |clock| clock.position);
        Progress { covered: self.progress.covered.max(position), ..self.progress }
    }

    /// Takes the audio's timescale if every frame still has a whole duration. FFmpeg 5 looks
    /// audio ticks up in the video's index as they are.
    pub fn share_timescale(&mut self, timescale: Timescale) {
        let Some((Format::Video(video), queue)) = self.format.as_ref().zip(self.queue.as_mut())
        else {
            return;
        };
        let is_whole = |(frames, seconds): (u32, u32)| {
            (u64::from(timescale.get()) * u64::from(seconds)).is_multiple_of(frames.into())
        };
        if self.label.source.is_none()
            && timescale.get() >= 32_000
            && video.frame_rate.is_none_or(is_whole)
        {
            queue.rescale(timescale);
        }
    }

    pub fn has_frames(&self) -> bool {
        self.has_frames
    }

    pub fn has_had_samples(&self) -> bool {
        self.queue.as_ref().is_some_and(Queue::has_had_samples)
    }

    fn fixed_format(&self) -> Option<&Format> {
        self.format.as_ref().filter(|_| self.has_frames || self.queue.is_some())
    }

    /// Why frames of `format` would need a second sample entry.
    pub fn conflict_with(&self, format: &Format) -> Option<String> {
        self.fixed_format()?.conflict_with(format)
    }

    /// Whether frames of `format` have pixels of another shape than its sample entry says.
    pub fn is_reshaped_by(&self, format: &Format) -> bool {
        let (Some(Format::Video(old)), Format::Video(new)) = (self.fixed_format(), format) else {
            return false;
        };
        let shape = |(across, down): (u32, u32)| f64::from(across) / f64::from(down);
        old.pixel_aspect
            .zip(new.pixel_aspect)
            .is_some_and(|(old, new)| (shape(old) / shape(new) - 1.0).abs() > 0.03)
    }

    /// The warning for the first frame that was moved in time, once.
    pub fn take_repair(&mut self) -> Option<Warning> {
        let time = self.queue.as_ref()?.first_moved?;
        let is_new = !std::mem::replace(&mut self.has_reported_repair, true);
        is_new.then_some(Warning::TimeRepaired { kind: self.id.kind, time })
    }

    pub fn set_format(&mut self, format: Format) -> Result<(), Error> {
        if let Some(change) = self.conflict_with(&format) {
            return Err(Error::FormatChanged { kind: self.id.kind, change });
        }
        self.continuity.usual_duration = match &format {
            Format::Video(video) => video
                .frame_rate
                .and_then(|(frames, seconds)| Some(Timescale::new(frames)?.nanos(seconds.into()))),
            Format::Audio(audio) => Some(audio.timescale().nanos(audio.frame_lengths().1.into())),
            _ => None,
        };
        if self.fixed_format().is_none() {
            self.format = Some(format);
        }
        Ok(())
    }

    pub fn push(
        &mut self,
        mut frame: Frame<P>,
        other: Option<ClockPosition>,
        warnings: &mut Vec<Warning>,
    ) {
        self.progress.state = InputState::Running;
        let is_undecodable = self.id.kind == TrackKind::Video && !self.has_frames && !frame.is_sync;
        if is_undecodable && self.frames_dropped < MAX_FRAMES_BEFORE_KEY {
            warnings.extend((self.frames_dropped == 0).then_some(Warning::NoFirstKeyFrame));
            self.frames_dropped += 1;
            self.progress.reached =
                self.progress.reached.max(frame.dts.or(frame.pts).unwrap_or(Nanos::MIN));
            return;
        }
        if !self.squeeze_hidden(&mut frame, warnings) {
            return;
        }
        self.has_frames = true;
        self.continuity.push(frame, other, warnings, &mut self.timed);
        self.release(false);
    }

    /// Notes that no frame comes before input time `time`.
    pub fn skip_to(&mut self, time: Nanos) {
        let expected = self.continuity.clock().map_or(Nanos::MIN, |clock| clock.position);
        let time = time + self.continuity.correction;
        // matroskademux takes the step to a frame that is shown after its B-frames for a gap.
        let notable = NOTABLE_GAP.max(self.continuity.reordering());
        if self.progress.state == InputState::Idle || time > expected + notable {
            self.drain(InputState::Idle);
            self.continuity.skip_to(time);
            self.progress.reached = self.progress.reached.max(time);
            self.progress.covered = self.progress.covered.max(time);
        }
    }

    /// Queues every frame that is held back for the sake of later ones.
    pub fn drain(&mut self, state: InputState) {
        self.continuity.drain(&mut self.timed);
        self.release(true);
        self.progress.state = state;
    }

    /// Whether its codec may store frames in another order than they show in.
    pub fn reorders(&self) -> bool {
        matches!(&self.format, Some(Format::Video(video)) if video.codec.reorders())
    }

    fn release(&mut self, is_draining: bool) {
        if self.id.kind == TrackKind::Audio && self.primed_at.is_none() {
            self.primed_at = priming::untrim(&mut self.timed, is_draining);
            if self.primed_at.is_none() {
                return;
            }
        }
        // A file's decode times need no second look.
        let (reorders, is_copy) = (self.reorders(), self.is_copy);
        let mut frames = std::mem::take(&mut self.timed);
        for frame in frames.drain(..) {
            match reorders {
                true if is_copy => self.enqueue(frame.dts.unwrap_or(frame.pts), frame),
                true => self.reorder.push(frame),
                false => self.enqueue(frame.pts, frame),
            }
        }
        self.timed = frames;
        while let Some(frame) = self.reorder.pop(is_draining) {
            self.enqueue(frame.dts.unwrap_or(frame.pts), frame);
        }
    }

    fn enqueue(&mut self, dts: Nanos, timed: Timed<P>) {
        let Timed { pts, mut duration, frame, .. } = timed;
        if frame.trim_end > Nanos::ZERO {
            duration = priming::whole_length(duration, frame.trim_end, self.previous_duration)
                - frame.trim_end;
        }
        self.previous_duration = duration;
        let is_sync = frame.is_sync || !self.format.as_ref().is_some_and(Format::has_delta_frames);
        let marks = if self.label.source.is_some() { frame.marks } else { Marks::default() };
        let queue = self.queue_from(dts);
        let at = queue.push(pts, dts, duration, is_sync, frame.payload);
        queue.last_mut().into_iter().for_each(|sample| sample.marks = marks);
        self.progress.reached = at;
        self.progress.covered = at + duration;
    }

    fn queue_from(&mut self, anchor: Nanos) -> &mut Queue<P> {
        let timescale = self.queue.is_none().then(|| self.source_timescale()).flatten();
        let (format, is_audio) = (&self.format, self.id.kind == TrackKind::Audio);
        self.queue.get_or_insert_with(|| match format {
            _ if let Some(timescale) = timescale => {
                Queue::new(timescale, anchor, is_audio.then_some(1))
            }
            Some(Format::Audio(audio)) => {
                Queue::new(audio.timescale(), anchor, Some(audio.frame_lengths().0))
            }
            Some(Format::Video(video)) => Queue::new(video.timescale(), anchor, None),
            _ => Queue::new(Timescale::MPEG, anchor, None),
        })
    }

    /// When the track's frames so far stop showing.
    pub fn shown_until(&self) -> Nanos {
        let visible_end =
            self.visible_end_ticks().zip(self.queue.as_ref()).map(|(end, queue)| queue.time(end));
        self.progress.covered.min(visible_end.unwrap_or(Nanos::MAX))
    }

    /// When the track starts to show: after priming, and after frames that are only for decoding.
    pub fn shown_from(&self) -> Option<Nanos> {
        self.shown_from.or_else(|| {
            let queue = self.queue.as_ref()?;
            let first = queue.samples().iter().take(REORDER_DEPTH as usize);
            let earliest = queue.time(first.map(|queued| queued.sample.composition_time()).min()?);
            Some(earliest.max(self.continuity.start).max(self.primed_at.unwrap_or(Nanos::MIN)))
        })
    }

    /// Settles the start before the first samples leave the queue.
    pub fn settle_start(&mut self) {
        self.shown_from = self.shown_from();
    }

    /// For a header that is due before the first sample: media time will be movie time.
    pub fn anchor_at(&mut self, origin: Nanos) {
        if self.queue.is_none() {
            self.starts_by_decode_time = true;
            self.queue_from(origin);
        }
    }
}

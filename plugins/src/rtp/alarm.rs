//! A timer for acting when no packet or cue arrives, which in a sparse stream can last minutes.

use gst::prelude::*;

/// A one-shot timer. Dropping it cancels the callback.
pub struct Alarm(gst::SingleShotClockId);

impl Alarm {
    /// Calls `ring` after `delay`, as if from the streaming thread of the element's sink pad.
    pub fn new<E: IsA<gst::Element> + Send + Sync>(
        element: &E,
        delay: gst::ClockTime,
        ring: fn(&E),
    ) -> Self {
        let clock = gst::SystemClock::obtain();
        let id = clock.new_single_shot_id(clock.time().saturating_add(delay));
        let element = element.downgrade();
        // It fails only for a clock that cannot wait, and the system's can.
        let _ = id.wait_async(move |_, _, id| {
            let (Some(element), id) = (element.upgrade(), id.clone()) else { return };
            // The whole process shares the clock's thread, so the callback, which may block in a
            // push, runs on another.
            element.call_async(move |element| {
                let Some(sinkpad) = element.static_pad("sink") else { return };
                let _streaming = sinkpad.stream_lock();
                if id.status().load() != gst::ClockReturn::Unscheduled {
                    ring(element);
                }
            });
        });
        Self(id)
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        self.0.unschedule();
    }
}

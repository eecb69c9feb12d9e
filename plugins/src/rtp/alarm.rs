//! A way to act when no packet or cue comes, which in a sparse stream may be for minutes.

use gst::prelude::*;

/// It does not ring once it is dropped.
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
            // All of the process shares the clock's thread, so a push must not block that.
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

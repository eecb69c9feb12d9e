//! Between GStreamer's clock times and the library's signed nanoseconds.

use j124::Nanos;

pub fn nanos(time: gst::ClockTime) -> Nanos {
    Nanos::from_unsigned(time.nseconds())
}

/// A negative time becomes zero.
pub fn clock_time(time: Nanos) -> gst::ClockTime {
    gst::ClockTime::from_nseconds(time.unsigned())
}

/// The running time of `time`, also where it lies outside the segment.
pub fn running_time(
    segment: &gst::FormattedSegment<gst::ClockTime>,
    time: Option<gst::ClockTime>,
) -> Option<Nanos> {
    Some(match segment.to_running_time_full(time?)? {
        gst::Signed::Positive(time) => nanos(time),
        gst::Signed::Negative(time) => Nanos::ZERO - nanos(time),
    })
}

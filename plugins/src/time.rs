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

/// The running time at which a gap ends.
pub fn gap_end(
    segment: &gst::FormattedSegment<gst::ClockTime>,
    gap: &gst::event::Gap,
) -> Option<Nanos> {
    let (start, duration) = gap.get();
    running_time(segment, start.checked_add(duration.unwrap_or_default()))
}

/// The start and stop of a seek, if it is in time.
pub fn seek_times(
    start: gst::GenericFormattedValue,
    stop: gst::GenericFormattedValue,
) -> Option<(Option<gst::ClockTime>, Option<gst::ClockTime>)> {
    start.try_into().ok().zip(stop.try_into().ok())
}

/// What is added to stream time to give running time.
pub fn stream_time_offset(segment: &gst::FormattedSegment<gst::ClockTime>) -> Option<Nanos> {
    Some(running_time(segment, segment.start())? - nanos(segment.time()?))
}

//! Between `GstVideoTimeCodeMeta` and the timecode of a track.

use gst_video::{ValidVideoTimeCode, VideoTimeCodeFlags, VideoTimeCodeMeta};
use j124::{Nanos, Ticks, Timecode};

/// Labels the frame that shows at movie `time`, if GStreamer can count at the rate.
pub fn add_to(buffer: &mut gst::BufferRef, timecode: &Timecode, time: Nanos) {
    let nominal = i32::from(timecode.frames_per_second);
    let is_whole = u64::from(timecode.timescale.get())
        == u64::from(timecode.frame_duration) * u64::from(timecode.frames_per_second);
    let rate =
        if is_whole && !timecode.is_drop_frame() { (nominal, 1) } else { (nominal * 1000, 1001) };
    let mut flags = VideoTimeCodeFlags::empty();
    flags.set(VideoTimeCodeFlags::DROP_FRAME, timecode.is_drop_frame());
    if let Ok(mut label) = ValidVideoTimeCode::new(rate.into(), None, flags, 0, 0, 0, 0, 0) {
        label.add_frames(timecode.frame_at(time).into());
        VideoTimeCodeMeta::add(buffer, &label);
    }
}

/// The label of a frame that shows at `time`. It keeps the form of the `stored` one, if that counts alike.
pub fn of(buffer: &gst::BufferRef, time: Nanos, stored: Option<&Timecode>) -> Option<Timecode> {
    let label = buffer.meta::<VideoTimeCodeMeta>()?.tc();
    let rate = (label.fps().numer().try_into().ok()?, label.fps().denom().try_into().ok()?);
    let is_drop_frame = label.flags().contains(VideoTimeCodeFlags::DROP_FRAME);
    let own =
        Timecode::new(time, label.frames_since_daily_jam().try_into().ok()?, rate, is_drop_frame)?;
    let counting = |it: &Timecode| (it.frames_per_second, it.is_drop_frame());
    let mut timecode = stored.filter(|it| counting(it) == counting(&own)).unwrap_or(&own).clone();
    // Counting from the same frame as the stored one keeps the label that players show.
    let frame = timecode.frame.min(own.frame);
    let earlier =
        timecode.timescale.nanos(Ticks::from(timecode.frame_duration) * (own.frame - frame).into());
    (timecode.time, timecode.frame) = (time - earlier, frame);
    Some(timecode)
}

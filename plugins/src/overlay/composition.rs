//! Text as `GstVideoOverlayCompositionMeta`, for a sink that draws it itself.

use gst_video::{
    VideoFormat, VideoOverlayComposition, VideoOverlayCompositionMeta, VideoOverlayFormatFlags,
    VideoOverlayRectangle,
};

use super::image::Image;
use super::rect::{Rect, pixel};

const FORMAT: VideoFormat =
    if cfg!(target_endian = "little") { VideoFormat::Bgra } else { VideoFormat::Argb };

/// The part in `clip` of an image at `origin`. `scale` takes those pixels to the frame's.
pub fn rectangle(
    image: &Image,
    origin: (i32, i32),
    clip: Rect,
    scale: (f64, f64),
) -> Option<VideoOverlayRectangle> {
    let part = clip.shifted(-origin.0, -origin.1);
    let rows = (part.top..part.bottom)
        .map(|y| image.row(y as usize)[part.left as usize..part.right as usize].as_flattened());
    let mut pixels = gst::Buffer::from_mut_slice(rows.collect::<Vec<_>>().concat());
    let (width, height) = (clip.width() as u32, clip.height() as u32);
    gst_video::VideoMeta::add(
        pixels.make_mut(),
        gst_video::VideoFrameFlags::empty(),
        FORMAT,
        width,
        height,
    )
    .ok()?;

    let (across, down) =
        (|x: i32| pixel(f64::from(x) * scale.0), |y: i32| pixel(f64::from(y) * scale.1));
    let place = Rect {
        left: across(clip.left),
        top: down(clip.top),
        right: across(clip.right),
        bottom: down(clip.bottom),
    };
    let flags = VideoOverlayFormatFlags::PREMULTIPLIED_ALPHA;
    (!place.is_empty()).then(|| {
        VideoOverlayRectangle::new_raw(
            &pixels,
            place.left,
            place.top,
            place.width() as u32,
            place.height() as u32,
            flags,
        )
    })
}

/// Sinks read one such meta, so ours joins any that upstream has attached.
pub fn attach(buffer: &mut gst::BufferRef, ours: &VideoOverlayComposition) {
    match buffer.meta_mut::<VideoOverlayCompositionMeta>() {
        Some(mut meta) => {
            let rectangles: Vec<_> = meta.overlay().iter().chain(ours.iter()).collect();
            if let Ok(both) = VideoOverlayComposition::new(&rectangles) {
                meta.set_overlay(&both);
            }
        }
        None => _ = VideoOverlayCompositionMeta::add(buffer, ours),
    }
}

//! A frame that is larger than the picture, for `placement=extend`.

use gst_video::{VideoConverter, VideoConverterConfig, VideoFrameRef, VideoInfo};
use j124::text::{Placement, TextFormat, Viewport};

use super::rect::Rect;

/// Caps the growth on each side, in multiples of the picture's longer side, since a file may
/// declare a region of any size.
const MAX_GROWTH: i32 = 1;
/// Keeps the picture on the chroma grid of every format.
const ALIGNMENT: i32 = 4;

pub fn display_size(info: &VideoInfo) -> (f64, f64) {
    let par = info.par();
    (
        f64::from(info.width()) * f64::from(par.numer()) / f64::from(par.denom()),
        info.height().into(),
    )
}

pub fn picture(info: &VideoInfo) -> Rect {
    Rect::sized(0, 0, info.width() as i32, info.height() as i32)
}

/// The frame that holds both the picture and the region, from the picture's top left corner.
/// Stereo video is not extended.
pub fn frame_for(info: &VideoInfo, format: &TextFormat) -> Rect {
    let picture = picture(info);
    if super::canvas::packing(info) != (1, 1) {
        return picture;
    }
    let size = (info.width().into(), info.height().into());
    let region = Rect::nearest(
        Viewport::new(format, size, display_size(info), Placement::AsAuthored).region,
    );
    let both = picture
        .with(region)
        .within(picture.grown(MAX_GROWTH * picture.width().max(picture.height())));
    let before = |edge: i32| edge.div_euclid(ALIGNMENT) * ALIGNMENT;
    let after = |edge: i32, own: i32| if edge > own { edge + edge % 2 } else { own };
    Rect {
        left: before(both.left),
        top: before(both.top),
        right: after(both.right, picture.right),
        bottom: after(both.bottom, picture.bottom),
    }
}

/// Copies pictures into larger, black frames.
pub struct Extender {
    converter: VideoConverter,
}

impl Extender {
    pub fn new(input: &VideoInfo, output: &VideoInfo, frame: Rect) -> Option<Self> {
        let mut config = VideoConverterConfig::new();
        config.set_dest_x(-frame.left);
        config.set_dest_y(-frame.top);
        config.set_dest_width(Some(input.width() as i32));
        config.set_dest_height(Some(input.height() as i32));
        config.set_dither_method(gst_video::VideoDitherMethod::None);
        VideoConverter::new(input, output, Some(config)).ok().map(|converter| Self { converter })
    }

    pub fn extend(&self, picture: &gst::BufferRef) -> Option<gst::Buffer> {
        let output = self.converter.out_info();
        let mut buffer = gst::Buffer::with_size(output.size()).ok()?;
        let fields = buffer.make_mut();
        picture
            .copy_into(fields, gst::BufferCopyFlags::FLAGS | gst::BufferCopyFlags::TIMESTAMPS, ..)
            .ok()?;
        let source =
            VideoFrameRef::from_buffer_ref_readable(picture, self.converter.in_info()).ok()?;
        self.converter
            .frame_ref(&source, &mut VideoFrameRef::from_buffer_ref_writable(fields, output).ok()?);
        Some(buffer)
    }
}

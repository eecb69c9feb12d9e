//! The pixels that text and images are drawn in, and the stereo views that show them.

use gst_video::{VideoInfo, VideoMultiviewFlags, VideoMultiviewMode};
use j124::Nanos;
use j124::text::{Cue, TextFormat, Viewport};

use super::paint::Variant;
use super::rect::Rect;
use super::settings::Placement;

/// The pixel grid that cues are drawn on: the frame's, or that of the sink's window. In stereo
/// video it covers one view.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Canvas {
    /// The frame's bounds, measured from the top left corner of the picture.
    pub frame: Rect,
    pub picture: (f64, f64),
    /// The video's own size in square pixels.
    pub display_size: (f64, f64),
}

/// The part of the frame that shows the canvas: all of it, or one eye's half in stereo video.
#[derive(Debug, Clone, Copy)]
pub struct View {
    /// From the top left corner of the frame.
    pub place: Rect,
    /// Which way a positive disparity shifts it: -1 in the left view, 1 in the right, 0 in mono.
    pub side: i32,
}

/// How many views the frame has across and down.
pub fn packing(info: &VideoInfo) -> (i32, i32) {
    match info.multiview_mode() {
        VideoMultiviewMode::SideBySide | VideoMultiviewMode::SideBySideQuincunx
            if info.width() > 1 =>
        {
            (2, 1)
        }
        VideoMultiviewMode::TopBottom if info.height() > 1 => (1, 2),
        _ => (1, 1),
    }
}

impl Canvas {
    /// The width in canvas pixels of a square that is one pixel high.
    pub fn stretch(self) -> f64 {
        self.picture.0 / self.display_size.0 * self.display_size.1 / self.picture.1
    }

    pub fn viewport(self, format: &TextFormat, placement: Placement) -> Viewport {
        let placement = match placement {
            Placement::Inside => j124::text::Placement::Inside,
            Placement::Extend | Placement::Clip => j124::text::Placement::AsAuthored,
        };
        Viewport::new(format, self.picture, self.display_size, placement)
    }

    /// Splits a whole frame's canvas into the canvas of one view and the place of each view.
    pub fn split(self, info: &VideoInfo) -> (Self, Vec<View>) {
        let ((across, down), flags) = (packing(info), info.multiview_flags());
        let (width, height) = (self.frame.width() / across, self.frame.height() / down);
        let sides: &[i32] = match info.multiview_mode() {
            VideoMultiviewMode::Left => &[-1],
            VideoMultiviewMode::Right => &[1],
            _ if across == down => &[0],
            _ if flags.contains(VideoMultiviewFlags::RIGHT_VIEW_FIRST) => &[1, -1],
            _ => &[-1, 1],
        };
        let view = |(&side, index): (&i32, i32)| View {
            place: Rect::sized(width * (index % across), height * (index % down), width, height),
            side,
        };
        let part = |size: (f64, f64)| (size.0 / f64::from(across), size.1 / f64::from(down));
        let canvas = Self {
            frame: Rect::sized(self.frame.left, self.frame.top, width, height),
            picture: part(self.picture),
            // The display stretches a half-aspect view back to the full size.
            display_size: if flags.contains(VideoMultiviewFlags::HALF_ASPECT) {
                self.display_size
            } else {
                part(self.display_size)
            },
        };
        (canvas, sides.iter().zip(0..).map(view).collect())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ImageKey {
    /// An image of timed graphics, or the background of text.
    Whole,
    Tile {
        column: i32,
        row: i32,
        variant: Variant,
    },
}

/// The part in `clip` of an image at `origin`, from the top left corner of the frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Draw {
    pub image: ImageKey,
    pub origin: (i32, i32),
    pub clip: Rect,
}

impl View {
    /// Where the canvas starts in the frame, at a stereo shift of this many pixels.
    pub fn corner(self, shift: i32) -> (i32, i32) {
        (self.place.left + self.side * shift, self.place.top)
    }

    /// Moves `draw` into this view and clips it. `None` if nothing of it is left.
    pub fn show(self, draw: Draw, shift: i32) -> Option<Draw> {
        let (x, y) = self.corner(shift);
        let clip = draw.clip.shifted(x, y).within(self.place);
        (!draw.clip.is_empty() && !clip.is_empty()).then_some(Draw {
            origin: (draw.origin.0 + x, draw.origin.1 + y),
            clip,
            ..draw
        })
    }
}

/// How far playback is into a cue, in media time rather than running time.
pub struct Progress {
    /// The time since this piece of the cue began.
    pub elapsed: Nanos,
    /// The duration of the whole cue across its pieces, or zero if that is unknown.
    pub duration: Nanos,
}

impl Progress {
    /// At running time `time`. `rate` is the speed of playback.
    pub fn of(cue: &Cue, time: Nanos, rate: f64) -> Self {
        let in_media = |running: Nanos| Nanos((running.0 as f64 * rate.abs()) as i64);
        Self {
            elapsed: in_media(
                cue.end.filter(|_| rate < 0.0).map_or(time - cue.start, |end| end - time),
            ),
            duration: cue
                .end
                .map_or(Nanos::ZERO, |end| cue.before + in_media(end - cue.start) + cue.after),
        }
    }
}

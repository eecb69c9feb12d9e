//! Rendered frames, measured in ways that hold for any version of a font.

use super::{Pipeline, capture, scratch};

pub const FEATURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/gallery/features.ttxt");
/// What the video is before any text.
pub const BACKDROP: [u8; 3] = [0x40, 0x80, 0x40];
pub const WHITE: [u8; 3] = [255; 3];

/// Edges in pixels; right and bottom are exclusive.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    pub left: i32,
    pub top: i32,
    pub right: i32,
    pub bottom: i32,
}

impl Bounds {
    pub fn edges(self) -> [i32; 4] {
        [self.left, self.top, self.right, self.bottom]
    }

    pub fn width(self) -> i32 {
        self.right - self.left
    }

    pub fn height(self) -> i32 {
        self.bottom - self.top
    }

    pub fn centre(self) -> (i32, i32) {
        (self.left.midpoint(self.right), self.top.midpoint(self.bottom))
    }
}

/// An RGBx frame.
#[derive(Clone, PartialEq)]
pub struct Picture {
    pub width: i32,
    pub bytes: Vec<u8>,
}

pub fn is_near(pixel: [u8; 3], colour: [u8; 3]) -> bool {
    pixel.iter().zip(colour).all(|(actual, wanted)| actual.abs_diff(wanted) <= 8)
}

impl Picture {
    pub fn height(&self) -> i32 {
        self.bytes.len() as i32 / 4 / self.width
    }

    pub fn at(&self, x: i32, y: i32) -> [u8; 3] {
        self.bytes[4 * (y * self.width + x) as usize..][..3].try_into().unwrap()
    }

    pub fn bounds_where(&self, is_wanted: impl Fn([u8; 3]) -> bool) -> Option<Bounds> {
        let pixels = self
            .bytes
            .as_chunks::<4>()
            .0
            .iter()
            .zip(0..)
            .filter(|(pixel, _)| is_wanted([pixel[0], pixel[1], pixel[2]]));
        let cells = pixels.map(|(_, index)| (index % self.width, index / self.width));
        cells.map(|(x, y)| Bounds { left: x, top: y, right: x + 1, bottom: y + 1 }).reduce(
            |a, b| Bounds {
                left: a.left.min(b.left),
                top: a.top.min(b.top),
                right: a.right.max(b.right),
                bottom: a.bottom.max(b.bottom),
            },
        )
    }

    pub fn part(&self, left: i32, top: i32, width: i32, height: i32) -> Self {
        let row =
            |y: i32| &self.bytes[4 * (y * self.width + left) as usize..][..4 * width as usize];
        Self { width, bytes: (top..top + height).flat_map(row).copied().collect() }
    }

    pub fn find(&self, colour: [u8; 3]) -> Option<Bounds> {
        self.bounds_where(|pixel| is_near(pixel, colour))
    }

    /// All that the overlay has changed.
    pub fn drawn(&self) -> Option<Bounds> {
        self.bounds_where(|pixel| !is_near(pixel, BACKDROP))
    }
}

pub fn backdrop(frames: u32, caps: &str) -> String {
    format!(
        "videotestsrc num-buffers={frames} pattern=solid-color foreground-color=0xff408040 ! video/x-raw,{caps}"
    )
}

/// The end of a pipeline whose frames [`pictures`] collects.
pub const SCREEN: &str =
    "videoconvert dither=none ! video/x-raw,format=RGBx ! fakesink name=screen";

pub fn pictures(tap: &capture::Tap) -> Vec<Picture> {
    let stream = tap.lock().unwrap();
    let width = stream.caps.as_ref().unwrap().structure(0).unwrap().get("width").unwrap();
    stream
        .buffers
        .iter()
        .map(|buffer| Picture { width, bytes: buffer.map_readable().unwrap().to_vec() })
        .collect()
}

pub fn play(description: &str) -> Vec<Picture> {
    let pipeline = Pipeline::new(description);
    let screen = capture::tap(&pipeline.element("screen"), "sink");
    pipeline.play().assert_clean();
    pictures(&screen)
}

/// Draws the output of `text` on `video`.
pub fn render(video: &str, properties: &str, text: &str) -> Vec<Picture> {
    play(&format!("{video} ! tx3goverlay name=o {properties} ! {SCREEN} {text} ! o.text_sink"))
}

/// A scratch file with this content, named after it.
pub fn file_of(content: &str) -> String {
    let name =
        gst::glib::compute_checksum_for_data(gst::glib::ChecksumType::Md5, content.as_bytes())
            .unwrap();
    let file =
        scratch(&format!("{name}-{:?}.txt", std::thread::current().id()).replace(['(', ')'], ""));
    std::fs::write(&file, content).unwrap();
    file
}

pub fn parsed(content: &str) -> String {
    format!("filesrc location={} ! tx3gparse", file_of(content))
}

/// One cue over the first 10 s.
pub fn srt(text: &str) -> String {
    parsed(&format!("1\n00:00:00,000 --> 00:00:10,000\n{text}\n"))
}

/// An image of 40x20 in one colour, made by FFmpeg.
pub fn image_file(colour: &str, extension: &str) -> String {
    let thread = format!("{:?}", std::thread::current().id()).replace(['(', ')'], "");
    super::ffmpeg::make(
        &format!("{colour}-{thread}.{extension}"),
        &format!("-f lavfi -i color={colour}:40x20,format=rgba -frames:v 1"),
    )
}

/// An encoder with such a PNG, to which properties can be added.
pub fn logo(colour: &str) -> String {
    format!("filesrc location={} ! tigrenc", image_file(colour, "png"))
}

//! An image of timed graphics on one canvas. It is decoded and scaled once.

use std::io::Cursor;

use image::imageops::{self, FilterType};
use image::{ImageDecoder, ImageReader, RgbaImage};
use j124::Nanos;
use j124::graphics::{ImageSample, ImageSetup, Link};
use j124::limits::{MAX_IMAGE_PIXELS, MAX_IMAGE_SIDE};
use j124::text::{Area, Cue, DisplayFlags, Scroll, TextFormat, Viewport};

use super::canvas::{Canvas, Draw, ImageKey, Progress};
use super::image::{Image, premultiplied};
use super::rect::{Rect, pixel};

const LONGEST_SIDE: f64 = MAX_IMAGE_SIDE as f64;

pub struct Picture {
    pub image: Image,
    pub link: Option<Link>,
    pub disparity: i16,
    flags: DisplayFlags,
    delay: Nanos,
    frame: Rect,
    image_box: Area,
    /// Where it stands when it does not scroll.
    place: Area,
    /// The part of the image that was visible in the latest frame.
    pub visible: Rect,
}

impl Picture {
    /// Scales the image to fit its box, keeping its aspect ratio, and centres it. Without a box it
    /// keeps its own size, in the top left corner of the region.
    pub fn new(
        sample: ImageSample<'_>,
        description: u16,
        format: &TextFormat,
        canvas: Canvas,
        viewport: &Viewport,
    ) -> Result<Self, String> {
        let setup =
            format.graphics(description).and_then(|graphics| graphics.image(sample.kind)).copied();
        let setup = setup.unwrap_or(ImageSetup::new(sample.kind, Default::default()));
        let decoded = decode(sample.file)
            .map_err(|problem| format!("A {} image is skipped: {problem}", sample.kind))?;
        let (width, height) =
            (f64::from(decoded.width()) * canvas.stretch(), f64::from(decoded.height()));

        let own_box = sample
            .image_box
            .into_iter()
            .chain([setup.image_box])
            .find_map(|edges| viewport.area(edges));
        let scale = own_box
            .map_or(viewport.pixel.1, |area| (area.width() / width).min(area.height() / height));
        let scale = scale
            .min((MAX_IMAGE_PIXELS as f64 / (width * height)).sqrt())
            .min(LONGEST_SIDE / width.max(height));
        let [width, height] = [width, height].map(|length| (length * scale).round().max(1.0));
        let (image_box, share) = own_box.map_or((viewport.region, 0.0), |area| (area, 0.5));
        let (left, top) = (
            image_box.left + (image_box.width() - width) * share,
            image_box.top + (image_box.height() - height) * share,
        );
        Ok(Self {
            image: scaled(decoded, width as u32, height as u32),
            link: sample.link,
            disparity: sample.disparity.or(setup.disparity).unwrap_or(0),
            flags: setup.flags,
            delay: format.timescale.nanos(sample.scroll_delay.unwrap_or(0).into()),
            frame: canvas.frame,
            image_box,
            place: Area::sized(left, top, width, height),
            visible: Rect::default(),
        })
    }

    pub fn draw_at(&mut self, cue: &Cue, time: Nanos, rate: f64) -> Draw {
        let Progress { elapsed, duration } = Progress::of(cue, time, rate);
        let scroll = Scroll { flags: self.flags, delay: self.delay, duration };
        let (right, down) = scroll.offset_at(cue.before + elapsed, self.place, self.image_box);
        let (x, y) = (pixel(self.place.left + right), pixel(self.place.top + down));
        let whole = Rect::sized(x, y, self.image.width as i32, self.image.height as i32);
        let clip = whole.within(Rect::nearest(self.image_box)).within(self.frame);
        self.visible = clip.shifted(-self.frame.left, -self.frame.top);
        Draw {
            image: ImageKey::Whole,
            origin: (x - self.frame.left, y - self.frame.top),
            clip: self.visible,
        }
    }
}

/// Decodes an image and applies its Exif orientation. An animation gives its first frame.
fn decode(file: &[u8]) -> Result<RgbaImage, Box<dyn std::error::Error>> {
    let mut decoder = ImageReader::new(Cursor::new(file)).with_guessed_format()?.into_decoder()?;
    let (width, height) = decoder.dimensions();
    if !(1..=MAX_IMAGE_PIXELS).contains(&(u64::from(width) * u64::from(height)))
        || f64::from(width.max(height)) > LONGEST_SIDE
    {
        return Err(format!("it has {width}x{height} pixels; the limit is {MAX_IMAGE_PIXELS} in all, and {LONGEST_SIDE} a side").into());
    }
    let orientation = decoder.orientation();
    let mut decoded = image::DynamicImage::from_decoder(decoder)?;
    orientation.into_iter().for_each(|orientation| decoded.apply_orientation(orientation));
    Ok(decoded.into_rgba8())
}

/// Premultiplied first, or the colour of clear pixels would bleed into the edges.
fn scaled(mut decoded: RgbaImage, width: u32, height: u32) -> Image {
    decoded.pixels_mut().for_each(|pixel| pixel.0 = premultiplied(pixel.0));
    if decoded.dimensions() != (width, height) {
        decoded = imageops::resize(&decoded, width, height, FilterType::Triangle);
    }
    Image::new(width as usize, height as usize, decoded.into_raw())
}

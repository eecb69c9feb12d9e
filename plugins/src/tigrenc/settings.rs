//! The properties of `tigrenc`, and the descriptions and samples that they add up to.

use gst::glib;
use gst::prelude::*;
use j124::codec::SampleEntry;
use j124::graphics::{self, Description, FLOWS, ImageKind, ImageSample, ImageSetup};
use j124::text::{CharRange, Content, DisplayFlags, Link, Syntax, TextFormat, TextSample};
use j124::{Nanos, Timescale};

use crate::properties::properties;
use crate::text::properties::{Direction, Scroll, USUAL_DURATION, parse_box, parse_region};

/// The default box for an image, in the top right corner of the region.
const LOGO_BOX: &str = "84,4,96,20";

properties! {
    content_id: u32 = 0, "The flow, from 0 to 15; a lower one is drawn in front";
    r#box: String = String::new(), "The left, top, right and bottom edge of the box, in percent of the region (empty = 84,4,96,20, or that of the text)";
    region: String = String::new(), "Where images go, in pixels, as WIDTHxHEIGHT+X+Y (empty = the whole video)";
    scroll: Scroll = Scroll::None, "Whether the content scrolls in, out or both";
    scroll_direction: Direction = Direction::Left, "Which way it scrolls";
    scroll_delay: u64 = 0, "How long scrolling content stands in its place, in nanoseconds";
    link: String = String::new(), "The URL that a click leads to, of up to 255 bytes";
    link_alt: String = String::new(), "A hint for the viewer about the link, of up to 255 bytes";
    disparity: i32 = 0, "The shift of each stereo view in sixteenths of a pixel; negative is nearer the viewer";
    start: u64 = 0, "When the first image without a time appears, in nanoseconds";
    duration: u64 = 0, "For images without a duration, in nanoseconds (0 = until the next; 5 s if it scrolls)";
}

impl Settings {
    /// The output format for `text`, or for images if that is `None`. Fails on an invalid property.
    pub fn format(&self, text: Option<&TextFormat>) -> Result<TextFormat, String> {
        let id = u8::try_from(self.content_id).ok().filter(|&id| id < FLOWS);
        let id = id
            .ok_or_else(|| format!("content-id is {}; it must be from 0 to 15", self.content_id))?;
        if i16::try_from(self.disparity).is_err() {
            return Err(format!(
                "disparity is {}; it must be from {} to {}",
                self.disparity,
                i16::MIN,
                i16::MAX
            ));
        }
        if self.link.len().max(self.link_alt.len()) > usize::from(u8::MAX) {
            return Err("link and link-alt hold at most 255 bytes each".into());
        }

        let mut format = text.cloned().unwrap_or_default();
        let Some(text) = text else {
            format.region = parse_region(&self.region)?;
            let edges = if self.r#box.is_empty() { LOGO_BOX } else { &self.r#box };
            let mut setup =
                ImageSetup::new(ImageKind::Png, parse_box("box", edges, format.region)?);
            setup.flags = self.scroll.add_to(DisplayFlags::default(), self.scroll_direction);
            format.entries = vec![SampleEntry::graphics(Description::of_images(id, setup))];
            return Ok(format);
        };
        let own_box = (!self.r#box.is_empty())
            .then(|| parse_box("box", &self.r#box, text.region))
            .transpose()?;
        for (entry, index) in format.entries.iter_mut().zip(0..) {
            let mut description = text.description(index).clone();
            description.text_box = own_box.unwrap_or(description.text_box);
            description.flags = self.scroll.add_to(description.flags, self.scroll_direction);
            *entry = SampleEntry::graphics(Description::of_text(id, description));
        }
        Ok(format)
    }

    /// An empty file clears the flow.
    pub fn image_sample(&self, file: &[u8], timescale: Timescale) -> Result<Vec<u8>, String> {
        let kind = ImageKind::of_file(file).or(file.is_empty().then_some(ImageKind::Png));
        let mut image = ImageSample::new(
            kind.ok_or("the input is not a PNG, JPEG or GIF image; text must come through tx3gparse or tx3genc")?,
            file,
        );
        image.scroll_delay = self.scroll.delay(self.scroll_delay, timescale);
        image.link = (!self.link.is_empty())
            .then(|| graphics::Link { url: self.link.clone(), alt: self.link_alt.clone() });
        image.disparity = self.disparity();
        Ok(Syntax::Graphics.write(&Content::Image(image)))
    }

    /// Wraps a timed text sample as graphics, keeping its bytes unless a property changes them.
    pub fn text_sample(&self, bytes: &[u8], timescale: Timescale) -> Vec<u8> {
        let original = TextSample::parse(bytes);
        let mut sample = original.clone();
        sample.text_box = sample.text_box.filter(|_| self.r#box.is_empty());
        sample.scroll_delay =
            self.scroll.delay(self.scroll_delay, timescale).or(sample.scroll_delay);
        sample.disparity = self.disparity().or(sample.disparity);
        if !self.link.is_empty() {
            let range = CharRange::new(0, sample.char_count());
            sample.links = vec![Link { range, url: self.link.clone(), alt: self.link_alt.clone() }];
            sample.conform();
        }
        match sample == original || sample.text.is_empty() {
            true => Syntax::Graphics.convert(bytes, Syntax::Text),
            false => Syntax::Graphics.write(&Content::Text(sample)),
        }
    }

    fn disparity(&self) -> Option<i16> {
        self.disparity.try_into().ok().filter(|&disparity| disparity != 0)
    }

    pub fn duration(&self) -> Option<Nanos> {
        match self.duration {
            0 => (self.scroll != Scroll::None).then_some(USUAL_DURATION),
            duration => Some(Nanos::from_unsigned(duration)),
        }
    }
}

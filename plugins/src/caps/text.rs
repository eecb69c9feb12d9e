//! Timed text caps.

use gst::prelude::*;
use j124::Timescale;
use j124::codec::{Format, SampleEntry};
use j124::text::{Region, TextFormat};

use super::{bytes_of, structure};

/// The media type of timed text samples, as they are stored.
pub const TX3G: &str = "application/x-tx3g";
pub const RAW: &str = "text/x-raw";

pub fn template() -> gst::Caps {
    gst::Caps::new_empty_simple(TX3G)
}

pub fn raw_template() -> gst::Caps {
    gst::Caps::builder(RAW).field("format", gst::List::new(["pango-markup", "utf8"])).build()
}

pub fn to_caps(format: &TextFormat) -> gst::Caps {
    let entries = format
        .entries
        .iter()
        .map(|entry| gst::Buffer::from_slice(entry.bytes().to_vec()).to_send_value());
    let region = format.region.map(|region| {
        gst::Array::new([
            region.x.into(),
            region.y.into(),
            region.width.into(),
            i32::from(region.height),
        ])
    });
    let picture =
        format.picture.map(|(width, height)| gst::Array::new([width, height].map(i32::from)));
    gst::Caps::builder(TX3G)
        .field("timescale", format.timescale.get())
        .field("layer", i32::from(format.layer))
        .field_if_some("region", region)
        .field_if_some("picture", picture)
        .field("relative-fonts", format.has_relative_fonts)
        .field("descriptions", gst::Array::from_values(entries))
        .build()
}

/// What the caps leave out is as for plain subtitles.
pub fn from_caps(caps: &gst::CapsRef) -> Result<TextFormat, String> {
    let fields = structure(caps)?;
    let mut format = TextFormat::default();
    if let Ok(descriptions) = fields.get::<gst::ArrayRef<'_>>("descriptions") {
        let entry = |value: &gst::glib::SendValue| {
            let entry = SampleEntry::from_bytes(&bytes_of(&value.get().ok()?)?).ok()?;
            matches!(entry.format(), Format::Text(_)).then_some(entry)
        };
        let entries: Option<Vec<_>> = descriptions.iter().map(entry).collect();
        format.entries = entries
            .filter(|entries| !entries.is_empty())
            .ok_or("the descriptions in the caps are not tx3g boxes")?;
        format.has_relative_fonts = fields.get("relative-fonts").unwrap_or(false);
    }
    let numbers = |field: &str| -> Vec<i32> {
        let array = fields.get::<gst::ArrayRef<'_>>(field);
        array.iter().flat_map(|array| array.iter()).filter_map(|value| value.get().ok()).collect()
    };
    if let [x, y, width, height] = numbers("region")[..] {
        format.region =
            Some(Region { x: x as i16, y: y as i16, width: width as u16, height: height as u16 });
    }
    if let [width @ 1..=0xffff, height @ 1..=0xffff] = numbers("picture")[..] {
        format.picture = Some((width as u16, height as u16));
    }
    format.timescale =
        fields.get("timescale").ok().and_then(Timescale::new).unwrap_or(format.timescale);
    format.layer = fields.get::<i32>("layer").map_or(format.layer, |layer| layer as i16);
    Ok(format)
}

//! The caps of timed text and timed graphics, which differ only in their name.

use gst::prelude::*;
use j124::Timescale;
use j124::text::{Region, Syntax, TextFormat};

use super::{bytes_of, structure};

/// The media type of timed text samples, as they are stored.
pub const TX3G: &str = "application/x-tx3g";
const TIGR: &str = "application/x-tigr";
pub const RAW: &str = "text/x-raw";

/// The field which says that gaps cover all the time between cues.
pub const CONTINUOUS: &str = "continuous";

const SYNTAXES: [Syntax; 2] = [Syntax::Text, Syntax::Graphics];

fn name(syntax: Syntax) -> &'static str {
    if syntax == Syntax::Text { TX3G } else { TIGR }
}

/// `None` for any other caps.
pub fn syntax(caps: &gst::CapsRef) -> Option<Syntax> {
    let fields = caps.structure(0)?;
    SYNTAXES.into_iter().find(|&syntax| fields.has_name(name(syntax)))
}

/// Both.
pub fn template() -> gst::Caps {
    SYNTAXES.map(template_of).into_iter().collect()
}

pub fn template_of(syntax: Syntax) -> gst::Caps {
    gst::Caps::new_empty_simple(name(syntax))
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
    gst::Caps::builder(name(format.syntax()))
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
            syntax(caps)?.parse_entry(&bytes_of(&value.get().ok()?)?)
        };
        let entries: Option<Vec<_>> = descriptions.iter().map(entry).collect();
        format.entries = entries
            .filter(|entries| !entries.is_empty())
            .ok_or("the descriptions in the caps are not sample entries of their kind")?;
        format.has_relative_fonts = fields.get("relative-fonts").unwrap_or(false);
    } else if syntax(caps) == Some(Syntax::Graphics) {
        return Err("the caps of timed graphics have no descriptions".into());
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

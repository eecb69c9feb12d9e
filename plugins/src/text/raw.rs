//! From `text/x-raw` to a text sample.

use j124::text::{Rgba, Style, TextSample};
use pango::{AttrColor, AttrFloat, AttrFontDesc, AttrInt, AttrType};

pub fn is_markup(caps: &gst::CapsRef) -> bool {
    caps.structure(0).is_some_and(|fields| fields.get("format") == Ok("pango-markup"))
}

/// `default` is the style of unmarked text. Markup that Pango refuses is read leniently.
pub fn to_sample(bytes: &[u8], is_markup: bool, default: Style) -> TextSample {
    let bytes = &bytes[..bytes.len().min(j124::limits::MAX_TEXT_SAMPLE_SIZE / 8)];
    let text = String::from_utf8_lossy(bytes).replace(['\0', '\u{feff}'], "");
    let text = text.trim_end_matches(['\r', '\n']);
    let mut sample = TextSample::default();
    if !is_markup {
        sample.append(text, default, default);
        return sample;
    }
    let Ok((attributes, plain, _)) = pango::parse_markup(text, '\0') else {
        return j124::subtitle::from_markup(text, default);
    };
    let mut runs = attributes.iterator();
    loop {
        let (start, end) = runs.range();
        let part = plain.get(start as usize..(end as usize).min(plain.len())).unwrap_or_default();
        let range = sample.append(part, style_of(&runs, default), default);
        if let Some(colour) = colour(&runs, AttrType::Background).filter(|_| !range.is_empty()) {
            sample.highlights.push(range);
            sample.highlight_colour.get_or_insert(colour);
        }
        if !runs.next_style_change() {
            return sample;
        }
    }
}

fn colour(run: &pango::AttrIterator<'_>, kind: AttrType) -> Option<Rgba> {
    let colour = run.get(kind)?.downcast::<AttrColor>().ok()?.color();
    Some(Rgba(
        [colour.red(), colour.green(), colour.blue(), u16::MAX].map(|channel| (channel >> 8) as u8),
    ))
}

/// Font families and absolute sizes are dropped: the font table is fixed before any text comes,
/// and points mean nothing on a picture of unknown size.
fn style_of(run: &pango::AttrIterator<'_>, mut style: Style) -> Style {
    const SEMIBOLD: i32 = 600;
    let number = |kind: AttrType| Some(run.get(kind)?.downcast::<AttrInt>().ok()?.value());
    if let Some(font) =
        run.get(AttrType::FontDesc).and_then(|font| font.downcast::<AttrFontDesc>().ok())
    {
        style.is_bold |=
            pango::glib::translate::IntoGlib::into_glib(font.desc().weight()) >= SEMIBOLD;
        style.is_italic |= font.desc().style() != pango::Style::Normal;
    }
    style.is_bold = number(AttrType::Weight).map_or(style.is_bold, |weight| weight >= SEMIBOLD);
    style.is_italic = number(AttrType::Style).map_or(style.is_italic, |slant| slant != 0);
    style.is_underlined = number(AttrType::Underline).map_or(style.is_underlined, |line| line != 0);
    style.colour = colour(run, AttrType::Foreground).unwrap_or(style.colour);
    style.colour.0[3] =
        number(AttrType::ForegroundAlpha).map_or(style.colour.alpha(), |alpha| (alpha >> 8) as u8);
    if let Some(scale) =
        run.get(AttrType::Scale).and_then(|scale| scale.downcast::<AttrFloat>().ok())
    {
        style.size = ((f64::from(style.size) * scale.value()).round() as u8).max(1);
    }
    style
}

//! From `text/x-raw` to a text sample.

use j124::Warning;
use j124::subtitle::from_teletext_markup;
use j124::text::{Rgba, Style, TextSample};
use pango::{AttrColor, AttrFloat, AttrFontDesc, AttrInt, AttrType};

pub fn is_markup(caps: &gst::CapsRef) -> bool {
    caps.structure(0).is_some_and(|fields| fields.get("format") == Ok("pango-markup"))
}

/// Turns raw text into samples, and keeps a warning for each kind of thing that it leaves out.
#[derive(Default)]
pub struct Converter {
    pub is_markup: bool,
    warnings: Vec<Warning>,
    /// How many of them have been taken.
    reported: usize,
}

impl Converter {
    /// `default` is the style of unmarked text. Markup that Pango refuses is read leniently.
    pub fn sample(&mut self, bytes: &[u8], default: Style) -> TextSample {
        let kept = &bytes[..bytes.len().min(j124::limits::MAX_TEXT_SAMPLE_SIZE / 8)];
        let text = String::from_utf8_lossy(kept).replace(['\0', '\u{feff}'], "");
        let text = text.trim_end_matches(['\r', '\n']);
        if let Some(page) = self.is_markup.then(|| from_teletext_markup(text)).flatten() {
            return page;
        }
        let mut sample = TextSample::default();
        match self.is_markup.then(|| pango::parse_markup(text, '\0')) {
            None => _ = sample.append(text, default, default),
            Some(Err(_)) => sample = j124::subtitle::from_markup(text, default),
            Some(Ok((attributes, plain, _))) => {
                sample = styled(&plain, &attributes, default);
                if attributes
                    .attributes()
                    .iter()
                    .any(|attribute| !KEPT.contains(&attribute.type_()))
                {
                    let ignored = "Pango attributes other than face, colour and relative size";
                    self.warn_once(Warning::StylingIgnored(ignored.into()));
                }
            }
        }
        if kept.len() < bytes.len() || sample.is_full() {
            self.warn_once(Warning::TextDropped("a cue is cut at the limit of 65535 bytes".into()));
        } else if str::from_utf8(bytes).is_err() {
            self.warn_once(Warning::TextDropped(
                "bytes that are not UTF-8 show as \u{fffd}".into(),
            ));
        }
        sample
    }

    pub fn take_warnings(&mut self) -> Vec<Warning> {
        self.warnings[std::mem::replace(&mut self.reported, self.warnings.len())..].to_vec()
    }

    fn warn_once(&mut self, warning: Warning) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

const KEPT: [AttrType; 8] = {
    use AttrType::*;
    [FontDesc, Weight, Style, Underline, Foreground, ForegroundAlpha, Background, Scale]
};

fn styled(plain: &str, attributes: &pango::AttrList, default: Style) -> TextSample {
    let mut sample = TextSample::default();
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

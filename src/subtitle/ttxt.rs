//! TTXT, GPAC's XML form of timed text, which can say everything in clause 9.

use std::str::FromStr;

use super::xml::Element;
use super::{Subtitles, collector, timestamp};
use crate::limits::MAX_DESCRIPTIONS;
use crate::text::{
    CharRange, Cue, Description, DescriptionMerger, DisplayFlags, Font, Justification, Karaoke,
    KaraokeEvent, Link, Region, Rgba, ScrollDirection, Style, StyleRecord, TextBox, TextFormat,
    TextSample,
};
use crate::{Error, Nanos, Timescale};

/// GPAC's defaults for attributes that a file omits.
const GPAC_REGION: (u16, u16) = (400, 60);
const GPAC_FONT_SIZE: u8 = 18;

/// Our attribute of the header, which says that the region is the picture, whatever size that has.
pub const RELATIVE: &str = "fillsPicture";

pub fn parse(root: &Element) -> Result<Subtitles, Error> {
    if !root.is("TextStream") {
        return Err(root.error("this XML is not TTXT: its root is not <TextStream>"));
    }
    let no_header = Element::default();
    let header = root.children("TextStreamHeader").next().unwrap_or(&no_header);
    let mut format = format(header)?;
    let (mut cues, mut warnings) = (Vec::new(), Vec::new());
    let mut forced = Vec::new();
    for element in root.children("TextSample") {
        match cue(element, &format) {
            Ok((cue, is_forced)) => {
                if text(element).len() > u16::MAX.into() {
                    collector::skip(&mut warnings, element.line, collector::TOO_LONG);
                }
                forced.extend(is_forced.then_some(cue.description));
                cues.push(cue);
            }
            Err(Error::Subtitles { line, problem }) => {
                collector::skip(
                    &mut warnings,
                    line,
                    &format!("{problem}; the sample is left empty"),
                );
                // Its time, if it has one, still ends the sample before.
                let start = time(element, "sampleTime").ok().flatten().filter(|_| !cues.is_empty());
                cues.extend(start.map(|start| Cue::new(start, None, TextSample::EMPTY.to_vec())));
            }
            Err(other) => return Err(other),
        }
    }
    forced.sort_unstable();
    forced.dedup();
    for index in forced {
        let mut description = format.description(index).clone();
        description.flags = description.flags.with(DisplayFlags::SOME_FORCED, true);
        format.entries[usize::from(index)] = crate::codec::SampleEntry::text(description);
    }

    // A sample lasts until the next. As in GPAC, a last one with text is as long as the one before.
    cues.sort_by_key(|cue| cue.start);
    if let [.., previous, last] = &mut cues[..] {
        last.end = Some(if last.is_blank() {
            last.start
        } else {
            last.start + (last.start - previous.start)
        });
    }
    if is_yes(header, RELATIVE)? {
        format = make_relative(format, &mut cues);
    }
    collector::finish(format, cues, warnings)
}

fn make_relative(format: TextFormat, cues: &mut Vec<Cue>) -> TextFormat {
    let picture = format.region.map(|region| (region.width, region.height));
    let mut merger =
        DescriptionMerger::new(&TextFormat { layer: format.layer, ..TextFormat::default() });
    let source = merger.admit(TextFormat { picture, ..format }, true);
    *cues = cues.drain(..).filter_map(|cue| merger.adopt(cue, &source)).collect();
    merger.format().clone()
}

fn format(header: &Element) -> Result<TextFormat, Error> {
    let elements: Vec<_> = header.children("TextSampleDescription").collect();
    if elements.len() > MAX_DESCRIPTIONS {
        return Err(header.error(format!("it has over {MAX_DESCRIPTIONS} sample descriptions")));
    }
    let (width, height) = (number(header, "width")?, number(header, "height")?);
    if elements.is_empty() && width.is_none() {
        return Ok(TextFormat::default());
    }
    let region = Region {
        x: number(header, "translation_x")?.unwrap_or(0),
        y: number(header, "translation_y")?.unwrap_or(0),
        width: width.unwrap_or(GPAC_REGION.0),
        height: height.unwrap_or(GPAC_REGION.1),
    };
    let silent = Element::default();
    let elements = if elements.is_empty() { vec![&silent] } else { elements };
    let descriptions = elements
        .into_iter()
        .map(|element| description(element, region))
        .collect::<Result<Vec<_>, _>>()?;
    Ok(TextFormat {
        region: Some(region),
        has_relative_fonts: false,
        layer: number(header, "layer")?.unwrap_or(-1),
        ..TextFormat::relative(&descriptions)
    })
}

fn description(element: &Element, region: Region) -> Result<Description, Error> {
    use Justification::{Centre, End, Start};
    use ScrollDirection::{Down, Left, Right, Up};
    let scrolls = [
        ("None", (false, false)),
        ("In", (true, false)),
        ("Out", (false, true)),
        ("InOut", (true, true)),
    ];
    let (scrolls_in, scrolls_out) = choice(element, "scroll", &scrolls)?.unwrap_or_default();
    let directions = [("Credits", Up), ("Marquee", Left), ("Down", Down), ("Right", Right)];
    let flags = DisplayFlags::default()
        .with(DisplayFlags::SCROLL_IN, scrolls_in)
        .with(DisplayFlags::SCROLL_OUT, scrolls_out)
        .with(DisplayFlags::CONTINUOUS_KARAOKE, is_yes(element, "continuousKaraoke")?)
        .with(DisplayFlags::VERTICAL, is_yes(element, "verticalText")?)
        .with(DisplayFlags::FILL_REGION, is_yes(element, "fillTextRegion")?)
        .with(DisplayFlags::ALL_FORCED, is_yes(element, "forced")?)
        .with_direction(choice(element, "scrollMode", &directions)?.unwrap_or(Up));

    let font = |entry: &Element| {
        Ok(Font {
            id: number(entry, "fontID")?.unwrap_or(1),
            names: entry.attribute("fontName").unwrap_or("Serif").to_owned(),
        })
    };
    let entries = element.children("FontTable").flat_map(|table| table.children("FontTableEntry"));
    let mut fonts = entries.map(font).collect::<Result<Vec<_>, Error>>()?;
    fonts.extend(fonts.is_empty().then(|| Font { id: 1, names: "Serif".into() }));
    let plain = Style { font_id: fonts[0].id, size: GPAC_FONT_SIZE, ..Style::default() };
    let edge = |length: u16| length.try_into().unwrap_or(i16::MAX);
    let whole = TextBox { top: 0, left: 0, bottom: edge(region.height), right: edge(region.width) };
    Ok(Description {
        flags,
        horizontal: choice(
            element,
            "horizontalJustification",
            &[("left", Start), ("center", Centre), ("right", End)],
        )?
        .unwrap_or(Start),
        vertical: choice(
            element,
            "verticalJustification",
            &[("top", Start), ("center", Centre), ("bottom", End)],
        )?
        .unwrap_or(Start),
        background: colour(element, "backColor")?.unwrap_or(Rgba::TRANSPARENT),
        text_box: text_box(element)?.filter(|text_box| !text_box.is_empty()).unwrap_or(whole),
        style: element
            .children("Style")
            .next()
            .map_or(Ok(plain), |element| style(element, plain))?,
        fonts,
        ..Description::default()
    })
}

/// The cue, and whether it is forced.
fn cue(element: &Element, format: &TextFormat) -> Result<(Cue, bool), Error> {
    let start = time(element, "sampleTime")?
        .ok_or_else(|| element.error("the sample has no sampleTime"))?;
    let number_of_description = number::<u16>(element, "sampleDescriptionIndex")?.unwrap_or(1);
    if !(1..=format.entries.len()).contains(&number_of_description.into()) {
        return Err(
            element.error(format!("there is no sample description {number_of_description}"))
        );
    }
    let description = number_of_description - 1;
    let default = format.description(description).style;
    let ticks = |element: &Element, name: &str| {
        Ok::<_, Error>(
            time(element, name)?
                .map(|time| Timescale::MILLIS.ticks(time).0.try_into().unwrap_or(u32::MAX)),
        )
    };
    let ranges = |name: &str| element.children(name).map(range).collect::<Result<Vec<_>, _>>();

    let mut sample = TextSample {
        text: text(element),
        highlights: ranges("Highlight")?,
        blinks: ranges("Blinking")?,
        highlight_colour: colour(element, "highlightColor")?,
        scroll_delay: ticks(element, "scrollDelay")?,
        wrap: choice(element, "wrap", &[("Automatic", true), ("None", false)])?,
        is_forced: is_yes(element, "forced")?,
        text_box: text_box(element)?,
        ..TextSample::default()
    };
    for child in element.children("Style") {
        sample.styles.push(StyleRecord { range: range(child)?, style: style(child, default)? });
    }
    for child in element.children("HyperLink") {
        let text = |name: &str| child.attribute(name).unwrap_or_default().to_owned();
        if text("URL").len() > u8::MAX.into() {
            return Err(child.error("its URL is longer than the 255 bytes that a link can hold"));
        }
        sample.links.push(Link { range: range(child)?, url: text("URL"), alt: text("URLToolTip") });
    }
    if let Some(karaoke) = element.children("Karaoke").next() {
        let event = |child: &Element| {
            Ok(KaraokeEvent {
                end_time: ticks(child, "endTime")?.unwrap_or(0),
                range: range(child)?,
            })
        };
        let events = karaoke.children("KaraokeRange").map(event).collect::<Result<_, Error>>()?;
        sample.karaoke =
            Some(Karaoke { start_time: ticks(karaoke, "startTime")?.unwrap_or(0), events });
    }
    sample.conform();
    Ok((Cue { description, ..Cue::new(start, None, sample.to_bytes()) }, sample.is_forced))
}

/// Version 1.0 has it in an attribute, each line in single quotes; 1.1 has it as content.
fn text(sample: &Element) -> String {
    match sample.attribute("text") {
        Some(quoted) => {
            match quoted.trim().strip_prefix('\'').and_then(|lines| lines.strip_suffix('\'')) {
                Some(lines) => lines.replace("' '", "\n").replace("''", "\n"),
                None => quoted.to_owned(),
            }
        }
        None if sample.attribute("xml:space") == Some("preserve")
            && !sample.text.trim().is_empty() =>
        {
            sample.text.clone()
        }
        None => sample.text.trim().to_owned(),
    }
}

fn style(element: &Element, default: Style) -> Result<Style, Error> {
    let faces = element.attribute("styles").map(str::to_ascii_lowercase);
    let has =
        |face: &str, default: bool| faces.as_ref().map_or(default, |faces| faces.contains(face));
    Ok(Style {
        font_id: number(element, "fontID")?.unwrap_or(default.font_id),
        is_bold: has("bold", default.is_bold),
        is_italic: has("italic", default.is_italic),
        is_underlined: has("underline", default.is_underlined),
        size: number(element, "fontSize")?.unwrap_or(default.size),
        colour: colour(element, "color")?.unwrap_or(default.colour),
    })
}

fn text_box(parent: &Element) -> Result<Option<TextBox>, Error> {
    let read = |element: &Element| {
        let edge = |name: &str| number(element, name).map(Option::unwrap_or_default);
        Ok(TextBox {
            top: edge("top")?,
            left: edge("left")?,
            bottom: edge("bottom")?,
            right: edge("right")?,
        })
    };
    parent.children("TextBox").next().map(read).transpose()
}

fn range(element: &Element) -> Result<CharRange, Error> {
    Ok(CharRange::new(
        number(element, "fromChar")?.unwrap_or(0),
        number(element, "toChar")?.unwrap_or(0),
    ))
}

/// An attribute, if it is there. `expected` says what `read` takes.
fn attribute<T>(
    element: &Element,
    name: &str,
    expected: &str,
    read: impl FnOnce(&str) -> Option<T>,
) -> Result<Option<T>, Error> {
    let read = |value: &str| {
        read(value.trim())
            .ok_or_else(|| element.error(format!("{name}=\"{value}\" is not {expected}")))
    };
    element.attribute(name).map(read).transpose()
}

fn number<T: FromStr>(element: &Element, name: &str) -> Result<Option<T>, Error> {
    attribute(element, name, "a whole number in range", |value| value.parse().ok())
}

fn time(element: &Element, name: &str) -> Result<Option<Nanos>, Error> {
    attribute(element, name, "a time such as 00:01:02.500 or 62.5", timestamp::parse)
}

fn colour(element: &Element, name: &str) -> Result<Option<Rgba>, Error> {
    attribute(element, name, "four hex bytes such as \"ff 80 0 ff\"", |value| {
        let bytes: Option<Vec<u8>> =
            value.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).ok()).collect();
        bytes?.try_into().ok().map(Rgba)
    })
}

fn choice<T: Copy>(
    element: &Element,
    name: &str,
    choices: &[(&str, T)],
) -> Result<Option<T>, Error> {
    if element.attribute(name).is_none() {
        return Ok(None);
    }
    let words: Vec<&str> = choices.iter().map(|(word, _)| *word).collect();
    attribute(element, name, &format!("one of {}", words.join(", ")), |value| {
        choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(value)).map(|(_, choice)| *choice)
    })
}

fn is_yes(element: &Element, name: &str) -> Result<bool, Error> {
    Ok(choice(element, name, &[("yes", true), ("no", false), ("true", true), ("false", false)])?
        .unwrap_or(false))
}

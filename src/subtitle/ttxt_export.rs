//! Timed text as TTXT.

use std::fmt::{self, Display, Write};

use super::Subtitles;
use super::file_export::times;
use super::timestamp::Timestamp;
use super::ttxt::RELATIVE;
use crate::text::{
    CharRange, Description, DescriptionMerger, DisplayFlags, Rgba, Style, TextBox, TextFormat,
    TextSample,
};
use crate::{Nanos, Timescale};

/// TTXT has only pixels, so relative lengths are written for a picture of this size.
const PICTURE: (u16, u16) = (1280, 720);

pub fn write(subtitles: &Subtitles) -> String {
    let mut file = String::new();
    // Writing to a string cannot fail.
    _ = write_stream(&mut file, subtitles);
    file
}

fn write_stream(out: &mut String, subtitles: &Subtitles) -> fmt::Result {
    let source = &subtitles.format;
    let mut merger = DescriptionMerger::in_pixels(source, source.picture.unwrap_or(PICTURE));
    let admitted = merger.admit(source.clone(), true);
    let format = merger.format();
    writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<TextStream version=\"1.1\">")?;
    write_header(out, format, source.region.is_none())?;
    let mut cleared_at = Some(Nanos::ZERO);
    let clear = |out: &mut String, time: Nanos| {
        writeln!(out, "<TextSample sampleTime=\"{}\" text=\"\"/>", Timestamp(time, '.'))
    };
    for cue in subtitles.cues.iter().filter_map(|cue| merger.adopt(cue.clone(), &admitted)) {
        if let Some(time) = cleared_at.replace(times(&cue).end).filter(|&time| time < cue.start) {
            clear(out, time)?;
        }
        write!(out, "<TextSample sampleTime=\"{}\"", Timestamp(cue.start, '.'))?;
        write!(out, " sampleDescriptionIndex=\"{}\"", cue.description + 1)?;
        write_sample(out, &TextSample::parse(&cue.sample), format.timescale)?;
    }
    cleared_at.map_or(Ok(()), |time| clear(out, time))?;
    writeln!(out, "</TextStream>")
}

fn write_header(out: &mut String, format: &TextFormat, is_relative: bool) -> fmt::Result {
    let (region, layer) = (format.region.unwrap_or_default(), format.layer);
    write!(out, "<TextStreamHeader width=\"{}\" height=\"{}\"", region.width, region.height)?;
    write!(
        out,
        " layer=\"{layer}\" translation_x=\"{}\" translation_y=\"{}\"",
        region.x, region.y
    )?;
    write_switch(out, RELATIVE, is_relative)?;
    writeln!(out, ">")?;
    for index in 0..format.entries.len() {
        write_description(out, format.description(index as u16))?;
    }
    writeln!(out, "</TextStreamHeader>")
}

fn write_switch(out: &mut String, name: &str, is_on: bool) -> fmt::Result {
    if is_on { write!(out, " {name}=\"yes\"") } else { Ok(()) }
}

fn write_description(out: &mut String, description: &Description) -> fmt::Result {
    let flags = description.flags;
    let [across, down] =
        [description.horizontal, description.vertical].map(|it| (it.share() * 2.0) as usize);
    let [scrolls_in, scrolls_out] =
        [DisplayFlags::SCROLL_IN, DisplayFlags::SCROLL_OUT].map(|it| usize::from(flags.has(it)));
    write!(
        out,
        "<TextSampleDescription horizontalJustification=\"{}\" verticalJustification=\"{}\" \
         backColor=\"{}\" scroll=\"{}\" scrollMode=\"{}\"",
        ["left", "center", "right"][across],
        ["top", "center", "bottom"][down],
        colour(description.background),
        ["None", "In", "Out", "InOut"][scrolls_in + 2 * scrolls_out],
        ["Credits", "Marquee", "Down", "Right"][flags.direction() as usize],
    )?;
    write_switch(out, "verticalText", flags.has(DisplayFlags::VERTICAL))?;
    write_switch(out, "fillTextRegion", flags.has(DisplayFlags::FILL_REGION))?;
    write_switch(out, "continuousKaraoke", flags.has(DisplayFlags::CONTINUOUS_KARAOKE))?;
    write_switch(out, "forced", flags.has(DisplayFlags::ALL_FORCED))?;
    write!(out, "><FontTable>")?;
    for font in &description.fonts {
        write!(
            out,
            "<FontTableEntry fontName=\"{}\" fontID=\"{}\"/>",
            escaped(&font.names),
            font.id
        )?;
    }
    let (text_box, style) = (text_box(description.text_box), style(description.style));
    writeln!(out, "</FontTable>{text_box}<Style {style}/></TextSampleDescription>")
}

/// All after the time and the description. Any white space between its elements would be text.
fn write_sample(out: &mut String, sample: &TextSample, timescale: Timescale) -> fmt::Result {
    let time = |ticks: u32| {
        let millis = timescale.convert(ticks.into(), Timescale::MILLIS).0;
        fmt::from_fn(move |out| write!(out, "{}.{:03}", millis / 1000, millis % 1000))
    };
    if let Some(highlight) = sample.highlight_colour {
        write!(out, " highlightColor=\"{}\"", colour(highlight))?;
    }
    if let Some(delay) = sample.scroll_delay {
        write!(out, " scrollDelay=\"{}\"", time(delay))?;
    }
    if let Some(wraps) = sample.wrap {
        write!(out, " wrap=\"{}\"", if wraps { "Automatic" } else { "None" })?;
    }
    write_switch(out, "forced", sample.is_forced)?;
    write!(out, " xml:space=\"preserve\">{}", escaped(&sample.text))?;
    sample.text_box.iter().try_for_each(|&area| write!(out, "{}", text_box(area)))?;
    for record in &sample.styles {
        write!(out, "<Style {} {}/>", range(record.range), style(record.style))?;
    }
    sample.highlights.iter().try_for_each(|&it| write!(out, "<Highlight {}/>", range(it)))?;
    sample.blinks.iter().try_for_each(|&it| write!(out, "<Blinking {}/>", range(it)))?;
    for link in &sample.links {
        let (url, hint) = (escaped(&link.url), escaped(&link.alt));
        write!(out, "<HyperLink {} URL=\"{url}\" URLToolTip=\"{hint}\"/>", range(link.range))?;
    }
    if let Some(karaoke) = &sample.karaoke {
        write!(out, "<Karaoke startTime=\"{}\">", time(karaoke.start_time))?;
        for event in &karaoke.events {
            write!(
                out,
                "<KaraokeRange {} endTime=\"{}\"/>",
                range(event.range),
                time(event.end_time)
            )?;
        }
        write!(out, "</Karaoke>")?;
    }
    writeln!(out, "</TextSample>")
}

/// A character that XML forbids is replaced and not left out, since offsets count it.
fn escaped(text: &str) -> impl Display {
    fmt::from_fn(move |out| {
        text.chars().try_for_each(|character| match character {
            '&' => out.write_str("&amp;"),
            '<' => out.write_str("&lt;"),
            '>' => out.write_str("&gt;"),
            '"' => out.write_str("&quot;"),
            '\r' | '\u{feff}' => write!(out, "&#{};", u32::from(character)),
            '\n' | '\t' => out.write_char(character),
            ..' ' | '\u{fffe}' | '\u{ffff}' => out.write_char('\u{200b}'),
            _ => out.write_char(character),
        })
    })
}

fn colour(Rgba([red, green, blue, alpha]): Rgba) -> impl Display {
    fmt::from_fn(move |out| write!(out, "{red:02x} {green:02x} {blue:02x} {alpha:02x}"))
}

fn range(CharRange { start, end }: CharRange) -> impl Display {
    fmt::from_fn(move |out| write!(out, "fromChar=\"{start}\" toChar=\"{end}\""))
}

fn text_box(TextBox { top, left, bottom, right }: TextBox) -> impl Display {
    fmt::from_fn(move |out| {
        write!(
            out,
            "<TextBox top=\"{top}\" left=\"{left}\" bottom=\"{bottom}\" right=\"{right}\"/>"
        )
    })
}

fn style(style: Style) -> String {
    let faces =
        [(style.is_bold, "Bold"), (style.is_italic, "Italic"), (style.is_underlined, "Underlined")];
    let faces =
        Vec::from_iter(faces.into_iter().filter(|(is_set, _)| *is_set).map(|(_, name)| name));
    let faces = if faces.is_empty() { "Normal".into() } else { faces.join(" ") };
    let Style { font_id, size, .. } = style;
    format!(
        "styles=\"{faces}\" fontID=\"{font_id}\" fontSize=\"{size}\" color=\"{}\"",
        colour(style.colour)
    )
}

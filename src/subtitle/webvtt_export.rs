//! Timed text as WebVTT, with its place, faces, colours and karaoke.

use std::collections::BTreeSet;
use std::fmt::{self, Write};
use std::ops::Range;

use super::export::as_seen;
use super::timestamp::Timestamp;
use super::webvtt_place::{is_shown, places};
use crate::text::{
    Appearance, CharRange, Description, ResolvedStyle, Rgba, TextFormat, TextSample,
};
use crate::{Nanos, Timescale};

/// The colour classes that WebVTT defines, by the bits of red, green and blue.
const NAMED: [&str; 8] = ["black", "blue", "lime", "cyan", "red", "magenta", "yellow", "white"];

/// A colour that a cue names by a class.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Class {
    is_background: bool,
    rgb: [u8; 3],
}

impl Class {
    fn new(Rgba([red, green, blue, _]): Rgba, is_background: bool) -> Self {
        Self { is_background, rgb: [red, green, blue] }
    }

    /// The nearest colour that players know without a style sheet.
    fn nearest(self) -> Self {
        Self { rgb: self.rgb.map(|value| if value < 128 { 0 } else { 255 }), ..self }
    }

    fn name(self) -> String {
        let (prefix, [red, green, blue]) = (if self.is_background { "bg_" } else { "" }, self.rgb);
        match self == self.nearest() {
            true => format!("{prefix}{}", NAMED[usize::from(red & 4 | green & 2 | blue & 1)]),
            false => format!("{prefix}rgb{red:02x}{green:02x}{blue:02x}"),
        }
    }

    fn rule(self) -> String {
        let property = if self.is_background { "background-color" } else { "color" };
        let [red, green, blue] = self.rgb;
        format!("::cue(.{}) {{ {property}: #{red:02x}{green:02x}{blue:02x} }}\n", self.name())
    }
}

/// One sample as WebVTT. It displays as its block, with the empty line after it. Lines that stand
/// apart on the picture get a block each.
///
/// ```
/// use j124::subtitle::WebVttCue;
/// use j124::text::TextSample;
///
/// let srt = j124::subtitle::parse(b"00:01.5 --> 00:03\n{\\an8}<i>a < b</i>", None)?;
/// let (cue, sample) = (&srt.cues[0], TextSample::parse(&srt.cues[0].sample));
/// let cue = WebVttCue::new(cue.start..cue.end.unwrap(), &sample, &srt.format, cue.description);
/// assert_eq!(
///     WebVttCue::file(&cue),
///     "WEBVTT\n\n00:00:01.500 --> 00:00:03.000 line:4%\n<i>a &lt; b</i>\n\n"
/// );
/// # Ok::<(), j124::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct WebVttCue {
    /// When it shows. What is before zero is written as zero.
    pub times: Range<Nanos>,
    /// For each block, where in `text` it ends, and its settings.
    blocks: Vec<(usize, String)>,
    text: String,
    /// The karaoke: places in `text`, each with its time from the start.
    marks: Vec<(usize, Nanos)>,
    classes: BTreeSet<Class>,
    /// Whether it is a later piece of a cue whose end was not known at first.
    pub(crate) is_continuation: bool,
}

impl WebVttCue {
    /// `None` for a sample that shows nothing. Fonts, sizes, scrolling and blinking are left out.
    pub fn new(
        times: Range<Nanos>,
        sample: &TextSample,
        format: &TextFormat,
        description: u16,
    ) -> Option<Self> {
        let description = format.description(description);
        let sample = as_seen(sample, description);
        let appearance = Appearance::of(&sample, description);
        let lines = Vec::from_iter(appearance.text.split('\n'));
        let mut places = places(&sample, description, format, &lines).into_iter().peekable();
        let mut cue = Self {
            times,
            blocks: Vec::new(),
            text: String::new(),
            marks: Vec::new(),
            classes: BTreeSet::new(),
            is_continuation: false,
        };
        let mut marks = karaoke(&sample, &appearance, format.timescale).into_iter().peekable();
        let (mut runs, mut position) = (appearance.runs.iter().peekable(), 0);
        for (number, line) in lines.iter().enumerate() {
            let end = position + line.len();
            if is_shown(line) && cue.text.len() > cue.blocks.last().map_or(0, |(end, _)| *end) {
                cue.text.push('\n');
            }
            while position < end && is_shown(line) {
                while runs.next_if(|(range, _)| range.end <= position).is_some() {}
                while let Some((_, time)) = marks.next_if(|&(place, _)| place <= position) {
                    cue.marks.push((cue.text.len(), time));
                }
                let (range, style) = runs.peek()?;
                let stop = marks.peek().map_or(end, |&(place, _)| place).min(end).min(range.end);
                cue.append(&appearance.text[position..stop], *style, &sample, description);
                position = stop;
            }
            position = end + 1;
            let place = places.next_if(|(last, _)| *last == number);
            cue.blocks.extend(place.map(|(_, settings)| (cue.text.len(), settings)));
        }
        (!cue.blocks.is_empty()).then_some(cue)
    }

    fn append(&mut self, text: &str, run: ResolvedStyle, sample: &TextSample, entry: &Description) {
        let highlight = sample.highlight_colour.filter(|_| run.is_highlighted);
        // Players put white on black unasked.
        let background = Some(highlight.unwrap_or(entry.background))
            .filter(|colour| colour.alpha() >= 128 && colour.0[..3] != [0; 3]);
        let colour = Some(run.style.colour).filter(|colour| colour.0[..3] != [255; 3]);
        let own =
            [colour.map(|it| Class::new(it, false)), background.map(|it| Class::new(it, true))];
        let mut classes =
            Vec::from_iter(own.into_iter().flatten().flat_map(|it| [it.nearest(), it]));
        classes.dedup();
        let tags = [
            ("c", !classes.is_empty()),
            ("b", run.style.is_bold),
            ("i", run.style.is_italic),
            ("u", run.style.is_underlined || run.is_link),
        ];
        let tags = tags.into_iter().filter(|(_, is_set)| *is_set).map(|(name, _)| name);
        for name in tags.clone() {
            let names = classes.iter().filter(|_| name == "c").map(|it| format!(".{}", it.name()));
            self.text.extend(["<", name, &String::from_iter(names), ">"]);
        }
        html_escape::encode_text_to_string(text, &mut self.text);
        self.text.extend(tags.rev().flat_map(|name| ["</", name, ">"]));
        self.classes.extend(classes);
    }

    /// Lengthens it by `next` if that goes on with it. Returns whether it did.
    pub(crate) fn absorb(&mut self, next: &Self) -> bool {
        let goes_on = next.is_continuation
            && (&self.text, &self.blocks) == (&next.text, &next.blocks)
            && self.marks.is_empty()
            && next.marks.is_empty();
        if goes_on {
            self.times.end = next.times.end;
        }
        goes_on
    }

    /// A whole file, with a style sheet for the colours that its cues have.
    pub fn file<'a>(cues: impl IntoIterator<Item = &'a Self> + Clone) -> String {
        // FFmpeg 5 gives up at a style sheet. To it a line feed and a carriage return are not the
        // empty line that they are to WebVTT, so it skips the sheet as the header.
        let mut file = Self::file_with_header("", cues);
        if file.starts_with("WEBVTT\n\nSTYLE\n") {
            file.replace_range(..8, "WEBVTT\n\r");
        }
        file
    }

    /// `header` is whole lines, for after the signature.
    pub(crate) fn file_with_header<'a>(
        header: &str,
        cues: impl IntoIterator<Item = &'a Self> + Clone,
    ) -> String {
        let mut file = format!("WEBVTT\n{header}\n");
        let classes = BTreeSet::from_iter(cues.clone().into_iter().flat_map(|cue| &cue.classes));
        if !classes.is_empty() {
            // Of two rules that apply the later wins, and that must be the exact colour.
            let mut classes = Vec::from_iter(classes);
            classes.sort_by_key(|&&class| class != class.nearest());
            file += &format!("STYLE\n{}\n", String::from_iter(classes.iter().map(|it| it.rule())));
        }
        // Writing to a string cannot fail.
        cues.into_iter().for_each(|cue| _ = write!(file, "{cue}"));
        file
    }

    /// Roughly the memory that it takes.
    pub(crate) fn footprint(&self) -> usize {
        size_of::<Self>()
            + self.text.len()
            + size_of_val(&self.marks[..])
            + size_of_val(&self.blocks[..])
    }
}

impl fmt::Display for WebVttCue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Range { start, end }, mut written) = (self.times.clone(), 0);
        let mut marks = self.marks.iter().peekable();
        for (stop, settings) in &self.blocks {
            writeln!(formatter, "{} --> {}{settings}", Timestamp(start, '.'), Timestamp(end, '.'))?;
            let mut latest = start.max(Nanos::ZERO);
            while let Some(&(place, offset)) = marks.next_if(|(place, _)| place < stop) {
                // Times in a cue must rise, and lie inside it.
                if start + offset > latest && start + offset < end {
                    latest = start + offset;
                    write!(
                        formatter,
                        "{}<{}>",
                        &self.text[written..place],
                        Timestamp(latest, '.')
                    )?;
                    written = place;
                }
            }
            writeln!(formatter, "{}\n", &self.text[std::mem::replace(&mut written, *stop)..*stop])?;
        }
        Ok(())
    }
}

/// Where in the text each stretch starts, and when it is lit.
fn karaoke(sample: &TextSample, text: &Appearance, timescale: Timescale) -> Vec<(usize, Nanos)> {
    let Some(karaoke) = &sample.karaoke else { return Vec::new() };
    let starts =
        [karaoke.start_time].into_iter().chain(karaoke.events.iter().map(|it| it.end_time));
    let mark = |(range, start): (CharRange, u32)| {
        (!range.is_empty()).then(|| (text.bytes_of(range).start, timescale.nanos(start.into())))
    };
    karaoke.events.iter().map(|event| event.range).zip(starts).filter_map(mark).collect()
}

//! From cues to TSML.

use std::collections::BTreeSet;
use std::ops::Range;

use super::MAX_NESTING;
use crate::limits::MAX_HEADER_BOX_SIZE;
use crate::text::{Appearance, Description, DisplayFlags, ResolvedStyle, Rgba, TextSample};
use crate::{Nanos, Timescale};

/// Leaves room in the box for the head and the tags of the last telop.
const MAX_BODY_SIZE: usize = MAX_HEADER_BOX_SIZE as usize / 2;

struct Telop {
    times: Range<Nanos>,
    wraps: bool,
    content: String,
}

/// Gathers a document.
pub struct Writer {
    /// The description whose colours are written in `<head>`.
    defaults: Description,
    body: String,
    /// The latest telop, held back because `extend_last` may still move its end.
    last: Option<Telop>,
    lost: BTreeSet<&'static str>,
}

fn hex(Rgba([red, green, blue, _]): Rgba) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// XML has no way to write most control characters, so they are left out.
fn escaped(text: &str) -> String {
    let is_allowed =
        |letter: &char| matches!(letter, '\t' | '\n' | ' '..='\u{fffd}' | '\u{10000}'..);
    let text: String = text.chars().filter(is_allowed).collect();
    html_escape::encode_double_quoted_attribute(&text).into_owned()
}

impl Writer {
    pub fn new(defaults: Description) -> Self {
        Self { defaults, body: String::new(), last: None, lost: BTreeSet::new() }
    }

    /// Takes the next sample, which may be empty. Samples do not overlap.
    pub fn add(&mut self, times: Range<Nanos>, bytes: &[u8], description: &Description) {
        self.close_last();
        let mut sample = TextSample::parse(bytes);
        if sample.text.is_empty() {
            return;
        }
        if self.body.len() > MAX_BODY_SIZE {
            self.lost.insert("cues beyond the first 16 MiB");
            return;
        }
        sample.conform();
        self.note_losses(&sample, description);
        let content = self.content(&sample, description);
        self.last = Some(Telop { times, wraps: sample.wrap == Some(true), content });
    }

    /// Notes something that has been left out.
    pub fn lose(&mut self, what: &'static str) {
        self.lost.insert(what);
    }

    /// Makes the latest sample last until `end`.
    pub fn extend_last(&mut self, end: Nanos) {
        if let Some(last) = &mut self.last {
            last.times.end = end;
        }
    }

    /// The document, and what it could not hold.
    pub fn finish(mut self) -> (String, Vec<&'static str>) {
        self.close_last();
        let region = match self.defaults.background {
            colour if colour.alpha() > 0 => {
                format!("<region background-color=\"{}\"/>", hex(colour))
            }
            _ => "<region/>".into(),
        };
        let document = format!(
            "<tsml>\n<head><layout>{region}<font color=\"{}\"/></layout></head>\n<body>\n{}</body>\n</tsml>\n",
            hex(self.defaults.style.colour),
            self.body
        );
        (document, self.lost.into_iter().collect())
    }

    fn close_last(&mut self) {
        if let Some(Telop { times, wraps, content }) = self.last.take() {
            let [begin, end] = [times.start, times.end].map(|time| Timescale::MILLIS.ticks(time).0);
            let wrap = if wraps { " wrap=\"true\"" } else { "" };
            self.body +=
                &format!("<telop begin=\"{begin}\" end=\"{end}\"{wrap}>{content}</telop>\n");
        }
    }

    /// Each run of one resolved style opens and closes its own elements, to keep nesting shallow.
    fn content(&mut self, sample: &TextSample, description: &Description) -> String {
        let appearance = Appearance::of(sample, description);
        let mut content = String::new();
        let mut written = 0;
        for link in &sample.links {
            let bytes = appearance.bytes_of(link.range);
            self.add_runs(&appearance, written..bytes.start, &mut content);
            content += &format!("<a href=\"{}\">", escaped(&link.url));
            written = bytes.end;
            self.add_runs(&appearance, bytes, &mut content);
            content += "</a>";
        }
        self.add_runs(&appearance, written..appearance.text.len(), &mut content);
        content
    }

    fn add_runs(&mut self, appearance: &Appearance, bytes: Range<usize>, content: &mut String) {
        let first = appearance.runs.partition_point(|(run, _)| run.end <= bytes.start);
        let runs = appearance.runs[first..].iter().take_while(|(run, _)| run.start < bytes.end);
        let parts: Vec<_> = runs.map(|(run, resolved)| (run, self.elements(*resolved))).collect();
        for alike in parts.chunk_by(|one, other| one.1 == other.1) {
            let ((first, elements), (last, _)) = (&alike[0], &alike[alike.len() - 1]);
            let text = &appearance.text[first.start.max(bytes.start)..last.end.min(bytes.end)];
            content
                .extend(elements.iter().map(|(name, attributes)| format!("<{name}{attributes}>")));
            content.push_str(&escaped(text).replace('\n', "<br/>"));
            content.extend(elements.iter().rev().map(|(name, _)| format!("</{name}>")));
        }
    }

    /// Names and attributes, outermost first.
    fn elements(&mut self, resolved: ResolvedStyle) -> Vec<(&'static str, String)> {
        let colour = hex(resolved.style.colour);
        let elements = [
            (colour != hex(self.defaults.style.colour))
                .then(|| ("font", format!(" color=\"{colour}\""))),
            resolved.is_highlighted.then(|| ("rev", String::new())),
            resolved.style.is_underlined.then(|| ("u", String::new())),
        ];
        let mut elements: Vec<_> = elements.into_iter().flatten().collect();
        if elements.len() > MAX_NESTING {
            self.lost.insert("underline on text that is both coloured and reversed");
            elements.truncate(MAX_NESTING);
        }
        elements
    }

    /// Records the styling that TSML cannot express. The default font, size and box do not count,
    /// since J.123 leaves them to the terminal.
    fn note_losses(&mut self, sample: &TextSample, description: &Description) {
        let (usual, default, flags) =
            (Description::default(), description.style, description.flags);
        let styles = || sample.styles.iter().map(|record| record.style).chain([default]);
        let is_placed =
            (description.horizontal, description.vertical) != (usual.horizontal, usual.vertical);
        let losses = [
            ("bold", styles().any(|style| style.is_bold)),
            ("italic", styles().any(|style| style.is_italic)),
            ("fonts", styles().any(|style| style.font_id != default.font_id)),
            ("font sizes", styles().any(|style| style.size != default.size)),
            (
                "translucency",
                styles().any(|style| style.colour.alpha() < 255)
                    || (1..255).contains(&description.background.alpha()),
            ),
            ("a second background", description.background != self.defaults.background),
            ("placement", is_placed || sample.text_box.is_some()),
            ("scrolling", flags.scrolls()),
            ("vertical text", flags.has(DisplayFlags::VERTICAL)),
            ("karaoke", sample.karaoke.is_some()),
            ("blinking", !sample.blinks.is_empty()),
            ("highlight colours", sample.highlight_colour.is_some()),
            ("hints on links", sample.links.iter().any(|link| !link.alt.is_empty())),
            (
                "disparity",
                sample.disparity.or(description.disparity).is_some_and(|shift| shift != 0),
            ),
        ];
        self.lost.extend(losses.into_iter().filter_map(|(name, is_lost)| is_lost.then_some(name)));
    }
}

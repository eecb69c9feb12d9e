//! A text sample: a string and its modifiers (clause 9.17).

use super::{CharRange, Description, Rgba, Style, StyleRecord, TextBox};
use crate::Ticks;

/// One step of [`Karaoke`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct KaraokeEvent {
    /// When it ends and the next starts, in ticks from the start of the sample.
    pub end_time: u32,
    /// What is highlighted until then. An empty range is a pause.
    pub range: CharRange,
}

/// Highlighting that moves through the text (`krok`).
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Karaoke {
    /// When the first event starts, in ticks from the start of the sample.
    pub start_time: u32,
    /// In order of time and of text.
    pub events: Vec<KaraokeEvent>,
}

impl Karaoke {
    /// What is highlighted `elapsed` into the sample (clause 9.17.1.3). Continuous karaoke stays
    /// lit after its last event.
    pub fn range_at(&self, elapsed: Ticks, is_continuous: bool) -> Option<CharRange> {
        let current = self.events.iter().find(|event| elapsed < event.end_time.into());
        let range = match is_continuous {
            _ if elapsed < self.start_time.into() => return None,
            true => CharRange::new(0, current.or(self.events.last())?.range.end),
            false => current?.range,
        };
        Some(range).filter(|range| !range.is_empty())
    }

    /// The karaoke for a piece of the sample that starts `skipped` ticks in and lasts `length`.
    pub(crate) fn clipped(&self, skipped: Ticks, length: Ticks) -> Self {
        let rebase = |time: u32| (Ticks::from(time) - skipped).clamp(Ticks::ZERO, length).0 as u32;
        let mut events: Vec<KaraokeEvent> = Vec::new();
        let mut start = self.start_time;
        for event in &self.events {
            if rebase(event.end_time) > rebase(start) {
                events.push(KaraokeEvent { end_time: rebase(event.end_time), range: event.range });
            }
            start = event.end_time;
        }
        // A pause at the end of the text keeps continuous karaoke lit.
        if let Some(last) = self.events.last().filter(|last| Ticks::from(last.end_time) <= skipped)
        {
            events.push(KaraokeEvent {
                end_time: 0,
                range: CharRange::new(last.range.end, last.range.end),
            });
        }
        Self { start_time: rebase(self.start_time), events }
    }
}

/// A hypertext link (`href`). Each string holds up to 255 bytes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Link {
    /// The characters that are the link.
    pub range: CharRange,
    /// Where it leads.
    pub url: String,
    /// A hint for the viewer.
    pub alt: String,
}

/// What one sample shows.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextSample {
    /// The text. A sample holds up to 65,535 bytes of it.
    pub text: String,
    /// `styl`.
    pub styles: Vec<StyleRecord>,
    /// `hlit`.
    pub highlights: Vec<CharRange>,
    /// `hclr`. Without it, highlighting is inverse video.
    pub highlight_colour: Option<Rgba>,
    /// `krok`.
    pub karaoke: Option<Karaoke>,
    /// `dlay`: the ticks for which scrolling text stands still.
    pub scroll_delay: Option<u32>,
    /// `href`.
    pub links: Vec<Link>,
    /// `tbox`.
    pub text_box: Option<TextBox>,
    /// `blnk`.
    pub blinks: Vec<CharRange>,
    /// `twrp`: whether long lines are wrapped, not clipped.
    pub wrap: Option<bool>,
    /// `frcd`: whether Apple players show it even when subtitles are off.
    pub is_forced: bool,
    /// `disp`: the stereo shift in sixteenths of a pixel.
    pub disparity: Option<i16>,
    /// Any other boxes, whole and back to back.
    pub other_boxes: Vec<u8>,
}

impl TextSample {
    /// The bytes of a sample with no text, which clears the picture.
    pub const EMPTY: [u8; 2] = [0, 0];

    /// The number of characters, as far as offsets can count them.
    pub fn char_count(&self) -> u16 {
        self.text.chars().count().try_into().unwrap_or(u16::MAX)
    }

    /// Whether it has no room for another character, so that any further text was left out.
    pub fn is_full(&self) -> bool {
        self.text.len() + char::MAX.len_utf8() > u16::MAX.into()
    }

    /// Adds text in `style`, with a record for it unless that is the `default`. Returns where it
    /// went. What a sample has no room for is left out.
    pub fn append(&mut self, text: &str, style: Style, default: Style) -> CharRange {
        self.append_after(self.char_count(), text, style, default)
    }

    /// Like `append`, for a caller that tracks the character count, which is slow to recompute.
    pub(crate) fn append_after(
        &mut self,
        start: u16,
        text: &str,
        style: Style,
        default: Style,
    ) -> CharRange {
        let room = usize::from(u16::MAX).saturating_sub(self.text.len());
        let text = &text[..text.floor_char_boundary(room)];
        self.text.push_str(text);
        let range = CharRange::new(start, start + text.chars().count() as u16);
        match self.styles.last_mut() {
            _ if range.is_empty() || style == default => {}
            Some(last) if last.style == style && last.range.end == start => {
                last.range.end = range.end
            }
            _ => self.styles.push(StyleRecord { range, style }),
        }
        range
    }

    /// Makes a sample that was written for one description look the same under another, as far
    /// as modifiers can say it: styles and box, but not justification, background or scrolling.
    pub(crate) fn restyle(&mut self, from: &Description, to: &Description) {
        self.conform();
        let mut records = Vec::new();
        let mut add = |range: CharRange, mut style: Style| {
            let font = to.fonts.iter().find(|font| font.names == from.font_names(style.font_id));
            style.font_id = font.map_or(to.style.font_id, |font| font.id);
            records.extend(
                (style != to.style && !range.is_empty()).then_some(StyleRecord { range, style }),
            );
        };
        let mut styled_until = 0;
        for record in &self.styles {
            add(CharRange::new(styled_until, record.range.start), from.style);
            add(record.range, record.style);
            styled_until = record.range.end;
        }
        add(CharRange::new(styled_until, self.char_count()), from.style);
        self.styles = records;
        self.text_box = self.text_box.or(Some(from.text_box).filter(|&own| own != to.text_box));
    }

    /// Adds `other` on a new line. For modifiers that apply to a whole sample, those of `self` win.
    pub(super) fn append_line(&mut self, other: Self) {
        let plain = Style::default();
        let shift = self.append("\n", plain, plain).end;
        self.append(&other.text, plain, plain);
        self.styles.extend(
            other
                .styles
                .iter()
                .map(|record| StyleRecord { range: record.range.shifted(shift), ..*record }),
        );
        self.highlights.extend(other.highlights.iter().map(|range| range.shifted(shift)));
        self.blinks.extend(other.blinks.iter().map(|range| range.shifted(shift)));
        self.links.extend(
            other.links.into_iter().map(|link| Link { range: link.range.shifted(shift), ..link }),
        );
        if let (None, Some(mut karaoke)) = (&self.karaoke, other.karaoke) {
            karaoke.events.iter_mut().for_each(|event| event.range = event.range.shifted(shift));
            self.karaoke = Some(karaoke);
        }
        self.highlight_colour = self.highlight_colour.or(other.highlight_colour);
        self.wrap = self.wrap.or(other.wrap);
        self.is_forced |= other.is_forced;
    }
}

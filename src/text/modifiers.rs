//! The bytes of a text sample and its modifier boxes (clause 9.17.1).

use super::records::{parse_short_string, write_short_string};
use super::{
    CharRange, Karaoke, KaraokeEvent, Link, Parts, Rgba, StyleRecord, Syntax, TextBox, TextSample,
};
use crate::boxes::{Builder, Fields};
use crate::{Error, unicode};

impl TextSample {
    /// Reads a sample as it is stored. It cannot fail: text that is cut off shows as far as it
    /// goes, and a modifier that is cut off is dropped. See also [`conform`](Self::conform).
    pub fn parse(bytes: &[u8]) -> Self {
        let Parts { element, modifiers, .. } = Syntax::Text.split(bytes);
        Self::of_parts(element, modifiers)
    }

    pub(super) fn of_parts(text: &[u8], modifiers: &[u8]) -> Self {
        let mut sample = Self { text: unicode::decode(text).into_owned(), ..Self::default() };
        // What was read of a modifier before a fault stays.
        Fields::sequence(modifiers)
            .flatten()
            .for_each(|modifier| _ = sample.parse_modifier(modifier));
        sample
    }

    /// Whether the bytes of a sample have no text.
    pub fn is_blank(bytes: &[u8]) -> bool {
        Syntax::Text.is_blank(bytes)
    }

    /// Of a box that may come only once (clause 9.18), the first counts.
    pub(crate) fn parse_modifier(&mut self, mut modifier: Fields<'_>) -> Result<(), Error> {
        let fields = &mut modifier;
        match &fields.kind.0 {
            b"styl" => {
                for _ in 0..fields.u16()? {
                    self.styles.push(StyleRecord::parse(fields)?);
                }
            }
            b"hlit" => self.highlights.push(CharRange::parse(fields)?),
            b"blnk" => self.blinks.push(CharRange::parse(fields)?),
            b"href" => self.links.push(Link {
                range: CharRange::parse(fields)?,
                url: parse_short_string(fields)?,
                alt: parse_short_string(fields).unwrap_or_default(),
            }),
            b"krok" if self.karaoke.is_some() => {}
            b"krok" => {
                let karaoke =
                    self.karaoke.insert(Karaoke { start_time: fields.u32()?, events: Vec::new() });
                for _ in 0..fields.u16()? {
                    karaoke.events.push(KaraokeEvent {
                        end_time: fields.u32()?,
                        range: CharRange::parse(fields)?,
                    });
                }
            }
            b"hclr" => _ = self.highlight_colour.get_or_insert(Rgba(fields.array()?)),
            b"dlay" => _ = self.scroll_delay.get_or_insert(fields.u32()?),
            b"tbox" => _ = self.text_box.get_or_insert(TextBox::parse(fields)?),
            b"twrp" => _ = self.wrap.get_or_insert(fields.u8()? == 1),
            b"disp" => _ = self.disparity.get_or_insert(fields.i16()?),
            b"frcd" => self.is_forced = true,
            _ => self.other_boxes.extend(fields.whole),
        }
        Ok(())
    }

    /// The sample as it is stored, in UTF-8.
    pub fn to_bytes(&self) -> Vec<u8> {
        // Readers strip a leading U+FEFF as a BOM, so a second one keeps the offsets right.
        let mark = if self.text.starts_with('\u{feff}') { "\u{feff}" } else { "" };
        let text = &self.text[..self.text.floor_char_boundary(usize::from(u16::MAX) - mark.len())];
        Builder::build(|out| {
            out.u16((mark.len() + text.len()) as u16).bytes(mark.as_bytes()).bytes(text.as_bytes());
            if !self.styles.is_empty() {
                out.boxed(b"styl", |out| {
                    write_list(out, &self.styles, |out, record| record.write(out))
                });
            }
            if let Some(colour) = self.highlight_colour {
                out.boxed(b"hclr", |out| _ = out.bytes(&colour.0));
            }
            self.highlights.iter().for_each(|range| out.boxed(b"hlit", |out| range.write(out)));
            if let Some(karaoke) = &self.karaoke {
                out.boxed(b"krok", |out| {
                    write_list(out.u32(karaoke.start_time), &karaoke.events, |out, event| {
                        event.range.write(out.u32(event.end_time))
                    });
                });
            }
            if let Some(delay) = self.scroll_delay {
                out.boxed(b"dlay", |out| _ = out.u32(delay));
            }
            for link in &self.links {
                out.boxed(b"href", |out| {
                    link.range.write(out);
                    write_short_string(out, &link.url);
                    write_short_string(out, &link.alt);
                });
            }
            if let Some(text_box) = self.text_box {
                out.boxed(b"tbox", |out| text_box.write(out));
            }
            self.blinks.iter().for_each(|range| out.boxed(b"blnk", |out| range.write(out)));
            if let Some(wrap) = self.wrap {
                out.boxed(b"twrp", |out| _ = out.u8(wrap.into()));
            }
            if let Some(disparity) = self.disparity {
                out.boxed(b"disp", |out| _ = out.i16(disparity));
            }
            if self.is_forced {
                out.boxed(b"frcd", |_| {});
            }
            out.bytes(&self.other_boxes);
        })
    }
}

/// A 16-bit count and the entries.
fn write_list<T>(out: &mut Builder, entries: &[T], write: impl Fn(&mut Builder, &T)) {
    let count = entries.len().min(u16::MAX.into());
    out.u16(count as u16);
    entries[..count].iter().for_each(|entry| write(out, entry));
}

//! The fragments of one sample, and what can be shown of it (section 4.5).

use std::collections::BTreeMap;

use super::unit::{Fragment, Label, Part};

/// A sample as RTP carries it.
#[derive(Debug, Clone)]
pub struct Body {
    pub label: Label,
    pub duration: u32,
    pub text: Vec<u8>,
    pub modifiers: Vec<u8>,
    pub damage: Damage,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Damage {
    None,
    /// The text is whole. The modifiers are those up to the first loss.
    Modifiers,
    /// Only the end of the text may be missing, so the modifiers' character offsets still hold.
    EndOfText,
    Text,
}

#[derive(Default)]
pub struct Assembly {
    fragments: BTreeMap<u8, Fragment<Vec<u8>>>,
    /// Fragments whose THIS exceeds TOTAL, kept in case the sender counts from 0.
    strays: BTreeMap<u8, Fragment<Vec<u8>>>,
    /// Fragments have contradicted each other, and none can be trusted (section 11).
    is_spoilt: bool,
}

impl Assembly {
    pub fn add(&mut self, fragment: Fragment<&[u8]>) {
        let Fragment { total, number, duration, part, bytes } = fragment;
        let fragment = Fragment { total, number, duration, part, bytes: bytes.to_vec() };
        let disagrees = |other: &Fragment<Vec<u8>>| match (other.part, part) {
            _ if other.number == number => *other != fragment,
            _ if (other.total, other.duration) != (total, duration) => true,
            (Part::Text(one), Part::Text(two)) => one != two,
            (Part::FirstModifiers, Part::FirstModifiers) => true,
            (Part::LaterModifiers, Part::LaterModifiers) => false,
            (earlier, later) => (rank(earlier) < rank(later)) != (other.number < number),
        };
        if self.is_spoilt {
            return;
        }
        // THIS above TOTAL is accepted only once fragment 0 shows that the sender is like GPAC.
        if number > total && self.first_number() == 1 {
            self.strays.insert(number, fragment);
            return;
        }
        self.is_spoilt = self.fragments.values().any(disagrees);
        self.fragments.insert(number, fragment);
        self.is_spoilt |= self.size() > self.label().map_or(u16::MAX, |label| label.size).into();
        if self.is_spoilt {
            self.fragments.clear();
        } else if number == 0 {
            for Fragment { total, number, duration, part, bytes } in
                std::mem::take(&mut self.strays).into_values()
            {
                self.add(Fragment { total, number, duration, part, bytes: &bytes });
            }
        }
    }

    /// RFC 4396 numbers fragments from 1. GPAC starts at 0, and its TOTAL may be too small.
    fn first_number(&self) -> u8 {
        u8::from(!self.fragments.contains_key(&0))
    }

    pub fn label(&self) -> Option<Label> {
        self.fragments.values().find_map(|fragment| match fragment.part {
            Part::Text(label) => Some(label),
            _ => None,
        })
    }

    fn size(&self) -> usize {
        self.fragments.values().map(|fragment| fragment.bytes.len()).sum()
    }

    /// Whether no further fragment can help.
    pub fn is_settled(&self) -> bool {
        self.is_spoilt || self.label().is_some_and(|label| self.size() == label.size.into())
    }

    /// Joins what has arrived. `None` without a text fragment, since only those carry SIDX.
    pub fn finish(self) -> Option<Body> {
        let (label, first) = (self.label()?, self.first_number());
        let all: Vec<_> = self.fragments.values().collect();
        let (texts, modifiers) =
            all.split_at(all.partition_point(|fragment| rank(fragment.part) == 0));
        let unbroken = |fragments: &[&Fragment<Vec<u8>>], from: u8| {
            fragments
                .iter()
                .zip(from..)
                .take_while(|(fragment, number)| fragment.number == *number)
                .count()
        };
        let leading = modifiers.first().filter(|fragment| fragment.part == Part::FirstModifiers);
        let modifiers =
            &modifiers[..leading.map_or(0, |leading| unbroken(modifiers, leading.number))];
        let damage = match unbroken(&all, first) {
            count if count == all.len() && self.is_settled() => Damage::None,
            count if count > texts.len() => Damage::Modifiers,
            count if count == texts.len() => Damage::EndOfText,
            _ => Damage::Text,
        };
        let joined = |fragments: &[&Fragment<Vec<u8>>]| {
            fragments.iter().flat_map(|fragment| &fragment.bytes).copied().collect()
        };
        // A sender may cut inside a character, so each unbroken run is mended by itself.
        let runs = texts.chunk_by(|earlier, later| earlier.number + 1 == later.number).map(joined);
        let text = match damage {
            Damage::None | Damage::Modifiers => joined(texts),
            _ => runs.flat_map(|run: Vec<u8>| whole_characters(&run, label.is_utf16)).collect(),
        };
        Some(Body { label, duration: all[0].duration, text, modifiers: joined(modifiers), damage })
    }
}

fn rank(part: Part) -> u8 {
    match part {
        Part::Text(_) => 0,
        Part::FirstModifiers => 1,
        Part::LaterModifiers => 2,
    }
}

fn whole_characters(bytes: &[u8], is_utf16: bool) -> Vec<u8> {
    if !is_utf16 {
        return bytes.utf8_chunks().flat_map(|chunk| chunk.valid().bytes()).collect();
    }
    let text: String =
        char::decode_utf16(bytes.as_chunks().0.iter().copied().map(u16::from_be_bytes))
            .flatten()
            .collect();
    text.encode_utf16().flat_map(u16::to_be_bytes).collect()
}

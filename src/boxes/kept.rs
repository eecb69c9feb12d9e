//! Boxes that are copied from file to file without being understood.

use std::fmt;
use std::sync::Arc;

use super::{Builder, Fields};
use crate::FourCC;
use crate::limits::MAX_KEPT_BOXES;

/// The parent of a top-level box.
pub const FILE: &[u8; 4] = b"file";

/// Whole boxes, each with the type of its parent.
#[derive(Default, Clone, PartialEq, Eq)]
pub struct KeptBoxes {
    boxes: Vec<(FourCC, Arc<[u8]>)>,
    /// The type of the first box that could not be kept.
    pub refused: Option<FourCC>,
}

impl KeptBoxes {
    /// Padding and hints for streaming servers are passed over.
    pub fn keep(&mut self, parent: &[u8; 4], child: Fields<'_>) {
        if matches!(&child.kind.0, b"free" | b"skip" | b"wide" | b"hnti" | b"hinf" | [0, 0, 0, 0]) {
            return;
        }
        // Its items are found by offsets into the file.
        let points_outside =
            super::ilst::meta_content(child).is_some_and(|it| it.optional(b"iloc").is_some());
        if points_outside || self.boxes.len() == MAX_KEPT_BOXES {
            self.refused.get_or_insert(child.kind);
            return;
        }
        // The header is written anew, since the old one may say "to the end".
        let header =
            super::BoxHeader::parse(child.whole).map_or(0, |header| header.length as usize);
        let bytes = Builder::build(|out| {
            out.boxed(&child.kind.0, |out| _ = out.bytes(&child.whole[header..]))
        });
        self.boxes.push((FourCC(*parent), bytes.into()));
    }

    /// Keeps each child of `parent` that is not one of `known`.
    pub fn keep_others(&mut self, parent: Fields<'_>, known: &[&[u8; 4]]) {
        for child in parent.children().flatten().filter(|child| !known.contains(&&child.kind.0)) {
            self.keep(&parent.kind.0, child);
        }
    }

    pub fn children_of(&self, parent: &[u8; 4]) -> impl Iterator<Item = Fields<'_>> {
        let parent = FourCC(*parent);
        self.all().filter(move |(own, _)| *own == parent).map(|(_, child)| child)
    }

    pub fn all(&self) -> impl Iterator<Item = (FourCC, Fields<'_>)> {
        self.boxes
            .iter()
            .filter_map(|(parent, bytes)| Some((*parent, Fields::of_box(bytes, 0).ok()?)))
    }

    pub fn retain(&mut self, mut is_kept: impl FnMut(FourCC, Fields<'_>) -> bool) {
        self.boxes.retain(|(parent, bytes)| {
            Fields::of_box(bytes, 0).is_ok_and(|it| is_kept(*parent, it))
        });
    }

    pub fn write(&self, out: &mut Builder, parent: &[u8; 4]) {
        self.children_of(parent).for_each(|child| _ = out.bytes(child.whole));
    }
}

impl fmt::Debug for KeptBoxes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.all().map(|(parent, it)| (parent, it.kind))).finish()
    }
}

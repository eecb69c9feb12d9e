//! The dynamic description indexes, of which 64 are active at a time (section 4.2.1).

use std::collections::BTreeMap;

const INDEXES: u8 = 128;
pub const ACTIVE: u8 = 64;

/// The sliding window of active indexes. Sender and receiver each keep one, and move it alike.
#[derive(Debug)]
pub struct Window<T> {
    /// X, the index that last moved the window.
    edge: Option<u8>,
    slots: BTreeMap<u8, T>,
}

impl<T> Default for Window<T> {
    fn default() -> Self {
        Self { edge: None, slots: BTreeMap::new() }
    }
}

fn is_inactive(index: u8, edge: u8) -> bool {
    (1..=INDEXES - ACTIVE).contains(&(index.wrapping_sub(edge) % INDEXES))
}

impl<T> Window<T> {
    /// An active index is never overwritten.
    pub fn store(&mut self, index: u8, value: T) -> &mut T {
        if self.edge.is_none_or(|edge| is_inactive(index, edge)) {
            self.edge = Some(index);
            self.slots.retain(|&other, _| !is_inactive(other, index));
        }
        self.slots.entry(index).or_insert(value)
    }

    pub fn get(&self, index: u8) -> Option<&T> {
        self.slots.get(&index)
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.slots.values_mut()
    }

    /// The active index whose value `is_wanted`, or else the one for a sender to use next.
    pub fn index_for(&self, is_wanted: impl Fn(&T) -> bool) -> u8 {
        let active = self.slots.iter().find(|(_, value)| is_wanted(value));
        active.map_or(self.edge.map_or(0, |edge| (edge + 1) % INDEXES), |(&index, _)| index)
    }
}

//! The rules on offsets (clause 9.2) and on combining modifiers (clause 9.18).

use super::{CharRange, TextSample};

impl TextSample {
    /// Mends whatever breaks clauses 9.2 and 9.18.
    ///
    /// Ranges are clamped to the text and sorted; reversed ones go, and of two that overlap the
    /// earlier keeps the shared characters. A highlight or link overrides karaoke on the same text.
    pub fn conform(&mut self) {
        let length = self.char_count();
        disentangle(&mut self.styles, length, |record| &mut record.range);
        disentangle(&mut self.highlights, length, |range| range);
        disentangle(&mut self.blinks, length, |range| range);
        disentangle(&mut self.links, length, |link| &mut link.range);

        let Some(karaoke) = &mut self.karaoke else {
            return;
        };
        let (mut time, mut offset) = (karaoke.start_time, 0);
        for event in &mut karaoke.events {
            let start = event.range.start.clamp(offset, length);
            event.range = CharRange::new(start, event.range.end.clamp(start, length));
            if meets(&self.highlights, event.range, |range| *range)
                || meets(&self.links, event.range, |link| link.range)
            {
                event.range.start = event.range.end;
            }
            event.end_time = event.end_time.max(time);
            (time, offset) = (event.end_time, event.range.end);
        }
    }
}

fn disentangle<T>(items: &mut Vec<T>, length: u16, range_of: fn(&mut T) -> &mut CharRange) {
    let mut keyed: Vec<(u16, T)> =
        items.drain(..).map(|mut item| (range_of(&mut item).start, item)).collect();
    keyed.sort_by_key(|(start, _)| *start);
    let mut taken = 0;
    for (_, mut item) in keyed {
        let range = range_of(&mut item);
        *range = CharRange::new(range.start.max(taken), range.end.min(length));
        if !range.is_empty() {
            taken = range.end;
            items.push(item);
        }
    }
}

/// The first item that ends after character `offset`. The items must be sorted and disjoint.
pub(crate) fn first_past<T>(items: &[T], offset: u16, range_of: fn(&T) -> CharRange) -> Option<&T> {
    items.get(items.partition_point(|item| range_of(item).end <= offset))
}

fn meets<T>(items: &[T], range: CharRange, range_of: fn(&T) -> CharRange) -> bool {
    first_past(items, range.start, range_of).is_some_and(|item| range_of(item).overlaps(range))
}

//! The samples of a track in `moov`: whole, or a page at a time so that memory stays flat.

use std::sync::Arc;

use super::entries::Fetch;
use super::read::{Bookmark, StoredTables};
use crate::boxes::Fields;
use crate::table::SampleTable;
use crate::{Error, FourCC, Ticks, Track};

/// The samples from the start of one page to that of the next. Pages are tiny for fuzzing, whose
/// files are.
pub const PAGE_LENGTH: u32 = if cfg!(fuzzing) { 34 } else { 1 << 15 };
/// How many samples of the next page each page has too.
pub const PAGE_OVERLAP: u32 = if cfg!(fuzzing) { 33 } else { 1025 };

#[derive(Debug)]
struct Page {
    bookmark: Bookmark,
    /// When its first sync sample shows, if it has one before the overlap.
    first_sync: Option<Ticks>,
}

/// Its first and last page are always held. Unless it is paged, those are the same.
#[derive(Debug, Default)]
pub struct MovieTable {
    pub first: Arc<SampleTable>,
    pub last: Arc<SampleTable>,
    /// The least composition offset, or zero if none is negative.
    pub least_offset: i32,
    /// Whether a stored duration was negative, and has been mended.
    pub steps_back: bool,
    /// Whether it listed the decoded frames of compressed sound, and now lists its packets.
    pub has_found_packets: bool,
    /// A sample grouping that is not kept.
    pub lost_grouping: Option<FourCC>,
    pages: Vec<Page>,
    stored: Option<StoredTables>,
}

impl MovieTable {
    /// Reads every entry once, so that a fault shows before playback starts.
    pub fn parse(
        stbl: Fields<'_>,
        track: &Track,
        may_page: bool,
        fetch: &mut Fetch<'_>,
    ) -> Result<Self, Error> {
        let mut table = Self::default();
        let Some(stored) = StoredTables::find(stbl, track)? else {
            return Ok(table);
        };
        let (mut bookmark, count) = (Bookmark::default(), stored.sample_count());
        table.lost_grouping = stored.marks.groups.lost;
        let is_paged = may_page && stored.is_worth_paging();
        loop {
            let end = if is_paged { page_end(bookmark, count) } else { count };
            let own_end = if end == count { end } else { bookmark.sample + PAGE_LENGTH };
            let (mut page, next) = stored.read(bookmark, end, own_end, fetch)?;
            if let Some(frame_size) = stored.pcm_frame_size {
                page = page.in_pcm_blocks(frame_size);
            } else if let Some(packets) = stored.packets.filter(|_| page.times[0].duration == 1) {
                (page, table.has_found_packets) = (page.in_packets(packets), true);
            }
            let offsets = page.offsets.iter().map(|run| run.offset);
            table.least_offset = offsets.fold(table.least_offset, i32::min);
            table.steps_back |= page.steps_back;
            let first_sync = page.sync.as_ref().map_or(Some(0), |sync| sync.first().copied());
            let first_sync = first_sync.filter(|&index| index < own_end - bookmark.sample);
            let first_sync = first_sync.map(|index| page.composition_time(index));
            table.pages.push(Page { bookmark, first_sync });
            table.last = Arc::new(page);
            if bookmark.sample == 0 {
                table.first = table.last.clone();
            }
            if end == count {
                table.stored = (table.pages.len() > 1).then_some(stored);
                return Ok(table);
            }
            bookmark = next;
        }
    }

    /// All its samples, if it was parsed without pages.
    pub fn into_whole(self) -> SampleTable {
        drop(self.last);
        Arc::unwrap_or_clone(self.first)
    }

    pub fn is_empty(&self) -> bool {
        self.first.is_empty()
    }

    pub fn is_paged(&self) -> bool {
        self.stored.is_some()
    }

    pub fn has_page(&self, number: usize) -> bool {
        number < self.pages.len()
    }

    /// Fails only if the file has changed since it was parsed.
    pub fn page(&self, number: usize, fetch: &mut Fetch<'_>) -> Result<Arc<SampleTable>, Error> {
        let Some(stored) = self.stored.as_ref().filter(|_| number > 0) else {
            return Ok(self.first.clone());
        };
        if !self.has_page(number + 1) {
            return Ok(self.last.clone());
        }
        let bookmark = self.pages[number].bookmark;
        let end = page_end(bookmark, stored.sample_count());
        Ok(Arc::new(stored.read(bookmark, end, end, fetch)?.0))
    }

    /// The page with the last sync sample that shows at or before `time`, or else the first page.
    /// Also the next page that has a sync sample, if any.
    pub fn pages_around(&self, time: Ticks) -> (usize, Option<usize>) {
        let has_earlier = |page: &Page| page.first_sync.is_some_and(|sync| sync <= time);
        let before = self.pages.iter().rposition(has_earlier).unwrap_or(0);
        (before, (before + 1..self.pages.len()).find(|&it| self.pages[it].first_sync.is_some()))
    }
}

fn page_end(start: Bookmark, count: u32) -> u32 {
    count.min(start.sample + PAGE_LENGTH + PAGE_OVERLAP)
}

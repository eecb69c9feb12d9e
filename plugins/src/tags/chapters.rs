//! Between a table of contents and the chapters of a movie.

use gst::tags::Title;
use j124::{Chapter, Nanos};

/// `None` if there are no chapters. The last ends at the `duration`, if that is known.
pub fn to_toc(chapters: &[Chapter], duration: Option<Nanos>) -> Option<gst::Toc> {
    let mut toc = gst::Toc::new(gst::TocScope::Global);
    let ends = chapters.iter().skip(1).map(|next| Some(next.start)).chain([duration]);
    for (number, (chapter, end)) in (1..).zip(chapters.iter().zip(ends)) {
        let mut entry = gst::TocEntry::new(gst::TocEntryType::Chapter, &format!("{number}"));
        let fields = entry.make_mut();
        fields
            .set_start_stop_times(chapter.start.0, end.map_or(-1, |end| end.max(chapter.start).0));
        let mut tags = gst::TagList::new();
        if !chapter.title.is_empty() {
            tags.make_mut().add::<Title>(&chapter.title.as_str(), gst::TagMergeMode::Replace);
        }
        fields.set_tags(tags);
        toc.make_mut().append_entry(entry);
    }
    (!chapters.is_empty()).then_some(toc)
}

/// Of several editions the first counts. `offset` is added to each start.
pub fn from_toc(toc: &gst::TocRef, offset: Nanos) -> Vec<Chapter> {
    let mut entries = toc.entries();
    while let Some(first) = entries.first().filter(|first| first.is_alternative()) {
        entries = first.sub_entries();
    }
    let mut chapters = Vec::new();
    entries.iter().for_each(|entry| add(entry, offset, &mut chapters));
    chapters
}

/// MP4 has one level, so a chapter's parts follow it, unless they start with it.
fn add(entry: &gst::TocEntryRef, offset: Nanos, chapters: &mut Vec<Chapter>) {
    let start = entry
        .start_stop_times()
        .filter(|&(start, _)| start >= 0)
        .map(|(start, _)| Nanos(start) + offset);
    if let Some(start) =
        start.filter(|&start| chapters.last().is_none_or(|last| last.start != start))
    {
        let title = entry.tags().and_then(|tags| Some(tags.index::<Title>(0)?.get().to_owned()));
        chapters.push(Chapter { start, title: title.unwrap_or_default() });
    }
    entry.sub_entries().iter().for_each(|part| add(part, offset, chapters));
}

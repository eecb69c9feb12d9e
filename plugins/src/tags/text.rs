//! Between tags and the text of a movie's metadata.

use gst::glib;
use gst::glib::translate::IntoGlib;
use gst::tags::{BeatsPerMinute, Date, DateTime};
use j124::Metadata;
use j124::MetadataKey::{self, *};

const MODE: gst::TagMergeMode = gst::TagMergeMode::Replace;

const TEXTS: [(MetadataKey, &str); 22] = [
    (Title, "title"),
    (Author, "artist"),
    (Copyright, "copyright"),
    (Description, "description"),
    (Album, "album"),
    (Genre, "genre"),
    (Comment, "comment"),
    (AlbumArtist, "album-artist"),
    (Composer, "composer"),
    (Performer, "performer"),
    (Show, "show-name"),
    (Grouping, "grouping"),
    (Keywords, "keywords"),
    (Lyrics, "lyrics"),
    (Encoder, "encoder"),
    (Application, "application-name"),
    (SortTitle, "title-sortname"),
    (SortAuthor, "artist-sortname"),
    (SortAlbum, "album-sortname"),
    (SortAlbumArtist, "album-artist-sortname"),
    (SortComposer, "composer-sortname"),
    (SortShow, "show-sortname"),
];

/// The tag of each number, and that of the count which may follow it after a slash.
const NUMBERS: [(MetadataKey, &[&str]); 4] = [
    (Track, &["track-number", "track-count"]),
    (Disc, &["album-disc-number", "album-disc-count"]),
    (Season, &["show-season-number"]),
    (Episode, &["show-episode-number"]),
];

/// Several values of a tag, such as two artists, are joined with commas.
pub fn read(tags: &gst::TagListRef) -> Metadata {
    let text = |name: &str| tags.generic(name)?.get::<String>().ok();
    let mut metadata =
        Metadata::from_iter(TEXTS.iter().filter_map(|&(key, name)| Some((key, text(name)?))));
    for (key, names) in NUMBERS {
        let numbers =
            names.iter().map_while(|&name| tags.index_generic(name, 0)?.get::<u32>().ok());
        let text = Vec::from_iter(numbers.map(|number| number.to_string())).join("/");
        metadata.extend((!text.is_empty()).then_some((key, text)));
    }
    metadata.extend(
        tags.index::<BeatsPerMinute>(0).map(|beats| (Tempo, beats.get().round().to_string())),
    );
    metadata.extend(date(tags).map(|date| (MetadataKey::Date, date)));
    metadata
}

/// `datetime` may be finer or coarser than `date`. Alone and with a time, it is when the file was made.
fn date(tags: &gst::TagListRef) -> Option<String> {
    let day = tags.index::<Date>(0).map(|date| date.get());
    let moment = tags.index::<DateTime>(0).map(|moment| moment.get());
    let is_same = |moment: &gst::DateTime| {
        if day.is_some() { day_of(moment) == day } else { !moment.has_time() }
    };
    match moment.filter(is_same) {
        Some(moment) => moment.to_iso8601_string().ok().map(String::from),
        None => day.map(|day| {
            format!("{:04}-{:02}-{:02}", day.year(), day.month().into_glib(), day.day())
        }),
    }
}

fn day_of(moment: &gst::DateTime) -> Option<glib::Date> {
    use glib::DateMonth::*;
    let months = [
        January, February, March, April, May, June, July, August, September, October, November,
        December,
    ];
    let month = *months.get(usize::try_from(moment.month().unwrap_or(1) - 1).ok()?)?;
    glib::Date::from_dmy(
        moment.day().unwrap_or(1).try_into().ok()?,
        month,
        moment.year().try_into().ok()?,
    )
    .ok()
}

/// A value that its tag cannot hold is left out.
pub fn add(tags: &mut gst::TagListRef, metadata: &Metadata) {
    for (name, text) in TEXTS.iter().filter_map(|(key, name)| Some((*name, metadata.get(key)?))) {
        let _ = tags.add_generic(name, text, MODE);
    }
    for (names, text) in
        NUMBERS.iter().filter_map(|(key, names)| Some((*names, metadata.get(key)?)))
    {
        for (&name, number) in
            names.iter().zip(text.split('/').map_while(|it| it.parse::<u32>().ok()))
        {
            let _ = tags.add_generic(name, number, MODE);
        }
    }
    if let Some(beats) = metadata.get(&Tempo).and_then(|text| text.parse::<u16>().ok()) {
        tags.add::<BeatsPerMinute>(&beats.into(), MODE);
    }
    let moment =
        metadata.get(&MetadataKey::Date).and_then(|it| gst::DateTime::from_iso8601_string(it).ok());
    if let Some((day, moment)) = moment.as_ref().and_then(day_of).zip(moment) {
        tags.add::<Date>(&day, MODE);
        tags.add::<DateTime>(&moment, MODE);
    }
}

/// What is left of `metadata` after it has been tags.
pub fn through_tags(metadata: &Metadata) -> Metadata {
    let mut tags = gst::TagList::new();
    add(tags.make_mut(), metadata);
    read(&tags)
}

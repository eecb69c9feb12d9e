//! The tags of a whole movie.

use gst::tags::{ContainerFormat, DateTime, Image, PreviewImage};
use gst_tag::prelude::*;
use j124::{Cover, Metadata, MetadataKey, Movie, OtherTags};

use super::{OtherTagsTag, text};

/// What `qtdemux` calls the boxes that it has no tag for.
const PRIVATE_QT_TAG: &str = "private-qt-tag";
/// How the names start of the tags that `mp4mux` writes as XMP alone.
const XMP_TAGS: [&str; 4] = ["geo-location-", "device-", "capturing-", "user-rating"];
/// GStreamer's parser is given no larger document.
const MAX_XMP_SIZE: usize = 64 << 10;

pub fn of_movie(movie: &Movie, enforces_rights: bool) -> gst::TagList {
    let mut list = in_xmp(&movie.other_tags);
    let (tags, mode) = (list.make_mut(), gst::TagMergeMode::Append);
    tags.set_scope(gst::TagScope::Global);
    let container =
        movie.profile().map_or("ISO MP4/M4A".into(), |profile| format!("ITU-T {profile}"));
    tags.add::<ContainerFormat>(&container.as_str(), mode);
    text::add(tags, &movie.metadata);
    let created = movie.other_tags.creation_time().filter(|&time| time > 0);
    if let Some(time) = created.and_then(|time| gst::DateTime::from_unix_epoch_utc(time).ok()) {
        tags.add::<DateTime>(&time, gst::TagMergeMode::Keep);
    }
    for cover in &movie.covers {
        let info = gst::Structure::builder("GstTagImageInfo")
            .field("image-type", gst_tag::TagImageType::FrontCover);
        let (buffer, caps) = (
            gst::Buffer::from_slice(cover.0.clone()),
            gst::Caps::new_empty_simple(cover.media_type()),
        );
        tags.add::<Image>(
            &gst::Sample::builder().buffer(&buffer).caps(&caps).info(info.build()).build(),
            mode,
        );
    }
    if movie.other_tags != OtherTags::default()
        || text::through_tags(&movie.metadata) != movie.metadata
    {
        let buffer = gst::Buffer::from_mut_slice(movie.other_tags.to_bytes(&movie.metadata));
        tags.add::<OtherTagsTag>(&gst::Sample::builder().buffer(&buffer).build(), mode);
    }
    if let Some(rights) = &movie.rights {
        crate::rights::add_tags(tags, rights, enforces_rights);
    }
    list
}

fn bytes_of(sample: &gst::Sample) -> Option<Vec<u8>> {
    Some(sample.buffer()?.map_readable().ok()?.to_vec())
}

/// `qtdemux` gives a cover as a preview, and `mp4mux` takes either.
pub fn covers(tags: &gst::TagListRef) -> Vec<Cover> {
    let images = tags
        .iter_tag::<Image>()
        .map(|it| it.get())
        .chain(tags.iter_tag::<PreviewImage>().map(|it| it.get()));
    let is_link = |sample: &gst::Sample| {
        sample.caps().and_then(|it| it.structure(0)).is_some_and(|it| it.name() == "text/uri-list")
    };
    let mut covers: Vec<Cover> = Vec::new();
    for image in images.filter(|image| !is_link(image)).filter_map(|image| bytes_of(&image)) {
        if covers.iter().all(|cover| *cover.0 != image) {
            covers.push(Cover(image.into()));
        }
    }
    covers
}

pub fn metadata(tags: &gst::TagListRef) -> (Metadata, OtherTags) {
    let carried = tags.index::<OtherTagsTag>(0).and_then(|sample| bytes_of(&sample.get()));
    let (mut other, original) = OtherTags::from_bytes(&carried.unwrap_or_default());
    let (mut metadata, as_sent) = (text::read(tags), text::through_tags(&original));
    // A tag that nobody has changed gets back what it could not hold.
    for (key, text) in original {
        if metadata.get(&key) == as_sent.get(&key) {
            metadata.insert(key, text);
        }
    }
    let moment =
        tags.index::<DateTime>(0).map(|moment| moment.get()).filter(gst::DateTime::has_second);
    let is_date = |moment: &gst::DateTime| {
        let date = metadata
            .get(&MetadataKey::Date)
            .and_then(|it| gst::DateTime::from_iso8601_string(it).ok());
        date.as_ref() == Some(moment)
    };
    if let Some(moment) = moment.filter(|it| !is_date(it)).and_then(|it| it.to_g_date_time().ok()) {
        other.set_creation_time(moment.to_unix());
    }
    let private = (0..)
        .map_while(|index| tags.index_generic(PRIVATE_QT_TAG, index)?.get::<gst::Sample>().ok());
    let is_item =
        |sample: &gst::Sample| sample.info().is_some_and(|info| info.get("style") == Ok("itunes"));
    private
        .filter(is_item)
        .filter_map(|sample| bytes_of(&sample))
        .for_each(|item| other.add_item(&item));

    let wanted = for_xmp(tags);
    if wanted != in_xmp(&other) {
        let schemas = gst_tag::tag::xmp_list_schemas();
        let schemas = Vec::from_iter(schemas.iter().map(|schema| schema.as_str()));
        let document =
            (wanted.n_tags() > 0).then(|| wanted.to_xmp_buffer(true, &schemas).ok()).flatten();
        other.set_xmp(document.and_then(|it| it.into_mapped_buffer_readable().ok()).as_deref());
    }
    (metadata, other)
}

fn for_xmp(tags: &gst::TagListRef) -> gst::TagList {
    let mut list = gst::TagList::new();
    for (name, value) in
        tags.iter().filter(|(name, _)| XMP_TAGS.iter().any(|it| name.starts_with(it)))
    {
        let _ = list.make_mut().add_value(name, &value, gst::TagMergeMode::Replace);
    }
    list
}

fn in_xmp(other: &OtherTags) -> gst::TagList {
    let document = other
        .xmp()
        .filter(|it| (1..=MAX_XMP_SIZE).contains(&it.len()) && str::from_utf8(it).is_ok());
    let tags = document
        .and_then(|it| gst::TagList::from_xmp_buffer(&gst::Buffer::from_slice(it.to_vec())).ok());
    tags.map(|tags| for_xmp(&tags)).unwrap_or_default()
}

//! Between tag lists and what a movie says about itself.

use gst::tags::{ContainerFormat, ImageOrientation, LanguageCode};
use gst_tag::language_codes::{language_code_iso_639_1, language_code_iso_639_2t};
use j124::{Language, Metadata, MetadataKey, Movie, Orientation, Track, TrackKind};

const METADATA_TAGS: [(MetadataKey, &str); 7] = [
    (MetadataKey::Title, "title"),
    (MetadataKey::Author, "artist"),
    (MetadataKey::Copyright, "copyright"),
    (MetadataKey::Description, "description"),
    (MetadataKey::Album, "album"),
    (MetadataKey::Genre, "genre"),
    (MetadataKey::Comment, "comment"),
];

pub fn metadata(tags: &gst::TagListRef) -> Metadata {
    let text = |name: &str| tags.index_generic(name, 0)?.get::<String>().ok();
    METADATA_TAGS.iter().filter_map(|&(key, name)| Some((key, text(name)?))).collect()
}

pub fn language(tags: &gst::TagListRef) -> Option<Language> {
    let tag = tags.index::<LanguageCode>(0)?;
    let code = tag.get().split(['-', '_']).next()?.to_ascii_lowercase();
    Language::new(language_code_iso_639_2t(&code).map_or(&code, |code| code.as_str()))
}

pub fn orientation(tags: &gst::TagListRef) -> Option<Orientation> {
    let tag = tags.index::<ImageOrientation>(0)?;
    let (flip, degrees) = tag.get().split_once("rotate-")?;
    Some(Orientation {
        mirrored: flip == "flip-",
        quarter_turns: (degrees.parse::<u16>().ok()? / 90 % 4) as u8,
    })
}

pub fn of_movie(movie: &Movie, enforces_rights: bool) -> gst::TagList {
    let mut list = gst::TagList::new();
    let tags = list.make_mut();
    tags.set_scope(gst::TagScope::Global);
    let container =
        movie.profile().map_or("ISO MP4/M4A".into(), |profile| format!("ITU-T {profile}"));
    tags.add::<ContainerFormat>(&container.as_str(), gst::TagMergeMode::Replace);
    for (key, name) in METADATA_TAGS {
        if let Some(text) = movie.metadata.get(&key) {
            // It fails only for a tag that does not take text.
            let _ = tags.add_generic(name, text, gst::TagMergeMode::Replace);
        }
    }
    if let Some(rights) = &movie.rights {
        crate::rights::add_tags(tags, rights, enforces_rights);
    }
    list
}

pub fn of_track(track: &Track, caps: &gst::Caps) -> gst::TagList {
    let mut list = gst::TagList::new();
    let tags = list.make_mut();
    let mode = gst::TagMergeMode::Replace;
    if track.kind == TrackKind::Text {
        let is_graphics = crate::caps::text::syntax(caps) == Some(j124::text::Syntax::Graphics);
        tags.add::<gst::tags::SubtitleCodec>(
            if is_graphics { &"3GPP timed graphics" } else { &"3GPP timed text" },
            mode,
        );
    } else {
        // Caps that GStreamer has no words for just go without.
        let _ = gst_pbutils::pb_utils_add_codec_description_to_tag_list(tags, caps);
    }
    if track.language != Language::UNDETERMINED {
        let code = track.language.to_string();
        tags.add::<LanguageCode>(
            &language_code_iso_639_1(&code).map_or(&code, |code| code.as_str()),
            mode,
        );
    }
    let turned = track.matrix.orientation().filter(|turned| *turned != Orientation::default());
    if let (TrackKind::Video, Some(turned)) = (track.kind, turned) {
        let flip = if turned.mirrored { "flip-" } else { "" };
        let name = format!("{flip}rotate-{}", u16::from(turned.quarter_turns) * 90);
        tags.add::<ImageOrientation>(&name.as_str(), mode);
    }
    list
}

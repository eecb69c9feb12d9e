//! The tags of one track.

use gst::tags::{ImageOrientation, LanguageCode, Title};
use gst_tag::language_codes::{language_code_iso_639_1, language_code_iso_639_2t};
use j124::{Language, Orientation, Track, TrackKind};

use super::TrackNameTag;

/// The title, if the demuxer has said that it is the name of the track.
pub fn stored_name(tags: &gst::TagListRef) -> Option<String> {
    let name = tags.index::<TrackNameTag>(0)?.get();
    (tags.index::<Title>(0)?.get() == name).then(|| name.to_owned())
}

pub fn language(tags: &gst::TagListRef) -> Option<Language> {
    let tag = tags.index::<LanguageCode>(0)?;
    let code = tag.get().split(['-', '_']).next()?.to_ascii_lowercase();
    Language::new(language_code_iso_639_2t(&code).map_or(&code, |code| code.as_str()))
}

/// `None` for a language that is not known.
pub fn of_language(language: Language) -> Option<gst::TagList> {
    let (code, mut list) = (language.to_string(), gst::TagList::new());
    let short = language_code_iso_639_1(&code).map_or(code.as_str(), |code| code.as_str());
    list.make_mut().add::<LanguageCode>(&short, gst::TagMergeMode::Replace);
    (language != Language::UNDETERMINED).then_some(list)
}

pub fn orientation(tags: &gst::TagListRef) -> Option<Orientation> {
    let tag = tags.index::<ImageOrientation>(0)?;
    let (flip, degrees) = tag.get().split_once("rotate-")?;
    Some(Orientation {
        mirrored: flip == "flip-",
        quarter_turns: (degrees.parse::<u16>().ok()? / 90 % 4) as u8,
    })
}

pub fn of_track(track: &Track, caps: &gst::Caps) -> gst::TagList {
    let mut list = gst::TagList::new();
    let tags = list.make_mut();
    let mode = gst::TagMergeMode::Replace;
    if let Some(syntax) = crate::caps::text::syntax(caps) {
        let is_graphics = syntax == j124::text::Syntax::Graphics;
        tags.add::<gst::tags::SubtitleCodec>(
            if is_graphics { &"3GPP timed graphics" } else { &"3GPP timed text" },
            mode,
        );
    } else {
        // Caps that GStreamer has no words for just go without.
        let _ = gst_pbutils::pb_utils_add_codec_description_to_tag_list(tags, caps);
    }
    if let Some(name) = &track.name {
        tags.add::<Title>(&name.as_str(), mode);
        tags.add::<TrackNameTag>(&name.as_str(), mode);
    }
    of_language(track.language).iter().for_each(|language| tags.insert(language, mode));
    let turned = track.matrix.orientation().filter(|turned| *turned != Orientation::default());
    if let (TrackKind::Video, Some(turned)) = (track.kind, turned) {
        let flip = if turned.mirrored { "flip-" } else { "" };
        let name = format!("{flip}rotate-{}", u16::from(turned.quarter_turns) * 90);
        tags.add::<ImageOrientation>(&name.as_str(), mode);
    }
    list
}

//! Between tag lists and what a movie says about itself.

pub mod chapters;
mod movie;
mod text;
pub mod timecode;
mod track;

use gst::glib;
pub use movie::{covers, metadata, of_movie};
pub use track::{language, of_language, of_track, orientation, stored_name};

/// Defines tags of our own, and `register_tags`, which makes them known to GStreamer.
macro_rules! custom_tags {
    ($($tag:ident: $kind:ty, $name:literal, $nick:literal, $description:literal;)*) => {
        $(
            enum $tag {}

            impl<'a> gst::tags::Tag<'a> for $tag {
                type TagType = $kind;
                const TAG_NAME: &'static glib::GStr = glib::gstr!($name);
            }

            impl gst::tags::CustomTag<'_> for $tag {
                const FLAG: gst::TagFlag = gst::TagFlag::Meta;
                const NICK: &'static glib::GStr = glib::gstr!($nick);
                const DESCRIPTION: &'static glib::GStr = glib::gstr!($description);
            }
        )*

        pub fn register_tags() {
            $(
                if !gst::tags::tag_exists($name) {
                    gst::tags::register::<$tag>();
                }
            )*
        }
    };
}
pub(crate) use custom_tags;

custom_tags! {
    OtherTagsTag: gst::Sample, "j124-other-tags", "other tags", "the tags of an MP4 file that no other tag holds whole";
    TrackNameTag: &'a str, "j124-track-name", "track name", "a title that is the name of a track, and not that of the movie";
}

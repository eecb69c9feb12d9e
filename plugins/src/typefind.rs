//! Tells J.124 files from other MP4, so that autoplugging picks `j124demux` for them alone.

use std::borrow::Cow;
use std::convert::Infallible;
use std::ops::Range;

use gst::glib;

use crate::caps;

/// The stock finders are certain of any MP4 and the first certain answer wins, so this one must
/// run before them. Finders that list the file's extension go first, hence the long list.
pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::TypeFind::register(
        Some(plugin),
        caps::J124,
        gst::Rank::PRIMARY + 100,
        Some("mp4,m4v,m4a,mov,3gp,3g2,mj2"),
        Some(&gst::Caps::new_empty_simple(caps::J124)),
        |find| {
            if j124::read::is_j124(&mut Peek(find)) == Ok(true) {
                find.suggest(
                    gst::TypeFindProbability::Maximum,
                    &gst::Caps::new_empty_simple(caps::J124),
                );
            }
        },
    )
}

struct Peek<'a>(&'a mut gst::TypeFind);

impl j124::read::Source for Peek<'_> {
    type Error = Infallible;

    fn read(&mut self, range: Range<u64>) -> Result<Cow<'_, [u8]>, Infallible> {
        let bytes = self.0.peek(range.start.cast_signed(), (range.end - range.start) as u32);
        Ok(Cow::Borrowed(bytes.unwrap_or_default()))
    }

    fn can_seek(&mut self) -> bool {
        true
    }

    fn length(&mut self) -> Option<u64> {
        self.0.length()
    }
}

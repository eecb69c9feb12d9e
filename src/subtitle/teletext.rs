//! A page of teletext, as GStreamer's `teletextdec` marks it up.
//!
//! Each row is a span in the colour of its first letter. Its text is not escaped, so the page is not
//! always valid markup.

use super::block::{self, Block, Look, Losses, Place};
use super::compose::compose;
use super::markup::colour;
use super::stl::{TELETEXT_ROWS, row_top};
use crate::Nanos;
use crate::text::{Description, Rgba, Style, TextSample};

const ROW_START: &str = "<span font_desc=\"";
const ROW_END: &str = "\n</span>";
/// The rows of a whole page, of which the first and last are not for subtitles.
const PAGE_ROWS: usize = TELETEXT_ROWS as usize + 2;

/// The sample for a page, under the usual [`Description`]. `None` if `markup` is not such a page.
///
/// Its rows keep their colours and their height on the picture, and are centred.
pub fn from_teletext_markup(markup: &str) -> Option<TextSample> {
    let rows = markup.split_terminator(ROW_END).take(PAGE_ROWS + 1).map(|span| {
        let (_, rest) = span.strip_prefix(ROW_START)?.split_once("\" foreground=\"")?;
        let (name, text) = rest.split_once("\">")?;
        Some((colour(name).unwrap_or(Rgba::WHITE), text))
    });
    let rows: Vec<_> = rows.collect::<Option<_>>()?;
    let rows = match rows.len() {
        PAGE_ROWS => &rows[1..PAGE_ROWS - 1],
        count if count == TELETEXT_ROWS.into() => &rows[..],
        _ => return None,
    };
    let (mut blocks, mut latest) = (Vec::<Block>::new(), None);
    for (row, &(colour, text)) in rows.iter().enumerate() {
        // A row with many accents overruns the decoder's buffer, and may end in half a letter.
        let is_space = |it: char| it.is_whitespace() || it.is_control() || it == '\u{fffd}';
        let words = Vec::from_iter(text.split(is_space).filter(|word| !word.is_empty()));
        if words.is_empty() {
            continue;
        }
        // Subtitles are mostly of double height, and so take every other row.
        let follows = latest.replace(row).is_some_and(|latest| row - latest <= 2);
        blocks.extend((!follows).then(Block::default));
        let block = blocks.last_mut()?;
        let background = if colour == Rgba::BLACK { Rgba::WHITE } else { Rgba::BLACK };
        let look = Look { style: Style { colour, ..Style::default() }, background, flashes: false };
        block.push(if follows { "\n" } else { "" }, look);
        block.push(&words.join(" "), look);
        let area = block::area((40.0, 960.0), (0.0, row_top(row + 2, TELETEXT_ROWS)));
        block.place = Place { area, ..Place::default() };
    }
    let mut shown = Vec::from_iter(blocks.iter().map(|block| (block, Nanos::ZERO..Nanos::MAX)));
    if shown.is_empty() {
        return Some(TextSample::default());
    }
    Some(compose(&mut shown, &Description::default(), &mut Losses::new()).0)
}

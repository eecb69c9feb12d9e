//! EBU-STL (Tech 3264): a header of 1,024 bytes, and blocks of 128 with text and times.

mod charset;
mod language;
mod text;

use std::ops::Range;

use charset::Charset;

use super::Subtitles;
use super::block::{self, Place};
use super::collector::Spot;
use super::programme::Clock;
use super::timecode::{Days, FrameRate, TimecodeLabel};
use super::timeline::Timeline;
use crate::text::Justification;
use crate::{Error, Nanos};

const HEADER_SIZE: usize = 1024;
const BLOCK_SIZE: usize = 128;
/// The extension block number of a subtitle's last block. Those from 0xf0 up to it have no text.
const LAST_BLOCK: u8 = 0xff;

/// The rows of a teletext page that subtitles may use.
pub const TELETEXT_ROWS: u8 = 23;
const TELETEXT_COLUMNS: f64 = 40.0;
/// The edges of a teletext page, in thousandths of the picture.
const PAGE: (f64, f64) = (50.0, 950.0);

/// The height at which `row` of `rows` starts, counted from 0.
pub fn row_top(row: usize, rows: u8) -> f64 {
    PAGE.0 + (PAGE.1 - PAGE.0) * (row as f64 / f64::from(rows)).min(1.0)
}

pub fn is_stl(bytes: &[u8]) -> bool {
    matches!(bytes.get(3..11), Some([b'S', b'T', b'L', _, _, b'.', b'0'..=b'9', b'0'..=b'9']))
}

/// The General Subtitle Information block.
struct Header {
    clock: Clock,
    is_teletext: bool,
    charset: Charset,
    /// The highest vertical position of open subtitles.
    rows: u8,
}

impl Header {
    fn parse(gsi: &[u8], encoding: Option<&str>) -> Result<Self, Error> {
        let number = |range: Range<usize>| str::from_utf8(&gsi[range]).ok()?.trim().parse().ok();
        let rate = match number(6..8) {
            Some(23) => FrameRate::ntsc(24, false),
            Some(30 | 29) => FrameRate::ntsc(30, true),
            Some(nominal @ 1..) => FrameRate::whole(nominal),
            _ => {
                let code = gsi[3..11].escape_ascii();
                return Err(Error::Invalid(format!(
                    "{code} names no frame rate, as STL25.01 does"
                )));
            }
        };
        let start = match [256, 258, 260, 262].map(|place| number(place..place + 2)) {
            [Some(hours), Some(minutes), Some(seconds), Some(frames)] => {
                TimecodeLabel::new([hours, minutes, seconds, frames])
            }
            _ => None,
        };
        Ok(Self {
            clock: Clock { rate, start },
            is_teletext: matches!(gsi[11], b'1' | b'2'),
            charset: Charset::new(&gsi[12..14], encoding)?,
            rows: number(253..255).filter(|&rows| rows > 0).map_or(TELETEXT_ROWS, |it| it as u8),
        })
    }

    fn time(&self, fields: &[u8]) -> Result<Nanos, String> {
        let [hours, minutes, seconds, frames] = [0, 1, 2, 3].map(|index| u32::from(fields[index]));
        let label = TimecodeLabel::new([hours, minutes, seconds, frames]);
        // Writers that round up give a frame number one too high, which has an evident meaning.
        let label = label.filter(|_| hours < 100 && frames <= self.clock.rate.nominal);
        label.map(|label| self.clock.rate.time(label)).ok_or_else(|| {
            format!("{hours:02}:{minutes:02}:{seconds:02}:{frames:02} is not a timecode")
        })
    }

    /// Text in the lower half stands on its last row, so that it grows away from the edge.
    fn place(&self, position: u8, justification: u8, text: &text::Text) -> Place {
        let (row, rows) = match self.is_teletext {
            true => (position.saturating_sub(1), TELETEXT_ROWS),
            false if position <= self.rows => (position, self.rows),
            false => (position, if position <= TELETEXT_ROWS { TELETEXT_ROWS } else { 99 }),
        };
        let top = row_top(row.into(), rows);
        let bottom = match self.is_teletext {
            true => row_top(usize::from(row) + text.rows, rows),
            false => (top + text.block.height()).min(PAGE.1),
        };
        let (vertical, depth) = match top < 500.0 {
            true => (Justification::Start, (top, PAGE.1)),
            false => (Justification::End, (PAGE.0, bottom)),
        };
        let Range { start, end } = text.columns;
        let is_off_centre = ((start + end) as f64 - TELETEXT_COLUMNS).abs() > 6.0;
        let (horizontal, left) = match justification {
            1 => (Justification::Start, PAGE.0),
            3 => (Justification::End, PAGE.0),
            // Without a code for it, spaces say where the text stands.
            0 if self.is_teletext && text.is_indented && is_off_centre => {
                let share = (start as f64 / TELETEXT_COLUMNS).min(0.75);
                (Justification::Start, PAGE.0 + (PAGE.1 - PAGE.0) * share)
            }
            _ => (Justification::Centre, PAGE.0),
        };
        Place { area: block::area((left, PAGE.1), depth), horizontal, vertical, ..Place::default() }
    }
}

/// `encoding` takes the place of the code table that the file names.
pub fn parse(bytes: &[u8], encoding: Option<&str>) -> Result<(Subtitles, Clock), Error> {
    let (gsi, rest) = bytes.split_at_checked(HEADER_SIZE).ok_or_else(|| {
        Error::Invalid(format!("the EBU-STL file ends inside its header of {HEADER_SIZE} bytes"))
    })?;
    let (header, mut timeline) = (Header::parse(gsi, encoding)?, Timeline::new());
    let (blocks, leftover) = rest.as_chunks::<BLOCK_SIZE>();
    // Blocks of user data and comments are not for the viewer.
    let is_text = |(_, tti): &(usize, &[u8; BLOCK_SIZE])| {
        !(0xf0..LAST_BLOCK).contains(&tti[3]) && tti[15] != 1
    };
    let blocks = Vec::from_iter(blocks.iter().enumerate().filter(is_text));
    let is_extension = |(_, one): &(_, &[u8; BLOCK_SIZE]), (_, next): &(_, &[u8; BLOCK_SIZE])| {
        one[3] != LAST_BLOCK && one[1..3] == next[1..3]
    };
    let mut days = Days::default();
    let mut time = |fields: &[u8]| header.time(fields).map(|it| days.follow(it, header.clock.rate));
    // The subtitles of a cumulative set each have times and a row, so they need nothing special.
    for subtitle in blocks.chunk_by(is_extension) {
        let (spot, tti) = (Spot::Block(subtitle[0].0 + 1), subtitle[0].1);
        let field = Vec::from_iter(subtitle.iter().flat_map(|(_, tti)| &tti[16..]).copied());
        let text = text::read(&field, &header, &mut timeline.losses);
        let place = header.place(tti[13], tti[14], &text);
        let mut block = text.block;
        block.place = place;
        match time(&tti[5..9]).and_then(|start| Ok(start..time(&tti[9..13])?)) {
            Ok(times) => timeline.add(spot, times, block),
            Err(problem) => timeline.skip(spot, &problem),
        }
    }
    if leftover.iter().any(|byte| !matches!(byte, 0 | 0x1a | b'\r' | b'\n')) {
        timeline.skip(Spot::Block(rest.len() / BLOCK_SIZE + 1), "the file ends inside it");
    }
    let subtitles = Subtitles { language: language::of_code(&gsi[14..16]), ..timeline.finish()? };
    Ok((subtitles, header.clock))
}

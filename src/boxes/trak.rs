//! `trak`, in `moov`, with `tkhd`, `mdia`, `mdhd`, `hdlr`, `minf` and `stsd`.

use super::builder::version_for;
use super::stbl::{Fetch, MovieTable};
use super::{Builder, Fields, dinf, elst, stbl};
use crate::codec::{AudioCodec, AudioFormat, Format, SampleEntry};
use crate::limits::MAX_DESCRIPTIONS;
use crate::movie::TrackDetails;
use crate::table::SampleTable;
use crate::{Error, FourCC, Language, Matrix, Nanos, Ticks, Timescale, Track, TrackKind, Warning};

const ENABLED: u32 = 1;
const IN_MOVIE: u32 = 2;
/// The entries of Common Encryption, FairPlay and Audible.
const ENCRYPTED: [&[u8; 4]; 7] = [b"encv", b"enca", b"enct", b"encs", b"drms", b"drmi", b"aavd"];

pub enum Trak {
    Playable(Box<Track>, Box<MovieTable>, Option<Warning>),
    Unsupported(Warning),
    Encrypted(u32),
    /// A hint, systems or other track that holds nothing to play (clause 6.6).
    Ignored(u32, FourCC),
}

/// The start of `mvhd` and `mdhd`. A duration of all ones is unknown, and read as zero.
pub fn parse_clock(header: &mut Fields<'_>) -> Result<(Timescale, Ticks), Error> {
    let (version, _) = header.version_and_flags()?;
    header.skip(if version == 0 { 8 } else { 16 })?; // creation_time, modification_time
    let timescale = Timescale::new(header.u32()?);
    let timescale = timescale.ok_or_else(|| header.error("its timescale is zero"))?;
    let duration = header.versioned(version)?;
    let is_unknown = duration == u64::MAX || duration == u32::MAX.into();
    Ok((timescale, Ticks::from_unsigned(if is_unknown { 0 } else { duration })))
}

/// Writes `mvhd` or `mdhd`. Creation times stay zero, so equal input gives equal files.
pub fn write_clock(
    out: &mut Builder,
    kind: &[u8; 4],
    (timescale, duration): (Timescale, Ticks),
    min_version: u8,
    rest: impl FnOnce(&mut Builder),
) {
    let version = version_for(duration.unsigned()).max(min_version);
    out.full_box(kind, version, 0, |out| {
        out.versioned(version, 0).versioned(version, 0);
        rest(out.u32(timescale.get()).versioned(version, duration.unsigned()));
    });
}

pub fn write_matrix(out: &mut Builder, matrix: &Matrix) {
    for entry in matrix.0 {
        out.i32(entry);
    }
}

pub fn kind_of(handler: FourCC) -> Option<TrackKind> {
    match &handler.0 {
        b"vide" => Some(TrackKind::Video),
        b"soun" => Some(TrackKind::Audio),
        b"text" | b"sbtl" | b"subt" | b"subp" | b"clcp" => Some(TrackKind::Text),
        _ => None,
    }
}

pub fn parse(
    trak: Fields<'_>,
    movie_timescale: Timescale,
    may_page: bool,
    fetch: &mut Fetch<'_>,
) -> Result<Trak, Error> {
    let mdia = trak.require(b"mdia")?;
    let mut hdlr = mdia.require(b"hdlr")?;
    hdlr.skip(8)?; // version, flags, pre_defined
    let handler = hdlr.fourcc()?;
    let mut tkhd = trak.require(b"tkhd")?;
    let (version, flags) = tkhd.version_and_flags()?;
    tkhd.skip(if version == 0 { 8 } else { 16 })?; // creation_time, modification_time
    let id = tkhd.u32()?;
    let Some(kind) = kind_of(handler) else {
        return Ok(Trak::Ignored(id, handler));
    };
    tkhd.skip(if version == 0 { 16 } else { 20 })?; // reserved, duration
    let layer = tkhd.i16()?;
    let alternate_group = tkhd.u16()?;
    tkhd.skip(4)?; // volume, reserved
    let mut matrix = Matrix::IDENTITY;
    for entry in &mut matrix.0 {
        *entry = tkhd.i32()?;
    }
    let mut whole_pixels = || tkhd.u32().map(|size| (size.saturating_add(1 << 15) >> 16) as u16);
    let (width, height) = (whole_pixels()?, whole_pixels()?);

    let unsupported = |reason: String| Ok(Trak::Unsupported(Warning::TrackSkipped { id, reason }));
    let minf = mdia.require(b"minf")?;
    if minf.optional(b"dinf").is_some_and(dinf::is_external) {
        return unsupported("its media lies in another file (J.124 clause 6.6)".into());
    }
    let stbl = minf.require(b"stbl")?;
    let mut stsd = stbl.require(b"stsd")?;
    stsd.version_and_flags()?;
    let count = stsd.u32()? as usize;
    if count > MAX_DESCRIPTIONS {
        let problem = format!("it lists {count} descriptions; the limit is {MAX_DESCRIPTIONS}");
        return Err(stsd.error(problem));
    }
    let mut descriptions: Vec<SampleEntry> = Vec::new();
    for entry in stsd.children().take(count) {
        let entry = entry?;
        match kind {
            _ if !ENCRYPTED.contains(&&entry.kind.0) => {}
            TrackKind::Text => return unsupported("it is encrypted".into()),
            _ => return Ok(Trak::Encrypted(id)),
        }
        let suits = |entry: &SampleEntry| {
            let syntax = entry.format().syntax();
            descriptions.first().is_none_or(|first| first.format().syntax() == syntax)
        };
        match SampleEntry::parse_as(kind, entry)?.filter(suits) {
            Some(description) => descriptions.push(description),
            None => {
                return unsupported(format!("its {kind} codec ({}) is not supported", entry.kind));
            }
        }
    }
    if descriptions.is_empty() {
        return unsupported("it has no sample description".into());
    }

    let mut mdhd = mdia.require(b"mdhd")?;
    let (timescale, _) = parse_clock(&mut mdhd)?;
    descriptions.iter_mut().for_each(|entry| entry.assume_rate(timescale));
    let frame_size = descriptions[0].format().pcm_frame_size();
    if descriptions.iter().any(|entry| entry.format().pcm_frame_size() != frame_size) {
        return unsupported("its PCM changes its frame size".into());
    }
    let elst = trak.find(b"edts")?.and_then(|edts| edts.optional(b"elst"));
    let edits = elst.map(|elst| elst::parse(elst, movie_timescale));
    let (edits, has_other_rate) = edits.transpose()?.unwrap_or_default();
    // Text looks far back and ahead in its table, and so does a jump from one edit to the next.
    let media_edits = edits.iter().filter(|edit| edit.media_time.is_some()).count();
    let may_page = may_page && kind != TrackKind::Text && media_edits <= 1;
    let table = Box::new(MovieTable::parse(stbl, &descriptions, may_page, fetch)?);
    // Old QuickTime lists each frame of decoded sound with a size of 1, so only its codec's own
    // rules would find the packets.
    if let Format::Audio(AudioFormat { codec: AudioCodec::Other(entry), .. }) =
        descriptions[0].format()
        && table.first.constant_size == 1
    {
        let codec = Fields::of_box(entry, 0)?.kind;
        return unsupported(format!(
            "its audio codec ({codec}) is not supported without packet sizes"
        ));
    }
    let track = Track {
        id,
        kind,
        handler,
        timescale,
        language: Language::unpack(mdhd.u16()?),
        is_enabled: flags & ENABLED != 0,
        layer,
        matrix,
        width,
        height,
        edits,
        descriptions,
        is_chapters: false,
        name: None,
        details: TrackDetails { alternate_group },
    };
    let warning = Warning::EditsIgnored { id, reason: "rates other than 1 are played as 1" };
    Ok(Trak::Playable(Box::new(track), table, has_other_rate.then_some(warning)))
}

/// All that `trak` holds beside the [`Track`].
pub struct Contents<'a> {
    pub track: &'a Track,
    pub table: &'a SampleTable,
    /// The time that it fills in the movie, or zero if that is not known yet.
    pub duration: Nanos,
    pub media_duration: Ticks,
}

/// What all boxes in one `moov` share.
#[derive(Clone, Copy)]
pub struct Layout {
    pub movie_timescale: Timescale,
    /// 1 keeps every time at 64 bits, so that the box can be rewritten in place.
    pub min_version: u8,
    /// Where in the file the offsets in the tables count from.
    pub media_start: u64,
    /// Whether a `sidx` will follow.
    pub is_indexed: bool,
    /// Whether all samples are in fragments.
    pub is_empty: bool,
}

pub fn write(out: &mut Builder, contents: &Contents<'_>, layout: Layout) {
    let track = contents.track;
    out.boxed(b"trak", |out| {
        write_tkhd(out, contents, layout);
        elst::write(out, &track.edits, layout);
        out.boxed(b"mdia", |out| {
            let clock = (track.timescale, contents.media_duration);
            write_clock(out, b"mdhd", clock, layout.min_version, |out| {
                out.u16(track.language.pack()).u16(0);
            });
            out.full_box(b"hdlr", 0, 0, |out| {
                out.u32(0).bytes(&track.handler.0).zeros(12);
                out.bytes(track.kind.to_string().as_bytes()).u8(0);
            });
            out.boxed(b"minf", |out| write_minf(out, contents, layout));
        });
    });
}

fn write_tkhd(out: &mut Builder, contents: &Contents<'_>, layout: Layout) {
    let track = contents.track;
    let duration = layout.movie_timescale.ticks(contents.duration).unsigned();
    let version = version_for(duration).max(layout.min_version);
    let flags = if track.is_enabled { ENABLED | IN_MOVIE } else { IN_MOVIE };
    let volume = if track.kind == TrackKind::Audio { 1 << 8 } else { 0 };
    out.full_box(b"tkhd", version, flags, |out| {
        out.versioned(version, 0).versioned(version, 0);
        out.u32(track.id).u32(0).versioned(version, duration).zeros(8);
        // Apple players list subtitles by their alternate group.
        let group = match track.details.alternate_group {
            0 if &track.handler.0 == b"sbtl" => 2,
            group => group,
        };
        out.i16(track.layer).u16(group).u16(volume).u16(0);
        write_matrix(out, &track.matrix);
        out.u16(track.width).u16(0).u16(track.height).u16(0);
    });
}

fn write_minf(out: &mut Builder, contents: &Contents<'_>, layout: Layout) {
    match contents.track.kind {
        TrackKind::Video => out.full_box(b"vmhd", 0, 1, |out| _ = out.zeros(8)),
        TrackKind::Audio => out.full_box(b"smhd", 0, 0, |out| _ = out.zeros(4)),
        TrackKind::Text => out.full_box(b"nmhd", 0, 0, |_| {}),
    }
    dinf::write(out);
    out.boxed(b"stbl", |out| {
        out.full_box(b"stsd", 0, 0, |out| {
            out.table(&contents.track.descriptions, |out, entry| _ = out.bytes(entry.bytes()));
        });
        // Without `ctts`, FFmpeg 5 makes the last frame in `moov` last to the end of the index.
        let needs_ctts = layout.is_indexed && contents.track.kind == TrackKind::Video;
        stbl::write(out, contents.table, layout.media_start, needs_ctts);
    });
}

/// The IDs of the tracks that `trak` names as its chapters.
pub fn chapter_tracks(trak: Fields<'_>) -> impl Iterator<Item = u32> {
    let chap = trak.optional(b"tref").and_then(|tref| tref.optional(b"chap"));
    chap.into_iter().flat_map(|chap| chap.rest().as_chunks().0).copied().map(u32::from_be_bytes)
}

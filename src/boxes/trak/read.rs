//! Reading `trak`.

use std::mem::discriminant;

use super::{ENABLED, details, usual_volume};
use crate::boxes::clock::Clock;
use crate::boxes::stbl::{Fetch, MovieTable};
use crate::boxes::{Fields, dinf, elst};
use crate::codec::{AudioCodec, AudioFormat, Format, SampleEntry};
use crate::limits::MAX_DESCRIPTIONS;
use crate::text::Description;
use crate::{Error, FourCC, Language, Timecode, Timescale, Track, TrackKind, Warning};

/// The entries of Common Encryption, FairPlay and Audible.
const ENCRYPTED: [&[u8; 4]; 7] = [b"encv", b"enca", b"enct", b"encs", b"drms", b"drmi", b"aavd"];

pub enum Trak {
    Playable(Box<Track>, Box<MovieTable>, Option<Warning>),
    /// Timecode or the titles of chapters, which describe other tracks.
    Markers(Box<Track>, Box<MovieTable>),
    Unsupported(Warning),
    Encrypted(u32),
    /// A hint, systems or other track that holds nothing to play (clause 6.6), and what it is.
    Ignored(u32, String),
}

pub fn kind_of(handler: FourCC) -> Option<TrackKind> {
    match &handler.0 {
        b"vide" => Some(TrackKind::Video),
        b"soun" => Some(TrackKind::Audio),
        b"text" | b"sbtl" | b"subt" | b"subp" | b"clcp" => Some(TrackKind::Text),
        _ => None,
    }
}

/// `chapters` has the IDs that any track names as its chapters.
pub fn parse(
    trak: Fields<'_>,
    movie_timescale: Timescale,
    chapters: &[u32],
    may_page: bool,
    fetch: &mut Fetch<'_>,
) -> Result<Trak, Error> {
    let mdia = trak.require(b"mdia")?;
    let mut hdlr = mdia.require(b"hdlr")?;
    hdlr.skip(8)?; // version, flags, pre_defined
    let handler = hdlr.fourcc()?;
    let mut tkhd = trak.require(b"tkhd")?;
    let (version, _) = tkhd.version_and_flags()?;
    tkhd.skip(if version == 0 { 8 } else { 16 })?; // creation_time, modification_time
    let (id, kind) = (tkhd.u32()?, kind_of(handler));
    let is_titles = kind == Some(TrackKind::Text) && chapters.contains(&id);
    let ignored = || Trak::Ignored(id, format!("a {handler} track{}", in_brief(mdia)));
    let read = Reading { trak, mdia, id, handler, movie_timescale };
    match kind {
        Some(kind) if !is_titles => read.playable(kind, chapters.contains(&id), may_page, fetch),
        _ if is_titles || handler == Track::TIMECODE => {
            Ok(read.markers(fetch).unwrap_or_else(|_| ignored()))
        }
        _ => Ok(ignored()),
    }
}

/// The language and codec of a track in brackets, as far as they can be read.
fn in_brief(mdia: Fields<'_>) -> String {
    let language =
        mdia.optional(b"mdhd").and_then(|mut it| Clock::parse(&mut it).and_then(|_| it.u16()).ok());
    let stbl = mdia.optional(b"minf").and_then(|minf| minf.optional(b"stbl"));
    let codec = stbl
        .and_then(|stbl| entries(stbl).ok()?.next()?.ok())
        .map(|entry| format!(", {}", entry.kind));
    format!(
        " ({}{})",
        language.map(Language::unpack).unwrap_or_default(),
        codec.unwrap_or_default()
    )
}

fn entries(stbl: Fields<'_>) -> Result<impl Iterator<Item = Result<Fields<'_>, Error>>, Error> {
    let mut stsd = stbl.require(b"stsd")?;
    stsd.version_and_flags()?;
    let count = stsd.u32()? as usize;
    if count > MAX_DESCRIPTIONS {
        let problem = format!("it lists {count} descriptions; the limit is {MAX_DESCRIPTIONS}");
        return Err(stsd.error(problem));
    }
    Ok(stsd.children().take(count))
}

struct Reading<'a> {
    trak: Fields<'a>,
    mdia: Fields<'a>,
    id: u32,
    handler: FourCC,
    movie_timescale: Timescale,
}

impl Reading<'_> {
    fn unsupported(&self, problem: &str) -> Result<Trak, Error> {
        let reason = format!("{problem}{}", in_brief(self.mdia));
        Ok(Trak::Unsupported(Warning::TrackSkipped { id: self.id, reason }))
    }

    fn playable(
        &self,
        kind: TrackKind,
        is_chapters: bool,
        may_page: bool,
        fetch: &mut Fetch<'_>,
    ) -> Result<Trak, Error> {
        let minf = self.mdia.require(b"minf")?;
        if minf.optional(b"dinf").is_some_and(dinf::is_external) {
            return self.unsupported("its media lies in another file, against J.124 clause 6.6");
        }
        let stbl = minf.require(b"stbl")?;
        let mut descriptions: Vec<SampleEntry> = Vec::new();
        for entry in entries(stbl)? {
            let entry = entry?;
            match kind {
                _ if !ENCRYPTED.contains(&&entry.kind.0) => {}
                TrackKind::Text => return self.unsupported("it is encrypted"),
                _ => return Ok(Trak::Encrypted(self.id)),
            }
            let suits = |entry: &SampleEntry| {
                descriptions.first().is_none_or(|first| match (first.format(), entry.format()) {
                    (Format::OtherText(first), Format::OtherText(next)) => {
                        discriminant(first) == discriminant(next)
                    }
                    (first, next) => discriminant(first) == discriminant(next),
                })
            };
            match SampleEntry::parse_as(kind, entry)?.filter(suits) {
                Some(description) => descriptions.push(description),
                None => {
                    return self.unsupported(&format!(
                        "its {kind} codec ({}) is not supported",
                        entry.kind
                    ));
                }
            }
        }
        let Some(first) = descriptions.first() else {
            return self.unsupported("it has no sample description");
        };
        let frame_size = first.format().pcm_frame_size();
        if descriptions.iter().any(|entry| entry.format().pcm_frame_size() != frame_size) {
            return self.unsupported("its PCM changes its frame size");
        }
        let (mut track, has_other_rate) = self.track(descriptions)?;
        track.is_chapters = is_chapters && kind == TrackKind::Video;
        details::parse(&mut track, [self.trak, self.mdia, minf, stbl]);

        // Text looks far back and ahead in its table, and so does a jump from one edit to the next.
        let media_edits = track.edits.iter().filter(|edit| edit.media_time.is_some()).count();
        let may_page = may_page && kind != TrackKind::Text && media_edits <= 1;
        let table = Box::new(MovieTable::parse(stbl, &track, may_page, fetch)?);
        track
            .details
            .left_out
            .extend(table.lost_grouping.map(|kind| format!("the sample groups '{kind}'")));
        if table.has_found_packets {
            for entry in &mut track.descriptions {
                entry.list_packets();
                entry.assume_rate(track.timescale);
            }
        }
        // Where the entry does not tell them, only the codec's own rules would find the packets.
        let format = track.descriptions[0].format();
        if matches!(format, Format::Audio(AudioFormat { codec: AudioCodec::Other(_), .. }))
            && table.first.constant_size == 1
            && !table.has_found_packets
        {
            let codec = track.codec_name();
            return self.unsupported(&format!(
                "its audio codec ({codec}) is not supported without packet sizes"
            ));
        }
        let reason = "rates other than 1 are played as 1";
        let warning = has_other_rate.then_some(Warning::EditsIgnored { id: self.id, reason });
        Ok(Trak::Playable(Box::new(track), table, warning))
    }

    /// The titles of chapters are stored alike whatever their sample entry, so that is not read.
    fn markers(&self, fetch: &mut Fetch<'_>) -> Result<Trak, Error> {
        let stbl = self.mdia.require(b"minf")?.require(b"stbl")?;
        let first =
            entries(stbl)?.next().unwrap_or_else(|| Err(stbl.error("it has no description")))?;
        let description = match self.handler == Track::TIMECODE {
            true => SampleEntry::timecode(Timecode::parse(first)?),
            false => SampleEntry::text(Description::default()),
        };
        let (mut track, _) = self.track(vec![description])?;
        details::parse_handler_name(&mut track, self.mdia);
        let table = MovieTable::parse(stbl, &track, false, fetch)?;
        Ok(Trak::Markers(Box::new(track), Box::new(table)))
    }

    /// The track by its headers, and whether an edit asks for another rate than 1.
    fn track(&self, mut descriptions: Vec<SampleEntry>) -> Result<(Track, bool), Error> {
        let mut mdhd = self.mdia.require(b"mdhd")?;
        let Clock { creation_time, timescale, .. } = Clock::parse(&mut mdhd)?;
        descriptions.iter_mut().for_each(|entry| entry.assume_rate(timescale));
        let elst = self.trak.find(b"edts")?.and_then(|edts| edts.optional(b"elst"));
        let edits = elst.map(|elst| elst::parse(elst, self.movie_timescale));
        let (edits, has_other_rate) = edits.transpose()?.unwrap_or_default();
        let plain = Track::new(self.id, timescale, descriptions[0].clone());
        let language = Language::unpack(mdhd.u16()?);
        let mut track = Track { handler: self.handler, language, edits, descriptions, ..plain };
        track.details.creation_time = creation_time;

        let mut tkhd = self.trak.require(b"tkhd")?;
        let (version, flags) = tkhd.version_and_flags()?;
        tkhd.skip(if version == 0 { 28 } else { 40 })?; // times, track_ID, reserved
        (track.is_enabled, track.layer) = (flags & ENABLED != 0, tkhd.i16()?);
        track.details.alternate_group = tkhd.u16()?;
        let volume = Some(tkhd.u16()?).filter(|_| track.kind == TrackKind::Audio);
        track.details.volume = volume.filter(|&volume| volume != usual_volume(track.kind));
        tkhd.skip(2)?;
        for entry in &mut track.matrix.0 {
            *entry = tkhd.i32()?;
        }
        let mut whole_pixels =
            || tkhd.u32().map(|size| (size.saturating_add(1 << 15) >> 16) as u16);
        (track.width, track.height) = (whole_pixels()?, whole_pixels()?);
        Ok((track, has_other_rate))
    }
}

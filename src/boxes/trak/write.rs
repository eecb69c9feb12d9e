//! Writing `trak`.

use super::{ENABLED, IN_MOVIE, details, usual_volume};
use crate::boxes::clock::Clock;
use crate::boxes::{Builder, dinf, elst, stbl};
use crate::table::SampleTable;
use crate::{Matrix, Nanos, Ticks, Timescale, Track, TrackKind};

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

pub fn write_matrix(out: &mut Builder, matrix: &Matrix) {
    for entry in matrix.0 {
        out.i32(entry);
    }
}

/// `ids` are those of all tracks in the movie.
pub fn write(out: &mut Builder, contents: &Contents<'_>, ids: &[u32], layout: Layout) {
    let (track, details) = (contents.track, &contents.track.details);
    out.boxed(b"trak", |out| {
        write_tkhd(out, contents, layout);
        details::write_references(out, track, ids);
        elst::write(out, &track.edits, layout);
        out.boxed(b"mdia", |out| {
            let (creation_time, timescale) = (details.creation_time, track.timescale);
            let clock = Clock { creation_time, timescale, duration: contents.media_duration };
            clock.write(out, b"mdhd", layout.min_version, |out| {
                _ = out.u16(track.language.pack()).u16(0)
            });
            out.full_box(b"hdlr", 0, 0, |out| {
                let usual = details::usual_handler_name(track);
                out.u32(0).bytes(&track.handler.0).zeros(12);
                out.bytes(details.handler_name.as_deref().unwrap_or(usual.as_bytes())).u8(0);
            });
            details.boxes.write(out, b"mdia");
            out.boxed(b"minf", |out| write_minf(out, contents, layout));
        });
        details.boxes.write(out, b"trak");
        details::write_user_data(out, track);
    });
}

fn write_tkhd(out: &mut Builder, contents: &Contents<'_>, layout: Layout) {
    let (track, timescale) = (contents.track, layout.movie_timescale);
    let (creation_time, duration) =
        (track.details.creation_time, timescale.ticks(contents.duration));
    let version = Clock { creation_time, timescale, duration }.version(layout.min_version);
    let flags = if track.is_enabled { ENABLED | IN_MOVIE } else { IN_MOVIE };
    out.full_box(b"tkhd", version, flags, |out| {
        out.versioned(version, creation_time).versioned(version, creation_time);
        out.u32(track.id).u32(0).versioned(version, duration.unsigned()).zeros(8);
        // Apple players list subtitles by their alternate group.
        let group = match track.details.alternate_group {
            0 if &track.handler.0 == b"sbtl" => 2,
            group => group,
        };
        let volume = track.details.volume.unwrap_or(usual_volume(track.kind));
        out.i16(track.layer).u16(group).u16(volume).u16(0);
        write_matrix(out, &track.matrix);
        out.u16(track.width).u16(0).u16(track.height).u16(0);
    });
}

fn write_minf(out: &mut Builder, contents: &Contents<'_>, layout: Layout) {
    let track = contents.track;
    match track.kind {
        TrackKind::Video => out.full_box(b"vmhd", 0, 1, |out| _ = out.zeros(8)),
        TrackKind::Audio => out.full_box(b"smhd", 0, 0, |out| _ = out.zeros(4)),
        TrackKind::Text => out.full_box(b"nmhd", 0, 0, |_| {}),
    }
    dinf::write(out);
    out.boxed(b"stbl", |out| {
        out.full_box(b"stsd", 0, 0, |out| {
            out.table(&track.descriptions, |out, entry| _ = out.bytes(entry.bytes()));
        });
        // Without `ctts`, FFmpeg 5 makes the last frame in `moov` last to the end of the index.
        let needs_ctts = layout.is_indexed && track.kind == TrackKind::Video;
        stbl::write(out, contents.table, layout.media_start, needs_ctts);
        stbl::write_marks(out, contents.table, &track.details.groupings);
        track.details.boxes.write(out, b"stbl");
    });
    track.details.boxes.write(out, b"minf");
}

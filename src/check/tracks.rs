//! The tracks as they are stored, whatever their codec (clauses 6.4, 6.6, 9.7, 9.13 and 9.14).

use super::{Findings, Rule, text};
use crate::boxes::fields::word;
use crate::boxes::{Fields, dinf};
use crate::{Error, Matrix, TrackKind};

pub fn check(moov: Fields<'_>, findings: &mut Findings) {
    let mut kinds = Vec::new();
    for trak in moov.children().flatten().filter(|child| &child.kind.0 == b"trak") {
        // A track that is too broken for this is reported when the movie is parsed.
        if let Ok(Some(kind)) = check_track(trak, findings) {
            findings.unless(!kinds.contains(&kind), Rule::TrackCount, trak.offset, || {
                format!("this is a second {kind} track")
            });
            kinds.extend((!kinds.contains(&kind)).then_some(kind));
        }
    }
    let has_film = kinds.iter().any(|&kind| kind != TrackKind::Text);
    findings.unless(has_film, Rule::VideoOrAudio, moov.offset, || {
        "there is neither a video nor an audio track".into()
    });
}

fn check_track(trak: Fields<'_>, findings: &mut Findings) -> Result<Option<TrackKind>, Error> {
    let mdia = trak.require(b"mdia")?;
    let (mut hdlr, minf) = (mdia.require(b"hdlr")?, mdia.require(b"minf")?);
    hdlr.skip(8)?; // version, flags, pre_defined
    let handler = hdlr.fourcc()?;
    let Some(kind) = crate::boxes::trak::kind_of(handler) else {
        return Ok(None);
    };
    if let Some(dinf) = minf.optional(b"dinf") {
        findings.unless(!dinf::is_external(dinf), Rule::SelfContained, dinf.offset, || {
            format!("the {kind} track's media is in another file")
        });
    }
    let stbl = minf.require(b"stbl")?;
    check_numbering::<12>(stbl, b"stsc", &[0, 2], findings)?;
    check_numbering::<4>(stbl, b"stss", &[0], findings)?;
    check_numbering::<8>(stbl, b"stsh", &[0, 1], findings)?;

    let mut stsd = stbl.require(b"stsd")?;
    stsd.version_and_flags()?;
    let count = stsd.u32()?;
    if kind != TrackKind::Text {
        findings.unless(count == 1, Rule::OneSampleEntry, stsd.offset, || {
            format!("the {kind} track has {count} sample entries")
        });
        return Ok(Some(kind));
    }
    findings.unless(&handler.0 == b"text", Rule::TextHandler, hdlr.offset, || {
        format!("the text track's handler is {handler}, not text")
    });
    findings.unless(minf.optional(b"nmhd").is_some(), Rule::TextMediaHeader, minf.offset, || {
        "the text track has no nmhd".into()
    });
    let mut tkhd = trak.require(b"tkhd")?;
    let (version, _) = tkhd.version_and_flags()?;
    tkhd.skip(if version == 0 { 36 } else { 48 })?;
    let stored = tkhd.array::<36>()?;
    let matrix = Matrix(std::array::from_fn(|index| word(&stored, index).cast_signed()));
    let (x, y) = matrix.offset();
    findings.unless(matrix == Matrix::translation(x, y), Rule::TextMatrix, tkhd.offset, || {
        "the text track's matrix is not a shift by whole pixels".into()
    });
    for entry in stsd.children().flatten() {
        text::check_entry(entry, findings)?;
    }
    Ok(Some(kind))
}

/// `columns` are the fields of each entry that count from one.
fn check_numbering<const N: usize>(
    stbl: Fields<'_>,
    kind: &[u8; 4],
    columns: &[usize],
    findings: &mut Findings,
) -> Result<(), Error> {
    if let Some(mut table) = stbl.optional(kind) {
        table.version_and_flags()?;
        let has_zero = table
            .table::<N>()?
            .iter()
            .any(|entry| columns.iter().any(|&column| word(entry, column) == 0));
        findings.unless(!has_zero, Rule::IndexFromOne, table.offset, || {
            format!("{} has an index of 0", table.kind)
        });
    }
    Ok(())
}

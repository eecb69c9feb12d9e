//! The top-level boxes (clauses 6.2, 6.3 and 7).

use super::extension::{check_copy_guard, check_formatted_text};
use super::media::MediaCheck;
use super::{Findings, Rule, tracks};
use crate::boxes::moof::{self, MovieFragment};
use crate::boxes::moov::{self, MovieBox};
use crate::boxes::stbl::MovieTable;
use crate::boxes::{Fields, ftyp};
use crate::read::top_level::{Extension, Found, TopLevelBox, Unreadable, box_at};
use crate::read::{OpenError, Source};
use crate::table::SampleTable;
use crate::{Error, FileType, Profile, Ticks, Warning};

/// The boxes of the first fragment, in their order.
const FIRST: [(&str, Rule); 4] = [
    ("ftyp", Rule::OneFileType),
    ("CopyGuardBox", Rule::OneCopyGuard),
    ("moov", Rule::OneMovie),
    ("mdat", Rule::OneMediaData),
];

/// A `moov` or `moof` whose samples have yet to be checked against its `mdat`.
struct Open {
    offset: u64,
    is_first: bool,
    tables: Vec<SampleTable>,
    mdats: Vec<std::ops::Range<u64>>,
}

struct Walk<'a> {
    findings: &'a mut Findings,
    seen: [bool; 4],
    has_formatted_text: bool,
    movie: Option<MovieBox>,
    media: MediaCheck,
    open: Open,
    clocks: Vec<Ticks>,
    sequence_number: Option<u32>,
}

pub fn check<S: Source>(
    source: &mut S,
    findings: &mut Findings,
) -> Result<(), OpenError<S::Error>> {
    let open = Open { offset: 0, is_first: true, tables: Vec::new(), mdats: Vec::new() };
    let mut walk = Walk {
        findings,
        seen: [false; 4],
        has_formatted_text: false,
        movie: None,
        media: MediaCheck::default(),
        open,
        clocks: Vec::new(),
        sequence_number: None,
    };
    let length = source.length().unwrap_or(u64::MAX);
    let mut offset = 0;
    loop {
        match box_at(source, offset).map_err(OpenError::Source)? {
            Found::Box(found)
                if offset == 0
                    && found.end > length
                    && &found.kind.0 != b"mdat"
                    && &found.kind.0 != b"moov" =>
            {
                return Err(Error::NotIsoMedia.into());
            }
            Found::End(_) if offset == 0 => return Err(Error::NotIsoMedia.into()),
            Found::Box(found) => {
                let runs_to_end = found.end == crate::read::top_level::BEYOND_ANY_FILE;
                walk.findings.unless(
                    found.end <= length || runs_to_end,
                    Rule::WellFormed,
                    offset,
                    || format!("the file ends at byte {length}, inside this {} box", found.kind),
                );
                walk.visit(source, found).map_err(OpenError::Source)?;
                offset = found.end;
            }
            Found::End(warning) => {
                let is_clean =
                    !matches!(warning, Some(Warning::Garbage(_) | Warning::Truncated(_)));
                walk.findings.unless(is_clean, Rule::WellFormed, offset, || {
                    "no whole box starts here".into()
                });
                break;
            }
        }
    }
    walk.close(source).map_err(OpenError::Source)?;
    for ((name, rule), is_seen) in FIRST.into_iter().zip(walk.seen) {
        walk.findings.unless(is_seen, rule, 0, || format!("there is no {name}"));
    }
    Ok(())
}

impl Walk<'_> {
    fn visit<S: Source>(&mut self, source: &mut S, found: TopLevelBox) -> Result<(), S::Error> {
        let extension = found.extension(source)?;
        if extension == Some(Extension::FormattedText) && self.findings.profile == Profile::J123 {
            return self.visit_formatted_text(source, found);
        }
        let findings = &mut *self.findings;
        let (rank, outcome) = match &found.kind.0 {
            b"ftyp" => (0, found.parse(source, |fields| check_file_type(fields, findings))?),
            b"uuid" if extension == Some(Extension::CopyGuard) => {
                (1, found.parse(source, |fields| check_copy_guard(fields, findings))?)
            }
            b"moov" if self.seen[2] => (2, Ok(())),
            b"moov" => {
                let parsed = found.parse(source, |fields| {
                    tracks::check(fields, findings);
                    moov::parse(fields)
                })?;
                (2, parsed.map(|movie| self.begin(movie, found.offset)))
            }
            b"mdat" => {
                self.open.mdats.push(found.offset + crate::boxes::BoxHeader::SHORT..found.end);
                if !self.open.is_first {
                    return Ok(());
                }
                (3, Ok(()))
            }
            b"moof" => return self.visit_moof(source, found),
            _ => return Ok(()),
        };
        if let Err(Unreadable::Malformed(error)) = outcome {
            self.findings.malformed(&error, found.offset);
        }
        let (name, rule) = FIRST[rank];
        self.findings
            .unless(!self.seen[rank], rule, found.offset, || format!("this is a second {name}"));
        let later = (rank + 1..FIRST.len()).find(|&later| self.seen[later] && !self.seen[rank]);
        self.findings.unless(later.is_none(), Rule::BoxOrder, found.offset, || {
            format!("{name} comes after {}", FIRST[later.unwrap_or(rank)].0)
        });
        self.seen[rank] = true;
        Ok(())
    }

    fn visit_formatted_text<S: Source>(
        &mut self,
        source: &mut S,
        found: TopLevelBox,
    ) -> Result<(), S::Error> {
        let is_first = !std::mem::replace(&mut self.has_formatted_text, true);
        self.findings.unless(is_first, Rule::OneTsml, found.offset, || {
            "this is a second formatted text".into()
        });
        let [has_file_type, _, has_movie, has_media] = self.seen;
        self.findings.unless(
            has_file_type && !has_movie && !has_media,
            Rule::BoxOrder,
            found.offset,
            || "the formatted text is not between ftyp and moov".into(),
        );
        if let Err(Unreadable::Malformed(error)) =
            found.parse(source, |fields| check_formatted_text(fields, self.findings))?
        {
            self.findings.malformed(&error, found.offset);
        }
        Ok(())
    }

    fn begin(&mut self, mut movie: MovieBox, offset: u64) {
        for warning in &movie.warnings {
            if let Warning::BoxSkipped(error) = warning {
                self.findings.malformed(error, offset);
            }
        }
        let tables = Vec::from_iter(movie.tables.drain(..).map(MovieTable::into_whole));
        self.clocks = tables.iter().map(|table| table.decode_end().unwrap_or_default()).collect();
        (self.open.offset, self.open.tables) = (offset, tables);
        self.movie = Some(movie);
    }

    fn visit_moof<S: Source>(
        &mut self,
        source: &mut S,
        found: TopLevelBox,
    ) -> Result<(), S::Error> {
        self.close(source)?;
        self.findings.unless(!self.open.is_first, Rule::NoFragments, found.offset, || {
            "the file goes on in fragments".into()
        });
        self.open =
            Open { offset: found.offset, is_first: false, tables: Vec::new(), mdats: Vec::new() };
        let Some(movie) = &self.movie else {
            return Ok(());
        };
        let parsed = found.parse(source, |fields| {
            let extends = movie
                .extends
                .as_ref()
                .ok_or_else(|| fields.error("moov has no mvex to announce it"))?;
            let mut mfhd = fields.require(b"mfhd")?;
            mfhd.version_and_flags()?;
            Ok((mfhd.u32()?, moof::parse(fields, &movie.tracks, extends, &self.clocks)?))
        })?;
        match parsed {
            Ok((number, MovieFragment { tables, clocks, .. })) => {
                let previous = self.sequence_number.replace(number);
                self.findings.unless(
                    previous < Some(number),
                    Rule::FragmentSequence,
                    found.offset,
                    || format!("fragment {number} follows fragment {}", previous.unwrap_or(0)),
                );
                (self.open.tables, self.clocks) = (tables, clocks);
            }
            Err(Unreadable::Malformed(error)) => self.findings.malformed(&error, found.offset),
            Err(Unreadable::CutAt(_)) => {}
        }
        Ok(())
    }

    /// Checks the fragment that has ended.
    fn close<S: Source>(&mut self, source: &mut S) -> Result<(), S::Error> {
        let Open { offset, is_first, tables, mdats } = &self.open;
        self.findings.unless(*is_first || mdats.len() == 1, Rule::FragmentPair, *offset, || {
            format!("this moof is followed by {} mdat boxes", mdats.len())
        });
        match &self.movie {
            Some(movie) => self.media.check(source, &movie.tracks, tables, mdats, self.findings),
            None => Ok(()),
        }
    }
}

fn check_file_type(fields: Fields<'_>, findings: &mut Findings) -> Result<(), Error> {
    let file_type = ftyp::parse(fields)?;
    let brand = FileType::of(findings.profile).major_brand;
    let has_brand = file_type.major_brand == brand || file_type.compatible_brands.contains(&brand);
    findings.unless(has_brand, Rule::Brand, fields.offset, || {
        format!(
            "the brand is {}, and {brand} is not among the compatible ones",
            file_type.major_brand
        )
    });
    Ok(())
}

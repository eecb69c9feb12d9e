//! Walking through the fragments that follow `moov`.

use std::sync::Arc;

use super::Source;
use super::index::{Index, Place};
use super::joins::Joins;
use super::top_level::{Extension, Found, TopLevelBox, Unreadable, box_at};
use crate::boxes::mvex::MovieExtends;
use crate::boxes::stbl::MovieTable;
use crate::boxes::{copy_guard, mfra, moof, moov, sidx};
use crate::table::SampleTable;
use crate::{CopyGuard, FourCC, Ticks, Track, Warning};

const MAX_LEFT_OUT: usize = 16;

/// One `moof`, or the end of them.
pub struct Fragment {
    /// One for each track, or none at the end and for a `moof` that cannot be read.
    pub tables: Vec<Arc<SampleTable>>,
    /// Where the `moof` starts.
    pub place: Place,
    /// Where to go on, or `None` at the end.
    pub next: Option<Place>,
    pub warning: Option<Warning>,
}

pub struct Fragments {
    extends: MovieExtends,
    rights: CopyGuard,
    pub joins: Joins,
    first_repeat: Option<u64>,
    /// Just after the first `mdat`.
    pub first: Place,
    pub index: Index,
    /// For each track, the latest media time that a fragment read so far shows.
    pub seen_ends: Vec<Option<Ticks>>,
    /// The track and end of an index that covers the whole file.
    pub indexed_end: Option<(usize, Ticks)>,
    /// Whether fragments hold all tracks together, so that one without a track shows its silence.
    /// That is so if `moov` has samples, or once a fragment has several tracks.
    pub is_multiplexed: bool,
    /// The types of the boxes and sample groups that were passed over, though they say something.
    pub left_out: Vec<FourCC>,
    /// Whether every fragment read so far has `tfdt`. Only then can an index be followed.
    has_times: bool,
    /// A `sidx` before this offset is in the index already.
    indexed_until: u64,
    has_tried_mfra: bool,
}

impl Fragments {
    /// `tables` are those of `moov`, and `offset` is where the boxes after its media start.
    pub fn new(
        extends: MovieExtends,
        tables: &[MovieTable],
        offset: u64,
        rights: Option<CopyGuard>,
    ) -> Self {
        let clocks = tables.iter().map(|table| table.last.decode_end().unwrap_or_default());
        Self {
            extends,
            rights: rights.unwrap_or_default(),
            joins: Joins::default(),
            first_repeat: None,
            first: Place { clocks: Some(clocks.collect()), ..Place::at(offset) },
            index: Index::new(tables.len()),
            seen_ends: vec![None; tables.len()],
            indexed_end: None,
            is_multiplexed: tables.iter().any(|table| !table.is_empty()),
            left_out: Vec::new(),
            has_times: true,
            indexed_until: 0,
            has_tried_mfra: false,
        }
    }

    /// For a movie whose `moov` has no samples, takes from its first fragment what the header needs:
    /// the sample groups of `tracks`, and the samples of `markers`.
    pub fn look_ahead<S: Source>(
        &self,
        source: &mut S,
        tracks: &mut [Track],
        markers: &mut [(Track, SampleTable)],
    ) -> Result<(), S::Error> {
        let (mut offset, mut moofs) = (self.first.offset, 0);
        while let Found::Box(found) = box_at(source, offset)? {
            offset = found.end;
            if &found.kind.0 != b"moof" {
                continue;
            }
            // A fault in it is reported when it is played.
            let trafs = found.parse(source, |moof| {
                moof::adopt_groupings(moof, tracks);
                for (track, table) in markers.iter_mut().filter(|(_, table)| table.is_empty()) {
                    let parsed = moof::parse(
                        moof,
                        std::slice::from_ref(track),
                        &self.extends,
                        &[Ticks::ZERO],
                    )?;
                    *table = parsed.tables.into_iter().next().unwrap_or_default();
                }
                Ok(moof.children().flatten().filter(|child| &child.kind.0 == b"traf").count())
            })?;
            moofs += 1;
            // Some writers give each track a `moof` of its own.
            let is_over = trafs.ok() != Some(1) || moofs >= self.extends.defaults.len();
            if is_over || markers.iter().all(|(_, table)| !table.is_empty()) {
                break;
            }
        }
        Ok(())
    }

    /// Reads the first `moof` at or after `from`, and notes all that helps a later seek.
    pub fn read<S: Source>(
        &mut self,
        source: &mut S,
        tracks: &[Track],
        from: &Place,
    ) -> Result<Fragment, S::Error> {
        let (mut place, mut file_start) = (from.clone(), None);
        let warning = loop {
            let found = match box_at(source, place.offset)? {
                Found::Box(found) => found,
                Found::End(warning) => break warning,
            };
            match &found.kind.0 {
                b"moof" => return self.read_moof(source, tracks, found, place),
                b"ftyp" => file_start = Some(found.offset),
                b"moov" => {
                    let start = *file_start.get_or_insert(found.offset);
                    let moov = found.parse(source, moov::parse)?.ok();
                    match moov.and_then(|moov| self.joins.open(moov, start, &place.part, tracks)) {
                        Some(part) => place.part = part,
                        None => break Some(Warning::SecondMovie(found.offset)),
                    }
                }
                b"uuid" if self.has_other_rights(source, found)? => {
                    break Some(Warning::SecondMovie(found.offset));
                }
                b"emsg" => self.note_left_out(found.kind),
                b"sidx" if found.offset >= self.indexed_until && place.part.is_first() => {
                    self.read_sidx(source, tracks, found)?
                }
                _ => {}
            }
            place.offset = found.end;
        };
        Ok(Fragment { tables: Vec::new(), place, next: None, warning })
    }

    /// A file with limits must not play under the rights of one that it was put after.
    fn has_other_rights<S: Source>(
        &self,
        source: &mut S,
        uuid: TopLevelBox,
    ) -> Result<bool, S::Error> {
        Ok(uuid.extension(source)? == Some(Extension::CopyGuard)
            && uuid
                .parse(source, copy_guard::parse)?
                .ok()
                .is_none_or(|it| it.strictest(self.rights) != self.rights.strictest(self.rights)))
    }

    fn read_moof<S: Source>(
        &mut self,
        source: &mut S,
        tracks: &[Track],
        found: TopLevelBox,
        mut place: Place,
    ) -> Result<Fragment, S::Error> {
        let clocks = place.clocks.clone().unwrap_or_else(|| vec![Ticks::ZERO; tracks.len()].into());
        let parsed =
            found.parse(source, |moof| place.part.parse(moof, tracks, &self.extends, &clocks))?;
        let mut parsed = match parsed {
            Ok(parsed) => parsed,
            Err(unreadable) => {
                let (warning, next) = match unreadable {
                    Unreadable::CutAt(length) => (Warning::Truncated(length), None),
                    Unreadable::Malformed(error) => (Warning::BoxSkipped(error), Some(found.end)),
                };
                return Ok(Fragment {
                    tables: Vec::new(),
                    next: next.map(|offset| Place {
                        offset,
                        clocks: Some(clocks),
                        part: place.part.clone(),
                    }),
                    place,
                    warning: Some(warning),
                });
            }
        };
        // Stepping over `mdat` now spares a stream from keeping its start while the samples play.
        let next_offset = match box_at(source, found.end)? {
            Found::Box(mdat) if &mdat.kind.0 == b"mdat" => {
                place.part.relocate(&mut parsed, mdat.content().start);
                mdat.end
            }
            _ => found.end,
        };

        if !self.joins.place(
            source,
            found.offset,
            &mut parsed,
            &mut place.part,
            (tracks, &clocks),
        )? {
            let warning = Warning::RepeatedFragment(*self.first_repeat.get_or_insert(found.offset));
            let next =
                Place { offset: next_offset, clocks: Some(clocks), part: place.part.clone() };
            return Ok(Fragment {
                tables: Vec::new(),
                place,
                next: Some(next),
                warning: Some(warning),
            });
        }
        parsed.left_out.into_iter().for_each(|kind| self.note_left_out(kind));
        if self.has_times && !parsed.has_times {
            self.has_times = false;
            self.index.retain(|place| place.clocks.is_some());
        }
        if self.has_times {
            place.clocks = None;
        }
        let tables: Vec<_> = parsed.tables.into_iter().map(Arc::new).collect();
        self.is_multiplexed |= holds_several_tracks(&tables);
        let can_seek = source.can_seek();
        for (track, table) in tables.iter().enumerate() {
            let end = table.tail().map(|sample| sample.composition_end()).max();
            self.seen_ends[track] = self.seen_ends[track].max(end);
            if let Some(start) = table.decode_start().filter(|_| can_seek) {
                self.index.add(track, start, place.clone());
            }
        }
        Ok(Fragment {
            tables,
            next: Some(Place {
                offset: next_offset,
                clocks: Some(parsed.clocks.into()),
                part: place.part.clone(),
            }),
            place,
            warning: None,
        })
    }

    fn note_left_out(&mut self, kind: FourCC) {
        if !self.left_out.contains(&kind) && self.left_out.len() < MAX_LEFT_OUT {
            self.left_out.push(kind);
        }
    }

    fn read_sidx<S: Source>(
        &mut self,
        source: &mut S,
        tracks: &[Track],
        found: TopLevelBox,
    ) -> Result<(), S::Error> {
        if self.has_times
            && source.can_seek()
            && let Ok(sidx) = found.parse(source, sidx::parse)?
        {
            let end = self.index.add_segments(tracks, &sidx);
            let sizes = sidx.references.iter().map(|reference| u64::from(reference.size));
            if source.length() == Some(sidx.start_offset.saturating_add(sizes.sum())) {
                self.indexed_end = self.indexed_end.or(end);
            }
        }
        self.indexed_until = found.end;
        Ok(())
    }

    /// Brings in the indexes of the file, once: any `sidx` before the first `moof`, and `mfra`.
    pub fn load_indexes<S: Source>(
        &mut self,
        source: &mut S,
        tracks: &[Track],
    ) -> Result<(), S::Error> {
        if self.has_tried_mfra {
            return Ok(());
        }
        if self.seen_ends.iter().all(Option::is_none) {
            self.read(source, tracks, &self.first.clone())?;
        }
        if self.has_times {
            for tfra in read_mfra(source)? {
                self.index.add_access_points(tracks, &tfra);
            }
        }
        self.has_tried_mfra = true;
        Ok(())
    }
}

fn holds_several_tracks(tables: &[Arc<SampleTable>]) -> bool {
    tables.iter().filter(|table| !table.is_empty()).count() > 1
}

fn read_mfra<S: Source>(source: &mut S) -> Result<Vec<mfra::TrackAccess>, S::Error> {
    let Some(length) = source.length().filter(|&length| length > mfra::MFRO_SIZE) else {
        return Ok(Vec::new());
    };
    let size = mfra::size_from_tail(&source.read(length - mfra::MFRO_SIZE..length)?);
    if let Some(offset) = size.and_then(|size| length.checked_sub(size))
        && let Found::Box(found) = box_at(source, offset)?
        && &found.kind.0 == b"mfra"
    {
        let tracks = found.parse(source, mfra::parse)?.unwrap_or_default();
        // In a joined file it speaks of the last part, as if that stood alone.
        let last =
            tracks.iter().flat_map(|track| &track.points).map(|point| point.moof_offset).max();
        if let Found::Box(last) = box_at(source, last.unwrap_or(0))?
            && &last.kind.0 == b"moof"
        {
            return Ok(tracks);
        }
    }
    Ok(Vec::new())
}

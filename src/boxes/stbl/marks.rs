//! Reading what the sample tables say of how samples depend on each other.

use std::ops::Range;

use super::entries::{Column, Fetch};
use crate::boxes::Fields;
use crate::boxes::fields::word;
use crate::boxes::groups::Membership;
use crate::limits::MAX_GROUPED_SYNC_SAMPLES;
use crate::table::MarkRun;
use crate::{Error, Marks, Track};

#[derive(Debug)]
pub struct StoredMarks {
    /// The indices of the samples at which decoding can start, in order, or `None` if all are such.
    sync: Option<Vec<u32>>,
    pub groups: Membership,
    dependencies: Option<Column>,
}

impl StoredMarks {
    /// For a track of `count` samples.
    pub fn find(stbl: Fields<'_>, track: &Track, count: u32) -> Result<Self, Error> {
        let mut groups = Membership::parse(stbl, &track.details.groupings);
        let has_delta_frames = track.descriptions[0].format().has_delta_frames();
        let stss = stbl.find(b"stss")?.filter(|_| has_delta_frames);
        let mut sync = stss.map(parse_indices).transpose()?;
        let access_points = std::mem::take(&mut groups.access_points);
        if let Some(sync) = &mut sync {
            // The key frames of open groups of pictures may be listed in either of these instead.
            sync.extend(
                stbl.optional(b"stps").and_then(|it| parse_indices(it).ok()).unwrap_or_default(),
            );
            let members = access_points.into_iter().flat_map(|it| it.start..it.end.min(count));
            sync.extend(members.take(MAX_GROUPED_SYNC_SAMPLES));
            sync.retain(|&index| index < count);
            sync.sort_unstable();
            sync.dedup();
        }
        let mut sdtp = stbl.optional(b"sdtp").filter(|_| has_delta_frames);
        sdtp.take_if(|sdtp| sdtp.skip(4).is_err() || sdtp.rest().len() < count as usize);
        Ok(Self { sync, groups, dependencies: sdtp.map(|sdtp| Column::at(sdtp, count)) })
    }

    /// The sync samples among `samples`, counted from the first of those.
    pub fn sync_in(&self, samples: &Range<u32>) -> Option<Vec<u32>> {
        let sync = self.sync.as_deref()?;
        let [from, to] =
            [samples.start, samples.end].map(|edge| sync.partition_point(|&it| it < edge));
        Some(sync[from..to].iter().map(|index| index - samples.start).collect())
    }

    pub fn read(&self, samples: &Range<u32>, fetch: &mut Fetch<'_>) -> Result<Vec<MarkRun>, Error> {
        let run = |(index, groups): (u32, u16)| MarkRun {
            first: index - samples.start,
            marks: Marks { groups, dependency: 0 },
        };
        let Some(sdtp) = self.dependencies else {
            return Ok(self.groups.changes_in(samples.clone()).map(run).collect());
        };
        let mut runs: Vec<MarkRun> = Vec::new();
        for (index, entry) in
            samples.clone().zip(sdtp.bytes(samples.start.into()..samples.end.into(), fetch)?)
        {
            let MarkRun { first, marks } = run((index, self.groups.groups_of(index)));
            let marks = marks.with_entry(entry);
            if runs.last().is_none_or(|last| last.marks != marks) {
                runs.push(MarkRun { first, marks });
            }
        }
        Ok(runs)
    }
}

/// A list of sample numbers, as indices.
fn parse_indices(mut list: Fields<'_>) -> Result<Vec<u32>, Error> {
    list.version_and_flags()?;
    Ok(list.table::<4>()?.iter().filter_map(|entry| word(entry, 0).checked_sub(1)).collect())
}

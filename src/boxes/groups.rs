//! `sgpd` and `sbgp`, in `stbl` and `traf`: sample groups.
//!
//! All descriptions are written in `moov`, so each sample needs only their numbers. Those of all
//! groupings share the 16 bits of [`Marks::groups`](crate::Marks).

use std::ops::Range;

use super::fields::word;
use super::header::FULL_BOX_HEADER;
use super::{Builder, Fields};
use crate::limits::MAX_GROUP_DESCRIPTIONS;
use crate::{Error, FourCC};

/// In a `traf`, numbers above this one name the descriptions of that `traf`.
const LOCAL: u32 = 0x1_0000;
/// Decoding can start at its members, though frames that show before them may then be lost.
const RANDOM_ACCESS: FourCC = FourCC(*b"rap ");

/// One way of grouping the samples of a track.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Grouping {
    kind: FourCC,
    parameter: Option<u32>,
    /// The description, from 1, of samples that no `sbgp` lists.
    usual: u32,
    descriptions: Vec<Vec<u8>>,
}

impl Grouping {
    fn parse(mut sgpd: Fields<'_>) -> Result<Self, Error> {
        let ((version, _), kind) = (sgpd.version_and_flags()?, sgpd.fourcc()?);
        let stated = if version >= 1 { Some(sgpd.u32()? as usize) } else { None };
        let usual = if version >= 2 { sgpd.u32()? } else { 0 };
        let count = sgpd.u32()? as usize;
        if count > MAX_GROUP_DESCRIPTIONS.min(sgpd.rest().len()) {
            return Err(sgpd.error("it has too many descriptions"));
        }
        let even_share = sgpd.rest().len() / count.max(1);
        let descriptions = (0..count).map(|_| {
            let length =
                if stated == Some(0) { sgpd.u32()? as usize } else { stated.unwrap_or(even_share) };
            Ok(sgpd.bytes(length)?.to_vec())
        });
        Ok(Self {
            kind,
            parameter: None,
            usual,
            descriptions: descriptions.collect::<Result<_, Error>>()?,
        })
    }

    fn bits(&self) -> u32 {
        usize::BITS - self.descriptions.len().leading_zeros()
    }
}

/// Each grouping with the place of its lowest bit.
fn placed(groupings: &[Grouping]) -> impl Iterator<Item = (&Grouping, u32)> {
    groupings.iter().scan(0, |next, it| Some((it, std::mem::replace(next, *next + it.bits()))))
}

fn children<'a>(parent: Fields<'a>, kind: &[u8; 4]) -> impl Iterator<Item = Fields<'a>> {
    // More than this could not be kept anyway.
    parent.children().flatten().filter(move |child| &child.kind.0 == kind).take(u16::BITS as usize)
}

/// The type and parameter of an `sbgp`, and its runs: a count and a description each.
type SampleToGroup<'a> = (FourCC, Option<u32>, &'a [[u8; 8]]);

fn parse_sbgp(mut sbgp: Fields<'_>) -> Result<SampleToGroup<'_>, Error> {
    let ((version, _), kind) = (sbgp.version_and_flags()?, sbgp.fourcc()?);
    Ok((kind, if version == 1 { Some(sbgp.u32()?) } else { None }, sbgp.table()?))
}

/// Adds the descriptions in `parent` that `known` lacks, as far as there is room.
pub fn adopt(parent: Fields<'_>, known: &mut Vec<Grouping>) {
    for found in children(parent, b"sgpd").filter_map(|sgpd| Grouping::parse(sgpd).ok()) {
        let mut grown = known.clone();
        match grown.iter_mut().find(|own| own.kind == found.kind) {
            Some(own) => {
                let mut new = found.descriptions;
                new.retain(|description| !own.descriptions.contains(description));
                own.descriptions.extend(new);
            }
            None => grown.extend((!found.descriptions.is_empty()).then_some(found)),
        }
        let is_short = grown.iter().all(|it| it.descriptions.len() <= MAX_GROUP_DESCRIPTIONS);
        if is_short && grown.iter().map(Grouping::bits).sum::<u32>() <= u16::BITS {
            *known = grown;
        }
    }
    for (kind, parameter, _) in children(parent, b"sbgp").flat_map(parse_sbgp) {
        let own = known.iter_mut().find(|own| own.kind == kind);
        own.into_iter().for_each(|own| own.parameter = own.parameter.or(parameter));
    }
}

/// The groups of the samples in one `stbl` or `traf`.
#[derive(Debug, Default)]
pub struct Membership {
    /// From which sample on each value of `Marks::groups` holds. Before the first, it is zero.
    changes: Vec<(u32, u16)>,
    /// The samples at which decoding can start, in order.
    pub access_points: Vec<Range<u32>>,
    /// A grouping that these samples are in, and that is not kept.
    pub lost: Option<FourCC>,
}

impl Membership {
    pub fn parse(parent: Fields<'_>, groupings: &[Grouping]) -> Self {
        let mut membership = Self::default();
        // From a sample on, the bits in a mask have a value.
        let mut steps: Vec<(u32, u16, u16)> = Vec::new();
        let step = |(own, shift): (&Grouping, u32), first: u32, number: u32| {
            let number = if number as usize <= own.descriptions.len() { number } else { 0 };
            (first, (((1_u32 << own.bits()) - 1) << shift) as u16, (number << shift) as u16)
        };
        steps.extend(
            placed(groupings).filter(|it| it.0.usual > 0).map(|it| step(it, 0, it.0.usual)),
        );
        for (kind, parameter, runs) in children(parent, b"sbgp").flat_map(parse_sbgp) {
            let own =
                placed(groupings).find(|(own, _)| (own.kind, own.parameter) == (kind, parameter));
            let has_local = runs.iter().any(|run| word(run, 1) > LOCAL);
            let local = local_numbers(parent, own.map(|(own, _)| own).filter(|_| has_local));
            let mut first = 0_u32;
            for run in runs {
                let (end, stored) = (first.saturating_add(word(run, 0)), word(run, 1));
                let number = match stored.checked_sub(LOCAL + 1) {
                    Some(index) => local.get(index as usize).copied().unwrap_or(0),
                    None => stored,
                };
                if stored > 0 && (number == 0 || own.is_none()) {
                    membership.lost = Some(kind);
                }
                membership
                    .access_points
                    .extend((kind == RANDOM_ACCESS && stored > 0).then_some(first..end));
                steps.extend(own.map(|own| step(own, first, number)));
                first = end;
            }
            steps.extend(own.map(|own| step(own, first, own.0.usual)));
        }
        steps.sort_by_key(|&(first, ..)| first);
        membership.access_points.sort_by_key(|samples| samples.start);
        let mut groups = 0;
        for same in steps.chunk_by(|one, next| one.0 == next.0) {
            let next = same.iter().fold(groups, |all, &(_, mask, value)| all & !mask | value);
            if std::mem::replace(&mut groups, next) != next {
                membership.changes.push((same[0].0, next));
            }
        }
        membership
    }

    /// The groups of the first of `samples`, and each later change among them.
    pub fn changes_in(&self, samples: Range<u32>) -> impl Iterator<Item = (u32, u16)> {
        let later = &self.changes[self.changes.partition_point(|it| it.0 <= samples.start)..];
        let later = later.iter().copied().take_while(move |it| it.0 < samples.end);
        [(samples.start, self.groups_of(samples.start))].into_iter().chain(later)
    }

    #[inline]
    pub fn groups_of(&self, sample: u32) -> u16 {
        let earlier = &self.changes[..self.changes.partition_point(|it| it.0 <= sample)];
        earlier.last().map_or(0, |it| it.1)
    }

    #[inline]
    pub fn is_access_point(&self, sample: u32) -> bool {
        let earlier =
            &self.access_points[..self.access_points.partition_point(|it| it.start <= sample)];
        earlier.last().is_some_and(|samples| sample < samples.end)
    }
}

/// For each description that a `traf` has of its own, its number in `grouping`, or 0.
fn local_numbers(parent: Fields<'_>, grouping: Option<&Grouping>) -> Vec<u32> {
    let Some(grouping) = grouping.filter(|_| &parent.kind.0 == b"traf") else { return Vec::new() };
    let local =
        children(parent, b"sgpd").flat_map(Grouping::parse).find(|it| it.kind == grouping.kind);
    let number = |own: Vec<u8>| {
        grouping.descriptions.iter().position(|it| *it == own).map_or(0, |it| it as u32 + 1)
    };
    local.into_iter().flat_map(|local| local.descriptions).map(number).collect()
}

pub fn write_descriptions(out: &mut Builder, groupings: &[Grouping]) {
    for Grouping { kind, descriptions, .. } in groupings {
        let is_even = descriptions.iter().all(|it| it.len() == descriptions[0].len());
        let length = if is_even { descriptions[0].len() as u32 } else { 0 };
        out.full_box(b"sgpd", 1, 0, |out| {
            out.bytes(&kind.0).u32(length).table(descriptions, |out, description| {
                if length == 0 {
                    out.u32(description.len() as u32);
                }
                out.bytes(description);
            });
        });
    }
}

/// The runs of one grouping, or none if no sample is in it. `runs` are counts with their groups.
fn runs_of((grouping, shift): (&Grouping, u32), runs: &[(u32, u16)]) -> Vec<(u32, u32)> {
    let number = |groups: u16| u32::from(groups) >> shift & ((1 << grouping.bits()) - 1);
    let same = runs.chunk_by(|one, next| number(one.1) == number(next.1));
    let own =
        Vec::from_iter(same.map(|same| (same.iter().map(|run| run.0).sum(), number(same[0].1))));
    if own.iter().all(|run| run.1 == 0) { Vec::new() } else { own }
}

/// The size of what [`write_membership`] writes.
pub fn membership_size(groupings: &[Grouping], runs: &[(u32, u16)]) -> usize {
    let size = |placed: (&Grouping, u32)| match runs_of(placed, runs).len() {
        0 => 0,
        count => FULL_BOX_HEADER + 8 * (1 + count) + placed.0.parameter.map_or(0, |_| 4),
    };
    placed(groupings).map(size).sum()
}

pub fn write_membership(out: &mut Builder, groupings: &[Grouping], runs: &[(u32, u16)]) {
    for placed @ (Grouping { kind, parameter, .. }, _) in placed(groupings) {
        let runs = runs_of(placed, runs);
        if !runs.is_empty() {
            out.full_box(b"sbgp", parameter.is_some().into(), 0, |out| {
                out.bytes(&kind.0);
                parameter.iter().for_each(|&parameter| _ = out.u32(parameter));
                out.table(runs, |out, (count, number)| _ = out.u32(count).u32(number));
            });
        }
    }
}

//! Whether a chunk has every frame, at its time.

use std::ops::Range;

use anyhow::{Result, bail, ensure};
use j124::Nanos;

use super::rendition::Traffic;
use crate::frames::Frame;
use crate::report::clock;

/// Encoders and parsers may round a time by this much.
const TOLERANCE: Nanos = Nanos::from_millis(1);
const MAX_REPEATS: usize = 4;

fn has(times: &[Nanos], time: Nanos) -> bool {
    times
        .get(times.partition_point(|&own| own < time - TOLERANCE))
        .is_some_and(|&own| own <= time + TOLERANCE)
}

/// How `actual` differs from `expected`. Both are in order.
fn difference(expected: &[Nanos], actual: &[Nanos]) -> Option<String> {
    let differs = |&index: &usize| {
        expected
            .get(index)
            .zip(actual.get(index))
            .is_none_or(|(one, other)| one.distance(*other) > TOLERANCE)
    };
    let index = (0..expected.len().max(actual.len())).find(differs)?;
    let time = expected.get(index).into_iter().chain(actual.get(index)).min()?;
    Some(format!(
        "{} frames where {} are due; the first fault is at {}",
        actual.len(),
        expected.len(),
        clock(*time)
    ))
}

/// How the `decoded` frames, each with its duration, differ from what the headers list.
pub fn decoder_fault(
    listed: &[Frame],
    decoded: &[(Nanos, Nanos)],
    is_interlaced: bool,
) -> Option<String> {
    let times = Vec::from_iter(decoded.iter().map(|(time, _)| *time));
    // The two fields of a picture may be stored apart, and then come out together.
    let is_second_field = |index: usize| {
        let earlier =
            index.checked_sub(1).map(|index| listed[index].time).filter(|&it| has(&times, it));
        let field = decoded
            .first()
            .map_or(Nanos::ZERO, |first| first.1 * 3 / 4)
            .max(Nanos::from_millis(21));
        is_interlaced && earlier.is_some_and(|earlier| listed[index].time - earlier <= field)
    };
    let due = listed
        .iter()
        .enumerate()
        .filter(|&(index, it)| has(&times, it.time) || !(it.is_optional || is_second_field(index)));
    difference(&Vec::from_iter(due.map(|(_, frame)| frame.time)), &times)
}

/// Filters may keep the frames, or give others at a steady rate. The encoder must keep them.
pub fn check_rendition(
    traffic: &mut Traffic,
    decoded: &[Nanos],
    chunk: Range<Nanos>,
) -> Result<()> {
    let Traffic { taken, frame_duration, repeated, .. } = traffic;
    let repeats = (*repeated).min(MAX_REPEATS);
    let is_steady = |step: Nanos| {
        let (first, last) =
            (decoded.first().unwrap_or(&chunk.start), decoded.last().unwrap_or(&chunk.end));
        let steps = taken.windows(2).filter(|pair| (pair[1] - pair[0]).distance(step) > step / 4);
        // `deinterlace` gives the frames at the ends of a film the times of their neighbours.
        let margin = step * (1 + repeats as i64) + TOLERANCE;
        steps.count() <= repeats
            && taken.first().is_some_and(|&own| own < *first + margin)
            && taken.last().is_some_and(|&own| own + margin > *last)
    };
    if let Some(fault) =
        difference(decoded, taken).filter(|_| !frame_duration.is_some_and(is_steady))
    {
        bail!("the elements before the encoder gave {fault}");
    }
    ensure!(!taken.is_empty(), "it has no frames");
    check_encoder(traffic)
}

pub fn check_encoder(Traffic { taken, given, .. }: &mut Traffic) -> Result<()> {
    given.sort_unstable();
    if let Some(fault) = difference(taken, given) {
        bail!("the encoder gave {fault}");
    }
    Ok(())
}

/// Whether two renditions have their key frames at the same times.
pub fn are_aligned(one: &Traffic, other: &Traffic) -> bool {
    let step = one
        .frame_duration
        .max(other.frame_duration)
        .filter(|_| one.frame_duration != other.frame_duration);
    one.keys.len() == other.keys.len()
        && one
            .keys
            .iter()
            .zip(&other.keys)
            .all(|(one, other)| one.distance(*other) <= step.unwrap_or(TOLERANCE))
}

//! From the reader's samples to the muxer.

use super::{Fragmenter, TrackCopy, trim};
use crate::read::{OpenError, Run, Source};
use crate::{Error, Extent, Nanos, Sample, TrackKind, Warning};

/// How far added subtitles run ahead of the input, so that no fragment waits for them.
const ADDED_LEAD: Nanos = Nanos::from_seconds(10);

impl Fragmenter {
    /// Moves one batch on, or ends the tracks.
    pub(super) fn feed<S: Source>(&mut self, source: &mut S) -> Result<(), OpenError<S::Error>> {
        source.keep_from(&self.wanted_offsets().collect::<Vec<_>>());
        if self.pending.is_none() {
            self.pending = self.reader.next_runs(source).map_err(OpenError::Source)?;
        }
        let is_over = self.pending.is_none();
        self.has_cut_all = false;
        for kind in self.reader.left_out() {
            self.muxer.warn_once(Warning::NotKept(format!("'{kind}' in the fragments")));
        }
        self.drop_missing(source).map_err(OpenError::Source)?;
        if is_over {
            self.trim.settle_at_end();
        }
        let runs = self.pending.take().unwrap_or_default();
        self.position = runs.iter().map(|run| run.reached).fold(self.position, Nanos::max);
        for mut run in self.trim.pass(runs, &self.kept) {
            if self.is_master {
                trim::drop_hidden_sound(&self.reader.movie().tracks[run.track], &mut run);
            }
            match self.queue(source, &run) {
                Err(OpenError::Format(failure))
                    if self.muxer.movie().is_some() || self.queued_from.is_some() =>
                {
                    self.failure = Some(failure);
                    break;
                }
                other => other?,
            }
        }
        if self.trim.has_lost_frames {
            let what = "the last pictures before the end, which need the key frame after it,";
            self.muxer.warn_once(Warning::NotKept(what.into()));
        }
        self.reader.set_stop(self.trim.end);
        self.muxer.cut_text_at(self.trim.end.unwrap_or(Nanos::MAX));
        if is_over && self.trim.start.is_none() {
            let length = self.reader.duration().unwrap_or(self.position);
            return Err(Error::BeginPastEnd { length }.into());
        }
        let is_done = is_over || self.failure.is_some();
        self.queue_added(if is_done { Nanos::MAX } else { self.position + ADDED_LEAD })?;
        if is_done {
            self.kept.iter().for_each(|kept| self.muxer.end(kept.id));
        } else if self.reader.is_between_fragments() {
            self.end_input_fragment()?;
        }
        Ok(())
    }

    fn end_input_fragment(&mut self) -> Result<(), Error> {
        let has_part = |kind: TrackKind| {
            let mut alike = self.kept.iter().filter(|kept| kept.id.kind() == kind).peekable();
            alike.peek().is_none() || alike.any(|kept| kept.is_in_fragment)
        };
        // Some encoders give each track fragments of its own.
        let has_come = |kept: &TrackCopy| kept.is_uncut || kept.id.kind() == TrackKind::Text;
        let is_whole = (has_part(TrackKind::Video) && has_part(TrackKind::Audio))
            || (self.keeps_chunks && self.kept.iter().all(has_come));
        self.has_cut_all = self.keeps_cuts && is_whole;
        if self.has_cut_all {
            self.muxer.cut_now()?;
        }
        for kept in &mut self.kept {
            (kept.is_in_fragment, kept.is_uncut) = (false, kept.is_uncut && !is_whole);
        }
        Ok(())
    }

    /// Waits for the bytes of the pending samples, and drops those that a cut file does not have.
    fn drop_missing<S: Source>(&mut self, source: &mut S) -> Result<(), S::Error> {
        let runs = self.pending.as_deref_mut().unwrap_or_default();
        let is_stored = |sample: &Sample<Extent>| self.reader.made_sample(sample.payload).is_none();
        let ends = runs
            .iter()
            .flat_map(|run| &run.samples)
            .filter(|sample| is_stored(sample))
            .map(|sample| sample.payload.range().end);
        let Some(end) = ends.max().filter(|&end| end > 0) else {
            return Ok(());
        };
        let is_all_there = match source.length() {
            Some(length) if source.can_seek() => end <= length,
            _ => !source.read(end - 1..end)?.is_empty(),
        };
        if !is_all_there {
            let length = source.length().unwrap_or(0);
            for run in runs {
                run.samples
                    .retain(|sample| sample.payload.range().end <= length || !is_stored(sample));
            }
            self.reader.set_cut(length);
        }
        Ok(())
    }

    fn queue<S: Source>(&mut self, source: &mut S, run: &Run) -> Result<(), OpenError<S::Error>> {
        let Some(kept) = self.kept.iter_mut().find(|kept| kept.index == run.track) else {
            return Ok(());
        };
        let (span, id) = (run.span, kept.id);
        let visible = span.start.max(self.trim.start.unwrap_or_default())
            ..[span.end, self.trim.end].into_iter().flatten().min().unwrap_or(Nanos::MAX);
        if let Some(first) = run.samples.first() {
            self.keeps_cuts &=
                self.keeps_chunks || first.is_sync || kept.is_in_fragment || id.number() > 0;
            (kept.is_in_fragment, kept.is_uncut) = (true, true);
            let offset = first.payload.offset;
            self.queued_from = Some(self.queued_from.map_or(offset, |from| from.min(offset)));
        }
        kept.queue(&mut self.muxer, (&self.reader, source), run, visible)?;
        match id.kind() {
            _ if !run.is_last => {}
            TrackKind::Text => self.muxer.skip_to(id, Nanos::MAX / 4),
            _ => self.muxer.end(id),
        }
        Ok(())
    }
}

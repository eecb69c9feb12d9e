//! From the reader's samples to the muxer's frames.

use super::{Fragmenter, Media};
use crate::mux::Frame;
use crate::read::{OpenError, Run, Source};
use crate::text::Cue;
use crate::{Error, Extent, Nanos, Sample, TrackKind, Warning};

impl Fragmenter {
    /// Moves one batch on, or ends the tracks.
    pub(super) fn feed<S: Source>(&mut self, source: &mut S) -> Result<(), OpenError<S::Error>> {
        source.keep_from(&self.wanted_offsets().collect::<Vec<_>>());
        if self.pending.is_none() {
            self.pending = self.reader.next_runs(source).map_err(OpenError::Source)?;
        }
        let is_over = self.pending.is_none();
        self.drop_missing(source).map_err(OpenError::Source)?;
        if is_over {
            self.trim.settle_at_end();
        }
        let runs = self.pending.take().unwrap_or_default();
        self.position = runs.iter().map(|run| run.reached).fold(self.position, Nanos::max);
        for run in self.trim.pass(runs, &self.kept) {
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
        self.reader.set_stop(self.trim.end);
        self.muxer.cut_text_at(self.trim.end.unwrap_or(Nanos::MAX));
        if is_over && self.trim.start.is_none() {
            let length = self.reader.duration().unwrap_or(self.position);
            return Err(Error::Invalid(format!(
                "the begin is past the end of the input, which lasts {length}"
            ))
            .into());
        }
        if is_over || self.failure.is_some() {
            self.kept.iter().for_each(|kept| self.muxer.end(kept.kind));
        } else if self.reader.is_between_fragments() {
            let is_whole =
                self.kept.iter().all(|kept| kept.is_in_fragment || kept.kind == TrackKind::Text);
            if self.keeps_cuts && is_whole {
                self.muxer.cut_now()?;
            }
            self.kept.iter_mut().for_each(|kept| kept.is_in_fragment = false);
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
        let (span, kind, track) = (run.span, kept.kind, &self.reader.movie().tracks[run.track]);
        let visible = span.start.max(self.trim.start.unwrap_or_default())
            ..[span.end, self.trim.end].into_iter().flatten().min().unwrap_or(Nanos::MAX);
        self.muxer.set_visible(
            kind,
            visible.start,
            (visible.end != Nanos::MAX).then_some(visible.end),
        );
        if let Some(first) = run.samples.first() {
            self.keeps_cuts &= first.is_sync || std::mem::replace(&mut kept.is_in_fragment, true);
            kept.is_in_fragment = true;
            self.queued_from = Some(
                self.queued_from
                    .map_or(first.payload.offset, |from| from.min(first.payload.offset)),
            );
        }
        for sample in &run.samples {
            let (start, end) = (
                span.movie_time(sample.composition_time()),
                span.movie_time(sample.composition_end()),
            );
            if kind == TrackKind::Text {
                let syntax = track.descriptions[0].format().syntax();
                let (size, limit) = (sample.payload.size as usize, syntax.max_sample_size());
                let is_visible = end > visible.start && start < visible.end;
                if is_visible && size > limit {
                    self.warnings.push(Warning::CueTooLarge { size, limit });
                } else if is_visible {
                    let bytes = self
                        .reader
                        .sample_bytes(source, sample.payload)
                        .map_err(OpenError::Source)?;
                    let [before, after] = [sample.piece.before, sample.piece.after]
                        .map(|ticks| track.timescale.nanos(ticks));
                    let cue = Cue {
                        description: sample.description,
                        syntax,
                        before,
                        after,
                        ..Cue::new(start, Some(end), bytes)
                    };
                    self.muxer.push_cue(cue.piece(visible.clone(), track.timescale))?;
                }
                continue;
            }
            if std::mem::replace(&mut kept.description, sample.description) != sample.description {
                self.muxer.set_format(
                    track.descriptions[usize::from(sample.description)].format().clone(),
                )?;
            }
            let frame = Frame::new(Media::Source(sample.payload), start);
            self.muxer.push(
                kind,
                Frame {
                    dts: Some(span.decode_time(sample)),
                    duration: Some(end - start),
                    is_sync: sample.is_sync,
                    ..frame
                },
            )?;
        }
        if run.samples.is_empty() || kind == TrackKind::Text {
            self.muxer.skip_to(
                kind,
                if run.is_last && kind == TrackKind::Text { Nanos::MAX / 4 } else { run.reached },
            );
        }
        if run.is_last && kind != TrackKind::Text {
            self.muxer.end(kind);
        }
        Ok(())
    }
}

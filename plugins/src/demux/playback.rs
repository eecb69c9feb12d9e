//! An open file: batches of its samples go to the pads.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use gst::subclass::prelude::*;
use j124::read::{OpenError, Reader, Run, Snap, Source};
use j124::{Extent, Nanos, Sample, TrackKind};

use super::CAT;
use super::imp::J124Demux;
use super::stream::{Stream, Timeline};
use crate::report::Logged;
use crate::time::{clock_time, nanos};
use crate::upstream::{Halt, Input};

/// Fragment headers read in search of the end of an unfinished recording: before playback starts,
/// and then between batches.
const MEASURE_FIRST: usize = 4096;
const MEASURE_LATER: usize = 64;
/// The least that reverse playback steps back at a time.
const REVERSE_STEP: Nanos = Nanos::from_millis(500);

type Samples = Vec<(Sample<Extent>, gst::Buffer)>;

pub struct Playback {
    reader: Reader,
    streams: Vec<Stream>,
    has_pads: bool,
    is_measuring: bool,
    timeline: Timeline,
    /// In reverse playback, the stretch that is being sent forwards.
    stretch: Option<Range<Nanos>>,
    flows: gst_base::UniqueFlowCombiner,
}

impl Playback {
    pub fn open(demux: &J124Demux, input: &mut Input) -> Result<Self, Halt> {
        let mut reader = Reader::open(input).map_err(|error| match error {
            OpenError::Source(halt) => halt,
            OpenError::Format(error) => {
                Halt::Failure(gst::error_msg!(gst::StreamError::Demux, ("{error}")))
            }
        })?;
        reader.pass_closed_captions();
        gst::debug!(CAT, imp = demux, "Opened {:?}", reader.movie());
        demux.publish(reader.movie().rights, input.can_seek());
        if let Some(rights) = reader.movie().rights {
            demux.admit(rights, input)?;
        }
        let is_measuring = input.is_local() && !reader.measure(input, MEASURE_FIRST)?;
        let movie = std::sync::Arc::new(reader.movie().clone());
        let tracks = movie.tracks.iter().enumerate();
        let streams = tracks.map(|(index, track)| {
            Stream::new(
                demux.source_pad(track.kind, movie.pad_number(index)),
                movie.clone(),
                track.clone(),
                reader.usual_sample_duration(index),
            )
        });
        let mut playback = Self {
            streams: streams.collect(),
            reader,
            has_pads: false,
            is_measuring,
            timeline: Timeline {
                segment: gst::FormattedSegment::new(),
                seqnum: gst::Seqnum::next(),
            },
            stretch: None,
            flows: gst_base::UniqueFlowCombiner::new(),
        };
        if playback.streams.is_empty() {
            let warnings = playback.reader.take_warnings();
            let causes = String::from_iter(warnings.iter().map(|warning| format!("; {warning}")));
            return Err(Halt::Failure(gst::error_msg!(
                gst::StreamError::Demux,
                ("The file has no track that can be played{causes}")
            )));
        }
        playback.report(demux, input)?;
        Ok(playback)
    }

    pub fn report(&mut self, demux: &J124Demux, input: &Input) -> Result<(), Halt> {
        demux.set_duration(self.reader.duration().map(clock_time));
        let warnings = input.faults_among(self.reader.take_warnings());
        let is_strict = demux.settings.lock().is_strict;
        demux.warn_or_refuse(gst::StreamError::Demux, warnings, is_strict).map_err(Halt::Failure)
    }

    pub fn seek(
        &mut self,
        demux: &J124Demux,
        input: &mut Input,
        mut timeline: Timeline,
        snap: Snap,
    ) -> Result<(), Halt> {
        if timeline.is_reversed() {
            let stop = timeline.stop().unwrap_or_default();
            self.stretch = Some(stop..stop);
            self.reader.set_stop(Some(Nanos::MIN));
        } else {
            let target = timeline.segment.position().map(nanos).unwrap_or_default();
            let position = self.reader.seek(input, target, snap)?;
            let position = clock_time(position.min(timeline.stop().unwrap_or(Nanos::MAX)));
            timeline.segment.set_offset(gst::ClockTime::ZERO);
            timeline.segment.set_start(position);
            timeline.segment.set_time(position);
            timeline.segment.set_position(position);
            self.stretch = None;
            self.reader.set_stop(timeline.stop());
        }
        demux.begin_segment(&timeline);
        self.timeline = timeline;
        self.restart();
        Ok(())
    }

    /// Goes on from a byte that upstream has jumped to.
    pub fn resume_at(&mut self, offset: u64) {
        self.reader.resume_at(offset);
        self.restart();
    }

    pub fn finish(&mut self, demux: &J124Demux, is_clean: bool) {
        let Self { streams, timeline, reader, has_pads: true, .. } = self else {
            return;
        };
        let end = match timeline.is_reversed() {
            true => timeline.start(),
            false => [timeline.stop(), reader.duration()]
                .into_iter()
                .flatten()
                .min()
                .unwrap_or(timeline.start()),
        };
        if is_clean {
            demux.shared.lock().segment.set_position(clock_time(end));
        }
        let is_segment_seek =
            is_clean && timeline.segment.flags().contains(gst::SegmentFlags::SEGMENT);
        let event = match is_segment_seek {
            true => {
                gst::event::SegmentDone::builder(clock_time(end)).seqnum(timeline.seqnum).build()
            }
            false => gst::event::Eos::builder().seqnum(timeline.seqnum).build(),
        };
        if is_segment_seek {
            let message =
                gst::message::SegmentDone::builder(clock_time(end)).seqnum(timeline.seqnum);
            demux.post(message.src(&*demux.obj()).build());
        }
        // Text ends first: the last frames that a decoder gives up may be waiting for it.
        let (texts, film): (Vec<_>, Vec<_>) =
            streams.iter_mut().partition(|stream| stream.track.kind == TrackKind::Text);
        texts.into_iter().chain(film).for_each(|stream| stream.finish(event.clone(), timeline));
    }

    fn restart(&mut self) {
        self.flows.reset();
        self.streams.iter_mut().for_each(|stream| stream.restart(self.timeline.start()));
    }

    /// Goes to the stretch before the one just played.
    fn step_back(&mut self, input: &mut Input) -> Result<(), Halt> {
        let played = self.stretch.as_ref().map(|stretch| stretch.start);
        let end = played.filter(|&end| end > self.timeline.start()).ok_or(gst::FlowError::Eos)?;
        let target = (end - REVERSE_STEP).max(Nanos::ZERO);
        let start = self.reader.seek(input, target, Snap::Before)?.min(target);
        self.reader.set_stop(Some(end));
        self.stretch = Some(start..end);
        self.streams.iter_mut().for_each(|stream| stream.needs_discont = true);
        Ok(())
    }

    pub fn play(&mut self, demux: &J124Demux, input: &mut Input) -> Result<(), Halt> {
        if self.is_measuring {
            self.is_measuring = !self.reader.measure(input, MEASURE_LATER)?;
        }
        let Some(mut runs) = self.reader.next_runs(input)? else {
            self.add_pads(demux, &[]);
            pass_events(demux, input, u64::MAX);
            return self.step_back(input);
        };
        for (stream, track) in self.streams.iter_mut().zip(&self.reader.movie().tracks) {
            if stream.track.descriptions.len() < track.descriptions.len() {
                stream.track = track.clone().into();
            }
        }
        runs.iter_mut().for_each(|run| self.drop_unwanted(run));
        let samples = runs
            .iter()
            .flat_map(|run| &run.samples)
            .filter(|sample| self.reader.made_sample(sample.payload).is_none());
        input.fetch(samples.map(|sample| sample.payload.range()), self.reader.wanted_offsets())?;
        let media: Vec<Samples> = runs.iter().map(|run| self.slice(input, run)).collect();
        self.add_pads(demux, &media);

        if demux.is_superseded() {
            return Ok(());
        }
        let stored = media.iter().flatten().map(|(sample, _)| sample.payload);
        let stored = stored.filter(|&extent| self.reader.made_sample(extent).is_none());
        let bytes = stored
            .map(Extent::range)
            .reduce(|all, next| all.start.min(next.start)..all.end.max(next.end));
        let bytes = bytes.unwrap_or_default();
        // No event can follow the EOS of a track that ends in this batch.
        let ends_track = runs.iter().any(|run| run.is_last && !self.streams[run.track].is_eos);
        pass_events(demux, input, if ends_track { bytes.end } else { bytes.start });
        // Gaps go first: a full queue on another pad may be waiting for them.
        for run in runs.iter().filter(|run| run.samples.is_empty()) {
            self.close_run(run);
        }
        self.push(demux, &runs, media)?;
        pass_events(demux, input, bytes.end);
        Ok(())
    }

    /// Samples go singly: a sink clips and syncs a list by its first buffer, and a buffer probe
    /// never sees one. They go in the order of their times, since a second of one track could fill
    /// a queue that only the other track can drain.
    fn push(&mut self, demux: &J124Demux, runs: &[Run], media: Vec<Samples>) -> Result<(), Halt> {
        let mut media: Vec<_> = media.into_iter().map(Vec::into_iter).collect();
        let due = |streams: &[Stream], index: usize, next: Option<&(Sample<Extent>, _)>| {
            let time = runs[index].span.decode_time(&next?.0);
            Some(Reverse((streams[runs[index].track].turn(time), index, time)))
        };
        let firsts = media.iter().map(|samples| samples.as_slice().first()).enumerate();
        let mut turns =
            BinaryHeap::from_iter(firsts.filter_map(|(index, it)| due(&self.streams, index, it)));
        while let Some(Reverse((_, index, time))) = turns.pop() {
            let (run, samples) = (&runs[index], &mut media[index]);
            let stream = &mut self.streams[run.track];
            let Some((sample, buffer)) =
                samples.next().filter(|_| demux.advance_to(&stream.pad, time))
            else {
                return Ok(());
            };
            let flow = stream.push(run.span, time, &sample, buffer, &self.timeline);
            self.flows.update_pad_flow(&stream.pad, flow)?;
            match due(&self.streams, index, samples.as_slice().first()) {
                Some(turn) => turns.push(turn),
                None => self.close_run(run),
            }
        }
        Ok(())
    }

    /// Sends the gap or the EOS that follows a run.
    fn close_run(&mut self, run: &Run) {
        let stream = &mut self.streams[run.track];
        if stream.is_eos || self.stretch.is_some() {
            return;
        }
        if run.is_last && !self.timeline.segment.flags().contains(gst::SegmentFlags::SEGMENT) {
            stream.finish(
                gst::event::Eos::builder().seqnum(self.timeline.seqnum).build(),
                &self.timeline,
            );
        } else {
            stream.fill_gap(run, &self.timeline);
        }
    }

    /// Leaves out what a trick mode skips, and in reverse what belongs to another stretch.
    fn drop_unwanted(&mut self, run: &mut Run) {
        let stream = &mut self.streams[run.track];
        let (flags, span) = (self.timeline.segment.flags(), run.span);
        match stream.track.kind {
            TrackKind::Video if flags.contains(gst::SegmentFlags::TRICKMODE_KEY_UNITS) => {
                run.samples.retain(|sample| sample.is_sync);
                stream.needs_discont = true;
            }
            TrackKind::Audio if flags.contains(gst::SegmentFlags::TRICKMODE_NO_AUDIO) => {
                run.samples.clear()
            }
            _ => {}
        }
        if let Some(stretch) = &self.stretch {
            let first =
                if stretch.start > self.timeline.start() && stream.track.kind != TrackKind::Video {
                    stretch.start
                } else {
                    Nanos::MIN
                };
            let is_next_group = |sample: &Sample<Extent>| {
                sample.is_sync && span.movie_time(sample.composition_time()) >= stretch.end
            };
            let end = run.samples.iter().position(is_next_group).unwrap_or(run.samples.len());
            run.samples.truncate(end);
            run.samples.retain(|sample| span.movie_time(sample.composition_time()) >= first);
        }
    }

    fn slice(&mut self, input: &mut Input, run: &Run) -> Samples {
        let is_text = self.streams[run.track].track.kind == TrackKind::Text;
        let mut samples = Vec::with_capacity(run.samples.len());
        // A decoder takes an empty buffer for the end of its stream; in text it clears the picture.
        for sample in run.samples.iter().filter(|sample| is_text || sample.payload.size > 0) {
            let range = sample.payload.range();
            let made = self
                .reader
                .made_sample(sample.payload)
                .map(|bytes| gst::Buffer::from_mut_slice(bytes.to_vec()));
            let Some(buffer) = made.or_else(|| input.slice(range.clone())) else {
                self.reader.set_cut(input.length().unwrap_or(range.start).min(range.end - 1));
                break;
            };
            samples.push((*sample, buffer));
        }
        samples
    }

    /// Pads wait for the first samples, which tell some of their caps.
    fn add_pads(&mut self, demux: &J124Demux, media: &[Samples]) {
        if std::mem::replace(&mut self.has_pads, true) {
            return;
        }
        for (stream, samples) in self.streams.iter_mut().zip(media) {
            if let Some((sample, buffer)) = samples.first() {
                stream.observe(sample, buffer);
            }
        }
        self.streams.iter().for_each(|stream| self.flows.add_pad(&stream.pad));
        demux.expose(self.reader.movie(), &self.streams);
    }
}

fn pass_events(demux: &J124Demux, input: &Input, offset: u64) {
    input.take_events(offset).iter().for_each(|event| demux.push_downstream(event));
}

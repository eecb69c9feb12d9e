//! One stream of the source, timed in movie time.

use std::path::Path;

use anyhow::{Context, Result};
use gst::prelude::*;
use j124::{Nanos, TrackKind};

use super::watch::Watch;
use crate::folder::Job;
use crate::pipeline::{Pipeline, clock_time, nanos};
use crate::plan::Text;

const SINK: &str = "appsink name=sink sync=false max-buffers=4 enable-last-sample=false";
const DECODER: &str = "decodebin force-sw-decoders=true";
const TICK: gst::ClockTime = gst::ClockTime::from_mseconds(100);

pub struct Stream {
    pub pipeline: Pipeline,
    sink: gst_app::AppSink,
    /// Set where the decoder's own times cannot be relied on.
    counter: Option<Counter>,
}

impl Stream {
    fn new(description: &str, path: &Path) -> Result<Self> {
        let pipeline = Pipeline::new(&format!("filesrc name=file ! {description} ! {SINK}"))?;
        pipeline.set_file(path)?;
        pipeline.bin.connect_deep_element_added(|_, _, element| {
            // Each worker would otherwise start a thread for every core.
            if element.factory().is_some_and(|it| it.name().starts_with("avdec_"))
                && element.has_property("max-threads")
            {
                element.set_property("max-threads", 2);
            }
        });
        Ok(Self { sink: pipeline.element("sink"), pipeline, counter: None })
    }

    /// A track from time `from` on. Video and audio are decoded.
    pub fn of_track(job: &Job, index: usize, from: Nanos, watch: &mut Watch) -> Result<Self> {
        let (reader, _) = job.read_source()?;
        let tracks = &reader.movie().tracks;
        let kind = tracks.get(index).context("the plan names a track that the input lacks")?.kind;
        let number = reader.movie().pad_number(index);
        let wrapped = job
            .plan
            .rewrapped
            .as_ref()
            .and_then(|it| it.video_caps.as_deref())
            .filter(|_| kind == TrackKind::Video);
        let branch = match (kind, wrapped) {
            (TrackKind::Text, _) => format!("subtitle_{number}"),
            (_, Some(_)) => format!(
                "{kind}_{number} ! capssetter name=unwrap replace=true join=false ! {DECODER}"
            ),
            (_, None) => format!("{kind}_{number} ! {DECODER}"),
        };
        // The plan has checked the rights, and a chunk is not a play.
        let mut stream = Self::new(
            &format!("j124demux name=demuxer enforce-rights=false demuxer.{branch}"),
            &job.source(),
        )?;
        if let Some(caps) = wrapped {
            stream
                .pipeline
                .element::<gst::Element>("unwrap")
                .set_property("caps", caps.parse::<gst::Caps>()?);
        }
        if from > Nanos::ZERO {
            stream.seek(from, watch)?;
        }
        stream.play()
    }

    /// The video of the input from its own demuxer, with the first frame at `start`.
    pub fn of_input(job: &Job, start: Nanos) -> Result<Self> {
        let description = format!("{DECODER} ! video/x-raw");
        let counter = Some(Counter { next: start, offset: None });
        Self { counter, ..Self::new(&description, &job.plan.input.path)? }.play()
    }

    pub fn of_text(job: &Job, text: &Text, from: Nanos, watch: &mut Watch) -> Result<Self> {
        match text {
            Text::Track(index) => Self::of_track(job, *index, from, watch),
            Text::File(name) => {
                let stream = Self::new("tx3gparse name=parser", &job.folder.path().join(name))?;
                let parser = stream.pipeline.element::<gst::Element>("parser");
                parser.set_property("subtitle-encoding", &job.plan.subtitle_encoding);
                stream.play()
            }
        }
    }

    fn seek(&mut self, time: Nanos, watch: &mut Watch) -> Result<()> {
        self.pipeline.set_state(gst::State::Paused)?;
        while !self.pipeline.is_settled() {
            self.pipeline.poll(TICK)?;
            watch.check()?;
        }
        Ok(self
            .pipeline
            .bin
            .seek_simple(gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE, clock_time(time))?)
    }

    fn play(mut self) -> Result<Self> {
        self.pipeline.set_state(gst::State::Playing).map(|()| self)
    }

    /// The next sample and its time, or `None` at the end.
    pub fn next(&mut self, watch: &mut Watch) -> Result<Option<(Nanos, gst::Sample)>> {
        loop {
            let sample = self.sink.try_pull_sample(TICK);
            self.pipeline.poll(gst::ClockTime::ZERO)?;
            watch.check()?;
            let Some(sample) = sample else {
                // A sink that has not started yet says so too.
                if self.sink.is_eos() && self.pipeline.is_settled() {
                    return self.pipeline.poll(TICK / 10).map(|()| None);
                }
                continue;
            };
            let segment = sample.segment().and_then(|it| it.downcast_ref::<gst::ClockTime>());
            let time = segment
                .zip(sample.buffer())
                .and_then(|(segment, it)| segment.to_stream_time_full(it.pts()));
            let time = nanos(time.context("the decoder gave a frame without a time")?);
            let time = self.counter.as_mut().map_or(time, |it| it.time(time, duration(&sample)));
            return Ok(Some((time, sample)));
        }
    }
}

pub fn duration(sample: &gst::Sample) -> Nanos {
    Nanos::from_unsigned(
        sample.buffer().and_then(|it| it.duration()).unwrap_or_default().nseconds(),
    )
}

/// Puts frames end to end, since a decoder that has to guess their times repeats and skips some.
struct Counter {
    next: Nanos,
    /// What is added to the decoder's times.
    offset: Option<Nanos>,
}

impl Counter {
    /// A step of more frames than this is a real gap.
    const MAX_ERROR: i64 = 4;

    fn time(&mut self, guess: Nanos, duration: Nanos) -> Nanos {
        let guess = guess + *self.offset.get_or_insert(self.next - guess);
        let time = if guess > self.next + duration * Self::MAX_ERROR { guess } else { self.next };
        self.next = time + duration.max(Nanos::from_millis(1));
        time
    }
}

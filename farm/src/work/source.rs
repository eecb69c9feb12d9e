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
    /// For a stream that is read from another file than the source, when it is to start. Once it
    /// has, what is added to its times.
    start: Option<Nanos>,
    offset: Nanos,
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
        Ok(Self { sink: pipeline.element("sink"), pipeline, start: None, offset: Nanos::ZERO })
    }

    /// A track from time `from` on. Video and audio are decoded.
    pub fn of_track(job: &Job, index: usize, from: Nanos, watch: &mut Watch) -> Result<Self> {
        let (reader, _) = job.read_source()?;
        let tracks = &reader.movie().tracks;
        let kind = tracks.get(index).context("the plan names a track that the input lacks")?.kind;
        let number = tracks[..index].iter().filter(|track| track.kind == kind).count();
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

    /// The video of the input as its own demuxer and decoder time it, with the first frame at `start`.
    pub fn of_input(job: &Job, start: Nanos) -> Result<Self> {
        let description = format!("{DECODER} caps=video/x-raw expose-all-streams=false");
        Self { start: Some(start), ..Self::new(&description, &job.plan.input.path)? }.play()
    }

    pub fn of_text(job: &Job, text: &Text, from: Nanos, watch: &mut Watch) -> Result<Self> {
        match text {
            Text::Track(index) => Self::of_track(job, *index, from, watch),
            Text::File(name) => Self::new("tx3gparse", &job.folder.path().join(name))?.play(),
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
            if let Some(start) = self.start.take() {
                self.offset = start - time;
            }
            return Ok(Some((time + self.offset, sample)));
        }
    }
}

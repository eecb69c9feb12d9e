//! The pipeline that encodes one chunk into a master of its own. Its running time is movie time.

use std::fs::File;
use std::os::fd::AsRawFd;

use anyhow::{Context, Result};
use gst::prelude::*;
use j124::Nanos;

use super::watch::Watch;
use crate::pipeline::{self, Pipeline, clock_time};

/// The raw media that may wait for the encoder.
const MAX_WAITING_BYTES: u64 = 16 << 20;
const MAX_WAITING_BUFFERS: u64 = 128;
const TICK: gst::ClockTime = gst::ClockTime::from_mseconds(5);

/// An `appsrc` whose samples bring their own caps and segment.
pub fn source(name: &str) -> String {
    format!("appsrc name={name} format=time handle-segment-change=true max-bytes=0")
}

/// Gives `sample` to such a source at movie `time`, in a stream that starts at `start`.
pub fn push(
    source: &gst_app::AppSrc,
    start: Nanos,
    (time, sample): (Nanos, &gst::Sample),
) -> Result<(), gst::FlowError> {
    let mut segment = gst::FormattedSegment::<gst::ClockTime>::new();
    segment.set_start(clock_time(start));
    segment.set_time(clock_time(start));
    segment.set_base(clock_time(start));
    let mut buffer = sample.buffer_owned().unwrap_or_default();
    buffer.make_mut().set_pts(clock_time(time));
    buffer.make_mut().set_dts(gst::ClockTime::NONE);
    let caps = sample.caps_owned().ok_or(gst::FlowError::NotNegotiated)?;
    source
        .push_sample(&gst::Sample::builder().buffer(&buffer).caps(&caps).segment(&segment).build())
        .map(drop)
}

pub struct Encoder {
    pub pipeline: Pipeline,
    raw: gst_app::AppSrc,
    start: Nanos,
}

impl Encoder {
    /// `filters` come after the source, and before the branches that are [added](Self::add).
    pub fn new(filters: &str, others: &str, start: Nanos, output: &File) -> Result<Self> {
        let pipeline = Pipeline::new(&format!(
            "{} ! {filters} ! tee name=split {others} \
             j124mux name=muxer profile=mp4 streamable=true send-force-keyunit=false ! fdsink name=sink sync=false async=false",
            source("raw")
        ))?;
        pipeline.element::<gst::Element>("sink").set_property("fd", output.as_raw_fd());
        Ok(Self { raw: pipeline.element("raw"), pipeline, start })
    }

    /// Links a user's pipeline to a pad of the muxer's `template`, and gives that pad.
    pub fn add(&self, branch: &gst::Bin, template: &str) -> Result<gst::Pad> {
        let caps = branch.static_pad("src").context("it has no output")?.query_caps(None);
        let queue = pipeline::chain("queue max-size-buffers=4 max-size-bytes=0 max-size-time=0")?;
        let parser = pipeline::parser_for(&caps).map(pipeline::chain).transpose()?;
        let elements = Vec::from_iter([&queue, branch].into_iter().chain(&parser));
        self.pipeline.bin.add_many(&elements)?;
        gst::Element::link_many(&elements)?;
        self.pipeline.element::<gst::Element>("split").link(&queue)?;
        let sinkpad = self
            .pipeline
            .element::<gst::Element>("muxer")
            .request_pad_simple(template)
            .context("the muxer refuses a pad")?;
        let kind = caps.structure(0).map(|it| it.name().as_str()).unwrap_or("nothing");
        let output =
            parser.as_ref().unwrap_or(branch).static_pad("src").context("it has no output")?;
        output.link(&sinkpad).ok().with_context(|| {
            format!("it gives {kind}, which MP4 cannot hold; does it end in an encoder?")
        })?;
        Ok(sinkpad)
    }

    pub fn push(&mut self, frame: (Nanos, &gst::Sample), watch: &mut Watch) -> Result<()> {
        let is_full = |raw: &gst_app::AppSrc| {
            raw.current_level_bytes() > MAX_WAITING_BYTES
                || raw.current_level_buffers() > MAX_WAITING_BUFFERS
        };
        self.pipeline.poll(gst::ClockTime::ZERO)?;
        while is_full(&self.raw) && !self.pipeline.is_over {
            self.pipeline.poll(TICK)?;
            watch.check()?;
        }
        // A pipeline that has ended early is found out by the frames that it lacks.
        if !self.pipeline.is_over {
            let _ = push(&self.raw, self.start, frame);
        }
        Ok(())
    }

    /// Waits for the end of the file. `encoded` counts what has come out so far.
    pub fn finish(mut self, watch: &mut Watch, encoded: impl Fn() -> usize) -> Result<Vec<String>> {
        let _ = self.raw.end_of_stream();
        let mut seen = 0;
        while !self.pipeline.is_over {
            self.pipeline.poll(TICK * 20)?;
            if std::mem::replace(&mut seen, encoded()) != seen {
                watch.advance(0.0);
            }
            watch.check()?;
        }
        Ok(std::mem::take(&mut self.pipeline.warnings))
    }
}

/// The encoder in a user's pipeline, if it has exactly one.
pub fn encoder_in(branch: &gst::Bin) -> Option<gst::Element> {
    let is_encoder =
        |it: &gst::Element| it.factory().is_some_and(|it| it.klass().contains("Encoder"));
    let mut encoders = branch.iterate_recurse().into_iter().flatten().filter(is_encoder);
    encoders.next().filter(|_| encoders.next().is_none())
}

/// The running time of a buffer that passes `pad`.
pub fn time_at(pad: &gst::Pad, buffer: &gst::BufferRef) -> Option<Nanos> {
    let event = pad.sticky_event::<gst::event::Segment>(0)?;
    event
        .segment()
        .downcast_ref::<gst::ClockTime>()?
        .to_running_time_full(buffer.pts())
        .map(pipeline::nanos)
}

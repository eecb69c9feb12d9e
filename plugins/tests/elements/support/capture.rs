//! Recording all that leaves a demuxer.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use gst::glib;
use gst::prelude::*;

use super::{Outcome, Packet, Pipeline};

/// One pad's output since its latest flush.
#[derive(Debug, Default, Clone)]
pub struct Stream {
    /// Timed in stream time.
    pub packets: Vec<Packet>,
    pub buffers: Vec<gst::Buffer>,
    pub running_times: Vec<f64>,
    pub segments: Vec<gst::FormattedSegment<gst::ClockTime>>,
    pub gaps: Vec<(f64, f64)>,
    pub caps: Option<gst::Caps>,
    pub tags: gst::TagList,
}

fn seconds(time: Option<gst::Signed<gst::ClockTime>>) -> f64 {
    let time = time.unwrap();
    time.abs().seconds_f64() * if time.is_negative() { -1.0 } else { 1.0 }
}

impl Stream {
    fn add(&mut self, buffer: &gst::BufferRef) {
        if buffer.pts().is_none() && buffer.flags().contains(gst::BufferFlags::HEADER) {
            return;
        }
        let segment = self.segments.last().expect("a buffer came before a segment");
        let md5 = glib::compute_checksum_for_data(
            glib::ChecksumType::Md5,
            &buffer.map_readable().unwrap(),
        );
        self.packets.push(Packet {
            pts: seconds(segment.to_stream_time_full(buffer.pts())),
            is_key: !buffer.flags().contains(gst::BufferFlags::DELTA_UNIT),
            md5: md5.unwrap().into(),
        });
        self.running_times.push(seconds(segment.to_running_time_full(buffer.pts())));
        self.buffers.push(buffer.copy());
    }

    fn note(&mut self, event: &gst::Event) {
        match event.view() {
            gst::EventView::FlushStop(_) => {
                *self = Self { caps: self.caps.take(), ..Self::default() }
            }
            gst::EventView::Caps(caps) => self.caps = Some(caps.caps_owned()),
            gst::EventView::Segment(segment) => {
                self.segments.push(segment.segment().clone().downcast().unwrap())
            }
            gst::EventView::Tag(tag) => {
                self.tags = self.tags.merge(tag.tag(), gst::TagMergeMode::Replace)
            }
            gst::EventView::Gap(gap) => {
                let (start, duration) = gap.get();
                let start = seconds(self.segments.last().unwrap().to_stream_time_full(start));
                self.gaps.push((start, start + duration.unwrap_or_default().seconds_f64()));
            }
            _ => {}
        }
    }
}

pub type Tap = Arc<Mutex<Stream>>;

/// Records what passes one pad.
pub fn tap(element: &gst::Element, pad: &str) -> Tap {
    let tap = Tap::default();
    let shared = tap.clone();
    let kinds = gst::PadProbeType::DATA_DOWNSTREAM | gst::PadProbeType::EVENT_FLUSH;
    element.static_pad(pad).unwrap().add_probe(kinds, move |_, info| {
        let mut stream = shared.lock().unwrap();
        match &info.data {
            Some(gst::PadProbeData::Buffer(buffer)) => stream.add(buffer),
            Some(gst::PadProbeData::BufferList(list)) => {
                list.iter().for_each(|buffer| stream.add(buffer))
            }
            Some(gst::PadProbeData::Event(event)) => stream.note(event),
            _ => {}
        }
        gst::PadProbeReturn::Ok
    });
    tap
}

pub type Streams = BTreeMap<String, Stream>;

/// A pipeline whose element `d` gets a queue and a sink on each pad that it adds.
pub struct Capture {
    pub pipeline: Pipeline,
    streams: Arc<Mutex<BTreeMap<String, Tap>>>,
}

impl Capture {
    pub fn new(description: &str) -> Self {
        Self::with_branch(description, "queue ! fakesink name=end")
    }

    /// For a demuxer that does not feed all its pads within the second that a queue holds.
    pub fn unbounded(description: &str) -> Self {
        let branch = "queue max-size-time=0 max-size-buffers=0 ! fakesink name=end";
        Self::with_branch(description, branch)
    }

    fn with_branch(description: &str, branch: &'static str) -> Self {
        // This sink makes the pipeline wait for the others, which come later.
        let pipeline = Pipeline::new(&format!("{description} name=d fakesink name=placeholder"));
        let streams = Arc::new(Mutex::new(BTreeMap::new()));
        let shared = streams.clone();
        pipeline.element("d").connect_pad_added(move |demuxer, pad| {
            let sink = gst::parse::bin_from_description(branch, true).unwrap();
            shared
                .lock()
                .unwrap()
                .insert(pad.name().into(), tap(&sink.by_name("end").unwrap(), "sink"));
            let bin = demuxer.parent().unwrap().downcast::<gst::Bin>().unwrap();
            bin.add(&sink).unwrap();
            sink.sync_state_with_parent().unwrap();
            pad.link(&sink.static_pad("sink").unwrap()).unwrap();
            if let Some(placeholder) = bin.by_name("placeholder") {
                bin.remove(&placeholder).unwrap();
                placeholder.set_state(gst::State::Null).unwrap();
            }
        });
        Self { pipeline, streams }
    }

    pub fn streams(&self) -> Streams {
        let taps = self.streams.lock().unwrap();
        taps.iter().map(|(name, tap)| (name.clone(), tap.lock().unwrap().clone())).collect()
    }

    pub fn play(&self) -> (Streams, Outcome) {
        let outcome = self.pipeline.play();
        (self.streams(), outcome)
    }

    /// Seeks between two times in seconds.
    pub fn seek(&self, rate: f64, flags: gst::SeekFlags, start: f64, stop: Option<f64>) {
        let (start, stop) =
            (gst::ClockTime::from_seconds_f64(start), stop.map(gst::ClockTime::from_seconds_f64));
        self.pipeline
            .0
            .seek(rate, flags, gst::SeekType::Set, Some(start), gst::SeekType::Set, stop)
            .unwrap();
    }
}

pub fn demux(file: &str) -> (Streams, Outcome) {
    Capture::new(&format!("filesrc location=\"{file}\" ! j124demux")).play()
}

/// A source that reads `file` from a pipe.
pub fn piped(file: &str) -> String {
    let (reader, mut writer) = std::io::pipe().unwrap();
    let mut file = std::fs::File::open(file).unwrap();
    std::thread::spawn(move || std::io::copy(&mut file, &mut writer));
    format!("fdsrc fd={}", std::os::fd::IntoRawFd::into_raw_fd(reader))
}

//! A week of a programme through muxer, fragmenter and demuxer, in push mode.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use gst::prelude::*;

use super::{isolated, scaled};
use crate::support::*;

struct Track {
    name: &'static str,
    caps: &'static str,
    /// A sample lasts this fraction of a second.
    length: (u64, u64),
}

/// Neither frame length is a whole number of nanoseconds, so any rounding would add up.
static TRACKS: [Track; 3] = [
    Track {
        name: "video_0",
        caps: "video/x-h264,stream-format=avc,alignment=au,width=320,height=240,framerate=30000/1001,codec_data=(buffer)0142001effe000",
        length: (1001, 30_000),
    },
    Track {
        name: "audio_0",
        caps: "audio/mpeg,mpegversion=4,stream-format=raw,rate=44100,channels=2,codec_data=(buffer)1210",
        length: (1024, 44_100),
    },
    Track { name: "subtitle_0", caps: "application/x-tx3g", length: (3, 1) },
];

impl Track {
    fn time(&self, index: u64) -> gst::ClockTime {
        gst::ClockTime::SECOND.mul_div_round(index * self.length.0, self.length.1).unwrap()
    }

    /// Its bytes are timed text that spells its index, whatever the track.
    fn buffer(&self, index: u64) -> gst::Buffer {
        let mut buffer = gst::Buffer::from_mut_slice(format!("\0\x0a{index:010}").into_bytes());
        let fields = buffer.make_mut();
        fields.set_pts(self.time(index));
        fields.set_dts(self.time(index));
        fields.set_duration(self.time(index + 1) - self.time(index));
        if self.name == "video_0" && !index.is_multiple_of(60) {
            fields.set_flags(gst::BufferFlags::DELTA_UNIT);
        }
        buffer
    }
}

#[derive(Default)]
struct Received {
    count: AtomicU64,
    worst_drift: AtomicU64,
}

fn watch(track: &'static Track, pad: &gst::Pad) -> Arc<Received> {
    let received = Arc::new(Received::default());
    let shared = received.clone();
    pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
        let buffer = info.buffer().unwrap();
        let index = str::from_utf8(&buffer.map_readable().unwrap()[2..]).unwrap().parse();
        // Any other is empty, or a further piece of a cue.
        if index == Ok(shared.count.load(Ordering::Relaxed)) {
            let segment = pad.sticky_event::<gst::event::Segment>(0).unwrap();
            let time = segment
                .segment()
                .downcast_ref::<gst::ClockTime>()
                .unwrap()
                .to_running_time(buffer.pts())
                .unwrap();
            let expected = track.time(shared.count.fetch_add(1, Ordering::Relaxed));
            shared.worst_drift.fetch_max(time.absdiff(expected).nseconds(), Ordering::Relaxed);
        }
        gst::PadProbeReturn::Ok
    });
    received
}

fn resident_kibibytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB")?.parse().ok())
        .unwrap()
}

#[test]
fn time_does_not_drift_and_memory_does_not_grow() {
    isolated(&[], run_for_long);
}

fn run_for_long() {
    let sinks = TRACKS
        .each_ref()
        .map(|Track { name, .. }| format!("d.{name} ! fakesink name={name} async=false"))
        .join(" ");
    let pipeline = Pipeline::new(&format!(
        "j124mux name=m ! j124fragmenter fragment-duration=4000000000 ! j124demux name=d {sinks}"
    ));
    let received = TRACKS
        .each_ref()
        .map(|track| watch(track, &pipeline.element(track.name).static_pad("sink").unwrap()));
    let pads = TRACKS.each_ref().map(|track| {
        let pad = gst::Pad::new(gst::PadDirection::Src);
        pad.link(&pipeline.element("m").request_pad_simple(track.name).unwrap()).unwrap();
        pad
    });
    pipeline.start();
    for (pad, track) in pads.iter().zip(&TRACKS) {
        pad.set_active(true).unwrap();
        pad.push_event(gst::event::StreamStart::new(track.name));
        pad.push_event(gst::event::Caps::new(&track.caps.parse().unwrap()));
        pad.push_event(gst::event::Segment::new(&gst::FormattedSegment::<gst::ClockTime>::new()));
    }

    let (hours, mut sent, mut resident) = (scaled(2, 7 * 24), [0; 3], Vec::new());
    for second in 1..=hours * 3600 {
        for ((pad, track), sent) in pads.iter().zip(&TRACKS).zip(&mut sent) {
            let end = (second * track.length.1).div_ceil(track.length.0);
            pad.push_list((*sent..end).map(|index| track.buffer(index)).collect()).unwrap();
            *sent = end;
        }
        resident.extend(second.is_multiple_of(3600).then(resident_kibibytes));
    }
    pads.iter().for_each(|pad| _ = pad.push_event(gst::event::Eos::new()));
    pipeline.play().assert_clean();

    let drift =
        received.iter().map(|track| track.worst_drift.load(Ordering::Relaxed)).max().unwrap();
    let (first, most) = (resident[0], *resident.iter().max().unwrap());
    println!(
        "measured: {hours} h, {sent:?} samples, drift {drift} ns, resident {first} KiB after an hour and {most} KiB at most"
    );
    assert_eq!(received.map(|track| track.count.load(Ordering::Relaxed)), sent);
    assert!(drift <= 1000 && most <= first + first / 10);
}

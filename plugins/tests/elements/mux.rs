//! `j124mux` in a harness.

use gst::prelude::*;
use gst_check::Harness;
use j124::read::Reader;

use crate::support::*;

pub const FRAME: gst::ClockTime = gst::ClockTime::from_mseconds(40);

pub fn video_caps(stream_format: &str, width: i32) -> String {
    format!(
        "video/x-h264,stream-format={stream_format},alignment=au,width={width},height=240,framerate=25/1,\
         codec_data=(buffer)0142001effe000"
    )
}

/// A frame of 25 a second, of which every 25th is a key frame.
pub fn frame(index: u64) -> gst::Buffer {
    let mut buffer = gst::Buffer::from_slice(index.to_be_bytes());
    let fields = buffer.make_mut();
    fields.set_pts(FRAME * index);
    fields.set_dts(FRAME * index);
    fields.set_duration(FRAME);
    if !index.is_multiple_of(25) {
        fields.set_flags(gst::BufferFlags::DELTA_UNIT);
    }
    buffer
}

pub struct Rig {
    pub harness: Harness,
    pub mux: gst::Element,
    bus: gst::Bus,
    pub file: Vec<u8>,
}

impl Rig {
    pub fn new(properties: &str) -> Self {
        init();
        let mux = gst::parse::launch(&format!("j124mux {properties}")).unwrap();
        let bus = gst::Bus::new();
        mux.set_bus(Some(&bus));
        let mut harness = Harness::with_element(&mux, Some("video_%u"), Some("src"));
        harness.set_src_caps_str(&video_caps("avc", 320));
        Self { harness, mux, bus, file: Vec::new() }
    }

    pub fn push(&mut self, frames: std::ops::Range<u64>) {
        frames.for_each(|index| _ = self.harness.push(frame(index)).unwrap());
    }

    /// The samples of each track that the output holds so far.
    pub fn samples(&mut self) -> Vec<usize> {
        while let Some(buffer) = self.harness.try_pull() {
            self.file.extend(buffer.map_readable().unwrap().iter());
        }
        let mut file = &self.file[..];
        let Ok(mut reader) = Reader::open(&mut file) else { return Vec::new() };
        let mut counts = vec![0; reader.movie().tracks.len()];
        while let Some(runs) = reader.next_runs(&mut file).unwrap() {
            for run in runs {
                let samples = run
                    .samples
                    .iter()
                    .filter(|sample| sample.payload.range().end <= file.len() as u64);
                counts[run.track] += samples.count();
            }
        }
        counts
    }

    /// The downstream events up to EOS.
    pub fn finish(&mut self) -> Vec<gst::Event> {
        self.harness.push_event(gst::event::Eos::new());
        let events = std::iter::repeat_with(|| self.harness.pull_event().unwrap());
        events.take_while(|event| event.type_() != gst::EventType::Eos).collect()
    }

    pub fn outcome(&self) -> Outcome {
        let mut outcome = Outcome::default();
        self.bus.iter().for_each(|message| outcome.note(message));
        outcome
    }
}

#[test]
fn each_fragment_leaves_whole_and_a_pipe_is_never_sought() {
    let mut rig = Rig::new("");
    rig.push(0..51);
    wait_until("the first fragment", || rig.samples() == [50]);
    rig.push(51..130);
    let events = rig.finish();
    assert_eq!(rig.samples(), [130]);
    assert_eq!(events.iter().filter(|event| event.type_() == gst::EventType::Segment).count(), 1);
    assert_eq!(top_level(&rig.file).iter().filter(|(kind, _)| kind == "moof").count(), 2);
    rig.outcome().assert_clean();
}

#[test]
fn media_is_not_copied() {
    let mut rig = Rig::new("");
    let buffer = frame(0);
    let address = buffer.map_readable().unwrap().as_ptr();
    rig.harness.push(buffer).unwrap();
    rig.finish();
    let output: Vec<_> = std::iter::from_fn(|| rig.harness.try_pull()).collect();
    assert_eq!(output.last().unwrap().map_readable().unwrap().as_ptr(), address);
}

#[test]
fn key_frames_are_asked_for_ahead_of_time() {
    let mut rig = Rig::new("fragment-duration=3000000000");
    rig.push(0..1);
    let events = std::iter::from_fn(|| rig.harness.try_pull_upstream_event());
    let requests =
        events.filter_map(|event| gst_video::UpstreamForceKeyUnitEvent::parse(&event).ok());
    let seconds: Vec<u64> =
        requests.map(|request| request.running_time.unwrap().seconds()).collect();
    assert_eq!(seconds, [3, 6, 9, 12, 15]);
}

#[test]
fn latency_is_one_fragment() {
    let mut rig = Rig::new("fragment-duration=500000000");
    rig.harness.set_upstream_latency(gst::ClockTime::from_mseconds(30));
    assert_eq!(rig.harness.query_latency(), Some(gst::ClockTime::from_mseconds(530)));
}

#[test]
fn a_duration_in_milliseconds_gets_a_warning() {
    let mut rig = Rig::new("fragment-duration=1000");
    rig.push(0..26);
    wait_until("a fragment of one second", || rig.samples() == [25]);
    rig.outcome().assert_one_warning("nanoseconds");
}

#[test]
fn a_second_pad_of_a_kind_is_refused_with_the_reason() {
    let rig = Rig::new("");
    assert!(rig.mux.request_pad_simple("video_%u").is_none());
    rig.outcome().assert_one_warning("at most one video track (J.124 clause 6.4)");
    let audio = rig.mux.request_pad_simple("audio_%u").unwrap();
    assert!(rig.mux.request_pad_simple("audio_%u").is_none());
    rig.mux.release_request_pad(&audio);
    assert_eq!(rig.mux.request_pad_simple("audio_7").unwrap().name(), "audio_7");
}

#[test]
fn impossible_properties_are_refused_with_the_reason() {
    for (property, reason) in [
        ("interleave-time=5000000000", "clause 6.5"),
        ("limit-date=2040-02-06T06:28:16Z", "2040-02-06T06:28:15Z"),
        ("limit-date=soon", "ISO 8601"),
        ("limit-count=-1", "limit-count is -1"),
    ] {
        run(&format!("fakesrc num-buffers=0 ! j124mux {property} ! fakesink"))
            .assert_error(&[reason]);
    }
}

#[test]
fn a_limit_sets_its_flag_and_the_copy_guard() {
    let rig = Rig::new("limit-period=30 limit-date=2030-01-01T09:00+09:00");
    assert_eq!(rig.mux.property::<u32>("drm-flags"), 3);
    assert!(rig.mux.property::<bool>("copy-guard"));
    assert_eq!(rig.mux.property::<String>("limit-date"), "2030-01-01T00:00:00Z");
}

#[test]
fn buffers_without_pts_give_one_warning() {
    let mut rig = Rig::new("");
    for index in 0..60 {
        let mut buffer = frame(index);
        if [0, 30, 59].contains(&index) {
            buffer.make_mut().set_pts(None);
            buffer.make_mut().set_dts(None);
        }
        rig.harness.push(buffer).unwrap();
    }
    rig.finish();
    assert_eq!(rig.samples(), [60]);
    assert_eq!(
        Reader::open(&mut &rig.file[..]).unwrap().usual_sample_duration(0),
        Some(j124::Nanos(40_000_000))
    );
    rig.outcome().assert_one_warning("no PTS");
}

#[test]
fn harmless_changes_and_in_band_parameter_sets_pass() {
    let harmless = video_caps("avc", 320).replace("25/1", "30/1") + ",colorimetry=bt709";
    let in_band = video_caps("avc3", 640).replace("001e", "001f");
    for (first, second) in [(video_caps("avc", 320), harmless), (video_caps("avc3", 320), in_band)]
    {
        let mut rig = Rig::new("");
        rig.harness.set_src_caps_str(&first);
        rig.push(0..25);
        rig.harness.push_event(gst::event::Caps::new(&second.parse().unwrap()));
        rig.push(25..50);
        rig.finish();
        assert_eq!(rig.samples(), [50]);
        rig.outcome().assert_clean();
    }
}

#[test]
fn another_pixel_aspect_is_reported() {
    let mut rig = Rig::new("");
    for (frames, aspect) in [(0..25, "64/45"), (25..50, "16/15")] {
        let caps = format!("{},pixel-aspect-ratio={aspect}", video_caps("avc", 320));
        rig.harness.push_event(gst::event::Caps::new(&caps.parse().unwrap()));
        rig.push(frames);
    }
    rig.finish();
    rig.outcome().assert_one_warning("a change of the pixels' aspect");
}

#[test]
fn the_second_field_of_a_key_frame_is_no_place_to_start() {
    let mut rig = Rig::new("");
    let caps = format!("{},coded-picture-structure=field", video_caps("avc", 320));
    rig.harness.push_event(gst::event::Caps::new(&caps.parse().unwrap()));
    for index in 0..50 {
        let mut field = frame(index);
        if index % 25 == 1 {
            field.make_mut().unset_flags(gst::BufferFlags::DELTA_UNIT);
        }
        rig.harness.push(field).unwrap();
    }
    rig.finish();
    assert_eq!(rig.samples(), [50]);
    let file = scratch("fields.mp4");
    std::fs::write(&file, &rig.file).unwrap();
    let packets = capture::demux(&file).0.remove("video_0").unwrap().packets;
    assert_eq!(packets.iter().filter(|it| it.is_key).count(), 2);
}

#[test]
fn any_other_change_finishes_the_file_and_then_fails() {
    for properties in ["", "fragment-duration=0"] {
        let mut rig = Rig::new(properties);
        rig.push(0..75);
        rig.harness.push_event(gst::event::Caps::new(&video_caps("avc", 640).parse().unwrap()));
        assert_eq!(rig.samples(), [75]);
        rig.outcome().assert_error(&["video_0", "320x240 to 640x240", "clause 6.4"]);
        assert!(rig.harness.push(frame(75)).is_err());
    }
}

#[test]
fn a_flush_in_mid_recording_loses_nothing() {
    let mut rig = Rig::new("");
    rig.push(0..75);
    rig.harness.push_event(gst::event::FlushStart::new());
    rig.harness.push_event(gst::event::FlushStop::new(true));
    rig.harness
        .push_event(gst::event::Segment::new(&gst::FormattedSegment::<gst::ClockTime>::new()));
    rig.push(0..50);
    let events = rig.finish();
    assert!(events.iter().all(|event| event.type_() != gst::EventType::FlushStop));
    assert_eq!(rig.samples(), [125]);
}

#[test]
fn a_stream_with_nothing_in_it_is_an_error() {
    let mut rig = Rig::new("");
    rig.finish();
    rig.outcome().assert_error(&["needs video or audio"]);
}

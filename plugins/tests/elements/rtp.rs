//! The RTP elements in pipelines, over loopback UDP, and as tshark reads them.

use std::net::UdpSocket;

use gst::prelude::*;
use j124::text::TextSample;

use crate::support::picture::*;
use crate::support::*;

const CAPTIONS: &str = "1\n00:00:00,000 --> 00:00:01,000\n<font color=\"#ffff00\">first</font>\n\n2\n00:00:01,500 --> 00:00:03,000\nsecond 字幕\n";

/// Start and duration in milliseconds, and bytes.
type Sample = (u64, Option<u64>, Vec<u8>);

/// Each sample that has content, and the last caps.
fn samples(source: &str) -> (Vec<Sample>, gst::Caps) {
    let pipeline = Pipeline::new(&format!("{source} ! fakesink name=end"));
    let tap = capture::tap(&pipeline.element("end"), "sink");
    pipeline.play().assert_clean();
    let stream = tap.lock().unwrap();
    let millis = |time: gst::ClockTime| (time.useconds() + 500) / 1000;
    let samples = stream.buffers.iter().filter(|buffer| buffer.size() > 8).map(|buffer| {
        (
            millis(buffer.pts().unwrap()),
            buffer.duration().map(millis),
            buffer.map_readable().unwrap().to_vec(),
        )
    });
    (samples.collect(), stream.caps.clone().unwrap())
}

#[test]
fn every_feature_of_timed_text_comes_through_byte_for_byte() {
    let source = format!("filesrc location={FEATURES} ! tx3gparse");
    let (expected, caps) = samples(&source);
    assert_eq!(samples(&format!("{source} ! rtptx3gpay ! rtptx3gdepay")), (expected.clone(), caps));
    for properties in
        ["mtu=80 repeat=2", "aggregation-time=9000000000", "in-band-descriptions=true mtu=120"]
    {
        assert_eq!(
            samples(&format!("{source} ! rtptx3gpay {properties} ! rtptx3gdepay")).0,
            expected,
            "{properties}"
        );
    }
}

#[test]
fn the_caps_have_the_parameters_that_the_command_prints() {
    let (_, caps) = samples(&format!(
        "filesrc location={} ! j124demux name=d enforce-rights=false d.subtitle_0 ! rtptx3gpay",
        *SUBTITLED
    ));
    let (fields, printed) =
        (caps.structure(0).unwrap(), succeed(&format!("j124 sdp {}", *SUBTITLED)));
    assert!(
        printed.contains(
            "m=video 5004 RTP/AVP 96\r\nc=IN IP4 127.0.0.1\r\na=rtpmap:96 3gpp-tt/1000\r\n"
        ),
        "{printed}"
    );
    for name in ["sver", "tx", "ty", "layer", "width", "height", "tx3g"] {
        assert!(
            printed.contains(&format!("{name}={}", fields.get::<&str>(name).unwrap())),
            "{name}: {printed}"
        );
    }
    let answer = succeed(&format!(
        "j124 sdp {} | j124 sdp --answer - --address 127.0.0.1:6000 --max-width 320",
        *SUBTITLED
    ));
    assert!(
        ["m=video 6000", "width=176; height=144; max-w=320", "a=recvonly"]
            .iter()
            .all(|part| answer.contains(part)),
        "{answer}"
    );
}

#[test]
fn a_clock_rate_that_downstream_wants_is_used_and_karaoke_follows() {
    let source = parsed("WEBVTT\n\n00:01.000 --> 00:03.000\nla <00:02.000>la\n");
    let (received, _) = samples(&format!(
        "{source} ! rtptx3gpay ! application/x-rtp,clock-rate=90000 ! rtptx3gdepay"
    ));
    let karaoke = TextSample::parse(&received[0].2).karaoke.unwrap();
    assert_eq!(
        (received[0].0, received[0].1, karaoke.events[0].end_time),
        (1000, Some(2000), 90_000)
    );
}

fn depayloader() -> gst_check::Harness {
    init();
    let mut harness = gst_check::Harness::new("rtptx3gdepay");
    harness.set_src_caps_str(
        "application/x-rtp,media=text,clock-rate=1000,encoding-name=3GPP-TT,width=320,height=60",
    );
    harness
}

fn packet(number: u8, payload: &[u8]) -> gst::Buffer {
    gst::Buffer::from_slice([&[0x80, 96, 0, number, 0, 0, 0, 9, 0, 0, 0, 1], payload].concat())
}

#[test]
fn late_fragments_are_used_and_lost_ones_are_not_awaited_for_ever() {
    let fragment = |number: u8, text: u8| {
        packet(number, &[2, 0, 10, 0x20 | number, 0, 3, 0xe8, 129, 0, 2, text])
    };
    for (fragments, text) in
        [(vec![fragment(2, b'b'), fragment(1, b'a')], "ab"), (vec![fragment(2, b'b')], "b")]
    {
        let mut harness = depayloader();
        harness
            .element()
            .unwrap()
            .set_property("max-wait", if text == "b" { 1_000_000u64 } else { 60_000_000_000 });
        fragments.into_iter().for_each(|fragment| _ = harness.push(fragment).unwrap());
        assert_eq!(TextSample::parse(&harness.pull().unwrap().map_readable().unwrap()).text, text);
    }
}

#[test]
fn a_live_cue_does_not_wait_for_company_beyond_the_aggregation_time() {
    init();
    let mut harness = gst_check::Harness::new_parse("rtptx3gpay aggregation-time=50000000");
    harness.set_src_caps_str("application/x-tx3g");
    let mut cue = gst::Buffer::from_slice(b"\0\x02Hi");
    cue.make_mut().set_pts(gst::ClockTime::ZERO);
    cue.make_mut().set_duration(gst::ClockTime::from_mseconds(10));
    harness.push(cue).unwrap();
    assert_eq!(
        &harness.pull().unwrap().map_readable().unwrap()[12..],
        b"\x01\x00\x0a\x81\x00\x00\x0a\x00\x02Hi"
    );
}

#[test]
fn several_flows_share_a_session_and_an_image_that_is_too_large_is_an_error() {
    let flows = format!(
        "{} content-id=3 ! x. {} ! tigrenc ! x. tigrmix name=x",
        logo("red"),
        parsed(CAPTIONS)
    );
    assert_eq!(samples(&format!("{flows} ! rtptigrpay mtu=100 ! rtptigrdepay")), samples(&flows));

    let noise = "videotestsrc num-buffers=1 pattern=snow ! video/x-raw,width=160,height=120 ! pngenc ! tigrenc";
    run(&format!("{noise} ! rtptigrpay ! fakesink"))
        .assert_error(&["too large for RTP", "at most 20670 bytes"]);
    assert_eq!(
        samples(&format!("{noise} ! rtptigrpay mtu=5000 ! rtptigrdepay")).0[0].2.len(),
        samples(noise).0[0].2.len()
    );
}

#[test]
fn captions_and_a_logo_cross_udp_by_an_sdp_file_and_are_drawn_and_recorded() {
    let (port, captions, image) = (free_ports(), file_of(CAPTIONS), image_file("red", "png"));
    let [sdp, recording] = ["session.sdp", "received.mp4"].map(scratch);
    succeed(&format!("j124 sdp {captions} {image} --address 127.0.0.1:{port} >{sdp}"));
    let receiver = Pipeline::new(&format!(
        "filesrc location={sdp} ! sdpdemux name=s latency=20 \
         {} ! tee name=video ! queue ! tx3goverlay name=text ! tx3goverlay name=logo ! {SCREEN} \
         s. ! rtptx3gdepay ! tee name=cues ! queue ! text.text_sink  s. ! rtptigrdepay ! logo.text_sink \
         video. ! queue ! x264enc tune=zerolatency ! j124mux name=m ! filesink location={recording}  cues. ! queue ! m.subtitle_0",
        backdrop(1000, "format=I420,width=640,height=360,framerate=5/1").replacen(
            " ",
            " is-live=true ",
            1
        ),
    ));
    let screen = capture::tap(&receiver.element("screen"), "sink");
    let cues = capture::tap(&receiver.element("cues"), "sink");
    receiver.start();
    wait_until("the receiver", || {
        receiver.0.current_state() == gst::State::Playing
            && !screen.lock().unwrap().buffers.is_empty()
    });
    succeed(&format!(
        "gst-launch-1.0 filesrc location={captions} ! tx3gparse ! rtptx3gpay repeat=1 ! udpsink host=127.0.0.1 port={port} \
         filesrc location={image} ! tigrenc box=0,0,25,25 ! rtptigrpay repeat=1 in-band-descriptions=true ! udpsink host=127.0.0.1 port={}",
        port + 2
    ));
    let last_end = || cues.lock().unwrap().running_times.get(1).map(|start| start + 1.5);
    wait_until("the last caption", || {
        last_end().is_some_and(|end| screen.lock().unwrap().running_times.last() > Some(&end))
    });
    receiver.0.send_event(gst::event::Eos::new());
    assert_eq!(receiver.play().error, None);

    let frames = pictures(&screen);
    assert_eq!(
        frames.last().unwrap().find([255, 0, 0]).map(|logo| (logo.left, logo.right)),
        Some((0, 160))
    );
    let below_logo = |frame: &Picture| frame.part(0, 300, 640, 60).drawn().is_some();
    assert!(frames.iter().any(below_logo) && !below_logo(&frames[0]));
    assert_valid(&recording);
    let recorded = String::from_utf8(ffmpeg::convert("", &recording, "-f srt")).unwrap();
    assert!(recorded.contains("first") && recorded.contains("second 字幕"), "{recorded}");
}

#[test]
fn tshark_reads_the_headers_of_what_rtpbin_sends() {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(TIMEOUT.into())).unwrap();
    succeed(&format!(
        "gst-launch-1.0 rtpbin name=r {} ! rtptx3gpay mtu=44 pt=98 ssrc=7 seqnum-offset=65534 timestamp-offset=1000 ! r.send_rtp_sink_0 \
         r.send_rtp_src_0 ! udpsink host=127.0.0.1 port={}",
        parsed(CAPTIONS),
        socket.local_addr().unwrap().port()
    ));
    let (mut dump, mut datagram) = (String::new(), [0; 100]);
    for _ in 0..4 {
        let size = socket.recv(&mut datagram).unwrap();
        dump += &format!(
            "0000{}\n",
            String::from_iter(datagram[..size].iter().map(|byte| format!(" {byte:02x}")))
        );
    }
    let fields =
        "-e rtp.version -e rtp.p_type -e rtp.ssrc -e rtp.seq -e rtp.timestamp -e rtp.marker";
    let read = succeed(&format!(
        "text2pcap -q -u 5004,5004 {} - 2>/dev/null | tshark -r - -d udp.port==5004,rtp -T fields {fields} 2>/dev/null",
        file_of(&dump)
    ));
    let read = read.replace("True", "1").replace("False", "0");
    let expected = ["65534\t1000\t0", "65535\t1000\t0", "0\t1000\t1", "1\t2500\t1"]
        .map(|rest| format!("2\t98\t0x00000007\t{rest}\n"));
    assert_eq!(read, expected.concat());
}

#[test]
fn an_answer_from_a_small_display_places_and_sizes_a_subtitle_file() {
    let offer = file_of(
        "v=0\nm=video 4000 RTP/AVP 98\na=rtpmap:98 3gpp-tt/1000\na=fmtp:98 tx=100; ty=90; layer=0; max-h=120; max-w=160; sver=60\na=recvonly\n",
    );
    let answer = succeed(&format!("j124 sdp --answer {offer} {}", file_of(CAPTIONS)));
    assert!(
        answer.contains("tx=100; ty=90; layer=0; width=160; height=120")
            && answer.contains("a=sendonly"),
        "{answer}"
    );
    let agreed =
        "application/x-rtp,tx=(string)100,ty=(string)90,width=(string)160,height=(string)120";
    let (_, caps) = samples(&format!("{} ! rtptx3gpay ! {agreed}", parsed(CAPTIONS)));
    assert!(answer.contains(caps.structure(0).unwrap().get::<&str>("tx3g").unwrap()), "{caps}");
}

#[test]
fn guarded_input_and_unknown_versions_are_refused() {
    let ledger = scratch("rtp.sqlite");
    run(&format!(
        "filesrc location={} ! j124demux rights-ledger={ledger} ! rtptx3gpay ! fakesink",
        *SUBTITLED
    ))
    .assert_error(&["copy-guarded"]);
    run(&format!("{} ! rtptx3gpay ! capssetter caps=\"application/x-rtp,sver=(string)990\" ! rtptx3gdepay ! fakesink", parsed(CAPTIONS))).assert_error(&["sver=[990]"]);
}

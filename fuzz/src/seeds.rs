//! For each target, small valid inputs that use as much of its format as they can.

use j124::codec::{AudioCodec, AudioFormat, Format, SampleEntry, VideoCodec, VideoFormat};
use j124::graphics::{Description, ImageKind, ImageSample, ImageSetup, Link};
use j124::mux::{Frame, Muxer};
use j124::rtp::sdp::{Direction, Payload};
use j124::rtp::{Sender, Settings, Terminal};
use j124::text::{Content, Cue, Syntax, TextBox, TextFormat};
use j124::write::MemoryFile;
use j124::{Chapter, Cover, Error, Nanos, OutputProfile, Profile, Timecode, TrackKind};

use crate::broadcast::{self, Tti, cdp, dtvcc, line21, mp4_box, mp4_with_text, window, wvtt};

const TTXT: &str = include_str!("../../docs/gallery/features.ttxt");
const SRT: &str = "1\n00:00:00,500 --> 00:00:02,500\n{\\an8}<b>one</b> <font color=\"red\" face=\"Serif\">二</font>\n\n2\n00:00:02,000 --> 00:00:03,000\n{\\i1}two\n";
const WEBVTT: &str = "WEBVTT\n\nSTYLE\n::cue(.a) { color: lime }\n\nid\n00:00.500 --> 00:03.000 line:10% align:start size:50%\n<v A><c.a>la</c> <00:01.500><ruby>字<rt>ji</rt></ruby> &amp;\n";
const TSML: &str = r##"<tsml><head><layout><region background-color="#000080"/><font color="#ffff00"/></layout></head><body>
<telop end="1500" wrap="true">a &lt;<br/><u><rev>字</rev></u></telop><telop begin="1000"><a href="tel:1"><font color="#ff0000">b</font></a></telop></body></tsml>"##;
const VALID: &str = "the seeds are valid";

type Stream = (TextFormat, Vec<Cue>);

fn parsed(text: &str) -> Stream {
    let subtitles = j124::subtitle::parse(text.as_bytes(), None).expect(VALID);
    (subtitles.format, subtitles.cues)
}

pub use crate::hls::seeds as hls;

/// Text in one flow and an image in another.
fn flows() -> Stream {
    let (mut format, mut cues) = parsed(WEBVTT);
    let image_box = TextBox { top: 1, left: 2, bottom: 300, right: 400 };
    let descriptions = [
        Description::of_text(0, format.description(0).clone()),
        Description::of_images(3, ImageSetup::new(ImageKind::Gif, image_box)),
    ];
    format.entries = descriptions.map(SampleEntry::graphics).into();
    let mut image = ImageSample::new(ImageKind::Gif, b"GIF89a\x01\0\x01\0");
    image.link = Some(Link { url: "tel:1".into(), alt: "call".into() });
    (image.scroll_delay, image.image_box, image.disparity) = (Some(5), Some(image_box), Some(-20));
    let text = Syntax::Graphics.convert(&cues[0].sample, Syntax::Text);
    cues.push(cues[0].clone());
    for (cue, (sample, description)) in
        cues.iter_mut().zip([(text, 0), (Syntax::Graphics.write(&Content::Image(image)), 1)])
    {
        (cue.syntax, cue.sample, cue.description) = (Syntax::Graphics, sample, description);
    }
    (format, cues)
}

fn film(
    settings: j124::mux::Settings,
    (video, audio): (VideoCodec, AudioCodec),
    (format, cues): Stream,
) -> Result<Vec<u8>, Error> {
    const KINDS: [TrackKind; 3] = [TrackKind::Video, TrackKind::Audio, TrackKind::Text];
    let (mut muxer, mut file) = (Muxer::new(settings), MemoryFile::default());
    KINDS.into_iter().try_for_each(|kind| muxer.add_track(kind))?;
    muxer.set_format(Format::Video(VideoFormat::new(video, 176, 144)))?;
    muxer.set_format(Format::Audio(AudioFormat::new(audio, 8000, 1)))?;
    muxer.set_text_format(format)?;
    muxer.set_metadata([(j124::MetadataKey::Title, "Seed".into())].into());
    muxer.set_covers(vec![Cover((*b"BM").into())]);
    muxer.set_chapters(vec![Chapter { start: Nanos::from_seconds(1), title: "One".into() }]);
    let timecode = Timecode::new(Nanos::ZERO, 7, (30_000, 1001), true).expect(VALID);
    muxer.set_track_timecode(TrackKind::Video.into(), timecode);
    cues.into_iter().try_for_each(|cue| muxer.push_cue(cue))?;
    for index in 0..12 {
        let time = |frames: i64| Nanos::from_millis(333 * frames);
        let mut frame = Frame::new(vec![1, 2], time(index + [0, 1, -1][index as usize % 3]));
        (frame.dts, frame.is_sync) = (Some(time(index - 1)), index % 3 == 0);
        muxer.push(TrackKind::Video, frame)?;
        muxer.push(TrackKind::Audio, Frame::new(vec![3], time(index)))?;
    }
    KINDS.into_iter().for_each(|kind| muxer.end(kind));
    while let Some(output) = muxer.poll()? {
        file.apply(output);
    }
    Ok(file.bytes().to_vec())
}

/// Each structure and profile, with text and with graphics.
pub fn container() -> Vec<Vec<u8>> {
    let second = Nanos::from_seconds(1);
    let layout = |fragment: Nanos, can_patch: bool| {
        j124::mux::Settings::new(fragment, second, can_patch).expect(VALID)
    };
    let layouts = [
        layout(Nanos::ZERO, false),
        layout(second, false),
        layout(second, true),
        layout(second, true).with_profile(Profile::J123),
        layout(Nanos::ZERO, false).with_profile(OutputProfile::Mp4),
        layout(second, false).with_profile(OutputProfile::Mp4),
    ];
    let h264 = VideoCodec::H264 { config: vec![1, 66, 0, 30, 0xff, 0xe0, 0], in_band: false };
    let films = |layout: j124::mux::Settings| {
        [
            film(layout, (h264.clone(), AudioCodec::Aac(vec![0x15, 0x88])), parsed(SRT)),
            film(layout, (h264.clone(), AudioCodec::AmrNb), flows()),
        ]
    };
    let mut files: Vec<Vec<u8>> =
        layouts.into_iter().flat_map(films).collect::<Result<_, _>>().expect(VALID);
    let master = files[files.len() - 2].clone();
    files.extend([master.repeat(2), with_groups(&files[0]), old_sound()]);
    files
}

/// IMA 4:1 in tables that count its decoded frames.
fn old_sound() -> Vec<u8> {
    let fields = [0, 0, 0x0001_0010, 0, 1000 << 16].map(u32::to_be_bytes);
    let mut file = mp4_with_text(b"soun", b"ima4", fields.as_flattened(), &vec![(1, vec![0]); 128]);
    let sizes = file.windows(4).rposition(|kind| kind == b"stsz").expect(VALID);
    file[sizes + 11] = 1;
    file
}

/// The file with sample groups and `sdtp` in its first track. Its media moves, which a seed can bear.
fn with_groups(file: &[u8]) -> Vec<u8> {
    const ADDED: &[u8] = b"\0\0\0\x19sgpd\x01\0\0\0rap \0\0\0\x01\0\0\0\x01\0\
        \0\0\0\x24sbgp\0\0\0\0rap \0\0\0\x02\0\0\0\x04\0\0\0\0\0\0\0\x01\0\0\0\x01\
        \0\0\0\x18sdtp\0\0\0\0\x24\x14\x18\x24\x14\x18\x24\x14\x18\x24\x14\x18";
    let (mut file, mut end) = (file.to_vec(), 0);
    for kind in [b"moov", b"trak", b"mdia", b"minf", b"stbl"] {
        end = file.windows(4).position(|bytes| bytes == kind).expect(VALID) + 4;
        let size = u32::from_be_bytes(*file[end - 8..].first_chunk().expect(VALID));
        file[end - 8..end - 4].copy_from_slice(&(size + ADDED.len() as u32).to_be_bytes());
    }
    file.splice(end..end, ADDED.iter().copied());
    file
}

fn entries_and_samples((format, cues): Stream) -> Vec<Vec<u8>> {
    cues.iter()
        .map(|cue| [format.entries[usize::from(cue.description)].bytes(), &cue.sample].concat())
        .collect()
}

/// Every feature of the gallery.
pub fn timed_text() -> Vec<Vec<u8>> {
    entries_and_samples(parsed(TTXT))
}

/// Text and an image.
pub fn graphics() -> Vec<Vec<u8>> {
    entries_and_samples(flows())
}

fn in_utf8_and_utf16(texts: &[&str]) -> Vec<Vec<u8>> {
    texts
        .iter()
        .flat_map(|text| {
            [text.as_bytes().to_vec(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()]
        })
        .collect()
}

/// Each format.
pub fn subtitles() -> Vec<Vec<u8>> {
    in_utf8_and_utf16(&[SRT, WEBVTT, TTXT])
}

/// Each element.
pub fn tsml() -> Vec<Vec<u8>> {
    in_utf8_and_utf16(&[TSML])
}

/// Fragments and aggregates, with descriptions in band.
pub fn rtp() -> Vec<Vec<u8>> {
    let session = |(format, cues): Stream, max_payload: usize| {
        let mut settings = Settings::default();
        (settings.max_payload, settings.aggregation, settings.in_band) =
            (max_payload, Nanos::from_seconds(5), true);
        let mut sender = Sender::new(format, None, settings);
        cues.into_iter().try_for_each(|cue| sender.push(cue)).expect(VALID);
        sender.flush();
        let packets = sender.take_packets().into_iter();
        packets
            .flat_map(|packet| {
                [
                    &(packet.time.0 as u32).to_be_bytes()[..],
                    &[packet.payload.len() as u8],
                    &packet.payload,
                ]
                .concat()
            })
            .collect()
    };
    [24, 250]
        .into_iter()
        .flat_map(|size| [parsed(SRT), parsed(WEBVTT), flows()].map(|stream| session(stream, size)))
        .collect()
}

/// Each direction, in unicast and multicast.
pub fn sdp() -> Vec<Vec<u8>> {
    let payloads = [parsed(SRT).0, flows().0].map(|format| {
        let (syntax, sender) = (format.syntax(), Sender::new(format, None, Settings::default()));
        Payload { number: 98, syntax, rate: sender.rate(), parameters: sender.parameters() }
    });
    let offers = |address: [u8; 4]| {
        [Direction::Both, Direction::Send, Direction::Receive].map(|direction| {
            Terminal::new((address, 5004).into()).offer(direction, payloads.to_vec())
        })
    };
    [[192, 0, 2, 1], [233, 252, 0, 1]]
        .into_iter()
        .flat_map(offers)
        .map(|offer| offer.to_string().into_bytes())
        .collect()
}

/// Each spelling.
pub fn times() -> Vec<Vec<u8>> {
    ["30", "1.5s", "500ms", "2m", "1h", "01:02:03.5", "2030-01-01", "2030-01-01T09:00:00.5+09:00"]
        .map(Vec::from)
        .into()
}

/// Two frames each of ADTS, LATM and E-AC-3: real headers, and filler for the sound.
pub fn audio() -> Vec<Vec<u8>> {
    let adts: &[u8] = &[0xff, 0xf1, 0x4c, 0x80, 0x01, 0x3f, 0xfc, 1, 2];
    let latm: &[u8] = &[0x56, 0xe0, 0x09, 0x20, 0x00, 0x11, 0x90, 0x1f, 0xe0, 0x10, 0x08, 0x10];
    let eac3: &[u8] = &[0x0b, 0x77, 0x00, 0x04, 0x3f, 0x87, 0xc0, 0, 0, 0];
    Vec::from([adts, latm, eac3].map(|frame| frame.repeat(2)))
}

const LINE_21: &str = "{RCL}{ENM}{14,4}a{112e}b{1137}A{1330}{15,0} {1024}c{FON}{EOC}~{RU3}{CR}{5,0}de{BS}{CR}{1721}f{RDC}{1,0}g{DER}{TR}h{EDM}";

fn after(signature: &str, file: impl AsRef<[u8]>) -> Vec<u8> {
    file.as_ref()[signature.len()..].to_vec()
}

/// The `cc_data` of frames with most commands of CEA-708.
fn services() -> Vec<Vec<u8>> {
    let blocks: [&[u8]; 5] = [
        &window(0, true, (10, 10), 2),
        b"\x97\x40\x00\x4e\x01\x90\x06\xc1\x91\x70\x83\x00a b\x10\x25\x18\x04\x16\r\x08",
        &window(1, false, (90, 50), 1),
        b"\x92\x00\x12wrapped\x8d\x01\x8b\x03\x80\x0e\x0c",
        b"\x88\x01\x8a\x02\x89\x01\x8e\x8c\x01\x8f",
    ];
    blocks.into_iter().zip(0..).map(|(block, number)| dtvcc(number % 4, 1, block)).collect()
}

/// Each mode.
pub fn scc() -> Vec<Vec<u8>> {
    vec![after(
        "Scenarist_SCC",
        broadcast::scc(&[("10:00:00;02", LINE_21), ("10:00:09:00", "{EOC}")]),
    )]
}

/// Two windows.
pub fn mcc() -> Vec<Vec<u8>> {
    let timecodes = ["00:00:00:01", "00:00:00:02", "00:00:01:00.1,9", "00:00:02:00", "00:01:00;02"];
    let lines = Vec::from_iter(timecodes.into_iter().zip(services()));
    vec![after("File Format=MacCaption_MCC", broadcast::mcc("30DF", &lines))]
}

/// An extension, an overlap, and each kind of control code.
pub fn stl() -> Vec<Vec<u8>> {
    let first = Tti::new(0, [10, 0, 1, 0], b"\x0d\x03\x1d\x04\x0b\xc2e\x8a\x8a\x80\x08b");
    let blocks = [
        Tti { extension: 0, ..first },
        first,
        Tti { row: 1, justification: 0, ..Tti::new(1, [10, 0, 1, 9], b"  c") },
    ];
    ["00", "01"].map(|table| after("850STL", broadcast::stl(table, "10000000", &blocks))).into()
}

fn ttml_document() -> String {
    broadcast::ttml(
        "ttp:frameRate='30' ttp:frameRateMultiplier='1000 1001' ttp:tickRate='10' ttp:cellResolution='40 20' tts:extent='64px 48px'",
        "<styling><initial tts:color='red'/><style xml:id='s' style='t' tts:fontSize='2c' tts:fontFamily='a, serif'/>\
         <style xml:id='t' tts:textDecoration='underline' tts:opacity='0.5' tts:wrapOption='noWrap'/></styling><layout>\
         <region xml:id='r' tts:origin='1px 5%' tts:extent='9em 40rh' tts:padding='1% 1c' tts:displayAlign='after' end='1h'/>\
         <region xml:id='v' tts:position='right 5% top 1px' tts:extent='20% 50%' tts:writingMode='tbrl'/></layout>",
        "<div timeContainer='seq' region='r'><p dur='20t' style='s'>a<br/><span begin='9f' tts:ruby='text'>b</span>\
         <set begin='1s' tts:display='none'/></p></div><div><p begin='00:00:01:02.1' xml:space='preserve'>\
         <span region='v' tts:backgroundColor='rgba(1,2,3,4)'> c</span></p></div>",
    )
}

/// Times, styles and regions.
pub fn ttml() -> Vec<Vec<u8>> {
    let smpte = "ttp:timeBase='smpte' ttp:dropMode='dropPAL' ttp:markerMode='discontinuous' ";
    vec![
        after("<tt ", ttml_document()),
        [smpte.as_bytes(), &after("<tt ", ttml_document())].concat(),
    ]
}

/// Both versions, with most override codes.
pub fn ass() -> Vec<Vec<u8>> {
    let script = broadcast::ass(&[
        [
            "0:00:00.50",
            "0:00:03.00",
            "Top",
            r"{\an7\pos(1,2)\fnA\fs+2\fscy50\1c&HFF&\alpha&H80&}a\N\h{\rDefault\q2}b\n",
        ],
        [
            "0:00:01.00",
            "0:00:02.00",
            "Default",
            r"{\k10\a6}c{\kf20\t(\b1)\move(1,2,3,4)}d{\kt5\p1}m 0 0",
        ],
    ]);
    [script.replace("V4+", "V4"), script].map(|it| after("[Script Info]\n", it)).into()
}

/// Both standards, in each packing.
pub fn captions() -> Vec<Vec<u8>> {
    let stream = |choice: u8, frames: Vec<Vec<u8>>| {
        let frames =
            frames.into_iter().flat_map(|frame| [vec![3, frame.len() as u8], frame].concat());
        Vec::from_iter([choice].into_iter().chain(frames))
    };
    let pairs = |mark: &[u8]| line21(LINE_21, 1).iter().map(|pair| [mark, pair].concat()).collect();
    vec![
        stream(0, pairs(&[0xfc])),
        stream(8, services()),
        stream(0xc1, services().iter().map(|it| cdp(0, it)).collect()),
        stream(2, pairs(&[0x80])),
        stream(0x4b, pairs(&[])),
        stream(4, vec![mp4_box(b"cdat", line21(LINE_21, 1).as_flattened())]),
    ]
}

/// Each kind of track, and H.264 with captions.
pub fn text_tracks() -> Vec<Vec<u8>> {
    let cues = wvtt(&[("line:1 vertical:rl", "<c.a>a</c><00:00.100>b"), ("", "c")]);
    let header = mp4_box(b"vttC", b"WEBVTT\n\nSTYLE\n::cue(.a) { font-family: A }");
    let line21 = mp4_box(b"cdat", line21(LINE_21, 1).as_flattened());
    let packets = Vec::from_iter(services().iter().map(|it| (60, mp4_box(b"ccdp", &cdp(0, it)))));
    vec![
        mp4_with_text(b"text", b"wvtt", &header, &[(100, wvtt(&[])), (200, cues)]),
        mp4_with_text(b"subt", b"stpp", b"\0\0\0", &[(1200, ttml_document().into())]),
        mp4_with_text(b"text", b"text", &[0; 44], &[(100, b"\0\x03a\r\x8e".into())]),
        mp4_with_text(b"clcp", b"c608", &[], &[(400, line21)]),
        mp4_with_text(b"clcp", b"c708", &[], &packets),
        captioned_video().expect(VALID),
    ]
}

fn captioned_video() -> Result<Vec<u8>, Error> {
    let (mut muxer, mut file) = (Muxer::new(Default::default()), MemoryFile::default());
    let codec = VideoCodec::H264 { config: vec![1, 66, 0, 30, 0xfc, 0xe0, 0], in_band: false };
    let track = muxer.new_track(TrackKind::Video)?;
    muxer.set_track_format(track, Format::Video(VideoFormat::new(codec, 32, 24)))?;
    for (cc_data, index) in services().into_iter().zip(0..) {
        let size = cc_data.len() as u8;
        let head =
            [size + 13, 6, 4, size + 10, 0xb5, 0, 0x31, b'G', b'A', b'9', b'4', 3, size / 3, 0xff];
        muxer.push(
            track,
            Frame::new([&head[..], &cc_data].concat(), Nanos::from_millis(40 * index)),
        )?;
    }
    muxer.end(track);
    while let Some(output) = muxer.poll()? {
        file.apply(output);
    }
    Ok(file.bytes().to_vec())
}

/// A page with two groups of rows.
pub fn teletext() -> Vec<Vec<u8>> {
    let row = |number: u8| {
        let text = if [1, 20, 22].contains(&number) { " a <é " } else { "" };
        format!("<span font_desc=\"\" foreground=\"#FF0000\">{text}\n</span>")
    };
    vec![String::from_iter((1..24).map(row)).into()]
}

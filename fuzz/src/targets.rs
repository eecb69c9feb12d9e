//! Each function parses its input, uses the result as the elements would, and asserts what must hold.

use std::borrow::Cow;
use std::convert::Infallible;
use std::ops::Range;
use std::sync::Arc;

use j124::caption::{Channel, Decoder, DisplayOrder, Packing, Unpacker};
use j124::codec::{AacStream, AacTransport, AudioCodec, AudioFormat, Format, SampleEntry};
use j124::fragment::{Choice, FragmentIndex, Fragmenter, Options, extract_subtitles};
use j124::join::{self, Joiner, Part, Sequence};
use j124::mux::{Frame, Muxer};
use j124::read::{Reader, Snap, Source};
use j124::rtp::sdp::Session;
use j124::rtp::{Parameters, Receiver, Sender, Settings, Terminal};
use j124::subtitle::{self, Dialect, FileFormat};
use j124::text::{
    Appearance, Content, Cue, CueList, DescriptionMerger, Placement, Syntax, TextFormat, Viewport,
};
use j124::write::MemoryFile;
use j124::{
    Fingerprint, LimitDate, Nanos, OtherTags, OutputProfile, Profile, Ticks, Timescale, TrackKind,
    check,
};

pub use crate::hls::hls;

/// An MP4 file: read, sought, checked, fragmented, joined and served.
pub fn container(mut file: &[u8]) {
    let _ = (
        j124::inspect::boxes(&mut file),
        j124::read::is_j124(&mut file),
        Fingerprint::of(&mut file),
    );
    let _ = [Profile::J124, Profile::J123].map(|profile| check::check_as(&mut file, profile));
    play(&mut file);
    play(&mut Local(file));

    let mut options = Options::default();
    (options.begin, options.end) = (Nanos::from_millis(1200), Some(Nanos::from_seconds(3)));
    if let Ok(mut fragmenter) = Fragmenter::open(&mut file, options) {
        while let Ok(Some(_)) = fragmenter.next_step(&mut file) {}
    }
    options.layout = options.layout.with_profile(OutputProfile::Mp4);
    options.layout =
        options.layout.with_chunk_duration(Nanos::from_millis(300)).expect("it is a master");
    (options.begin, options.end) = (Nanos::ZERO, None);
    if let Ok(mut fragmenter) = Fragmenter::open(&mut file, options) {
        let input = fragmenter.input();
        let packed = input.other_tags.to_bytes(&input.metadata);
        assert_eq!(OtherTags::from_bytes(&packed).0.xmp(), input.other_tags.xmp());
        while let Ok(Some(_)) = fragmenter.next_step(&mut file) {}
    }
    let _ = OtherTags::from_bytes(file);
    let twice = Sequence::new(vec![Part::new("part", 0..file.len() as u64); 2]);
    if let Ok(mut joiner) = Joiner::open(&mut file, vec![twice], join::Options::default()) {
        while let Ok(Some(_)) = joiner.next_action(&mut file) {}
    }
    if let Ok(index) = FragmentIndex::read(&mut file, 16 << 20)
        && let Ok(clip) = Arc::new(index).clip(Nanos::from_millis(1200), None)
    {
        clip.captions().for_each(drop);
        clip.cues();
        assert!(clip.part_at(clip.length() / 2).0 <= clip.length() / 2);
    }
}

/// A file whose sample tables are read in pages.
struct Local<'a>(&'a [u8]);

impl Source for Local<'_> {
    type Error = Infallible;

    fn read(&mut self, range: Range<u64>) -> Result<Cow<'_, [u8]>, Infallible> {
        self.0.read(range)
    }

    fn can_seek(&mut self) -> bool {
        true
    }

    fn length(&mut self) -> Option<u64> {
        self.0.length()
    }

    fn is_local(&mut self) -> bool {
        true
    }
}

fn play(file: &mut impl Source) {
    let (Ok(mut reader), Some(length)) = (Reader::open(file), file.length()) else { return };
    let _ = reader.measure(file, 100);
    for (target, snap) in [(0, Snap::Exact), (2500, Snap::Nearest), (700, Snap::Before)] {
        let _ = reader.seek(file, Nanos::from_millis(target), snap);
        while let Ok(Some(runs)) = reader.next_runs(file) {
            let mut samples = runs.iter().flat_map(|run| &run.samples).map(|sample| sample.payload);
            if samples.any(|it| it.range().end > length && reader.made_sample(it).is_none()) {
                reader.set_cut(length);
            }
        }
    }
}

/// Wrapped AAC, or the first frame of a codec whose entry is made from it.
pub fn audio(bytes: &[u8]) {
    for transport in [AacTransport::Adts, AacTransport::Latm] {
        let mut stream = AacStream::new(transport);
        for block in bytes.chunks(100) {
            stream.push(block, Some(Nanos::ZERO));
            while stream.pop() != Ok(None) {}
        }
    }
    for codec in [AudioCodec::Ac3(None), AudioCodec::Eac3(Vec::new())] {
        let mut format = Format::Audio(AudioFormat::new(codec, 48_000, 2));
        format.complete_from(bytes);
        let Format::Audio(format) = format else { continue };
        assert!(SampleEntry::from_bytes(SampleEntry::audio(format).bytes()).is_ok());
    }
}

/// A `tx3g` entry, then a sample.
pub fn timed_text(bytes: &[u8]) {
    entry_and_sample(bytes, Syntax::Text);
}

/// A `tigr` entry, then a sample.
pub fn graphics(bytes: &[u8]) {
    entry_and_sample(bytes, Syntax::Graphics);
}

fn entry_and_sample(bytes: &[u8], syntax: Syntax) {
    let Some(entry) = syntax.parse_entry(bytes) else { return };
    let mut cue =
        Cue::new(Nanos::ZERO, Some(Nanos::from_seconds(3)), bytes[entry.bytes().len()..].to_vec());
    let mut format = TextFormat::default();
    (cue.syntax, format.entries) = (syntax, vec![entry]);

    let written = syntax.write(&syntax.parse(&cue.sample));
    assert_eq!(syntax.is_blank(&written), syntax.is_blank(&syntax.write(&syntax.parse(&written))));
    let mut list = CueList::default();
    [cue.clone(), cue.clone()].into_iter().for_each(|cue| list.push(cue));
    show(list.advance_to(Nanos::ZERO, &format).cue.as_slice(), &format);
    let mut merger = DescriptionMerger::new(&TextFormat::default());
    merger.admit(TextFormat::default(), true);
    let source = merger.admit(format.clone(), false);
    merger.adopt(cue.clone(), &source);
    record(vec![cue], format, Profile::J124);
}

fn show(cues: &[Cue], format: &TextFormat) {
    let viewport = Viewport::new(format, (640.0, 360.0), (640.0, 360.0), Placement::Inside);
    for cue in cues {
        let Content::Text(mut sample) = cue.syntax.parse(&cue.sample) else { continue };
        let description = format.description(cue.description);
        let _ = [Dialect::Pango, Dialect::WebVtt]
            .map(|dialect| subtitle::to_markup(&sample, description, dialect));
        sample.conform();
        let appearance = Appearance::of(&sample, description);
        let sung = sample.karaoke.as_ref().and_then(|karaoke| karaoke.range_at(Ticks(500), true));
        for range in sung.into_iter().chain(sample.links.iter().map(|link| link.range)) {
            assert!(appearance.text.get(appearance.bytes_of(range)).is_some());
        }
        viewport.text_box(&sample, description);
    }
}

/// A file with 3 s of audio and these cues.
fn record(cues: Vec<Cue>, format: TextFormat, profile: Profile) -> Vec<u8> {
    let mut muxer = Muxer::new(j124::mux::Settings::default().with_profile(profile));
    let frames = (0..6).map(|index| Frame::new(vec![0], Nanos::from_millis(500 * index)));
    let mut file = MemoryFile::default();
    let write = || {
        muxer.add_track(TrackKind::Audio)?;
        muxer.add_track(TrackKind::Text)?;
        muxer.set_format(Format::Audio(AudioFormat::new(AudioCodec::AmrNb, 8000, 1)))?;
        muxer.set_text_format(format)?;
        cues.into_iter().try_for_each(|cue| muxer.push_cue(cue))?;
        frames.into_iter().try_for_each(|frame| muxer.push(TrackKind::Audio, frame))?;
        [TrackKind::Audio, TrackKind::Text].into_iter().for_each(|kind| muxer.end(kind));
        while let Some(output) = muxer.poll()? {
            file.apply(output);
        }
        Ok::<(), j124::Error>(())
    };
    write().map(|()| file.bytes().to_vec()).unwrap_or_default()
}

/// A subtitle file, in any encoding.
pub fn subtitles(bytes: &[u8]) {
    if let Ok(subtitles) = subtitle::parse(bytes, None) {
        assert!(
            subtitles
                .cues
                .is_sorted_by(|earlier, later| earlier.end.is_some_and(|end| end <= later.start))
        );
        show(&subtitles.cues, &subtitles.format);
        let [_, _, ttxt] = [FileFormat::Srt, FileFormat::WebVtt, FileFormat::Ttxt]
            .map(|it| subtitles.to_file(it).0);
        assert!(ttxt.ends_with("</TextStream>\n"));
        record(subtitles.cues, subtitles.format, Profile::J124);
    }
}

/// What follows a signature, so that the fuzzer stays in one format.
fn signed(signature: &[u8], rest: &[u8]) {
    subtitles(&[signature, rest].concat());
}

/// SCC, after its signature.
pub fn scc(bytes: &[u8]) {
    signed(b"Scenarist_SCC", bytes);
}

/// MCC, after its signature.
pub fn mcc(bytes: &[u8]) {
    signed(b"File Format=MacCaption_MCC", bytes);
}

/// EBU-STL, after its first six bytes.
pub fn stl(bytes: &[u8]) {
    signed(b"850STL", bytes);
}

/// TTML, after the name of its root.
pub fn ttml(bytes: &[u8]) {
    signed(b"<tt ", bytes);
}

/// ASS or SSA, after its first line.
pub fn ass(bytes: &[u8]) {
    signed(b"[Script Info]\n", bytes);
}

/// A byte for the packing and the channel, then frames: a step in time, a length and the bytes.
pub fn captions(bytes: &[u8]) {
    let Some((&choice, mut rest)) = bytes.split_first() else { return };
    let packings =
        [Packing::CcData, Packing::Cdp, Packing::S334, Packing::Pairs, Packing::QuickTime];
    let channels = [Channel::Usual, Channel::Cea608(1), Channel::Cea608(4), Channel::Cea708(1)];
    let mut unpacker = Unpacker::new(packings[usize::from(choice & 7) % packings.len()]);
    let (mut decoder, mut order) =
        (Decoder::new(channels[usize::from(choice >> 6)]), DisplayOrder::default());
    decoder.set_live(choice & 8 != 0);
    let mut time = Nanos::ZERO;
    while let [step, length, after @ ..] = rest {
        let (frame, step) =
            (after.get(..usize::from(*length)).unwrap_or(after), step.cast_signed());
        (rest, time) = (&after[frame.len()..], time + Nanos::from_millis(11) * step.into());
        order.push(unpacker.unpack(frame, time, Nanos::from_millis(11) * step.max(0).into()), None);
        std::iter::from_fn(|| order.pop()).for_each(|packet| decoder.push(&packet));
    }
    decoder.drain();
    show(&Vec::from_iter(std::iter::from_fn(|| decoder.next_cue())), &Decoder::format());
}

/// An MP4 file with WebVTT, TTML or closed captions in a track, or with captions in its video.
pub fn text_tracks(mut file: &[u8]) {
    play(&mut file);
    if let Ok(subtitles) = extract_subtitles(&mut file, Choice::Unasked, &Default::default()) {
        show(&subtitles.cues, &subtitles.format);
        let _ = FragmentIndex::read(&mut file, 1 << 20);
    }
}

/// The markup of a page.
pub fn teletext(bytes: &[u8]) {
    let page = subtitle::from_teletext_markup(&String::from_utf8_lossy(bytes));
    let cue = page.map(|page| Cue::new(Nanos::ZERO, None, page.to_bytes()));
    show(cue.as_slice(), &TextFormat::default());
}

/// Formatted text. Whatever is read is written as conforming J.123.
pub fn tsml(document: &[u8]) {
    let size = (28 + document.len() as u32).to_be_bytes();
    let stored =
        [&size, &b"uuidtsml\xa8\x8c\x11\xd4\x81\x97\x00\x90\x27\x08\x77\x03\0\0\0\0"[..], document]
            .concat();
    let _ = check::check_as(&mut &stored[..], Profile::J123);
    if let Ok(subtitles) = subtitle::parse(document, None) {
        let file = record(subtitles.cues, subtitles.format, Profile::J123);
        assert!(file.is_empty() || check::check(&mut &file[..]) == Ok(Vec::new()));
        // Telops after the end of the film are stored, and only not shown.
        let is_whole = |mut reader: Reader| {
            reader
                .take_warnings()
                .iter()
                .all(|warning| matches!(warning, j124::Warning::TextDropped(_)))
        };
        assert!(file.is_empty() || Reader::open(&mut &file[..]).is_ok_and(is_whole));
    }
}

/// Packets, each a 32-bit timestamp, a length byte and its payload. What comes out is sent on.
pub fn rtp(bytes: &[u8]) {
    for syntax in [Syntax::Text, Syntax::Graphics] {
        let mut receiver = Receiver::new(syntax, Timescale::MILLIS, &Parameters::default());
        let mut settings = Settings::default();
        (settings.max_payload, settings.aggregation) = (60, Nanos::from_seconds(2));
        let mut sender = Sender::new(receiver.format().clone(), Some(Timescale::MPEG), settings);
        let mut rest = bytes;
        while !rest.is_empty() || receiver.awaited().is_some() {
            if let Some((&[a, b, c, d, length], after)) = rest.split_first_chunk() {
                let payload;
                (payload, rest) = after.split_at(after.len().min(length.into()));
                receiver.push(
                    u32::from_be_bytes([a, b, c, d]),
                    payload,
                    Some(Nanos::from_millis(-(rest.len() as i64))),
                );
            } else {
                rest = &[];
                receiver.give_up();
            }
            while let Some(cue) = receiver.pop() {
                assert!(usize::from(cue.description) < receiver.format().entries.len());
                show(std::slice::from_ref(&cue), receiver.format());
                sender.set_format(receiver.format().clone());
                let _ = (sender.push(cue), sender.take_packets());
            }
        }
    }
}

/// An offer. Its answer must be readable, stream for stream.
pub fn sdp(bytes: &[u8]) {
    let Ok(offer) = Session::parse(bytes) else { return };
    let mut terminal = Terminal::new(([127, 0, 0, 1], 5004).into());
    terminal.stream = Some((
        Syntax::Text,
        Sender::new(TextFormat::default(), None, Settings::default()).parameters(),
    ));
    let answer = Session::parse(terminal.answer(&offer).to_string().as_bytes());
    assert_eq!(answer.map(|answer| answer.media.len()), Ok(offer.media.len()));
    for payload in offer.media.iter().flat_map(|media| &media.payloads) {
        assert!(
            !Receiver::new(payload.syntax, payload.rate, &payload.parameters)
                .format()
                .entries
                .is_empty()
        );
    }
}

/// A time in a URL or on the command line, or an expiration date.
pub fn times(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    assert!(text.parse::<Nanos>().unwrap_or_default() >= Nanos::ZERO);
    if let Ok(date) = text.parse::<LimitDate>() {
        assert_eq!(date.to_string().parse(), Ok(date));
    }
}

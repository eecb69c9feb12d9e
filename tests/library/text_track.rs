//! Cues through the muxer.

use j124::codec::Format;
use j124::read::{Reader, Snap};
use j124::text::*;
use j124::write::Structure;
use j124::{Nanos, Ticks, Timescale, TrackKind, Warning};

use crate::support::*;

fn cue(start: i64, end: i64, text: &str) -> Cue {
    let mut sample = TextSample::default();
    sample.text = text.into();
    Cue::new(Nanos(start * MS), Some(Nanos(end * MS)), sample.to_bytes())
}

fn recording(structure: Structure, format: TextFormat) -> Recording {
    let mut recording = Recording::new(settings(structure), &[h264((25, 1))]);
    recording.muxer.add_track(TrackKind::Text).unwrap();
    recording.muxer.set_text_format(format).unwrap();
    recording
}

fn film(length: usize) -> Frames {
    video(25 * length, (25, 1), 25, 2)
}

fn record_cues(
    structure: Structure,
    format: TextFormat,
    cues: Vec<Cue>,
    frames: Frames,
) -> Vec<u8> {
    let mut recording = recording(structure, format);
    cues.into_iter().for_each(|cue| recording.muxer.push_cue(cue).unwrap());
    recording.muxer.end(TrackKind::Text);
    recording.push(frames);
    let (file, warnings) = recording.finish();
    assert_eq!(warnings, []);
    file
}

/// Each text sample as `start-end text`, in milliseconds.
fn stored(file: &[u8]) -> Vec<String> {
    let timescale = Reader::open(&mut &*file).unwrap().movie().tracks[1].timescale;
    let show = |packet: &Packet| {
        let end = timescale.nanos(packet.sample.decode_end());
        format!(
            "{}-{} {}",
            packet.pts.0 / MS,
            end.0 / MS,
            TextSample::parse(packet.bytes(file).unwrap()).text
        )
    };
    read(file)[1].iter().map(show).collect()
}

#[test]
fn overlaps_are_merged_and_empty_samples_fill_the_rest() {
    let cues = vec![cue(1000, 5000, "A"), cue(3000, 4000, "B"), cue(8000, 9000, "C")];
    let flat = record_cues(Structure::Flat, TextFormat::default(), cues.clone(), film(12));
    assert_eq!(
        stored(&flat),
        [
            "0-1000 ",
            "1000-3000 A",
            "3000-4000 A\nB",
            "4000-5000 A",
            "5000-8000 ",
            "8000-9000 C",
            "9000-12000 "
        ]
    );
    let fragmented = record_cues(Structure::Indexed, TextFormat::default(), cues, film(12));
    assert_eq!(
        stored(&fragmented)[..4],
        ["0-1000 ", "1000-2000 A", "2000-3000 A", "3000-4000 A\nB"]
    );
    assert_eq!(stored(&fragmented).last().unwrap(), "10000-12000 ");
}

#[test]
fn rolling_captions_without_ends_replace_each_other() {
    let mut cues =
        vec![cue(500, 0, "one"), cue(1000, 0, "one two"), cue(1500, 0, ""), cue(3000, 0, "last")];
    cues.iter_mut().for_each(|cue| cue.end = None);
    let file = record_cues(Structure::Flat, TextFormat::default(), cues, film(4));
    assert_eq!(
        stored(&file),
        ["0-500 ", "500-1000 one", "1000-1500 one two", "1500-3000 ", "3000-4000 last"]
    );
}

#[test]
fn long_cues_and_silences_keep_their_times_in_microseconds() {
    const MINUTE: i64 = 60_000;
    let mut format = TextFormat::default();
    format.timescale = Timescale::new(1_000_000).unwrap();
    let times = [(36, 216), (296, 297)];
    for (structure, frames) in
        [(Structure::Flat, 300), (Structure::Indexed, 300), (Structure::Indexed, 1)]
    {
        let cues = times.map(|(start, end)| cue(start * MINUTE, end * MINUTE, "x")).into();
        let file = record_cues(structure, format.clone(), cues, video(frames, (1, 60), 1, 0));
        let packets = read(&file).remove(1);
        assert!(packets.iter().all(|packet| packet.sample.duration <= i32::MAX as u32));
        let stretches = packets
            .chunk_by(|a, b| a.bytes(&file) == b.bytes(&file))
            .filter(|stretch| stretch[0].sample.payload.size > 2);
        let minutes = stretches.map(|stretch| {
            (stretch[0].sample.decode_time, stretch[stretch.len() - 1].sample.decode_end())
        });
        assert!(
            minutes
                .eq(times.map(|(start, end)| (Ticks(start * 60_000_000), Ticks(end * 60_000_000)))),
            "{structure:?}"
        );
    }
}

#[test]
fn a_cue_is_in_each_fragment_and_karaoke_carries_on() {
    let mut sample = TextSample::default();
    sample.text = "a b c".into();
    let events = [(1500, 0), (2500, 2), (2900, 4)].map(|(end_time, start)| KaraokeEvent {
        end_time,
        range: CharRange::new(start, start + 1),
    });
    let whole = sample.karaoke.insert(Karaoke { start_time: 200, events: events.into() }).clone();
    let cues = vec![Cue::new(seconds(1), Some(seconds(5)), sample.to_bytes())];
    let file = record_cues(Structure::Indexed, TextFormat::default(), cues, film(6));

    let pieces = &read(&file)[1][1..4];
    assert_eq!(
        pieces
            .iter()
            .map(|packet| (packet.sample.piece.before.0, packet.sample.piece.after.0))
            .collect::<Vec<_>>(),
        [(0, 3000), (1000, 1000), (3000, 0)]
    );
    for packet in pieces {
        let karaoke = TextSample::parse(packet.bytes(&file).unwrap()).karaoke.unwrap();
        assert!(karaoke.events.iter().all(|event| event.end_time <= packet.sample.duration));
        for (time, is_continuous) in (0..packet.sample.duration)
            .map(Ticks::from)
            .flat_map(|time| [(time, false), (time, true)])
        {
            assert_eq!(
                karaoke.range_at(time, is_continuous),
                whole.range_at(packet.sample.piece.before + time, is_continuous)
            );
        }
    }
    let mut reader = Reader::open(&mut &file[..]).unwrap();
    reader.seek(&mut &file[..], Nanos(4500 * MS), Snap::Exact).unwrap();
    assert_eq!(drain(&mut reader, &mut &file[..])[1][0], pieces[2]);
}

#[test]
fn the_region_is_the_video_and_the_font_a_twentieth_of_its_height() {
    for (width, height) in [(854, 480), (1920, 1080), (3840, 2160)] {
        let mut recording = recording(Structure::Flat, TextFormat::default());
        let Format::Video(mut format) = h264((25, 1)) else { unreachable!() };
        (format.width, format.height) = (width, height);
        recording.muxer.set_format(Format::Video(format)).unwrap();
        let sample = j124::subtitle::from_markup("<b>x</b>", Style::default());
        recording.muxer.push_cue(Cue::new(Nanos::ZERO, None, sample.to_bytes())).unwrap();
        recording.push(film(1));
        let (file, _) = recording.finish();

        let movie = Reader::open(&mut &file[..]).unwrap().movie().clone();
        let track = &movie.tracks[1];
        assert_eq!(
            (&track.handler.0, track.width, track.height, track.layer),
            (b"text", width, height, -1)
        );
        let size = TextFormat::of_track(track, &movie).description(0).style.size;
        assert_eq!(u16::from(size), height / 20);
        assert_eq!(
            TextSample::parse(read(&file)[1][0].bytes(&file).unwrap()).styles[0].style.size,
            size
        );
        assert!(file.windows(4).any(|window| window == b"nmhd"));
    }
}

#[test]
fn a_description_that_comes_after_the_header_is_added_or_imitated() {
    let mut red = Description::default();
    red.style.colour = Rgba([255, 0, 0, 255]);
    for structure in [Structure::Flat, Structure::Streamed] {
        let mut recording = recording(structure, TextFormat::default());
        recording.muxer.skip_to(TrackKind::Text, seconds(5));
        recording.push(film(6));
        recording.muxer.set_text_format(TextFormat::relative(std::slice::from_ref(&red))).unwrap();
        recording.muxer.push_cue(cue(5000, 6000, "late")).unwrap();
        let (file, warnings) = recording.finish();

        let movie = Reader::open(&mut &file[..]).unwrap().movie().clone();
        let packet = read(&file)[1].pop().unwrap();
        let format = TextFormat::of_track(&movie.tracks[1], &movie);
        let appearance = Appearance::of(
            &TextSample::parse(packet.bytes(&file).unwrap()),
            format.description(packet.sample.description),
        );
        assert_eq!(appearance.runs[0].1.style.colour, red.style.colour);
        assert_eq!(
            warnings.contains(&Warning::DescriptionTooLate),
            structure == Structure::Streamed
        );
    }
}

#[test]
fn silent_text_holds_nothing_up_and_a_late_caption_is_kept() {
    let mut recording = recording(Structure::Streamed, TextFormat::default());
    let frames = film(1210);
    recording.push(frames[..60].to_vec());
    assert!(recording.muxer.is_waiting_for(TrackKind::Text));
    recording.muxer.stop_waiting_for(TrackKind::Text);
    recording.push(frames[60..30_001].to_vec());
    assert_eq!(read(recording.file.bytes())[0].len(), 30_000);

    recording.muxer.push_cue(cue(1_198_000, 1_199_000, "late")).unwrap();
    recording.push(frames[30_001..].to_vec());
    let (file, warnings) = recording.finish();
    assert!(stored(&file).contains(&"1200000-1201000 late".into()));
    assert_eq!(warnings, [Warning::CueTooLate]);
}

#[test]
fn a_cue_of_centuries_is_cut_short_and_the_film_is_kept() {
    for structure in [Structure::Flat, Structure::Indexed, Structure::Streamed] {
        let mut format = TextFormat::default();
        format.timescale = Timescale::new(1_000_000_000).unwrap();
        let mut recording = recording(structure, format);
        recording.muxer.push_cue(cue(1000, 200 * 365 * 86_400_000, "A")).unwrap();
        recording.muxer.end(TrackKind::Text);
        recording.push(film(4));
        let (file, warnings) = recording.finish();
        assert_eq!(warnings, [Warning::TextTooLong]);
        assert_eq!(read(&file)[0].len(), 100);
        assert!((64..140).contains(&stored(&file).len()), "{}", stored(&file).len());
    }
}

#[test]
fn a_cue_far_out_of_order_costs_only_the_latest_and_says_so() {
    let mut list = j124::text::CueList::default();
    let cue = |second: i64| {
        j124::text::Cue::new(j124::Nanos::from_seconds(second), None, b"\0\x01A".to_vec())
    };
    (0..10_000).for_each(|second| list.push(cue(second)));
    list.push(cue(9000));
    assert_eq!((list.len(), list.take_warning()), (10_001, None));
    list.push(cue(5000));
    assert_eq!(list.len(), 5002 + 4096);
    assert!(list.take_warning().unwrap().to_string().contains("show later"));
}

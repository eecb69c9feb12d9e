//! What is written is read back, by our reader and by another.

use j124::codec::{Format, SampleEntry};
use j124::mux::Settings;
use j124::read::{Missing, OpenError, Reader, Window};
use j124::write::{Chunk, MemoryFile, Structure, Writer};
use j124::{
    CopyGuard, Edit, LimitDate, MetadataKey, Movie, Nanos, Sample, Ticks, Timescale, Track,
};
use mp4_atom::{Any, Decode};
use proptest::prelude::*;
use proptest::{collection, option, sample};

use crate::support::*;

fn tracks() -> Vec<Track> {
    let (Format::Video(mut video), Format::Audio(audio)) = (h264((25, 1)), aac()) else {
        unreachable!()
    };
    video.frame_rate = None;
    vec![
        Track::new(1, Timescale::MPEG, SampleEntry::video(video)),
        Track::new(2, Timescale::new(44_100).unwrap(), SampleEntry::audio(audio)),
    ]
}

fn write(movie: Movie, structure: Structure, fragments: Vec<Vec<Chunk<Vec<u8>>>>) -> Vec<u8> {
    let mut writer = Writer::new(movie, structure).unwrap();
    let mut file = MemoryFile::default();
    for chunks in fragments {
        writer.write(chunks).unwrap().into_iter().for_each(|output| file.apply(output));
    }
    writer.finish::<Vec<u8>>().unwrap().into_iter().for_each(|output| file.apply(output));
    file.bytes().to_vec()
}

/// Duration, composition offset, sync flag and payload.
type Drawn = (u32, i32, bool, Vec<u8>);

fn fragments() -> impl Strategy<Value = Vec<Vec<Chunk<Vec<u8>>>>> {
    let duration = prop_oneof![Just(1024), 1..100_000_u32];
    let sample = (duration, -3000..9000, any::<bool>(), collection::vec(any::<u8>(), 0..40));
    let chunk = (0..2_usize, collection::vec(sample, 1..6));
    collection::vec(collection::vec(chunk, 1..5), 1..6).prop_map(|fragments| {
        let mut clocks = [Ticks::ZERO; 2];
        let mut chunk = |(track, samples): (usize, Vec<Drawn>)| {
            let samples = samples.into_iter().map(|(duration, offset, is_sync, payload)| {
                let decode_time = clocks[track];
                clocks[track] += duration.into();
                let (composition_offset, is_sync) =
                    if track == 0 { (offset, is_sync) } else { (0, true) };
                let mut sample = Sample::new(decode_time, duration, payload);
                (sample.composition_offset, sample.is_sync) = (composition_offset, is_sync);
                sample
            });
            Chunk { track, samples: samples.collect() }
        };
        fragments.into_iter().map(|chunks| chunks.into_iter().map(&mut chunk).collect()).collect()
    })
}

fn rights() -> impl Strategy<Value = CopyGuard> {
    let limit = || option::of(any::<u32>());
    (any::<bool>(), limit(), limit(), limit()).prop_map(
        |(guard, date, limit_period, limit_count)| {
            let rights = CopyGuard {
                copy_guard: guard,
                limit_date: date.map(LimitDate),
                limit_period,
                limit_count,
            };
            CopyGuard { copy_guard: rights.prohibits_copy(), ..rights }
        },
    )
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_samples_rights_and_title_come_back(
        fragments in fragments(),
        structure in sample::select(&STRUCTURES[..]),
        rights in rights(),
        title in "[^\0\u{feff}]{1,20}",
    ) {
        let mut movie = Movie::new(tracks());
        movie.rights = Some(rights);
        movie.metadata.insert(MetadataKey::Title, title);
        let file = write(movie.clone(), structure, fragments.clone());

        let has_samples = |track: &Track| fragments.iter().flatten().any(|chunk| chunk.track + 1 == track.id as usize);
        movie.tracks.retain(|track| structure != Structure::Flat || has_samples(track));
        let reader = Reader::open(&mut &file[..]).unwrap();
        prop_assert_eq!(reader.movie().rights, movie.rights);
        prop_assert_eq!(&reader.movie().metadata, &movie.metadata);
        prop_assert_eq!(&reader.movie().tracks, &movie.tracks);
        for (track, packets) in movie.tracks.iter().zip(read(&file)) {
            let chunks = fragments.iter().flatten().filter(|chunk| chunk.track + 1 == track.id as usize);
            let written: Vec<_> = chunks.flat_map(|chunk| chunk.samples.clone()).collect();
            let read: Vec<_> = packets.iter().map(|packet| packet.sample.with_payload(packet.bytes(&file).unwrap().to_vec())).collect();
            prop_assert_eq!(read, written);
        }
    }

    #[test]
    fn muxed_frames_keep_their_times_with_or_without_dts(
        rate in sample::select(&[(25, 1), (30_000, 1001), (24_000, 1001), (7, 1), (60, 1)][..]),
        (count, group, b_frames) in (1..300_usize, 1..70_usize, 0..8_usize),
        (start, video_delay) in (0..100_000 * MS, 0..3000 * MS),
        (fragment, interleave) in (0..4_i64, 50..4999_i64),
        (has_dts, can_patch) in any::<(bool, bool)>(),
    ) {
        let mut video = video(count, rate, group, b_frames);
        shift(&mut video, Nanos(video_delay));
        let mut frames = merge(video, audio(seconds(8)));
        shift(&mut frames, Nanos(start));
        frames.iter_mut().filter(|_| !has_dts).for_each(|(_, frame)| frame.dts = None);

        let settings = Settings::new(Nanos(fragment * 700 * MS), Nanos(interleave * MS), can_patch).unwrap();
        let mut recording = Recording::new(settings, &[h264(rate), aac()]);
        recording.push(frames.clone());
        let (file, warnings) = recording.finish();
        prop_assert_eq!(warnings, []);
        assert_holds(&file, &frames, Nanos(start), MS / 8);
    }

    #[test]
    fn a_stream_pushed_in_any_pieces_reads_like_the_file(
        structure in sample::select(&STRUCTURES[..]),
        piece_size in 1..3000_usize,
    ) {
        let (file, _) = record(structure, programme(5));
        let mut pieces = file.chunks(piece_size).enumerate();
        let mut feed = |window: &mut Window<Vec<u8>>| match pieces.next() {
            Some((index, piece)) => window.push((index * piece_size) as u64, piece.to_vec()),
            None => window.set_end(Some(file.len() as u64)),
        };
        let mut window = Window::default();
        let mut reader = loop {
            match Reader::open(&mut window) {
                Err(OpenError::Source(Missing(_))) => feed(&mut window),
                opened => break opened.unwrap(),
            }
        };
        let mut samples = vec![Vec::new(); 2];
        loop {
            match reader.next_runs(&mut window) {
                Err(Missing(_)) => feed(&mut window),
                Ok(Some(runs)) => runs.into_iter().for_each(|run| samples[run.track].extend(run.samples)),
                Ok(None) => break,
            }
            window.release_before(reader.wanted_offsets().min().unwrap_or(0));
        }
        let whole = read(&file).into_iter().map(|packets| packets.iter().map(|packet| packet.sample).collect::<Vec<_>>());
        prop_assert_eq!(samples, whole.collect::<Vec<_>>());
    }
}

#[test]
fn boxes_come_in_the_order_of_clause_6_3() {
    let order = |structure| {
        let (file, _) = record(structure, programme(6));
        top_level(&file).into_iter().map(|(kind, _)| kind).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(order(Structure::Flat), "ftyp uuid moov mdat");
    assert_eq!(order(Structure::Streamed), "ftyp uuid moov mdat moof mdat moof mdat");
    assert_eq!(
        order(Structure::Indexed),
        "ftyp uuid moov mdat sidx sidx free moof mdat moof mdat mfra"
    );
}

#[test]
fn the_rights_box_has_the_bytes_of_clause_8() {
    let mut recording = Recording::new(settings(Structure::Flat), &[aac()]);
    let limit_date = Some("2030-01-01".parse().unwrap());
    recording.muxer.set_rights(CopyGuard {
        limit_date,
        limit_count: Some(3),
        ..CopyGuard::default()
    });
    recording.push(audio(seconds(1)));
    let (file, _) = recording.finish();
    let hex: String = file[..72].iter().map(|byte| format!("{byte:02x}")).collect();
    let expected = "0000001c 66747970 73673932 00000000 73673932 69736f6d 6d703432 \
        0000002c 75756964 63706764a88c11d48197009027087703 00000005 00000001 ed018900 00000000 00000003";
    assert_eq!(hex, expected.replace(' ', ""));
}

#[test]
fn another_parser_finds_chunks_in_track_order_and_fragments_on_key_frames() {
    let (file, _) = record(Structure::Indexed, programme(8));
    let mut sequence = Vec::new();
    for (_, range) in top_level(&file).into_iter().filter(|(kind, _)| kind == "moof") {
        let Any::Moof(moof) = Any::decode(&mut &file[range.clone()]).unwrap() else {
            unreachable!()
        };
        sequence.push(moof.mfhd.sequence_number);
        let mut chunks = Vec::new();
        for traf in &moof.traf {
            assert_eq!(traf.tfhd.base_data_offset, Some(range.start as u64));
            chunks.extend(traf.trun.iter().map(|trun| (trun.data_offset, traf.tfhd.track_id)));
        }
        chunks.sort();
        assert_eq!(chunks.iter().map(|chunk| chunk.1).collect::<Vec<_>>(), [1, 2, 1, 2]);
        assert_eq!(moof.traf[0].trun[0].samples.iter().next().unwrap().flags, Some(0x0200_0000));
    }
    assert_eq!(sequence, [1, 2, 3]);
}

#[test]
fn each_edit_of_a_list_plays_from_its_own_key_frame() {
    let mut track = tracks().remove(0);
    let edit = |start: Option<i64>, length| Edit {
        media_time: start.map(|start| Ticks(start * 90_000)),
        duration: Some(seconds(length)),
    };
    track.edits = vec![edit(Some(6), 2), edit(None, 1), edit(Some(1), 2)];
    let samples = (0..10).map(|index| {
        let mut sample = Sample::new(Ticks(index * 90_000), 90_000, vec![index as u8]);
        sample.is_sync = index % 5 == 0;
        sample
    });
    let file = write(
        Movie::new(vec![track]),
        Structure::Flat,
        vec![vec![Chunk { track: 0, samples: samples.collect() }]],
    );

    let played = read(&file).remove(0).into_iter();
    let played: Vec<_> = played
        .map(|packet| (packet.bytes(&file).unwrap()[0], packet.pts.0 / (1000 * MS)))
        .collect();
    assert_eq!(played, [(5, -1), (6, 0), (7, 1), (0, 2), (1, 3), (2, 4)]);
    assert_eq!(Reader::open(&mut &file[..]).unwrap().duration(), Some(seconds(5)));
}

#[test]
fn tracks_that_clause_6_4_forbids_are_refused() {
    let video = tracks().remove(0);
    for tracks in [vec![], vec![video.clone(), video]] {
        let error = Writer::new(Movie::new(tracks), Structure::Flat).err().unwrap();
        assert!(error.to_string().contains("clause 6.4"), "{error}");
    }
}

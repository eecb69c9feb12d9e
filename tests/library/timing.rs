//! Timestamps as they come in the field.

use j124::mux::Settings;
use j124::read::Reader;
use j124::write::Structure;
use j124::{Nanos, Ticks, TrackKind, Warning};
use mp4_atom::{Any, Decode};

use crate::support::*;

#[test]
fn a_missing_pts_is_inferred_with_one_warning() {
    for keeps_dts in [true, false] {
        let mut whole = merge(video(100, (25, 1), 25, 0), audio(seconds(4)));
        shift(&mut whole, seconds(50));
        let mut frames = whole.clone();
        for kind in [TrackKind::Video, TrackKind::Audio] {
            let mut track: Vec<_> = frames.iter_mut().filter(|frame| frame.0 == kind).collect();
            for index in [0, 40, 41, track.len() - 1] {
                let frame = &mut track[index].1;
                (frame.pts, frame.dts) = (None, frame.dts.filter(|_| keeps_dts));
            }
        }
        let (file, warnings) = record(Structure::Indexed, frames);
        assert_eq!(warnings, [TrackKind::Video, TrackKind::Audio].map(Warning::MissingTime));
        assert_holds(&file, &whole, seconds(50), MS / 50);
    }
}

#[test]
fn a_stream_with_no_times_at_all_runs_at_its_frame_rate() {
    let whole = video(200, (25, 1), 25, 0);
    let mut frames = whole.clone();
    frames
        .iter_mut()
        .for_each(|(_, frame)| (frame.pts, frame.dts, frame.duration) = (None, None, None));
    assert_holds(&record(Structure::Flat, frames).0, &whole, Nanos::ZERO, 0);
}

#[test]
fn dts_is_rebuilt_also_when_b_frames_begin_late() {
    let mut later = video(100, (25, 1), 50, 7);
    shift(&mut later, seconds(4));
    let mut frames = [video(100, (25, 1), 50, 0), later].concat();
    frames.iter_mut().for_each(|(_, frame)| frame.dts = None);
    for structure in STRUCTURES {
        let (file, _) = record(structure, frames.clone());
        assert_holds(&file, &frames, Nanos::ZERO, 0);
    }
}

#[test]
fn a_dts_after_its_pts_is_not_believed() {
    let mut frames = video(100, (25, 1), 25, 2);
    frames.iter_mut().for_each(|(_, frame)| frame.dts = frame.dts.map(|dts| dts + Nanos(40 * MS)));
    let (file, _) = record(Structure::Indexed, frames.clone());
    assert_holds(&file, &frames, Nanos::ZERO, 0);
    assert_eq!(Reader::open(&mut &file[..]).unwrap().duration(), Some(seconds(4)));
}

#[test]
fn a_track_that_starts_late_stays_in_sync() {
    for (structure, delay) in
        STRUCTURES.into_iter().flat_map(|structure| [(structure, 2), (structure, 60)])
    {
        let mut late = video(100, (25, 1), 25, 2);
        shift(&mut late, seconds(delay));
        let frames = merge(late, audio(seconds(delay + 4)));
        assert_holds(&record(structure, frames.clone()).0, &frames, Nanos::ZERO, MS / 50);
    }
}

#[test]
fn priming_comes_from_times_or_from_trim_marks() {
    let sample_time = |samples: i64| Nanos(audio_time(samples).0 / 1024);
    let mut by_time = audio(seconds(3));
    shift(&mut by_time, sample_time(-2112));
    let mut by_marks = by_time.clone();
    for ((_, frame), trim) in by_marks.iter_mut().zip([1024, 1024, 64]) {
        frame.trim_start = sample_time(trim);
        (frame.pts, frame.duration) = (Some(Nanos::ZERO), Some(sample_time(1024 - trim)));
    }
    for frames in [by_time.clone(), by_marks] {
        let (file, _) = record(Structure::Indexed, frames);
        let reader = Reader::open(&mut &file[..]).unwrap();
        assert_eq!(reader.movie().tracks[0].edits[0].media_time, Some(Ticks(2112)));
        assert_holds(&file, &by_time, Nanos::ZERO, MS / 50);
    }
}

#[test]
fn ten_thousand_fragments_do_not_drift() {
    let rate = (30_000, 1001);
    let frames = merge(video(60_000, rate, 6, 2), audio(seconds(2002)));
    let settings = Settings::new(Nanos(200 * MS), seconds(1), true).unwrap();
    let mut recording = Recording::new(settings, &[h264(rate), aac()]);
    recording.push(frames.clone());
    let (file, _) = recording.finish();
    assert_holds(&file, &frames, Nanos::ZERO, 1000);

    let mut sums = [0_u64; 2];
    let mut fragments = 0;
    for (_, range) in
        top_level(&file).into_iter().filter(|(kind, _)| kind == "moov" || kind == "moof")
    {
        match Any::decode(&mut &file[range]).unwrap() {
            Any::Moov(moov) => {
                for (sum, trak) in sums.iter_mut().zip(&moov.trak) {
                    let runs = trak.mdia.minf.stbl.stts.entries.iter();
                    *sum = runs.map(|run| u64::from(run.sample_count * run.sample_delta)).sum();
                }
            }
            Any::Moof(moof) => {
                for traf in moof.traf {
                    let sum = &mut sums[traf.tfhd.track_id as usize - 1];
                    assert_eq!(traf.tfdt.unwrap().base_media_decode_time, *sum);
                    let samples = traf.trun.iter().flat_map(|trun| &trun.samples);
                    *sum += samples
                        .map(|entry| {
                            u64::from(entry.duration.or(traf.tfhd.default_sample_duration).unwrap())
                        })
                        .sum::<u64>();
                }
            }
            _ => unreachable!(),
        }
        fragments += 1;
    }
    assert!(fragments > 9900, "{fragments}");
}

#[test]
fn audio_times_rounded_to_milliseconds_become_whole_frames() {
    let exact = audio(seconds(20));
    let mut frames = exact.clone();
    frames.iter_mut().for_each(|(_, frame)| frame.pts = frame.pts.map(|pts| pts / MS * MS));
    assert_holds(&record(Structure::Indexed, frames).0, &exact, Nanos::ZERO, 1);
}

#[test]
fn a_track_that_stalls_is_left_behind_and_rejoins_in_sync() {
    for (stalled, structure) in [TrackKind::Audio, TrackKind::Video]
        .into_iter()
        .flat_map(|kind| STRUCTURES.map(|structure| (kind, structure)))
    {
        let mut frames = programme(30);
        let is_lost = |pts: Option<Nanos>| (seconds(5)..seconds(20)).contains(&pts.unwrap());
        frames.retain(|(kind, frame)| *kind != stalled || !is_lost(frame.pts));
        let mut recording = Recording::new(settings(structure), &[h264((25, 1)), aac()]);
        let split = frames.iter().position(|(_, frame)| frame.pts > Some(seconds(12))).unwrap();
        recording.push(frames[..split].to_vec());
        assert!(recording.muxer.is_waiting_for(stalled));

        let before = recording.file.bytes().len();
        recording.muxer.stop_waiting_for(stalled);
        recording.write();
        assert!(structure == Structure::Flat || recording.file.bytes().len() > before);
        recording.push(frames[split..].to_vec());
        assert_holds(&recording.finish().0, &frames, Nanos::ZERO, MS / 50);
    }
}

#[test]
fn a_track_far_ahead_is_held_and_the_other_never_is() {
    let mut recording = Recording::new(settings(Structure::Indexed), &[h264((25, 1)), aac()]);
    recording.push(audio(seconds(200)));
    assert!(
        recording.muxer.is_ahead(TrackKind::Audio) && !recording.muxer.is_ahead(TrackKind::Video)
    );
    recording.push(video(25 * 190, (25, 1), 25, 2));
    assert!(!recording.muxer.is_ahead(TrackKind::Audio));
}

#[test]
fn video_without_key_frames_is_still_written_as_it_comes() {
    let frames = merge(video(25 * 300, (25, 1), 25 * 280, 2), audio(seconds(300)));
    let mut recording = Recording::new(settings(Structure::Streamed), &[h264((25, 1)), aac()]);
    recording.push(frames[..frames.len() / 2].to_vec());
    assert!(read(recording.file.bytes())[0].last().unwrap().pts > seconds(145));
    recording.push(frames[frames.len() / 2..].to_vec());
    let (file, warnings) = recording.finish();
    assert!(matches!(warnings[..], [Warning::KeyFrameOverdue(_)]), "{warnings:?}");
    assert_holds(&file, &frames, Nanos::ZERO, MS / 50);
    assert!(longest_chunk(&read(&file)) < seconds(2));
}

#[test]
fn jumps_of_hours_are_taken_out_and_sync_is_kept() {
    for (structure, has_dts) in STRUCTURES.into_iter().zip([true, false, true]) {
        let whole = programme(30);
        let mut frames = whole.clone();
        for (_, frame) in &mut frames {
            let hours = [5, 2, 9][frame.pts.unwrap().0 as usize / 10_000_000_000];
            frame.pts = frame.pts.map(|time| time + seconds(hours * 3600));
            frame.dts = frame.dts.filter(|_| has_dts).map(|time| time + seconds(hours * 3600));
        }
        let (file, warnings) = record(structure, frames);
        assert_eq!(warnings.len(), 4, "{warnings:?}");
        assert_holds(&file, &whole, Nanos::ZERO, MS / 50);
        assert!(longest_chunk(&read(&file)) < seconds(2));
    }
}

#[test]
fn the_longest_interleave_still_gives_chunks_under_five_seconds() {
    let settings = Settings::new(seconds(20), Nanos(4999 * MS), true).unwrap();
    let mut recording = Recording::new(settings, &[h264((25, 1)), aac()]);
    recording.push(programme(60));
    let longest = longest_chunk(&read(&recording.finish().0));
    assert!((seconds(3)..Nanos(4900 * MS)).contains(&longest), "{longest}");
}

#[test]
fn frames_before_the_first_key_frame_are_dropped_with_a_warning() {
    let frames = video(100, (25, 1), 25, 0);
    let (file, warnings) = record(Structure::Indexed, frames[10..].to_vec());
    assert_eq!(warnings, [Warning::NoFirstKeyFrame]);
    assert_holds(&file, &frames[25..].to_vec(), seconds(1), 0);
}

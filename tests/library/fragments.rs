//! Tracks by ID, and fragments as values: in a viewer's stream, a backlog and a clip.

use std::sync::Arc;

use j124::fragment::{
    Backlog, Fragment, FragmentIndex, Fragmenter, Media, Options, ViewerStream, gather,
};
use j124::mux::Muxer;
use j124::read::OpenError;
use j124::write::{Action, Structure};
use j124::{Error, Movie, Nanos, TrackKind};

use crate::support::*;

fn bytes(mut file: &[u8], media: &[Media]) -> Vec<u8> {
    let mut bytes = Vec::new();
    gather(&mut file, media, &mut bytes).unwrap();
    bytes
}

fn fragments(mut file: &[u8]) -> (Movie, Vec<(Fragment, Vec<Media>)>) {
    let mut fragmenter = Fragmenter::open(&mut file, Options::default()).unwrap();
    let all = Vec::from_iter(std::iter::from_fn(|| fragmenter.next_fragment(&mut file).unwrap()));
    (fragmenter.movie().unwrap().clone(), all)
}

#[test]
fn tracks_are_stored_in_the_order_of_their_ids_whichever_is_added_first() {
    let mut muxer = Muxer::new(settings(Structure::Streamed));
    let [sound, picture] =
        [TrackKind::Audio, TrackKind::Video].map(|it| muxer.new_track(it).unwrap());
    assert!(picture < sound && sound.kind() == TrackKind::Audio);
    assert!(matches!(muxer.new_track(TrackKind::Audio), Err(Error::TrackStructure(_))));
    assert!(muxer.set_track_format(picture, aac()).is_err());
    muxer.set_track_format(sound, aac()).unwrap();
    muxer.set_track_format(picture, h264((25, 1))).unwrap();
    for (kind, frame) in programme(6) {
        muxer.push(if kind == TrackKind::Video { picture } else { sound }, frame).unwrap();
    }
    [sound, picture].into_iter().for_each(|track| muxer.end(track));
    let (mut file, mut ends) = (Vec::new(), Vec::new());
    while let Some(Action::Append { header, media, fragment }) = muxer.next_action().unwrap() {
        assert_eq!(fragment.as_ref().map_or(0, Fragment::media_size), media.concat().len() as u64);
        ends.extend(fragment.map(|fragment| fragment.times().end.0 / MS));
        file.extend([header, media.concat()].concat());
    }
    assert_eq!(ends[..2], [2000, 4000]);
    assert!(file == record(Structure::Streamed, programme(6)).0);
    assert_eq!(muxer.new_track(TrackKind::Text), Err(Error::TrackTooLate(TrackKind::Text)));
}

#[test]
fn a_viewer_of_every_fragment_gets_every_sample_at_its_time() {
    let (file, _) = record(Structure::Flat, programme(9));
    let (movie, fragments) = fragments(&file);
    let (mut viewer, mut stream) = ViewerStream::new(&movie, &fragments[0].0).unwrap();
    stream.extend(bytes(&file, &fragments[0].1));
    for (fragment, media) in &fragments[1..] {
        let sizes = fragment.chunks(&movie).into_iter().flat_map(|chunk| chunk.samples);
        assert!(
            sizes.map(|it| it.payload.size).eq(media.iter().map(|it| it.extent().unwrap().size))
        );
        stream.extend([viewer.header(fragment), bytes(&file, media)].concat());
    }
    assert_holds(&stream, &programme(9), Nanos::ZERO, 30_000);
}

#[test]
fn copied_samples_keep_their_ticks() {
    let frames = merge(video(300, (30_000, 1001), 45, 3), audio(seconds(10)));
    let (file, _) = record(Structure::Flat, frames);
    let ticks = |file: &[u8]| {
        let packets = read(file).into_iter().flatten();
        Vec::from_iter(packets.map(|packet| packet.sample.with_payload(())))
    };
    assert_eq!(ticks(&fragmented(&file)), ticks(&file));
}

#[test]
fn a_backlog_is_bounded_and_a_viewer_that_lags_skips_to_the_latest_start() {
    let (movie, fragments) = fragments(&record(Structure::Flat, programme(12)).0);
    let (movie, size) = (Arc::new(movie), fragments[1].0.media_size());
    for (mut backlog, oldest) in [(Backlog::new(3, u64::MAX), 2), (Backlog::new(9, size / 2), 4)] {
        let pushed = Vec::from_iter(
            fragments[..5].iter().map(|(it, _)| backlog.push(movie.clone(), it.clone(), ())),
        );
        assert_eq!((0..5).find(|&number| backlog.numbered(number).is_some()), Some(oldest));
        let after = |last: usize| backlog.after(&pushed[last]).map(|next| next.number);
        assert_eq!([0, 3, 4].map(after), [Some(4), Some(4), None]);
    }
}

#[test]
fn any_range_of_a_clip_is_that_part_of_the_whole() {
    let (file, _) = record(Structure::Flat, programme(9));
    let index = Arc::new(FragmentIndex::read(&mut &file[..], 1 << 20).unwrap());
    for begin in [0, 5, 8] {
        let clip = index.clip(seconds(begin), None).unwrap();
        let whole = bytes(&file, &clip.pieces(0..clip.length()));
        assert_eq!(whole.len() as u64, clip.length());
        assert_eq!(read(&whole)[0].len() as i64, 25 * (9 - clip.start().0 / 1_000_000_000));
        for start in (0..whole.len()).step_by(97) {
            let end = whole.len().min(start + 1 + start % 3000);
            assert_eq!(bytes(&file, &clip.pieces(start as u64..end as u64)), whole[start..end]);
        }
    }
}

#[test]
fn what_a_caller_can_act_on_has_an_error_of_its_own() {
    let (file, _) = record(Structure::Flat, programme(4));
    let refusal = |change: fn(&mut Options)| {
        let (mut options, mut source) = (Options::default(), &file[..]);
        change(&mut options);
        match Fragmenter::open(&mut source, options).and_then(|mut it| it.next_action(&mut source))
        {
            Err(OpenError::Format(error)) => error,
            other => panic!("{other:?}"),
        }
    };
    assert!(matches!(refusal(|it| it.begin = seconds(60)), Error::BeginPastEnd { .. }));
    assert!(matches!(refusal(|it| it.end = Some(Nanos::ZERO)), Error::EmptyRange { .. }));
    assert_eq!(
        refusal(|it| it.audio_track = Some(2)),
        Error::NoSuchTrack { kind: TrackKind::Audio, number: 2, count: 1 }
    );
    let too_large = FragmentIndex::read(&mut &file[..], 100).err();
    assert_eq!(too_large, Some(OpenError::Format(Error::IndexTooLarge(100))));
}

#[test]
#[allow(deprecated)]
fn the_released_names_still_work() {
    use j124::fragment::{Catalogue, Excerpt, Restart};
    let (file, _) = record(Structure::Flat, programme(6));
    let index = Arc::new(Catalogue::read(&mut &file[..], 1 << 20).unwrap());
    let clip: Excerpt = index.excerpt(seconds(2), None).unwrap();
    assert_eq!(clip.start(), seconds(2));
    assert!(Restart::new(index.movie(), &fragments(&file).1[1].0).is_ok());
    let _: Option<(j124::text::Unifier, j124::text::Stage, j124::text::Look)> = None;
}

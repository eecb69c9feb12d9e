//! The target for HLS, and its seeds.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::SystemTime;

use j124::fragment::{CueTrack, Fragmenter, Options, gather};
use j124::hls::{Address, Answer, LiveChunk, Packager, Window, WindowSettings};
use j124::write::Output;
use j124::{CopyGuard, Nanos, OutputProfile};

/// An address, or an MP4 file: packaged, and sent live by two encoders in turn. All that a playlist
/// names must be there.
pub fn hls(file: &[u8]) {
    if let Some(address) = str::from_utf8(file).ok().and_then(Address::parse) {
        assert_eq!(address.to_string().as_bytes(), file);
    }
    package(file);
    let mut settings = WindowSettings::default();
    settings.max_size = 256 << 10;
    let mut window = Window::new(settings);
    for _encoder in 0..2 {
        send(file, &mut window);
        check(&window);
    }
    window.end();
    check(&window);
}

/// The files of the container's target without their rights, also in chunks, and some addresses.
pub fn seeds() -> Vec<Vec<u8>> {
    let rewrite = |mut file: &[u8], chunk: Nanos| {
        let mut options = Options::default();
        options.layout =
            options.layout.with_profile(OutputProfile::Mp4).with_chunk_duration(chunk).ok()?;
        options.rights = Some(CopyGuard::default());
        let (mut fragmenter, mut bytes) = (Fragmenter::open(&mut file, options).ok()?, Vec::new());
        while let Some(step) = fragmenter.next_step(&mut file).ok()? {
            if let Output::Append(pieces) = step.output {
                gather(&mut file, &pieces, &mut bytes).ok()?;
            }
        }
        Some(bytes)
    };
    let (files, chunks) = (crate::seeds::container(), [Nanos::ZERO, Nanos::from_millis(200)]);
    let files = files.iter().flat_map(|file| chunks.map(|chunk| rewrite(file, chunk))).flatten();
    files
        .chain(["video0-12-00c0ffee.m4s", "text1-part7.vtt", "audio2-init0.mp4"].map(Vec::from))
        .collect()
}

/// A track's name may hold anything but the quote that would end it.
fn named_in(playlist: &str) -> impl Iterator<Item = Address> {
    let lines = playlist.lines().filter(|line| !line.starts_with("#EXT-X-PRELOAD-HINT"));
    let uris = lines.filter_map(|line| match line.starts_with('#') {
        true => line.rsplit_once("URI=\"")?.1.split('"').next(),
        false => Some(line),
    });
    uris.map(|uri| Address::parse(uri).expect(uri))
}

fn package(mut file: &[u8]) -> Option<()> {
    let (mut packager, mut made) = (Packager::open(&mut file).ok()?, HashSet::new());
    while let Some((address, _)) = packager.next_segment(&mut file).ok()? {
        assert!(made.insert(address));
    }
    let playlists = packager.finish().ok()?;
    for (address, text) in playlists.all() {
        assert!(named_in(&text).all(|named| made.contains(&named)));
        made.insert(address);
    }
    assert!(named_in(&playlists.multivariant("")).all(|named| made.contains(&named)));
    Some(())
}

fn send(mut file: &[u8], window: &mut Window) -> Option<()> {
    let mut options = Options::default();
    options.layout = options.layout.with_profile(OutputProfile::Mp4);
    (options.keeps_cuts, options.keeps_chunks) = (true, true);
    let (mut fragmenter, mut shared) = (Fragmenter::open(&mut file, options).ok()?, None);
    while let Some((fragment, pieces)) = fragmenter.next_fragment(&mut file).ok()? {
        let movie = shared.get_or_insert(Arc::new(fragmenter.movie()?.clone())).clone();
        let read =
            |index: usize| Some(CueTrack::new(&movie, index)?.read(&movie, &fragment, &pieces));
        let cues = (0..movie.tracks.len()).map(read).map(Option::unwrap_or_default).collect();
        let mut media = Vec::new();
        (fragment.media_size() < 1 << 20).then(|| gather(&mut file, &pieces, &mut media))?.ok()?;
        let (ends_input_fragment, arrival) = (fragmenter.is_at_kept_cut(), SystemTime::UNIX_EPOCH);
        window.push(&LiveChunk {
            movie,
            fragment,
            media: media.into(),
            cues,
            ends_input_fragment,
            arrival,
        });
    }
    Some(())
}

fn check(window: &Window) {
    let Answer::Ready(multivariant) = window.multivariant("") else { return };
    for address in named_in(&multivariant) {
        let playlist = window.playlist(address.rendition).expect("it is named");
        for named in named_in(&playlist).filter(|named| !named.is_playlist()) {
            assert!(matches!(window.media(named), Answer::Ready(_)), "{named} in {playlist}");
        }
    }
}

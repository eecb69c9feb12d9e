//! Headless Chromium plays what we write.

use crate::support::chromium::Chromium;
use crate::support::http::Server;
use crate::support::*;

/// Reports by fetching a path. It plays the start, then the last second if it knows the length.
const PAGE: &str = r#"<video src="/media.mp4" muted></video><script>
const video = document.querySelector("video");
const next = name => new Promise(resolve => video.addEventListener(name, resolve, {once: true}));
video.onerror = () => fetch("/done/" + video.error.message);
(async () => {
  await video.play();
  await fetch("/started");
  const length = video.duration;
  if (isFinite(length) && video.seekable.end(0) > 0) video.currentTime = length - 1;
  else video.playbackRate = 8;
  await next("ended");
  const decoded = video.webkitVideoDecodedByteCount > 0 && video.webkitAudioDecodedByteCount > 0;
  fetch(`/done/${Math.round(length)}/${Math.round(video.currentTime)}/${decoded}`);
})();
</script>"#;

/// The page's last report, and the requests for media before playback started.
fn play(file: &str, has_ranges: bool) -> (String, Vec<usize>) {
    let server = Server::new(file, has_ranges, PAGE);
    let _browser = Chromium::open(&server.url("/"));
    let paths = || server.requests().into_iter().map(|(path, _)| path);
    let report = || paths().find(|path| path.starts_with("/done/"));
    wait_until("the browser", || report().is_some());
    let early = server.requests().into_iter().take_while(|(path, _)| path != "/started");
    (
        report().unwrap(),
        early.filter(|(path, _)| path == "/media.mp4").map(|(_, start)| start).collect(),
    )
}

#[test]
fn a_finished_file_of_any_length_starts_within_three_requests() {
    let long = ffmpeg::make(
        "browser_source.mp4",
        &format!("-stream_loop 179 -i {} -t 3600 -c copy", *SOURCE),
    );
    let files = [
        (INDEXED.clone(), 20),
        (remux(&long, "j124demux", "", "browser_long.mp4"), 3600),
        (remux(&SOURCE, "j124demux", "fragment-duration=0", "browser_flat.mp4"), 20),
    ];
    for (file, length) in files {
        let (report, requests) = play(&file, true);
        assert_eq!(report, format!("/done/{length}/{length}/true"));
        assert!(requests.len() <= 3, "{file}: {requests:?}");
    }
}

#[test]
fn a_stream_without_a_length_plays_to_its_end() {
    let (report, _) = play(&STREAMED, false);
    assert!(report.ends_with("/20/true"), "{report}");
}

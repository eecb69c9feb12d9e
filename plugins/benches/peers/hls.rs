//! The rows for files as HLS.

use crate::Result;
use crate::inputs::{Input, LARGE, SMALL};
use crate::measure::{OUTPUT_FOLDER, Report, run, streamer_binary};
use crate::ranges::compare_rates;
use crate::servers::Server;

pub fn run_all(report: &mut Report) -> Result<()> {
    for (input, goal) in [(SMALL, 0.1), (LARGE, 0.2)] {
        let name = format!("HLS: j124 package, {}", input.name);
        if report.wants(&name) {
            input.prepare()?;
            let ours = format!("j124 package {} {OUTPUT_FOLDER}", input.file);
            report.compare(&name, &ours, ("Shaka Packager", &shaka_packager(input.file)?), goal)?;
        }
    }
    [SMALL, LARGE].iter().try_for_each(|input| segments(report, input))
}

fn shaka_packager(file: &str) -> Result<String> {
    let program = streamer_binary("packager").ok_or("scripts/bench installs Shaka Packager")?;
    let [video, audio] = ["video", "audio"].map(|kind| {
        let stem = format!("{OUTPUT_FOLDER}/{kind}");
        format!("in={file},stream={kind},init_segment={stem}.mp4,segment_template={stem}$Number$.m4s,playlist_name={kind}.m3u8")
    });
    Ok(format!(
        "{program} --quiet {video},iframe_playlist_name=iframes.m3u8 {audio} --segment_duration 2 \
         --hls_master_playlist_output {OUTPUT_FOLDER}/master.m3u8"
    ))
}

/// Video and audio segments at random, against nginx with what `j124 package` has written.
fn segments(report: &mut Report, input: &Input) -> Result<()> {
    let name = format!("HLS: segments, {}", input.name);
    if !report.wants(&name) {
        return Ok(());
    }
    input.prepare()?;
    let package = format!("{}-hls", input.file);
    run(&format!("j124 package {} {package}", input.file))?;
    let servers = [Server::j124()?, Server::nginx()?];
    let folder = servers[0].hls_folder(input.file)?;
    let playlists = servers[0].text(&format!("{folder}/video0.m3u8"))?
        + &servers[0].text(&format!("{folder}/audio0.m3u8"))?;
    let names =
        playlists.lines().filter(|line| !line.starts_with('#')).map(|it| format!("'/{it}',"));
    let script = format!(
        "local names = {{{}}} request = function() return wrk.format(nil, wrk.path .. names[math.random(#names)]) end",
        String::from_iter(names)
    );
    let ours = &folder[1..];
    compare_rates(
        report,
        &name,
        servers,
        [ours, &ours.replacen(input.file, &package, 1)],
        &script,
        0.5,
    )
}

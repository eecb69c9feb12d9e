//! The rows for `j124 serve` beside nginx.

use std::io::Read;
use std::time::Instant;

use crate::Result;
use crate::inputs::{LARGE, SMALL};
use crate::measure::{ROUNDS, Report, bytes_before_media, verdict};
use crate::servers::Server;

pub fn run_all(report: &mut Report) -> Result<()> {
    let name = format!("Serve: first media byte from 1 h, {}", SMALL.name);
    if report.wants(&name) {
        // Each round starts elsewhere, or our server would have the clip ready.
        let paths = |round: usize| {
            ["begin", "start"].map(|key| format!("/{}?{key}={}", SMALL.file, 3600 + 2 * round))
        };
        let ([ours, peer], memory) = race(paths, |body| {
            let size = bytes_before_media(body)?;
            body.read_exact(&mut [0])?;
            Ok(size)
        })?;
        let [our_cell, peer_cell] = [ours, peer]
            .map(|(seconds, size)| format!("{:.1} ms, {size} B before it", seconds * 1e3));
        let ratio = ours.0 / peer.0;
        report.row([
            &name,
            &our_cell,
            &format!("nginx mp4 {peer_cell}"),
            &format!("{ratio:.2}"),
            &verdict(ratio < 1.0, "1"),
            &memory,
        ]);
    }
    for input in [SMALL, LARGE] {
        let name = format!("Serve: throughput, {}", input.name);
        if report.wants(&name) {
            let mut buffer = vec![0; 1 << 20];
            let (results, memory) = race(
                |_| [(); 2].map(|()| format!("/{}", input.file)),
                |body| {
                    let mut size = 0;
                    while let read @ 1.. = body.read(&mut buffer)? {
                        size += read as u64;
                    }
                    Ok(size)
                },
            )?;
            let [ours, peer] = results.map(|(seconds, size)| size as f64 * 8.0 / seconds / 1e9);
            let goal = verdict(ours / peer >= 0.7, "at least 0.7");
            report.row([
                &name,
                &format!("{ours:.1} Gbit/s"),
                &format!("nginx static {peer:.1} Gbit/s"),
                &format!("{:.2}", ours / peer),
                &goal,
                &memory,
            ]);
        }
    }
    Ok(())
}

/// For us and for nginx, the median seconds and what `read` counts; then our memory.
fn race(
    paths: impl Fn(usize) -> [String; 2],
    mut read: impl FnMut(&mut dyn Read) -> Result<u64>,
) -> Result<([(f64, u64); 2], String)> {
    let servers = [Server::j124()?, Server::nginx()?];
    let mut runs = [Vec::new(), Vec::new()];
    for round in 0..=ROUNDS {
        for ((server, path), runs) in servers.iter().zip(&paths(round)).zip(&mut runs) {
            let start = Instant::now();
            let size = read(&mut server.get(path)?)?;
            runs.extend((round > 0).then(|| (start.elapsed(), size)));
        }
    }
    let medians = runs.map(|mut runs| {
        runs.sort();
        (runs[ROUNDS / 2].0.as_secs_f64(), runs[ROUNDS / 2].1)
    });
    Ok((medians, format!("{:.0} MB", servers[0].peak_megabytes()?)))
}

//! The rows for many requests for small ranges, beside nginx.

use std::process::Command;

use crate::Result;
use crate::inputs::{LARGE, SMALL};
use crate::measure::{Report, median, output_of, verdict};
use crate::servers::Server;

const ROUNDS: usize = 5;

pub fn run_all(report: &mut Report) -> Result<()> {
    for (input, kilobytes, goal) in [(SMALL, 30, 0.5), (LARGE, 700, 0.8)] {
        let name = format!("Serve: ranges of {kilobytes} KB, {}", input.name);
        if !report.wants(&name) {
            continue;
        }
        input.prepare()?;
        // Our reply is a little shorter than the file, so the ranges stay clear of its end.
        let (size, reach) = (kilobytes * 1000, std::fs::metadata(input.file)?.len() / 10 * 9);
        let script = format!(
            "request = function() local start = math.random(0, {reach}) \
             return wrk.format(nil, nil, {{ Range = 'bytes=' .. start .. '-' .. start + {size} - 1 }}) end"
        );
        compare_rates(
            report,
            &name,
            [Server::j124()?, Server::nginx()?],
            [input.file; 2],
            &script,
            goal,
        )?;
    }
    Ok(())
}

/// Loads our server and nginx in turn, each at its path, with the requests of a Lua `script`.
pub fn compare_rates(
    report: &mut Report,
    name: &str,
    servers: [Server; 2],
    paths: [&str; 2],
    script: &str,
    goal: f64,
) -> Result<()> {
    std::fs::write("requests.lua", script)?;
    let mut rates = [Vec::new(), Vec::new()];
    for round in 0..=ROUNDS {
        for ((server, path), rates) in servers.iter().zip(paths).zip(&mut rates) {
            let rate = requests_per_second(server, path)?;
            rates.extend((round > 0).then_some(rate));
        }
    }
    let [ours, peer] = rates.map(median);
    report.row([
        name,
        &format!("{ours:.0} a second"),
        &format!("nginx static {peer:.0}"),
        &format!("{:.2}", ours / peer),
        &verdict(ours / peer >= goal, &format!("at least {goal}")),
        &format!("{:.0} MB", servers[0].peak_megabytes()?),
    ]);
    Ok(())
}

fn requests_per_second(server: &Server, file: &str) -> Result<f64> {
    let url = format!("http://{}/{file}", server.address);
    let arguments = ["-t1", "-c32", "-d2s", "-s", "requests.lua", &url];
    let told = output_of(Command::new("wrk").args(arguments)).ok_or("wrk has failed")?;
    let rate = told.lines().find_map(|line| line.strip_prefix("Requests/sec:"));
    match rate.filter(|_| !told.contains("Non-2xx") && !told.contains("Socket errors")) {
        Some(rate) => Ok(rate.trim().parse()?),
        None => Err(told.into()),
    }
}

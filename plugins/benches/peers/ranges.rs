//! The rows for many requests for small ranges, beside nginx.

use std::process::Command;

use crate::Result;
use crate::inputs::{LARGE, SMALL};
use crate::measure::{Report, output_of, verdict};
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
        std::fs::write("ranges.lua", script)?;
        let (servers, mut rates) = ([Server::j124()?, Server::nginx()?], [Vec::new(), Vec::new()]);
        for round in 0..=ROUNDS {
            for (server, rates) in servers.iter().zip(&mut rates) {
                let rate = requests_per_second(server, input.file)?;
                rates.extend((round > 0).then_some(rate));
            }
        }
        let [ours, peer] = rates.map(|mut rates| {
            rates.sort_by(f64::total_cmp);
            rates[ROUNDS / 2]
        });
        report.row([
            &name,
            &format!("{ours:.0} a second"),
            &format!("nginx static {peer:.0}"),
            &format!("{:.2}", ours / peer),
            &verdict(ours / peer >= goal, &format!("at least {goal}")),
            &format!("{:.0} MB", servers[0].peak_megabytes()?),
        ]);
    }
    Ok(())
}

fn requests_per_second(server: &Server, file: &str) -> Result<f64> {
    let url = format!("http://{}/{file}", server.address);
    let arguments = ["-t1", "-c32", "-d2s", "-s", "ranges.lua", &url];
    let told = output_of(Command::new("wrk").args(arguments)).ok_or("wrk has failed")?;
    let rate = told.lines().find_map(|line| line.strip_prefix("Requests/sec:"));
    match rate.filter(|_| !told.contains("Non-2xx") && !told.contains("Socket errors")) {
        Some(rate) => Ok(rate.trim().parse()?),
        None => Err(told.into()),
    }
}

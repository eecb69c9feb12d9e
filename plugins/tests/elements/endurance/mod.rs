//! Long runs and rough handling. `scripts/endurance` runs them at full length.

mod crashes;
mod handling;
mod size;
mod week;

use crate::support::*;

/// `short` in an ordinary run of the tests.
fn scaled<T>(short: T, full: T) -> T {
    if std::env::var("J124_ENDURANCE").is_ok_and(|length| length == "full") { full } else { short }
}

/// Runs `body` in a process of its own, where its memory and its leaks are its
/// own and a deadlock can be ended. Returns all that it printed, or in that process `None`.
fn isolated(variables: &[(&str, &str)], body: fn()) -> Option<String> {
    if std::env::var_os(OWN_SCRATCH).is_some() {
        body();
        return None;
    }
    let name = std::thread::current().name().unwrap().to_owned();
    let mut child = std::process::Command::new("timeout");
    child.arg(scaled("120", "3600")).arg(std::env::current_exe().unwrap()).args([
        "--exact",
        "--nocapture",
        &name,
    ]);
    let output = child
        .env(OWN_SCRATCH, scratch(&name.replace(':', "_")))
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(
        output.status.success() && printed.contains("1 passed") && !printed.contains("panicked"),
        "{}: {printed}",
        output.status
    );
    printed
        .lines()
        .filter_map(|line| line.split_once("measured: "))
        .for_each(|(_, figures)| println!("{figures}"));
    Some(printed)
}

/// The same numbers on every run.
fn dice(seed: u64) -> impl FnMut(u64) -> u64 {
    let mut state = seed;
    move |sides| {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) % sides
    }
}

//! Rights as the demuxer enforces them and the muxer carries them.

use gst::prelude::*;

use crate::support::capture::{Capture, piped};
use crate::support::*;

/// A file with these rights, and a ledger of its own.
fn limited(name: &str, rights: &str) -> (String, String) {
    (
        remux(&SOURCE, "j124demux", rights, &format!("{name}.mp4")),
        scratch(&format!("{name}/j124/rights.sqlite")),
    )
}

fn player(source: &str, ledger: &str) -> Capture {
    Capture::new(&format!("{source} ! j124demux rights-ledger={ledger}"))
}

fn from_disk(file: &str, ledger: &str) -> Capture {
    player(&format!("filesrc location={file}"), ledger)
}

fn left(file: &str, ledger: &str) -> serde_json::Value {
    let told = succeed(&format!("j124 inspect --json --rights-ledger {ledger} {file}"));
    serde_json::from_str::<serde_json::Value>(&told).unwrap()["rights"].take()
}

/// Whether each `j124-rights` message allows play, and the plays left.
fn verdicts(outcome: &Outcome) -> Vec<(bool, Option<u32>)> {
    let fields = outcome.messages.iter().filter_map(|message| message.structure());
    let fields = fields.filter(|fields| fields.has_name("j124-rights"));
    fields.map(|fields| (fields.get("allowed").unwrap(), fields.get("plays-left").ok())).collect()
}

/// Plays through `playbin` in a process of its own, whose clock may be off.
fn playbin(bin: &str, file: &str, ledger: &str, clock: &str) -> (bool, String) {
    let state = ledger.trim_end_matches("/j124/rights.sqlite");
    shell(&format!(
        "XDG_STATE_HOME={state} DONT_FAKE_MONOTONIC=1 faketime -m -f '{clock}' gst-launch-1.0 -q {bin} uri=file://{file} video-sink=fakesink audio-sink=fakesink"
    ))
}

#[test]
fn plays_run_out_under_any_name_and_through_a_pipe() {
    let (file, ledger) = limited("twice", "limit-count=2");
    let copy = scratch("renamed.mp4");
    std::fs::copy(&file, &copy).unwrap();
    for (source, plays) in [(format!("filesrc location={file}"), 2), (piped(&copy), 1)] {
        let (streams, outcome) = player(&source, &ledger).play();
        outcome.assert_clean();
        assert_eq!(streams["video_0"].packets.len(), 500);
        assert_eq!(verdicts(&outcome), [(true, Some(plays)), (true, Some(plays - 1))]);
    }

    let (streams, outcome) = from_disk(&copy, &ledger).play();
    outcome.assert_error(&["used up its 2 plays", "limit-count"]);
    assert_eq!((streams.len(), verdicts(&outcome)), (0, vec![(false, Some(0))]));
    assert_eq!(left(&file, &ledger)["playable"], false);

    let owner = Capture::new(&format!(
        "filesrc location={file} ! j124demux enforce-rights=false rights-ledger={ledger}"
    ));
    owner.play().1.assert_clean();
}

#[test]
fn a_play_over_http_is_the_same_file_as_on_disk() {
    let (file, ledger) = limited("downloaded", "limit-count=2");
    let server = http::Server::new(&file, true, "");
    let (streams, outcome) = player(&server.source(), &ledger).play();
    outcome.assert_clean();
    assert_eq!(
        (streams["video_0"].packets.len(), &left(&file, &ledger)["plays_left"]),
        (500, &1.into())
    );
}

#[test]
fn discovery_preroll_pause_and_seek_are_not_plays() {
    let (file, ledger) = limited("counted", "limit-count=5");
    succeed(&format!("XDG_STATE_HOME={} gst-discoverer-1.0 {file}", scratch("counted")));
    let capture = from_disk(&file, &ledger);
    capture.pipeline.pause();
    capture.seek(1.0, gst::SeekFlags::FLUSH, 3.0, None);
    assert_eq!(left(&file, &ledger)["plays_left"], 5);

    for _ in 0..3 {
        capture.play().1.assert_clean();
        capture.pipeline.pause();
        capture.seek(1.0, gst::SeekFlags::FLUSH, 0.0, None);
    }
    assert_eq!(left(&file, &ledger)["plays_left"], 4);
}

#[test]
fn of_two_that_have_prerolled_the_last_play_only_one_starts() {
    let (file, ledger) = limited("prerolled", "limit-count=1");
    let players = [0, 1].map(|_| from_disk(&file, &ledger));
    players.iter().for_each(|player| player.pipeline.pause());
    players[0].play().1.assert_clean();
    players[1].play().1.assert_error(&["used up its 1 play"]);
    assert!(players[1].pipeline.0.set_state(gst::State::Playing).is_err());
}

#[test]
fn of_processes_that_race_for_the_last_play_one_wins() {
    let (file, ledger) = limited("raced", "limit-count=1");
    let outcomes = std::thread::scope(|scope| {
        let racers = ["playbin", "playbin3", "playbin", "playbin3"]
            .map(|bin| scope.spawn(|| playbin(bin, &file, &ledger, "+0")));
        racers.map(|racer| racer.join().unwrap())
    });
    let refused =
        outcomes.iter().filter(|(is_ok, printed)| !is_ok && printed.contains("used up its 1 play"));
    assert_eq!(
        (outcomes.iter().filter(|outcome| outcome.0).count(), refused.count()),
        (1, 3),
        "{outcomes:?}"
    );
}

#[test]
fn an_expired_file_is_refused_before_any_pad() {
    let (file, ledger) = limited("expired", "limit-date=2020-02-03T04:05:06Z limit-count=9");
    let (streams, outcome) = from_disk(&file, &ledger).play();
    outcome.assert_error(&["expired at 2020-02-03T04:05:06Z", "limit-date"]);
    assert!(streams.is_empty());
    let (is_ok, printed) = playbin("playbin", &file, &ledger, "@2019-01-01 00:00:00");
    assert!(!is_ok && printed.contains("expired at 2020"), "{printed}");
}

#[test]
fn a_period_ends_and_setting_the_clock_back_revives_nothing() {
    let (file, ledger) = limited("period", "limit-period=2");
    for (clock, plays) in [("+0", true), ("+47h", true), ("+49h", false), ("+1h", false)] {
        let (is_ok, printed) = playbin("playbin", &file, &ledger, clock);
        assert_eq!(
            (is_ok, printed.contains("past its period of 2 days")),
            (plays, !plays),
            "{clock}: {printed}"
        );
    }
}

#[test]
fn only_files_with_limits_need_the_ledger() {
    let (file, _) = limited("unrecorded", "limit-count=3");
    let (guarded, unused) = limited("guarded", "copy-guard=true");
    for (ledger, cause) in [
        (SOURCE.clone(), "not a database"),
        (format!("{file}/below"), "exists"),
        ("/dev/null".into(), "regular file"),
    ] {
        from_disk(&file, &ledger).play().1.assert_error(&["rights ledger", &ledger, cause]);
        from_disk(&guarded, &ledger).play().1.assert_clean();
    }
    from_disk(&guarded, &unused).play().1.assert_clean();
    assert!(!std::fs::exists(unused).unwrap());
}

#[test]
fn the_muxer_refuses_guarded_input_even_transcoded_and_that_costs_no_play() {
    let (file, ledger) = limited("original", "limit-count=2");
    for between in ["queue", "queue ! decodebin ! x264enc speed-preset=ultrafast"] {
        let copy = scratch("refused.mp4");
        let pipeline = format!(
            "filesrc location={file} ! j124demux name=d rights-ledger={ledger} d.video_0 ! {between} ! m.video_0 j124mux name=m limit-count=9 ! filesink location={copy}"
        );
        let (is_ok, printed) = shell(&format!("gst-launch-1.0 -q {pipeline}"));
        assert!(
            !is_ok && printed.contains("copy-guarded") && printed.contains("enforce-rights=false"),
            "{printed}"
        );
        assert_eq!(std::fs::read(copy).unwrap().len(), 0);
    }
    assert_eq!(left(&file, &ledger)["plays_left"], 2);
}

#[test]
fn the_owners_remux_carries_the_rights_unless_it_sets_its_own() {
    let (file, ledger) = limited("owned", "limit-date=2039-01-01 limit-count=2");
    for (properties, rights) in [
        ("", "no copying; expires at 2039-01-01T00:00:00Z; plays 2 times"),
        ("profile=j123", "no copying; expires at 2039-01-01T00:00:00Z; plays 2 times"),
        ("limit-period=1", "no copying; plays for 1 day after its download"),
        ("copy-guard=false", "copying allowed, no limits"),
    ] {
        let copy = remux(&file, "j124demux enforce-rights=false", properties, "carried.mp4");
        assert_eq!(left(&copy, &ledger)["summary"], rights);
    }
}

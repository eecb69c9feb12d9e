//! What the limits leave, and what a file is known by.

use j124::read::Window;
use j124::{CopyGuard, Fingerprint, Usage};

const DAY: i64 = 86_400;

#[test]
fn limits_combine_and_each_names_itself() {
    let rights = CopyGuard {
        copy_guard: true,
        limit_date: "1970-01-11".parse().ok(),
        limit_period: Some(2),
        limit_count: Some(3),
    };
    let judged = |downloaded, now, plays| {
        let left = rights.allowance(Usage { now, downloaded, plays });
        (left.allows_play(), left.to_string())
    };
    let period = "is past its period of 2 days from its download, which ended at 1970-01-04T00:00:00Z (limit-period)";
    let (date, count) =
        ("expired at 1970-01-11T00:00:00Z (limit-date)", "has used up its 3 plays (limit-count)");
    assert_eq!(
        judged(DAY, 3 * DAY - 1, 2),
        (true, "has 1 play left and plays until 1970-01-04T00:00:00Z".into())
    );
    assert_eq!(judged(DAY, 3 * DAY, 2), (false, period.into()));
    assert_eq!(judged(9 * DAY, 10 * DAY, 0), (false, date.into()));
    assert_eq!(judged(DAY, DAY, 3), (false, count.into()));
    assert_eq!(judged(DAY, 10 * DAY, 4), (false, format!("{date} and {period} and {count}")));
}

#[test]
fn the_longest_period_has_an_end_that_can_be_shown() {
    let rights = CopyGuard { limit_period: Some(u32::MAX), ..CopyGuard::default() };
    let left = rights.allowance(Usage { now: 0, downloaded: 0, plays: 0 });
    assert!(left.to_string().starts_with("plays until 9999-"), "{left}");
}

/// Ledgers hold these digests, so they never change. The values are from `sha256sum`.
#[test]
fn a_fingerprint_is_the_same_in_every_release_and_through_a_pipe() {
    let file = [&b"\0\0\0\x08free\0\x20\0\x08mdat"[..], &vec![0; 2 << 20]].concat();
    let hex = |digest: [u8; 32]| digest.map(|byte| format!("{byte:02x}")).concat();
    let Ok(whole) = Fingerprint::of(&mut &file[..]);
    assert_eq!(
        hex(whole.opening),
        "cdc65307a62a338eca09c94a3d64d31b16ccca7b617f042601afe73d0f071811"
    );
    assert_eq!(
        hex(whole.ending.unwrap()),
        "00b87da7db22289d73293f91e4506e49a27e7007d547bba91ccfb00352b8915d"
    );

    let mut pipe = Window::default();
    pipe.push(0, file);
    assert_eq!(Fingerprint::of(&mut pipe), Ok(Fingerprint { ending: None, ..whole }));
}

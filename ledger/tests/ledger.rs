//! The ledger on a real disk.

use j124_ledger::{Key, Ledger};

fn key(ending: Option<u8>) -> Key {
    Key { opening: [1; 32], ending: ending.map(|byte| [byte; 32]) }
}

fn fresh() -> (tempfile::TempDir, std::path::PathBuf, Ledger) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rights.sqlite");
    let ledger = Ledger::at(Some(&path)).unwrap();
    (folder, path, ledger)
}

#[test]
fn of_many_that_race_for_three_plays_three_win() {
    let (_folder, _, ledger) = fresh();
    let race = || ledger.visit(key(Some(1)), 5, |entry| entry.plays < 3).unwrap().1;
    let winners = std::thread::scope(|scope| {
        let racers: Vec<_> = (0..16).map(|_| scope.spawn(race)).collect();
        racers.into_iter().filter_map(|racer| racer.join().unwrap().then_some(())).count()
    });
    assert_eq!(winners, 3);
}

#[test]
fn time_never_goes_back_for_any_file() {
    let (_folder, _, ledger) = fresh();
    ledger.visit(key(Some(1)), 100, |_| false).unwrap();
    ledger.visit(key(Some(2)), 900, |_| false).unwrap();
    let (entry, _) = ledger.visit(key(Some(1)), 50, |_| false).unwrap();
    assert_eq!((entry.first_seen, entry.now, entry.plays), (100, 900, 0));
}

#[test]
fn files_that_open_alike_are_apart_and_a_pipe_is_any_of_them() {
    let (_folder, _, ledger) = fresh();
    for ending in [Some(1), Some(1), Some(2), None] {
        ledger.visit(key(ending), 5, |_| true).unwrap();
    }
    let plays = |ending| ledger.look(key(ending), 5).unwrap().plays;
    assert_eq!([Some(1), Some(2), Some(3), None].map(plays), [3, 2, 1, 3]);
}

#[test]
fn looking_leaves_no_trace() {
    let (_folder, path, ledger) = fresh();
    assert_eq!(ledger.look(key(None), 7).unwrap().first_seen, 7);
    assert!(!path.exists());
}

#[test]
fn what_is_not_a_ledger_of_this_version_is_refused_and_left_alone() {
    for (sql, problem) in [
        ("CREATE TABLE notes (text)", "another program"),
        ("PRAGMA application_id = 1244738100; PRAGMA user_version = 2", "schema version 2"),
        ("", "not a database"),
    ] {
        let (_folder, path, ledger) = fresh();
        match sql {
            "" => std::fs::write(&path, "some text of a fair length").unwrap(),
            _ => rusqlite::Connection::open(&path).unwrap().execute_batch(sql).unwrap(),
        }
        let before = std::fs::read(&path).unwrap();
        let error = ledger.visit(key(None), 5, |_| true).unwrap_err().to_string();
        assert!(error.contains(problem) && error.contains(path.to_str().unwrap()), "{error}");
        assert_eq!(std::fs::read(&path).unwrap(), before);
    }
}

/// Users have such ledgers, so this text never changes.
#[test]
fn a_ledger_of_version_1_opens_whole() {
    let (_folder, path, ledger) = fresh();
    let sql = format!(
        "PRAGMA application_id = 1244738100; PRAGMA user_version = 1;
         CREATE TABLE clock (latest INTEGER NOT NULL) STRICT;
         CREATE TABLE files (opening BLOB NOT NULL, ending BLOB NOT NULL, first_seen INTEGER NOT NULL,
             plays INTEGER NOT NULL, PRIMARY KEY (opening, ending)) STRICT, WITHOUT ROWID;
         INSERT INTO clock VALUES (2000); INSERT INTO files VALUES (x'{0}', x'{0}', 1000, 4);",
        "01".repeat(32)
    );
    rusqlite::Connection::open(&path).unwrap().execute_batch(&sql).unwrap();
    let (entry, _) = ledger.visit(key(Some(1)), 0, |_| true).unwrap();
    assert_eq!((entry.first_seen, entry.now, entry.plays), (1000, 2000, 5));
}

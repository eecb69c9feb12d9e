//! When a user first had a file and how often it was played, kept in SQLite.
//!
//! The ledger knows nothing of rights: the caller judges an [`Entry`], inside the transaction
//! that counts the play.
//!
//! ```
//! use j124_ledger::{Key, Ledger};
//!
//! # let folder = tempfile::tempdir()?;
//! let ledger = Ledger::at(Some(&folder.path().join("rights.sqlite")))?;
//! let key = Key { opening: [1; 32], ending: None };
//! for (plays, is_counted) in [(1, true), (1, false)] {
//!     let (entry, counted) = ledger.visit(key, j124_ledger::now(), |entry| entry.plays < 1)?;
//!     assert_eq!((entry.plays, counted), (plays, is_counted));
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod schema;

use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rusqlite::{Connection, OpenFlags, TransactionBehavior, params};

/// How long another process may keep the ledger locked.
const PATIENCE: Duration = Duration::from_secs(10);

/// What a file is known by: digests of its two ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Key {
    /// The digest of its start.
    pub opening: [u8; 32],
    /// The digest of its end. Without one, the key stands for every file with this opening.
    pub ending: Option<[u8; 32]>,
}

impl Key {
    fn stored_ending(&self) -> &[u8] {
        self.ending.as_ref().map_or(&[], |ending| ending)
    }
}

/// What the ledger says of a file. Times are seconds from 1970-01-01T00:00:00Z.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// The latest time that the ledger has seen, so that setting the clock back gains nothing.
    pub now: i64,
    /// When the file was first visited.
    pub first_seen: i64,
    /// How many plays were counted.
    pub plays: u32,
}

/// Why the ledger cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("the rights ledger {place} cannot be used: {cause}")]
pub struct Error {
    place: String,
    cause: String,
}

type Cause = Box<dyn std::error::Error>;

/// The system's time, in seconds from 1970-01-01T00:00:00Z.
pub fn now() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs().cast_signed())
}

/// The place of a ledger. The database is open only during a call.
#[derive(Debug, Clone)]
pub struct Ledger {
    path: PathBuf,
}

impl Ledger {
    /// The ledger at `path`, or else the user's: `j124/rights.sqlite` in the XDG state folder.
    pub fn at(path: Option<&Path>) -> Result<Self, Error> {
        let state = || {
            let named = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from);
            let usual = || Some(std::env::home_dir()?.join(".local/state"));
            named.filter(|folder| folder.is_absolute()).or_else(usual)
        };
        let path = path.map(Path::to_owned).or_else(|| Some(state()?.join("j124/rights.sqlite")));
        // SQLite gives a meaning to relative names such as ":memory:".
        let path = path.and_then(|path| std::path::absolute(path).ok());
        path.map(|path| Self { path }).ok_or_else(|| Error {
            place: "in the XDG state folder".into(),
            cause: "neither XDG_STATE_HOME nor HOME names a folder".into(),
        })
    }

    /// Notes the file and the time, and counts a play if `plays` says so. No other process gets
    /// in between. Returns the entry as it then is, and whether a play was counted.
    pub fn visit(
        &self,
        key: Key,
        now: i64,
        plays: impl FnOnce(Entry) -> bool,
    ) -> Result<(Entry, bool), Error> {
        self.explained(|| {
            if let Some(folder) = self.path.parent() {
                std::fs::DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
            }
            let mut database = self.open(OpenFlags::SQLITE_OPEN_CREATE)?;
            let transaction = database.transaction_with_behavior(TransactionBehavior::Immediate)?;
            if !schema::is_present(&transaction)? {
                schema::create(&transaction)?;
            }
            let mut entry = entry(&transaction, key, now)?;
            let is_played = plays(entry);
            transaction.execute("UPDATE clock SET latest = ?1", [entry.now])?;
            transaction.execute(
                "INSERT INTO files VALUES (?1, ?2, ?3, ?4)
                 ON CONFLICT DO UPDATE SET plays = plays + excluded.plays",
                params![key.opening, key.stored_ending(), entry.first_seen, is_played],
            )?;
            transaction.commit()?;
            entry.plays = entry.plays.saturating_add(is_played.into());
            Ok((entry, is_played))
        })
    }

    /// The entry that a visit would find. Nothing is noted, and no ledger is made.
    pub fn look(&self, key: Key, now: i64) -> Result<Entry, Error> {
        self.explained(|| {
            if self.path.try_exists()? {
                let mut database = self.open(OpenFlags::empty())?;
                let transaction = database.transaction()?;
                if schema::is_present(&transaction)? {
                    return entry(&transaction, key, now);
                }
            }
            Ok(Entry { now, first_seen: now, plays: 0 })
        })
    }

    fn open(&self, flags: OpenFlags) -> Result<Connection, Cause> {
        // SQLite would wait on a pipe, and forget what it writes to /dev/null.
        if self.path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err("it is not a regular file".into());
        }
        let database =
            Connection::open_with_flags(&self.path, flags | OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        database.busy_timeout(PATIENCE)?;
        Ok(database)
    }

    fn explained<T>(&self, work: impl FnOnce() -> Result<T, Cause>) -> Result<T, Error> {
        work().map_err(|cause| Error {
            place: self.path.display().to_string(),
            cause: cause.to_string(),
        })
    }
}

/// A play whose ending was unknown counts against every file with that opening.
fn entry(database: &Connection, key: Key, now: i64) -> Result<Entry, Cause> {
    let latest: i64 = database.query_one("SELECT latest FROM clock", [], |row| row.get(0))?;
    let now = now.max(latest);
    let (first_seen, plays): (Option<i64>, i64) = database.query_one(
        "SELECT min(first_seen),
                ifnull(max(iif(ending = x'', plays, 0)) + max(iif(ending = x'', 0, plays)), 0)
         FROM files WHERE opening = ?1 AND (?2 = x'' OR ending IN (?2, x''))",
        params![key.opening, key.stored_ending()],
        |row| Ok((row.get(0)?, row.get(1)?)),
    )?;
    Ok(Entry {
        now,
        first_seen: first_seen.unwrap_or(now),
        plays: plays.try_into().unwrap_or(u32::MAX),
    })
}

//! The tables, and their version.

use rusqlite::Connection;

use crate::Cause;

const APPLICATION_ID: i32 = i32::from_be_bytes(*b"J124");
/// A later version must migrate this one, whose text the tests keep.
const VERSION: i32 = 1;

/// False for an empty database. One of another program or a later release is an error.
pub fn is_present(database: &Connection) -> Result<bool, Cause> {
    let number = |query: &str| database.query_one(query, [], |row| row.get::<_, i32>(0));
    match (number("PRAGMA application_id")?, number("PRAGMA user_version")?) {
        (APPLICATION_ID, VERSION) => Ok(true),
        (APPLICATION_ID, version) => Err(format!(
            "it has schema version {version}, and this release knows version {VERSION}"
        )
        .into()),
        (0, 0) if number("SELECT count(*) FROM sqlite_schema")? == 0 => Ok(false),
        _ => Err("it is the database of another program".into()),
    }
}

pub fn create(database: &Connection) -> rusqlite::Result<()> {
    database.execute_batch(&format!(
        "PRAGMA application_id = {APPLICATION_ID};
         PRAGMA user_version = {VERSION};
         CREATE TABLE clock (latest INTEGER NOT NULL) STRICT;
         INSERT INTO clock VALUES (0);
         CREATE TABLE files (
             opening BLOB NOT NULL,
             ending BLOB NOT NULL,
             first_seen INTEGER NOT NULL,
             plays INTEGER NOT NULL,
             PRIMARY KEY (opening, ending)
         ) STRICT, WITHOUT ROWID;"
    ))
}

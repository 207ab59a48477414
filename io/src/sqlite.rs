//! Opening SQLite databases and quoting names, for the reader and the writer of GeoPackages.

use std::path::Path;

use rusqlite::{Connection, OpenFlags};

/// Opens a database without writing to it, which also works in a read-only folder.
pub(crate) fn open_read_only(path: &Path) -> rusqlite::Result<Connection> {
    // `immutable` creates no lock files, but ignores a journal, which may contain part of the data.
    let mode = if has_journal(path) { "mode=ro" } else { "immutable=1" };
    let database = open(path, mode, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    // SQLite recommends these settings for databases from untrusted sources.
    database.execute_batch("PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON")?;
    Ok(database)
}

/// Opens a temporary file that no other program knows, and that is deleted if anything fails. It
/// therefore needs neither locks nor a journal.
pub(crate) fn open_temporary(path: &Path) -> rusqlite::Result<Connection> {
    let database = open(path, "nolock=1", OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    database.execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")?;
    Ok(database)
}

fn open(path: &Path, parameter: &str, access: OpenFlags) -> rusqlite::Result<Connection> {
    let path = std::fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let escaped = path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02X}"));
    let flags = access | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    Connection::open_with_flags(format!("file:{}?{parameter}", String::from_iter(escaped)), flags)
}

/// Returns whether a database has a journal or a write-ahead log beside it that is not empty.
pub(crate) fn has_journal(path: &Path) -> bool {
    let path = std::fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    ["-wal", "-journal"].iter().any(|suffix| {
        let mut name = path.clone().into_os_string();
        name.push(suffix);
        Path::new(&name).metadata().is_ok_and(|file| file.len() > 0)
    })
}

/// Returns the name of a table or a column as SQL.
pub(crate) fn quoted_name(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

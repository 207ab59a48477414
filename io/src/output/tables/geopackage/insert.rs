//! Inserting rows with statements that each take many, which saves most of SQLite's work on a row.

use rusqlite::{Connection, Result, ToSql, params_from_iter};

/// The most parameters of a statement, unless one row has more.
const MAX_PARAMETERS: usize = 512;

/// Inserts rows into a `table`, given as SQL, whose `width` columns get the `values` row by row.
/// Each row replaces any that has its key.
pub fn insert_rows(
    database: &Connection,
    table: &str,
    width: usize,
    mut values: impl ExactSizeIterator<Item: ToSql>,
) -> Result<()> {
    let row = format!("({})", vec!["?"; width].join(","));
    while values.len() > 0 {
        let rows = (values.len().min(MAX_PARAMETERS) / width).max(1);
        let sql = format!("REPLACE INTO {table} VALUES {}", vec![row.as_str(); rows].join(","));
        let parameters = params_from_iter(values.by_ref().take(rows * width));
        database.prepare_cached(&sql)?.execute(parameters)?;
    }
    Ok(())
}

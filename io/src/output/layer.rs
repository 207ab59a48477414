//! The name of the layer in a GeoPackage that we write, and the check that replacing a file loses no
//! other layer.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Error, Result};
use crate::sqlite::{has_journal, open_read_only};

/// The prefixes of the tables that SQLite and the GeoPackage standard keep for themselves.
const RESERVED_PREFIXES: [&str; 3] = ["gpkg", "rtree_", "sqlite_"];

/// Returns the name of the layer in a GeoPackage at `path`. As in GDAL, it is the file's stem.
pub(super) fn layer_name(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    if is_reserved(&stem) { format!("layer_{stem}") } else { stem.into_owned() }
}

fn is_reserved(table: &str) -> bool {
    RESERVED_PREFIXES.iter().any(|prefix| table.to_ascii_lowercase().starts_with(prefix))
}

/// Fails if `path` is a GeoPackage that holds more than the layer that we would write there.
pub(super) fn check_replaceable(path: &Path) -> Result<()> {
    if !is_database(path) {
        return Ok(());
    }
    let reason = match other_layers(path) {
        // SQLite would apply the old file's journal to the new file.
        _ if has_journal(path) => {
            "the output is a database, and another program has it open or did not close it"
                .to_owned()
        }
        Ok(others) if others.is_empty() => return Ok(()),
        Ok(others) => format!(
            "the output is a GeoPackage with other layers, which would be lost: {}",
            others.join(", ")
        ),
        Err(cause) => format!("the output is a database whose layers cannot be listed: {cause}"),
    };
    Err(Error::invalid_option(format!("{reason}; choose another name")).in_file(path))
}

fn is_database(path: &Path) -> bool {
    let mut start = [0; 16];
    // Opening a pipe could block.
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"SQLite format 3\0"
}

/// Lists every table and view, because GDAL shows even those that `gpkg_contents` leaves out.
fn other_layers(path: &Path) -> rusqlite::Result<Vec<String>> {
    let database = open_read_only(path)?;
    let query = "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') ORDER BY 1";
    let mut statement = database.prepare(query)?;
    let mut tables: Vec<String> =
        statement.query_map([], |row| row.get(0))?.collect::<Result<_, _>>()?;
    let own = layer_name(path);
    tables.retain(|table| !is_reserved(table) && !table.eq_ignore_ascii_case(&own));
    Ok(tables)
}

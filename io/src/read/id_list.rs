//! Reading a file that contains only ids.

use std::path::Path;

use super::source::Source;
use crate::error::{Locate, Result};
use crate::formats::read_id_list;

/// Reads a list of ids from a text file, or from standard input if `path` is `-`.
///
/// The file has either one id on each line, or a CSV table. In a table the ids are in `column`,
/// which is `id` by default. The whole file is read into memory.
///
/// # Errors
/// [`Io`](crate::Error::Io) if the file cannot be read, [`Schema`](crate::Error::Schema) if the
/// column is not found, and [`Malformed`](crate::Error::Malformed) for a line with no valid id.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("closed.csv");
/// std::fs::write(&path, "name,id\nZoo,7\nDom,9\n")?;
/// assert_eq!(twolayer_io::read_ids(&path, None)?, [7, 9]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_ids(path: impl AsRef<Path>, column: Option<&str>) -> Result<Vec<u64>> {
    let mut source = Source::open(path.as_ref())?;
    read_id_list(&mut source, column).in_file(&source.name)
}

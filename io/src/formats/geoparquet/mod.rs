//! GeoParquet, Parquet's own geometry types, and plain Parquet with coordinates in its columns.
//!
//! `file` reads one file, and `parts` the files of a folder. `layout` finds the geometry in a
//! file's schema, with the help of `declaration` and `embedded_schema`. `group` reads the columns
//! that `needs` lists, and cuts their rows into chunks. `chunk` interprets those in parallel, with
//! the help of `types`, `native` and `attributes`.
//!
//! Below `group`, `read_ahead` decompresses each column's pages in parallel. `wkb_column` decodes
//! those of WKB into `wkb_values`, with `hybrid`. `leaf` has the parquet crate decode all others
//! into `entries`. `guard` and `pages` keep a damaged file from crashing that crate.

mod attributes;
mod chunk;
mod declaration;
mod embedded_schema;
mod entries;
mod file;
mod group;
mod guard;
mod hybrid;
mod layout;
mod leaf;
mod native;
mod needs;
mod pages;
mod parts;
mod read_ahead;
mod types;
mod wkb_column;
mod wkb_values;

use std::path::Path;

pub(crate) use self::file::{MIN_ROW_BYTES, ParquetFile};
pub(crate) use self::parts::Parts;
use crate::error::Result;
use crate::ingest::Ingest;
use crate::message::Message;

/// Reads all the rows of a file that has no partition columns. Returns a description of the file
/// for the summary.
pub(super) fn read(path: &Path, ingest: &mut Ingest<'_, '_>) -> Result<Message> {
    ParquetFile::open(path)?.read(&[], ingest, |_, _| {})
}

//! The public entry points for reading.
//!
//! A [`Reader`] opens each file of an `input` as a `source`, runs the reader for its format, and passes the rows
//! through the ingest stage to one of two sinks: `feature` calls back with one object at a time,
//! and `batch` with Arrow batches. `build` adds the methods that build an index.

mod batch;
mod build;
mod crs;
mod feature;
mod id_list;
mod input;
mod reader;
mod source;

pub use batch::Batch;
pub use feature::Feature;
pub use id_list::read_ids;
pub use reader::Reader;
pub use source::check_stdin_used_once;

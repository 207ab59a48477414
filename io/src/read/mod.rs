//! The public entry points for reading.
//!
//! A [`Reader`] opens each file of an `input` as a `source`, runs the reader for its format, and
//! passes the rows through the ingest stage to one of two sinks: `feature` calls back with one
//! object at a time, and `batch` with many, after `survey` has settled their ids with the help of
//! `repeats`. `attributes` settles the types of attributes before either. `build` adds the methods
//! that build an index, `size` estimates how much there is to read, and
//! `temporary` keeps what must be read again.

mod attributes;
mod batch;
mod build;
mod crs;
mod feature;
mod id_list;
mod input;
mod reader;
mod repeats;
mod size;
mod source;
mod survey;
mod temporary;

pub use batch::Batch;
pub use feature::Feature;
pub use id_list::read_ids;
pub use reader::Reader;
pub(crate) use repeats::RepeatFinder;
pub use size::InputSize;
pub use source::check_stdin_used_once;

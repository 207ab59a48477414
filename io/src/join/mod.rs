//! Joins whose sides may be indexes, files or batches of rows in memory.
//!
//! A [`Join`] indexes the smaller input in memory and passes the larger through that index in
//! batches, so its memory does not grow with the larger input. It is what `twolayer join` and
//! Python's `twolayer.join` run. A [`Scan`] reads an input in the same way for a single search.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let (stops, zones) = (folder.path().join("stops.csv"), folder.path().join("zones.csv"));
//! use twolayer::Predicate;
//! use twolayer_io::Reader;
//! use twolayer_io::join::{Join, JoinOptions};
//!
//! std::fs::write(&stops, "x,y\n1,1\n2,1\n7,0\n")?;
//! std::fs::write(&zones, "wkt\n\"POLYGON ((0 0, 4 0, 0 4, 0 0))\"\n")?;
//!
//! let mut options = JoinOptions::default();
//! options.predicate = Predicate::Within;
//! let mut join = Join::new(Reader::open(&stops)?, Reader::open(&zones)?, options)?;
//! assert_eq!(join.count()?, 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Which side is indexed
//!
//! | Join | Indexed | Read in batches |
//! |---|---|---|
//! | An index and an input | Nothing more | The input |
//! | Two inputs | The smaller | The larger |
//! | Nearest neighbours | The right side | The left side |
//! | Nearest neighbours, if the right input is much larger than the result | The left side, and the right rows that are among the nearest so far | The right side |
//! | One input with itself | The input | Nothing |
//!
//! A condition drops the rows of an input as they are read, before they are gathered or indexed. If
//! a nearest join streams its right side and gives a row for every right object, it reads that
//! side twice. A [`BatchSource`] may be unable to do that, so it is indexed instead.
//!
//! An input is indexed as by [`Builder::in_memory`](twolayer::Builder::in_memory), which moves to
//! a temporary file if the index would exceed its memory budget.

// `driver` runs a join as steps, after `plan` has indexed what must be indexed. Each side is an
// `operand`, which is either `indexed` or a `stream`. A stream takes what is `wanted` from the small
// batches of its source, and gathers it into a `large_batch` of `rows`, with their `ids` and `values`.
//
// `evaluation` turns the steps into `chunk`s of the result's rows, and delivers them to an `outlet`.
// `results` writes those as text, or converts them to `batches` with the columns of the `header`.

mod aggregate_spec;
mod aggregates;
mod batches;
mod checks;
mod chunk;
mod description;
mod driver;
mod error;
mod evaluation;
mod explain;
mod filter;
mod header;
mod ids;
mod indexed;
mod input;
mod join_rows;
mod kind;
mod large_batch;
mod matched;
mod notices;
mod objects;
mod operand;
mod options;
mod outlet;
mod plan;
mod results;
mod rows;
mod scan;
mod stream;
mod values;
mod wanted;

pub use aggregate_spec::{AggregateFunction, AggregateSpec};
pub use driver::Join;
pub use error::JoinError;
pub use input::{BatchSource, Input, SourceBatch, open_index};
pub use join_rows::JoinRows;
pub use kind::JoinKind;
pub use notices::Notice;
pub use options::JoinOptions;
pub use scan::Scan;
#[doc(no_inline)]
pub use twolayer::Side;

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
//! An input is indexed as by [`Builder::in_memory`](twolayer::Builder::in_memory), which moves to
//! a temporary file if the index would exceed its memory budget.

// `driver` runs a join after `plan` has indexed what must be indexed, and `results` consumes its
// steps. Each side is an `operand`, which is either `indexed` or a `stream`. A stream gathers the
// small batches of its source into a `large_batch` of `rows`, with their `ids` and `values`.

mod checks;
mod chunk;
mod description;
mod driver;
mod error;
mod header;
mod ids;
mod indexed;
mod input;
mod large_batch;
mod notices;
mod objects;
mod operand;
mod options;
mod plan;
mod results;
mod rows;
mod scan;
mod side;
mod stream;
mod values;

pub use chunk::Chunk;
pub use driver::Join;
pub use error::JoinError;
pub use header::{Column, Header};
pub use input::{BatchSource, Input, SourceBatch, open_index};
pub use notices::Notice;
pub use options::JoinOptions;
pub use scan::Scan;
pub use side::Side;

//! Reading objects from users' files.
//!
//! Each format has a module with a [`Reader`]. What does not depend on the format is in `inputs`:
//! numbering rows, choosing ids, and skipping or refusing bad rows.

mod csv;
mod fields;
mod inputs;
mod item;
mod names;
mod options;
mod raw;
mod report;
mod source;

use std::borrow::Cow;

use anyhow::Result;
use twolayer::Shape;

pub use self::csv::read_ids;
pub use fields::{Keep, KeepOptions};
pub use inputs::{Inputs, Numbering, Refusal, RepeatedId, refuse_stdin_twice};
pub use item::{Form, Item};
use options::Format;
pub use options::{InputOptions, SideOptions};
pub use report::Report;

/// The rows of one file. An `Err` means that the rest of the file cannot be read.
trait Reader {
    /// The format and the columns in use, for the summary.
    fn describe(&self) -> String;

    /// The names of the columns.
    fn columns(&self) -> &[String];

    /// The column of ids, if there is one.
    fn id_column(&self) -> Option<usize>;

    /// Whether a column holds the geometry, or a part of it.
    fn is_geometry(&self, column: usize) -> bool;

    /// A cell of the current row as text, unless it is null.
    fn value(&self, column: usize) -> Option<Cow<'_, str>>;

    /// Moves to the next row.
    fn next(&mut self) -> Result<Option<Row>>;

    /// The id of the current row, or what is wrong with it.
    fn id(&self) -> Result<u64, String>;

    /// Where the current row, or a field of it, is in the file.
    fn place(&self, field: Option<Field>) -> String;
}

enum Row {
    /// xmin, ymin, xmax and ymax, not yet checked.
    Sides([f64; 4]),
    /// It may be empty.
    Shape(Shape),
    NoGeometry,
    Bad(Option<Field>, String),
}

#[derive(Clone, Copy)]
enum Field {
    Id,
    /// 0 for xmin, and so on. A shape is all four.
    Side(usize),
}

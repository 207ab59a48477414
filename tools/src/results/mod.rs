//! Writing results. `rows` spells them, and `output` takes the bytes where they go.

mod cells;
mod digits;
mod geojson;
mod output;
mod rows;
mod shown;
mod wkt;

pub use output::{BUFFER, Output, OutputOptions, refuse_overwriting};
pub use rows::{Rows, Table};

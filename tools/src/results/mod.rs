//! Writing results. `rows` spells them, and `output` collects the bytes for a `destination`.

mod cells;
mod destination;
mod digits;
mod geojson;
mod output;
mod rows;
mod shown;
mod wkt;

pub use destination::{Destination, refuse_overwriting};
pub use output::{BUFFER, Output, OutputOptions};
pub use rows::{Rows, Table};

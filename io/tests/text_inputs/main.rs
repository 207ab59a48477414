//! Reading text formats and archives. The tests are one program, so that the crate is linked once.

mod archives;
mod cells;
mod column_warnings;
mod decimal_marks;
mod encodings;
mod geojson;
mod other_formats;
mod quotes;
mod support;

//! Results as Arrow data.
//!
//! `arrays` converts the engine's columns, and `fields` describes them. `objects` reads the values and
//! shapes of an index's objects into arrays, of which `index_table` and `row_batches` make whole
//! record batches. `coalescer` merges small batches.

mod arrays;
mod coalescer;
mod fields;
mod index_table;
mod objects;
mod row_batches;

pub use arrays::{array_of, data_type_of};
pub use coalescer::Coalescer;
pub(super) use fields::Role;
pub use fields::{attribute_field, distance_field, text_in_json, wkb_field};
pub use index_table::IndexTable;
pub(crate) use objects::{MAX_BATCH_BYTES, ObjectArrays};
pub(super) use row_batches::RowBatches;

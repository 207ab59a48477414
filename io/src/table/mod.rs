//! Typed columns, in a form that is the same for every file format.
//!
//! A format reader decodes each cell into a [`Value`] and appends it to a [`Column`]. A column
//! keeps each value as the file had it, so it can give both the exact text that a field stores
//! ([`Column::text`]) and a typed Arrow array ([`to_array`]). Neither is made until it is needed.

mod arrays;
mod cell_text;
mod column;
mod partition_column;
mod sparse_row;
mod value;

pub(crate) use arrays::to_array;
pub(crate) use cell_text::{cell_text, cell_value, checked_value};
pub(crate) use column::Column;
pub(crate) use partition_column::PartitionColumn;
pub(crate) use sparse_row::SparseRow;
pub(crate) use value::{Value, arrow_unit, decimal_text, from_hexadecimal, hexadecimal};

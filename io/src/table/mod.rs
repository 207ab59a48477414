//! The values of a table, in a form that is the same for every file format.
//!
//! A format reader decodes each cell into a [`Value`]. If the cell's column is kept as a field, the
//! value is appended to a [`Column`], which makes its [text](Column::text) only when it is needed.

mod cell_text;
mod column;
mod partition_column;
mod sparse_row;
mod value;

pub(crate) use cell_text::{cell_text, cell_value, checked_value};
pub(crate) use column::Column;
pub(crate) use partition_column::PartitionColumn;
pub(crate) use sparse_row::SparseRow;
pub(crate) use value::{Value, arrow_unit, decimal_text, from_hexadecimal, hexadecimal};

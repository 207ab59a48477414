//! Reads geometries from Arrow data in memory.
//!
//! The geometries that are read may be GeoArrow, WKB, WKT, or columns of coordinates.
//! [`BatchReader`] builds an index from a stream of record batches, and is all that most programs
//! need. The other items are its steps, for a program that drives the work itself, as the Python
//! package does:
//!
//! 1. [`Layout`] finds the geometry and id columns and the CRS in a schema.
//! 2. [`GeometryArray`] decodes each row of a batch into a [`GeometryRow`].
//! 3. [`AttributeReader`] converts the columns that become attributes.
//! 4. [`RowFilter`] converts the id column, reprojects the rows, refuses or skips the invalid ones,
//!    and notices probable mistakes.
//! 5. For a side of a join, [`JoinRows`](crate::join::JoinRows) puts the remaining rows in the form that the join takes.
//!
//! The [`rules`](crate::rules) are those of files, with these differences:
//!
//! - Rows are numbered from 0 unless you name an id column, even if a column is called `id`.
//! - The text of ids such as `007` is kept as a field from the batch of the first such id on, because
//!   a stream cannot be read again.
//! - Coordinates must be in columns of numbers. Text is not parsed as numbers.
//! - [`find_table_geometry`](crate::rules::find_table_geometry) ranks a few column names first.

// `cells` sees through nulls, dictionaries and runs, and `bytes` and `numbers` read the values beneath.
// `native` and `ragged` decode nested coordinates with them, and `columns` the values of attributes.

mod attributes;
mod bytes;
mod cells;
mod columns;
mod extension;
mod filter;
mod geometry;
mod id_text;
mod ids;
mod layout;
mod native;
mod numbers;
mod options;
mod ragged;
mod reader;
mod row;
mod row_crs;
#[cfg(test)]
mod tests;
mod unpack;

pub use crate::attributes::attribute_type;
pub use attributes::{AttributeChoice, AttributeReader};
pub use columns::to_column;
pub use filter::RowFilter;
pub use geometry::GeometryArray;
pub use layout::Layout;
pub use options::RowOptions;
pub use reader::BatchReader;
pub use row::GeometryRow;
pub(crate) use unpack::unpack;

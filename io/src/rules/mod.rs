//! The rules that every input follows, whether it is a file or a table in memory.
//!
//! [`Reader`](crate::Reader) applies these rules itself. Call them directly to treat other data,
//! such as a data frame, in the same way.
//!
//! | Rule | Functions |
//! |---|---|
//! | Which columns contain the geometry and the ids | [`find_geometry`], [`find_id_column`], [`find_column`] |
//! | What a valid id is | [`parse_id`], [`id_from_integer`], [`check_distinct_ids`] |
//! | What happens to invalid rows | [`SkippedRows`] |
//!
//! Whether two coordinate reference systems agree is decided by [`crs`](crate::crs).

pub(crate) mod columns;
pub(crate) mod crs;
pub(crate) mod fields;
pub(crate) mod ids;
pub(crate) mod numbers;
pub(crate) mod schema;
mod skipped;

pub use columns::{find_column, find_geometry, find_id_column};
pub use ids::{check_distinct_ids, id_from_integer, parse_id};
pub use skipped::SkippedRows;

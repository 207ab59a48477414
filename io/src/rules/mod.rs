//! The rules that every input follows, whether it is a file or a table in memory.
//!
//! [`Reader`](crate::Reader) applies these rules itself. Call them directly to treat other data,
//! such as a data frame, in the same way.
//!
//! | Rule | Functions |
//! |---|---|
//! | Which columns contain the geometry and the ids | [`find_geometry`], [`find_id_column`], [`find_column`] |
//! | What a valid id is | [`parse_id`], [`whole_number_id`], [`id_from_integer`], [`check_distinct_ids`] |
//! | Which rows distances in metres can be measured from | [`check_degrees`] |
//! | Which indexes reprojected data may be used with | [`check_index_crs`] |
//! | What happens to invalid rows | [`SkippedRows`] |
//! | When a question is probably a mistake | [`mistakes`] |
//! | The columns and ids of a table in memory | [`find_table_geometry`], [`find_table_column`], [`table_id_from_integer`], [`table_id_from_float`] |
//!
//! Whether two coordinate reference systems agree is decided by [`crs`](crate::crs).

mod axis_names;
pub(crate) mod column_warnings;
pub(crate) mod columns;
pub(crate) mod crs;
pub(crate) mod fields;
pub(crate) mod geo_metadata;
pub(crate) mod ids;
pub(crate) mod lat_lon;
mod metres;
pub mod mistakes;
pub(crate) mod numbers;
pub(crate) mod schema;
pub(crate) mod skipped;
mod tables;

pub(crate) use column_warnings::geometry_warning;
pub use columns::{find_column, find_geometry, find_id_column};
pub use crs::check_index_crs;
pub use geo_metadata::{covering_column, primary_geometry_column};
pub(crate) use ids::id_loses_text;
pub use ids::{check_distinct_ids, id_from_integer, parse_id, whole_number_id};
pub(crate) use lat_lon::parse_lat_lon;
pub use metres::check_degrees;
pub use skipped::SkippedRows;
pub use tables::{
    find_table_column, find_table_geometry, not_a_table_id, table_id_from_float,
    table_id_from_integer,
};

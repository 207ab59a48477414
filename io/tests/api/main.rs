//! Tests of the crate's public API. They are one program, so that the crate is linked only once.
//!
//! The many dialects of each format are tested through the commands, in `tools/tests`.

mod arrow_attributes;
mod attribute_parts;
mod attribute_types;
mod building;
mod cancellation;
mod errors;
mod ids;
mod joining;
mod kept_text;
mod listing;
mod mistakes;
mod parquet_rows;
mod parquet_writer;
mod reprojecting;
mod settled_ids;
mod sql_conditions;
mod support;
mod tables;
mod winding;
mod writing;

//! `twolayer._core`, the native module that does the Python package's work on each row.
//!
//! The Python code checks arguments, and reduces any input to a few flat arrays or an Arrow stream.
//! `column` and `arrow` turn those into a `Column` of geometries, which `filter` checks and reprojects.
//! `builder`, `writer`, `search`, `nearest` and `join` then use columns with the engine, and `work` runs
//! them on a thread pool without the GIL. `results` runs the joins that stream their sides and their
//! pairs, and `read` gives an index's objects as a table. The rules for columns, ids, bad rows, CRSs and mistakes are all
//! in `twolayer-io`, and `ids`, `rules` and `mistakes` only expose them. `_core.pyi` has the Python
//! signatures.

mod arrow;
mod attributes;
mod builder;
mod column;
mod commands;
mod error;
mod files;
mod filter;
mod ids;
mod index;
mod join;
mod mistakes;
mod nearest;
mod read;
mod recent;
mod results;
mod rules;
mod search;
mod spelling;
mod work;
mod writer;

use pyo3::prelude::*;

// The module needs the GIL, which stops one thread from forking while another has locked the pool.
#[pymodule(gil_used = true)]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        arrow::{ArrowReader, Batch, Values},
        attributes::{AttributeChoice, AttributeReader},
        builder::{BuildOptions, Builder},
        column::Column,
        commands::run_command,
        error::BadIndexError,
        files::{build_from_files, list_files, open_if_index},
        filter::RowFilter,
        ids::to_ids,
        index::Index,
        join::Join,
        mistakes::Footprint,
        nearest::nearest_each,
        read::Read,
        results::{PreparedJoin, is_text_output, parse_aggregate},
        rules::{
            check_index_crs, covering_column, crs_given, describe_crs, find_column,
            is_geometry_text, match_column, parse_size, primary_geometry_column, same_crs,
        },
        search::Search,
        work::{call_each, set_threads},
        writer::Writer,
    };

    /// Returns the name of the vector instructions in use, for the benchmarks to record.
    #[pyfunction]
    fn vector_level() -> crate::error::Outcome<&'static str> {
        Ok(twolayer::inspect::vector_level()?)
    }

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("IN_MEMORY_NAME", crate::builder::IN_MEMORY_NAME)?;
        module.add("VERSION", env!("CARGO_PKG_VERSION"))
    }
}

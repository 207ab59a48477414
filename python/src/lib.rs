//! `twolayer._core`, the native module that does the Python package's work on each row.
//!
//! The Python code checks arguments, and reduces any input to a few flat arrays or an Arrow stream.
//! `column` and `arrow` turn those into a `Column` of geometries. `builder`, `writer`, `search`,
//! `nearest` and `join` then use columns with the engine, and `work` runs them on a thread pool
//! without the GIL. The rules for columns, ids, bad rows and CRSs are all in `twolayer-io`, and `ids`
//! and `rules` only expose them. `_core.pyi` has the Python signatures.

mod arrow;
mod builder;
mod column;
mod commands;
mod error;
mod files;
mod ids;
mod index;
mod join;
mod nearest;
mod rules;
mod search;
mod work;
mod writer;

use pyo3::prelude::*;

// The module needs the GIL, which stops one thread from forking while another has locked the pool.
#[pymodule(gil_used = true)]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        arrow::ArrowReader,
        builder::{BuildOptions, Builder},
        column::Column,
        commands::run_command,
        error::BadIndexError,
        files::build_from_files,
        ids::to_ids,
        index::Index,
        join::Join,
        nearest::nearest_each,
        rules::{
            RowFilter, crs_given, crs_name, find_column, find_geometry, parse_size,
            primary_geometry_column, same_crs,
        },
        search::Search,
        work::set_threads,
        writer::Writer,
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("IN_MEMORY_NAME", crate::builder::IN_MEMORY_NAME)?;
        module.add("VERSION", env!("CARGO_PKG_VERSION"))
    }
}

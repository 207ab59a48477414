//! `twolayer._core`: all that the Python package does for each row.
//!
//! The Python side gives arguments their meaning, and takes any input apart into a few flat arrays.
//! Those become a `column` of `row`s here, which is built from, asked, joined or inserted. `work`
//! runs that on a pool of threads, without the GIL. `_core.pyi` has the signatures.

mod arrow;
mod builder;
mod column;
mod commands;
mod error;
mod index;
mod join;
mod ragged;
mod row;
mod search;
mod work;
mod writer;

use pyo3::prelude::*;
use twolayer_tools::embed;

/// `AUTHORITY:CODE` for any spelling of a CRS that has one, or `None` if it says that there is none.
#[pyfunction]
fn crs_name(definition: &str) -> Option<String> {
    embed::crs_name(definition)
}

/// The name to record for one that a user gives, or `None` if it says that there is none.
#[pyfunction]
fn crs_given(text: &str) -> Option<String> {
    embed::crs_given(text)
}

/// Whether two names or definitions may stand for the same coordinates.
#[pyfunction]
fn crs_agree(a: &str, b: &str) -> bool {
    twolayer::same_crs(a, b)
}

/// The bytes that text like "1GiB" stands for.
#[pyfunction]
fn parse_size(text: &str) -> error::Outcome<u64> {
    embed::size(text).map_err(|cause| error::invalid(format!("memory is {text:?}: {cause}")))
}

// The GIL is what keeps `fork` from copying the pool's lock while another thread holds it.
#[pymodule(gil_used = true)]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        arrow::{ArrowBatch, ArrowReader},
        builder::{BuildOptions, Builder, build_from_files},
        column::Column,
        commands::run_command,
        crs_agree, crs_given, crs_name,
        error::BadIndexError,
        index::Index,
        join::Join,
        parse_size,
        search::{count_each, nearest_each, search_each, search_one},
        work::set_threads,
        writer::Writer,
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("VERSION", env!("CARGO_PKG_VERSION"))
    }
}

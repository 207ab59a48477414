//! Runs the three commands for the Python package's entry points. Only this module uses
//! `twolayer-tools`.

use std::ffi::OsString;
use std::io::{Write, stdout};

use pyo3::prelude::*;

use crate::error::{Outcome, invalid};

/// Runs a command and returns its exit status. A command may install signal handlers, so the
/// process should do nothing else.
#[pyfunction]
pub fn run_command(py: Python<'_>, name: &str, line: Vec<OsString>) -> Outcome<u8> {
    let command = match name {
        "twolayer" => twolayer_tools::twolayer,
        "twolayer-build" => twolayer_tools::build,
        "twolayer-inspect" => twolayer_tools::inspect,
        _ => return Err(invalid(format!("no command is called {name}"))),
    };
    let status = py.detach(|| command(line));
    // Python does not flush Rust's buffer at exit. We ignore a failure, as commands ignore a closed pipe.
    let _ = stdout().flush();
    Ok(status)
}

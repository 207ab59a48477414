//! The three commands, for the wheel's entry points.

use std::ffi::OsString;
use std::io::{Write, stdout};

use pyo3::prelude::*;

use crate::error::{Outcome, invalid};

/// Runs a command as the whole of this process, and returns its exit status.
#[pyfunction]
pub fn run_command(py: Python<'_>, name: &str, line: Vec<OsString>) -> Outcome<u8> {
    let command = match name {
        "twolayer" => twolayer_tools::twolayer,
        "twolayer-build" => twolayer_tools::build,
        "twolayer-inspect" => twolayer_tools::inspect,
        _ => return Err(invalid(format!("no command is called {name}"))),
    };
    let status = py.detach(|| command(line));
    // Python's exit does not flush Rust's buffer. A closed pipe ends a command quietly.
    let _ = stdout().flush();
    Ok(status)
}

//! What all the commands share: running one, printing to standard error, `--threads` and `--quiet`.

use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, Write};

use anyhow::{Context, Result};
use clap::{Args, Parser, value_parser};
use twolayer_io::{Message, Report};

use crate::text::printable;
use crate::{failure, interrupt};

/// Parses the command line and runs the command. Returns the exit status.
pub fn run<C: Parser>(line: Vec<OsString>, command: impl FnOnce(C) -> Result<()>) -> u8 {
    command(C::parse_from(line)).map_or_else(report_error, |()| 0)
}

/// Prints an error and returns its exit status. If a signal has arrived, it ends the process
/// instead of returning.
pub fn report_error(error: anyhow::Error) -> u8 {
    let error = failure::for_command_line(error);
    let status = failure::exit_status(&error);
    if status != 0 {
        print_line(format_args!("error: {error:#}"));
        interrupt::exit_if_signalled();
    }
    status
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub struct Common {
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,

    /// Print no summary, warnings or progress
    #[arg(short, long)]
    pub quiet: bool,
}

impl Common {
    /// Sets the size of the global thread pool, if `--threads` was given.
    pub fn start_threads(&self) -> Result<()> {
        let Some(threads) = self.threads else { return Ok(()) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
        pool.build_global().with_context(|| format!("cannot start {threads} threads"))
    }

    /// Prints a line of the summary to standard error, unless `--quiet` was given.
    pub fn note(&self, line: impl Display) {
        if !self.quiet {
            print_line(line);
        }
    }

    /// Prints the warning that `find` returns, if any. With `--quiet` it does not even call it.
    pub fn warn(&self, find: impl FnOnce() -> Option<Message>) {
        if let Some(warning) = (!self.quiet).then(find).flatten() {
            print_line(format_args!("warning: {}", failure::with_flags(&warning)));
        }
    }

    /// Prints the summary of what was read, unless `--quiet` was given.
    pub fn summarise(&self, report: &Report) {
        report.summary().iter().for_each(|line| self.note(failure::with_flags(line)));
    }
}

fn print_line(line: impl Display) {
    // If standard error is closed, there is nowhere to report that either.
    let _ = writeln!(io::stderr(), "{}", printable(&line.to_string()));
}

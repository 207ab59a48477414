//! What all commands share: exit statuses, messages, and the flags `--threads` and `--quiet`.

use std::ffi::OsString;
use std::fmt::{self, Display};
use std::io::{self, Write};

use anyhow::{Context, Result};
use clap::{Args, Parser, value_parser};

use crate::text::printable;

/// Parses the command line and runs the command. Returns 0, 1 for bad data, or 2 for bad usage.
pub fn run<C: Parser>(line: Vec<OsString>, command: impl FnOnce(C) -> Result<()>) -> u8 {
    command(C::parse_from(line)).map_or_else(report, |()| 0)
}

/// Tells of an error, and returns its exit status.
pub fn report(error: anyhow::Error) -> u8 {
    let cause = error.downcast_ref::<io::Error>();
    if cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe) {
        return 0;
    }
    say(format_args!("error: {error:#}"));
    crate::interrupt::pass_on();
    let bad_option = matches!(error.downcast_ref(), Some(twolayer::Error::InvalidOption { .. }));
    if bad_option || error.is::<Usage>() { 2 } else { 1 }
}

/// A fault of the command line that the parser cannot see.
#[derive(Debug)]
pub struct Usage(pub String);

impl Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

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
    pub fn start_threads(&self) -> Result<()> {
        let Some(threads) = self.threads else { return Ok(()) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
        pool.build_global().with_context(|| format!("cannot start {threads} threads"))
    }

    /// Writes a line of the summary to standard error.
    pub fn note(&self, line: impl Display) {
        if !self.quiet {
            say(line);
        }
    }
}

fn say(line: impl Display) {
    // With standard error closed there is nobody to tell.
    let _ = writeln!(io::stderr(), "{}", printable(&line.to_string()));
}

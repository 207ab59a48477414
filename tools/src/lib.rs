//! The commands `twolayer`, `twolayer-build` and `twolayer-inspect`.
//!
//! The commands are the stable interface. This library exists so that the three programs and the
//! Python package can share their code. It contains flags, messages, progress bars and pictures,
//! and leaves reading and writing files to `twolayer-io`.

#![doc(hidden)]

// One module for each command or subcommand.
mod build;
mod compact;
mod completions;
mod copy;
mod delete;
mod demo;
mod export;
mod insert;
mod inspect;
mod join;
mod nearest;
mod query;

// Groups of flags that several commands share.
mod condition;
mod input;
mod memory;
mod new_index;
mod output;
mod query_geometry;
mod sides;
mod source;
mod writing;

// Parsing arguments, printing messages and handling signals.
mod args;
mod cleanup;
mod command;
mod failure;
mod interrupt;
mod mistakes;
mod progress;
mod text;

pub mod embed;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

/// Queries, joins and changes twolayer spatial indexes. Use twolayer-build to create an index, and twolayer-inspect to examine one
#[derive(Parser)]
#[command(name = "twolayer", version, after_help = EXAMPLES)]
enum Twolayer {
    Query(Box<query::Query>),
    Nearest(Box<nearest::Nearest>),
    Join(Box<join::Join>),
    Export(Box<export::Export>),
    Insert(Box<insert::Insert>),
    Delete(delete::Delete),
    Compact(compact::Compact),
    Snapshot(copy::Snapshot),
    Salvage(copy::Salvage),
    Demo(demo::Demo),
    Completions(completions::Completions),
}

const EXAMPLES: &str = "\
Examples:
  twolayer query roads.tl --window -74.1,40.6,-73.9,40.9
  twolayer nearest stops.tl --point 13.4,52.5 -k 5 --metres
  twolayer join roads.tl rivers.tl --count
  twolayer help join";

/// Runs `twolayer` with a command line whose first word is the program's name.
///
/// Returns the exit status: 0 for success, 1 for bad data or a failure, and 2 for bad usage. The
/// process exits at once for `--help`, `--version` or a flag that cannot be parsed.
pub fn twolayer(line: Vec<OsString>) -> u8 {
    if let Some(name @ ("build" | "inspect")) = line.get(1).and_then(|word| word.to_str()) {
        let message = format!("{name} is a command of its own; run twolayer-{name}");
        return command::report_error(failure::Usage(message).into());
    }
    command::run(line, |command| match command {
        Twolayer::Query(query) => query.run(),
        Twolayer::Nearest(nearest) => nearest.run(),
        Twolayer::Join(join) => join.run(),
        Twolayer::Export(export) => export.run(),
        Twolayer::Insert(insert) => insert.run(),
        Twolayer::Delete(delete) => delete.run(),
        Twolayer::Compact(compact) => compact.run(),
        Twolayer::Snapshot(snapshot) => snapshot.run(),
        Twolayer::Salvage(salvage) => salvage.run(),
        Twolayer::Demo(demo) => demo.run(),
        Twolayer::Completions(completions) => completions.run([
            Twolayer::command(),
            build::Build::command(),
            inspect::Inspect::command(),
        ]),
    })
}

/// Runs `twolayer-build`, in the same way as [`twolayer()`].
pub fn build(line: Vec<OsString>) -> u8 {
    command::run(line, build::Build::run)
}

/// Runs `twolayer-inspect`, in the same way as [`twolayer()`].
pub fn inspect(line: Vec<OsString>) -> u8 {
    command::run(line, inspect::Inspect::run)
}

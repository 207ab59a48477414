//! The commands `twolayer`, `twolayer-build` and `twolayer-inspect`.
//!
//! The commands are the stable interface. This library exists so that they can share code, with
//! each other and with the Python package.

#![doc(hidden)]

mod args;
mod ask;
mod build;
mod command;
mod compact;
mod completions;
mod copy;
mod delete;
mod demo;
pub mod embed;
mod input;
mod insert;
mod inspect;
mod interrupt;
mod join;
mod memory;
mod nearest;
mod progress;
mod query;
mod results;
mod scratch;
mod target;
mod text;
mod writing;

use std::ffi::OsString;

use clap::Parser;

/// Queries, joins and changes twolayer spatial indexes. twolayer-build makes them, and twolayer-inspect shows them
#[derive(Parser)]
#[command(name = "twolayer", version, after_help = EXAMPLES)]
enum Twolayer {
    Query(Box<query::Query>),
    Nearest(Box<nearest::Nearest>),
    Join(Box<join::Join>),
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

/// Runs `twolayer` with a command line, which starts with its name. Returns the exit status.
pub fn twolayer(line: Vec<OsString>) -> u8 {
    if let Some(name @ ("build" | "inspect")) = line.get(1).and_then(|word| word.to_str()) {
        let message = format!("{name} is a command of its own; run twolayer-{name}");
        return command::report(command::Usage(message).into());
    }
    command::run(line, |command| match command {
        Twolayer::Query(query) => query.run(),
        Twolayer::Nearest(nearest) => nearest.run(),
        Twolayer::Join(join) => join.run(),
        Twolayer::Insert(insert) => insert.run(),
        Twolayer::Delete(delete) => delete.run(),
        Twolayer::Compact(compact) => compact.run(),
        Twolayer::Snapshot(snapshot) => snapshot.run(),
        Twolayer::Salvage(salvage) => salvage.run(),
        Twolayer::Demo(demo) => demo.run(),
        Twolayer::Completions(completions) => completions.run(),
    })
}

/// Runs `twolayer-build` likewise.
pub fn build(line: Vec<OsString>) -> u8 {
    command::run(line, build::Build::run)
}

/// Runs `twolayer-inspect` likewise.
pub fn inspect(line: Vec<OsString>) -> u8 {
    command::run(line, inspect::Inspect::run)
}

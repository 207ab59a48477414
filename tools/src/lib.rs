//! The commands `twolayer`, `twolayer-build` and `twolayer-inspect`.
//!
//! The commands are the stable interface. This library exists so that they can share code, with
//! each other and with the Python package.

mod args;
mod ask;
mod build;
mod command;
mod compact;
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
mod target;
mod text;
mod writing;

use std::ffi::OsString;

use clap::Parser;

/// Queries, joins and changes twolayer spatial indexes. twolayer-build makes them, and twolayer-inspect shows them
#[derive(Parser)]
#[command(name = "twolayer", version)]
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
}

/// Runs `twolayer` with a command line, which starts with its name. Returns the exit status.
pub fn twolayer(line: Vec<OsString>) -> u8 {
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

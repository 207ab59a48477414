//! The commands `twolayer`, `twolayer-build` and `twolayer-inspect`.
//!
//! The commands are the stable interface. This library exists so that they can share code.

mod args;
mod build;
mod command;
mod demo;
mod input;
mod inspect;
mod join;
mod output;
mod progress;
mod query;
mod table;
mod text;

use std::process::ExitCode;

use clap::Parser;

/// Queries and joins twolayer spatial indexes. twolayer-build makes them, and twolayer-inspect shows them
#[derive(Parser)]
#[command(name = "twolayer", version)]
enum Twolayer {
    Query(Box<query::Query>),
    Join(Box<join::Join>),
    Demo(demo::Demo),
}

/// Runs `twolayer`.
pub fn twolayer() -> ExitCode {
    command::run(|command| match command {
        Twolayer::Query(query) => query.run(),
        Twolayer::Join(join) => join.run(),
        Twolayer::Demo(demo) => demo.run(),
    })
}

/// Runs `twolayer-build`.
pub fn build() -> ExitCode {
    command::run(build::Build::run)
}

/// Runs `twolayer-inspect`.
pub fn inspect() -> ExitCode {
    command::run(inspect::Inspect::run)
}

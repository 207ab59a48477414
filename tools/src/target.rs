//! The flags that say where a new index goes.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use twolayer::{Builder, Error};

use crate::command::Usage;
use crate::interrupt;
use crate::memory::Memory;
use crate::results::refuse_overwriting;
use crate::text::{counted, size};

#[derive(Args)]
pub struct Target {
    /// The index to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// Replace that index, and its log, if it exists
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    memory: Memory,
}

impl Target {
    /// Fails unless it is a file, and none of `inputs`.
    pub fn check(&self, inputs: &[PathBuf]) -> Result<()> {
        let message = "an index cannot go to standard output; give -o a file";
        ensure!(self.output != Path::new("-"), Usage(message.into()));
        refuse_overwriting(&self.output, inputs)
    }

    pub fn builder(&self) -> Result<Builder> {
        let start = if self.force { Builder::replace } else { Builder::create };
        interrupt::catch();
        let builder = start(&self.output).map_err(|error| match error {
            Error::AlreadyExists { .. } => anyhow!("{error}; use --force to replace it"),
            _ => error.into(),
        })?;
        Ok(self
            .memory
            .bytes
            .into_iter()
            .fold(builder.cancel_on(interrupt::flag()), Builder::memory))
    }

    /// Its name and size, once it is written.
    pub fn describe(&self, objects: u64) -> String {
        describe(&self.output, objects)
    }
}

pub fn describe(index: &Path, objects: u64) -> String {
    let bytes = index.metadata().map_or(0, |file| file.len());
    format!("{}: {}, {}", index.display(), counted(objects, "object"), size(bytes))
}

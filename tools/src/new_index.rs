//! The flags of the commands that write a new index: `--output`, `--force` and `--memory`.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use twolayer::{Builder, Error};
use twolayer_io::output::refuse_overwriting;

use crate::failure::Usage;
use crate::interrupt;
use crate::memory::Memory;
use crate::text::{counted, size};

#[derive(Args)]
pub struct NewIndex {
    /// The index to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// Replace the index and its log if they exist
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    memory: Memory,
}

impl NewIndex {
    /// Fails if the output is standard output, or would overwrite one of `inputs`.
    pub fn check_path(&self, inputs: &[PathBuf]) -> Result<()> {
        let message = "an index cannot go to standard output; give -o a file";
        ensure!(self.output != Path::new("-"), Usage(message.into()));
        Ok(refuse_overwriting(&self.output, inputs)?)
    }

    /// Starts a builder that stops at Ctrl-C.
    pub fn builder(&self) -> twolayer::Result<Builder> {
        let start = if self.force { Builder::replace } else { Builder::create };
        interrupt::catch();
        let builder = start(&self.output)?.cancel_on(interrupt::flag());
        Ok(self.memory.bytes.into_iter().fold(builder, Builder::memory))
    }

    /// Like [`builder`](Self::builder), but its error advises `--force` if the index exists.
    pub fn builder_with_advice(&self) -> Result<Builder> {
        self.builder().map_err(|error| match error {
            Error::AlreadyExists { .. } => anyhow!("{error}; use --force to replace it"),
            _ => error.into(),
        })
    }

    /// Describes the finished index for the summary.
    pub fn describe(&self, objects: u64) -> String {
        describe(&self.output, objects)
    }
}

/// Returns an index's name, its number of objects and the size of its file.
pub fn describe(index: &Path, objects: u64) -> String {
    let bytes = index.metadata().map_or(0, |file| file.len());
    format!("{}: {}, {}", index.display(), counted(objects, "object"), size(bytes))
}

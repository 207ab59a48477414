//! What the commands that change an index share.

use std::path::Path;

use anyhow::{Result, anyhow};
use clap::Args;
use twolayer::{Error, Writer, WriterOptions};

use crate::command::Common;
use crate::interrupt;
use crate::memory::Memory;

#[derive(Args)]
#[command(next_help_heading = "Writing")]
pub struct Locking {
    /// Wait for another writer to end, instead of failing
    #[arg(long)]
    pub wait: bool,

    #[command(flatten)]
    memory: Memory,
}

impl Locking {
    /// Becomes the writer, and tells of anything that had to be recovered.
    pub fn open(&self, index: &Path, options: WriterOptions, common: &Common) -> Result<Writer> {
        let options = self.memory.bytes.into_iter().fold(options, WriterOptions::memory);
        let mut writer =
            options.wait(self.wait).cancel_on(interrupt::flag()).open(index).map_err(|error| {
                match error {
                    Error::Locked { .. } => anyhow!("{error}; use --wait to wait for it"),
                    _ => error.into(),
                }
            })?;
        // Only now, as the flag does not end a wait for the lock.
        interrupt::catch();
        warn(&mut writer, common);
        Ok(writer)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Writing")]
pub struct Committing {
    #[command(flatten)]
    pub locking: Locking,

    /// Let the log grow without compacting it. A large load is faster so, with one compact at its end
    #[arg(long)]
    no_compact: bool,
}

impl Committing {
    pub fn options(&self) -> WriterOptions {
        Writer::options().auto_compact(!self.no_compact)
    }
}

pub fn warn(writer: &mut Writer, common: &Common) {
    for warning in writer.take_warnings() {
        common.note(format_args!("warning: {warning}"));
    }
}

//! The flags of the commands that change an existing index, and opening a writer with them.

use std::path::Path;

use anyhow::{Result, anyhow};
use clap::Args;
use twolayer::{Error, Writer, WriterOptions};

use crate::command::Common;
use crate::interrupt;
use crate::memory::Memory;

#[derive(Args)]
#[command(next_help_heading = "Writing")]
pub struct WriterFlags {
    /// Wait for another writer to finish, instead of failing
    #[arg(long)]
    pub wait: bool,

    #[command(flatten)]
    memory: Memory,
}

impl WriterFlags {
    /// Opens the index for writing, and prints a warning if its log had to be recovered.
    pub fn open(&self, index: &Path, options: WriterOptions, common: &Common) -> Result<Writer> {
        let options = self.memory.bytes.into_iter().fold(options, WriterOptions::memory);
        let mut writer =
            options.wait(self.wait).cancel_on(interrupt::flag()).open(index).map_err(|error| {
                match error {
                    Error::Locked { .. } => anyhow!("{error}; use --wait to wait for it"),
                    _ => error.into(),
                }
            })?;
        // Signals are caught only after the lock is taken, because the flag cannot interrupt the
        // wait.
        interrupt::catch();
        print_warnings(&mut writer, common);
        Ok(writer)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Writing")]
pub struct CommitFlags {
    #[command(flatten)]
    pub writer: WriterFlags,

    /// Let the log grow without compacting it. This speeds up a large load; run twolayer compact afterwards
    #[arg(long)]
    no_compact: bool,
}

impl CommitFlags {
    pub fn options(&self) -> WriterOptions {
        Writer::options().auto_compact(!self.no_compact)
    }
}

/// Prints the warnings that the writer has collected since the last call.
pub fn print_warnings(writer: &mut Writer, common: &Common) {
    for warning in writer.take_warnings() {
        common.note(format_args!("warning: {warning}"));
    }
}

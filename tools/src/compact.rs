//! `twolayer compact`, which merges an index's log into its file.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::Args;
use twolayer::Writer;

use crate::command::Common;
use crate::new_index::describe;
use crate::text::duration;
use crate::writing::WriterFlags;

/// Merges the log of an index into its file. Readers can continue while it runs
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Compact {
    /// The index to compact
    index: PathBuf,

    #[command(flatten)]
    writer: WriterFlags,

    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "\
Examples:
  twolayer compact roads.tl
  twolayer compact roads.tl --wait --memory 2GiB";

impl Compact {
    pub fn run(self) -> Result<()> {
        let start = Instant::now();
        self.common.start_threads()?;
        let mut writer = self.writer.open(&self.index, Writer::options(), &self.common)?;
        writer.compact()?;
        let (index, time) = (describe(&self.index, writer.len()), duration(start.elapsed()));
        writer.close()?;
        self.common.note(format_args!("{index}, compacted in {time}"));
        Ok(())
    }
}

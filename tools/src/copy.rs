//! `twolayer snapshot` and `twolayer salvage`, which copy an index and its log into one new file.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use twolayer::{Error, Index, Salvaged, inspect};

use crate::command::Common;
use crate::new_index::NewIndex;
use crate::text::{counted, grouped};

#[derive(Args)]
struct CopyFlags {
    /// The index to copy, which is not changed
    index: PathBuf,

    #[command(flatten)]
    new_index: NewIndex,

    #[command(flatten)]
    common: Common,
}

impl CopyFlags {
    fn start(&self) -> Result<()> {
        self.common.start_threads()?;
        self.new_index.check_path(std::slice::from_ref(&self.index))
    }

    fn save(&self, index: &Index) -> Result<()> {
        self.new_index.builder_with_advice()?.copy_from(index)?.finish()?;
        self.common.note(self.new_index.describe(index.len()));
        Ok(())
    }
}

/// Copies an index and its log into one new file, even while a writer is changing it
#[derive(Args)]
#[command(after_help = SNAPSHOT_EXAMPLES)]
pub struct Snapshot {
    #[command(flatten)]
    copy: CopyFlags,
}

const SNAPSHOT_EXAMPLES: &str = "\
Examples:
  twolayer snapshot roads.tl -o backup.tl
  twolayer snapshot roads.tl -o nightly.tl --force --memory 500M";

impl Snapshot {
    pub fn run(self) -> Result<()> {
        self.copy.start()?;
        self.copy.save(&Index::open(&self.copy.index)?)
    }
}

/// Copies an index whose log is damaged into a new file, keeping the commits that come before the damage
#[derive(Args)]
#[command(after_help = SALVAGE_EXAMPLES)]
pub struct Salvage {
    #[command(flatten)]
    copy: CopyFlags,
}

const SALVAGE_EXAMPLES: &str = "\
Examples:
  twolayer salvage roads.tl -o saved.tl";

impl Salvage {
    pub fn run(self) -> Result<()> {
        self.copy.start()?;
        let Salvaged { index, fault, .. } = Index::salvage(&self.copy.index)?;
        let commits = inspect::summary(&index)?.log.map_or(0, |log| log.commits);
        let kept = counted(commits, "commit");
        self.copy.save(&index)?;
        self.copy.common.note(match fault {
            None => {
                format!("{}: the log is not damaged, so this is all", self.copy.index.display())
            }
            Some(Error::LogDamaged { path, offset, .. }) => {
                format!(
                    "{}: kept {kept}, and nothing from byte {} on",
                    path.display(),
                    grouped(offset)
                )
            }
            Some(_) => format!(
                "{}: kept the file alone, as the log is another's",
                self.copy.index.display()
            ),
        });
        Ok(())
    }
}

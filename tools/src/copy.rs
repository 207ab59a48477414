//! `twolayer snapshot` and `twolayer salvage`, which copy an index and its log into one new file.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use twolayer::{Error, Index, Salvaged, inspect};

use crate::command::Common;
use crate::target::Target;
use crate::text::{counted, grouped};

#[derive(Args)]
struct Copy {
    /// The index to copy, which is left as it is
    index: PathBuf,

    #[command(flatten)]
    target: Target,

    #[command(flatten)]
    common: Common,
}

impl Copy {
    fn start(&self) -> Result<()> {
        self.common.start_threads()?;
        self.target.check(std::slice::from_ref(&self.index))
    }

    fn save(&self, index: &Index) -> Result<()> {
        self.target.builder()?.copy_from(index)?.finish()?;
        self.common.note(self.target.describe(index.len()));
        Ok(())
    }
}

/// Copies an index and its log into one new file, also while a writer is at work
#[derive(Args)]
#[command(after_help = SNAPSHOT_EXAMPLES)]
pub struct Snapshot {
    #[command(flatten)]
    copy: Copy,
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

/// Copies an index whose log is damaged into a new file, with the commits before the damage
#[derive(Args)]
#[command(after_help = SALVAGE_EXAMPLES)]
pub struct Salvage {
    #[command(flatten)]
    copy: Copy,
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

//! `twolayer delete`, which deletes objects by id.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{ArgGroup, Args};
use twolayer_io::read_ids;

use crate::command::Common;
use crate::writing::{CommitFlags, print_warnings};

/// Deletes objects by id, all in one commit
#[derive(Args)]
#[command(group = ArgGroup::new("which").required(true).args(["list", "ids"]), override_usage = USAGE, after_help = EXAMPLES)]
pub struct Delete {
    /// The index to delete from
    index: PathBuf,

    /// The ids to delete
    #[arg(value_name = "ID", value_delimiter = ',', allow_negative_numbers = true)]
    list: Vec<u64>,

    /// A file with an id on each line, or CSV with a column of ids, or - for standard input
    #[arg(long, value_name = "FILE")]
    ids: Option<PathBuf>,

    /// The column of --ids to read [default: id]
    #[arg(long, value_name = "COLUMN", conflicts_with = "list")]
    id: Option<String>,

    #[command(flatten)]
    commit: CommitFlags,

    #[command(flatten)]
    common: Common,
}

const USAGE: &str = "twolayer delete [OPTIONS] <INDEX> <ID...|--ids <FILE>>";
const EXAMPLES: &str = "\
Examples:
  twolayer delete roads.tl 7 8 9
  twolayer query roads.tl --window 0,0,10,10 | twolayer delete roads.tl --ids -";

impl Delete {
    pub fn run(self) -> Result<()> {
        self.common.start_threads()?;
        // The ids are read before the lock is taken, so that a slow pipe does not block other
        // writers.
        let ids = match &self.ids {
            Some(path) => read_ids(path, self.id.as_deref())?,
            None => self.list,
        };
        let Self { index, commit, common, .. } = self;
        let mut writer = commit.writer.open(&index, commit.options(), &common)?;
        let (mut batch, mut removed) = (writer.batch(), 0);
        for &id in &ids {
            removed += usize::from(batch.delete(id)?);
        }
        batch.commit()?;
        print_warnings(&mut writer, &common);
        let printed = writeln!(io::stdout(), "removed {removed}, absent {}", ids.len() - removed);
        printed.context("standard output: cannot write")
    }
}

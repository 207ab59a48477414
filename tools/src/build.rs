//! `twolayer-build`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, anyhow};
use clap::Parser;
use twolayer::{Builder, Error, Index, Tiling};

use crate::command::{Common, Usage};
use crate::input::{InputOptions, Inputs};
use crate::output::refuse_overwriting;
use crate::{args, text};

/// Builds a twolayer index from boxes or points
#[derive(Parser)]
#[command(name = "twolayer-build", version, after_help = EXAMPLES)]
pub struct Build {
    /// CSV or .f64 files, or - for standard input. Several make one index
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// The index to write
    #[arg(short, long, value_name = "INDEX")]
    output: PathBuf,

    /// Replace the index if it exists
    #[arg(long)]
    force: bool,

    /// Record the coordinate reference system, such as EPSG:4326
    #[arg(long, value_name = "CODE", value_parser = args::crs)]
    crs: Option<String>,

    /// Use an even grid instead of cuts that follow the data
    #[arg(long, value_name = "COLUMNSxROWS", value_parser = args::grid)]
    grid: Option<Tiling>,

    /// Use the cuts of another index
    #[arg(long, value_name = "INDEX", conflicts_with = "grid")]
    like: Option<PathBuf>,

    #[command(flatten)]
    input: InputOptions,

    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "\
Examples:
  twolayer-build roads.csv -o roads.tl
  twolayer-build north.csv south.csv -o stops.tl --id stop_id --columns east,north
  twolayer-build coast.f64 -o coast.tl --force";

impl Build {
    pub fn run(self) -> Result<()> {
        let start = Instant::now();
        self.common.start_threads()?;
        if self.output == Path::new("-") {
            return Err(
                Usage("an index cannot go to standard output; give -o a file".into()).into()
            );
        }
        refuse_overwriting(&self.output, &self.inputs)?;
        let tiling = match &self.like {
            Some(other) => Tiling::like(&Index::open(other)?)?,
            None => self.grid.clone().unwrap_or_default(),
        };
        // A bad destination is reported before any input is waited for.
        drop(self.builder(&tiling)?);

        let mut inputs = Inputs::open(&self.inputs, &self.input)?;
        let report = inputs.with_distinct_ids(|inputs| {
            let mut builder = self.builder(&tiling)?;
            let report = inputs.read(|id, rect| builder.add(id, rect))?;
            builder.finish()?;
            Ok(report)
        })?;

        report.lines().for_each(|line| self.common.note(line));
        let bytes = self.output.metadata().map_or(0, |file| file.len());
        self.common.note(format_args!(
            "{}: {}, {}, built in {}",
            self.output.display(),
            text::counted(report.objects, "object"),
            text::size(bytes),
            text::duration(start.elapsed()),
        ));
        Ok(())
    }

    fn builder(&self, tiling: &Tiling) -> Result<Builder> {
        let start = if self.force { Builder::replace } else { Builder::create };
        let builder = start(&self.output).map_err(|error| match error {
            Error::AlreadyExists { .. } => anyhow!("{error}; use --force to replace it"),
            _ => error.into(),
        })?;
        let builder = builder.tiling(tiling.clone());
        Ok(if let Some(crs) = &self.crs { builder.crs(crs) } else { builder })
    }
}

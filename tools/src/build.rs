//! `twolayer-build`.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::Parser;
use twolayer::{Index, Tiling};

use crate::command::Common;
use crate::input::{InputOptions, Inputs, KeepOptions};
use crate::target::Target;
use crate::{args, text};

/// Builds a twolayer index from boxes, points or shapes
#[derive(Parser)]
#[command(name = "twolayer-build", version, after_help = EXAMPLES)]
pub struct Build {
    /// CSV, GeoJSON, Shapefile, FlatGeobuf, GeoPackage, GeoParquet or .f64 files, or - for standard input. Several make one index
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    #[command(flatten)]
    target: Target,

    /// Store only each shape's bounding box
    #[arg(long)]
    boxes: bool,

    /// Record the coordinate reference system, such as EPSG:4326 [default: the input's]
    #[arg(long, value_name = "CODE", value_parser = args::crs)]
    crs: Option<String>,

    /// Use an even grid instead of tiles that follow the data
    #[arg(long, value_name = "COLUMNSxROWS", value_parser = args::grid)]
    grid: Option<Tiling>,

    /// Use the same tiles as another index
    #[arg(long, value_name = "INDEX", conflicts_with = "grid")]
    like: Option<PathBuf>,

    #[command(flatten)]
    input: InputOptions,

    #[command(flatten)]
    keep: KeepOptions,

    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "\
Examples:
  twolayer-build roads.csv -o roads.tl
  twolayer-build north.csv south.csv -o stops.tl --id stop_id --columns east,north
  twolayer-build counties.csv -o counties.tl --keep name,state --crs EPSG:4326
  twolayer-build coast.f64 -o coast.tl --force";

impl Build {
    pub fn run(self) -> Result<()> {
        let start = Instant::now();
        self.common.start_threads()?;
        self.target.check(&self.inputs)?;
        let tiling = match &self.like {
            Some(other) => Tiling::like(&Index::open(other)?)?,
            None => self.grid.clone().unwrap_or_default(),
        };
        // A bad destination is reported before any input is waited for.
        drop(self.target.builder()?);

        let mut inputs = Inputs::open(&self.inputs, &self.input)?;
        (inputs.shows_progress, inputs.rules.ignores_crs) =
            (!self.common.quiet, self.crs.is_some());
        inputs.rules.keep = (&self.keep).into();
        let report = inputs.with_distinct_ids(|inputs| {
            let mut builder = self.target.builder()?.tiling(tiling.clone());
            let mut report = inputs.read(|it| {
                Ok(builder.add_with(it.id, it.form.geometry(self.boxes)?, &it.payload)?)
            })?;
            report.describe(builder, self.crs.as_ref()).finish()?;
            Ok(report)
        })?;

        report.lines().for_each(|line| self.common.note(line));
        self.common.note(format_args!(
            "{}, built in {}",
            self.target.describe(report.objects),
            text::duration(start.elapsed())
        ));
        Ok(())
    }
}

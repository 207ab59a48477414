//! `twolayer-build`, which builds an index from input files.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::Parser;
use twolayer::{Index, Tiling};

use crate::command::Common;
use crate::input::{InputFlags, KeepFlags};
use crate::new_index::NewIndex;
use crate::{args, input, text};

/// Builds a twolayer index from boxes, points or shapes
#[derive(Parser)]
#[command(name = "twolayer-build", version, after_help = EXAMPLES)]
pub struct Build {
    /// CSV, GeoJSON, Shapefile, FlatGeobuf, GeoPackage, GeoParquet or .f64 files, folders of Parquet parts, patterns, or - for standard input. Several inputs are combined into one index
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    #[command(flatten)]
    index: NewIndex,

    /// Store only each shape's bounding box
    #[arg(long)]
    boxes: bool,

    /// The coordinate reference system that the inputs are in, such as EPSG:4326 [default: their own]
    #[arg(long, value_name = "CRS", value_parser = args::crs)]
    crs: Option<String>,

    /// Reproject the inputs to this system
    #[arg(long, value_name = "CRS", value_parser = args::target_crs)]
    to_crs: Option<String>,

    /// Use an even grid instead of tiles that adapt to the data
    #[arg(long, value_name = "COLUMNSxROWS", value_parser = args::grid)]
    grid: Option<Tiling>,

    /// Use the same tiles as another index
    #[arg(long, value_name = "INDEX", conflicts_with = "grid")]
    like: Option<PathBuf>,

    #[command(flatten)]
    input: InputFlags,

    #[command(flatten)]
    keep: KeepFlags,

    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "\
Examples:
  twolayer-build roads.csv -o roads.tl
  twolayer-build north.csv south.csv -o stops.tl --id stop_id --columns east,north
  twolayer-build stops.csv -o named.tl --attributes name,stop_id:text
  twolayer-build counties.csv -o counties.tl --keep name,state --crs EPSG:4326
  twolayer-build coast.f64 -o coast.tl --force";

impl Build {
    pub fn run(self) -> Result<()> {
        let start = Instant::now();
        self.common.start_threads()?;
        self.index.check_path(&self.inputs)?;
        let tiling = match &self.like {
            Some(other) => Tiling::like(&Index::open(other)?)?,
            None => self.grid.clone().unwrap_or_default(),
        };
        // This reports an unusable destination at once, before we wait for any input.
        drop(self.index.builder_with_advice()?);

        let reader = input::open(&self.inputs, self.input.options(), !self.common.quiet)?;
        let reader = self.keep.apply_to(reader).boxes(self.boxes);
        let mut reader = input::with_crs(reader, self.crs.as_deref(), self.to_crs.as_deref())?;
        let report = reader.build(|| Ok(self.index.builder()?.tiling(tiling.clone())))?;

        self.common.summarise(&report);
        self.common.note(format_args!(
            "{}, built in {}",
            self.index.describe(report.objects),
            text::duration(start.elapsed())
        ));
        Ok(())
    }
}

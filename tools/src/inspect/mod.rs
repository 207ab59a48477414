//! `twolayer-inspect`.

mod facts;
mod json;
mod plain;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use twolayer::inspect::{self, Place};
use twolayer::{Index, Rect};

use self::facts::{Facts, Overview};
use crate::args;
use crate::command::Common;

/// Shows how a twolayer index is laid out, and checks it
#[derive(Parser)]
#[command(name = "twolayer-inspect", version, after_help = EXAMPLES)]
pub struct Inspect {
    /// The index to inspect
    index: PathBuf,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// Check every checksum and every invariant, of the file and of its log
    #[arg(long)]
    verify: bool,

    /// List the frames of the log, also of a damaged one
    #[arg(long)]
    log: bool,

    /// List the entries of one tile. Rows count from 0 at the bottom, columns from the left
    #[arg(long, value_name = "ROW,COLUMN", value_parser = args::tile)]
    tile: Option<[usize; 2]>,

    /// The grid of --tile, in an index that has several
    #[arg(long, value_name = "N", default_value_t = 0, requires = "tile")]
    grid: usize,

    /// Show one object and the tiles in which it is entered
    #[arg(long, value_name = "N")]
    id: Option<u64>,

    /// Show the tiles, classes and comparisons of a query for XMIN,YMIN,XMAX,YMAX
    #[arg(long, value_name = "WINDOW", allow_hyphen_values = true, value_parser = args::window)]
    explain: Option<Rect>,

    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "\
Examples:
  twolayer-inspect roads.tl --verify
  twolayer-inspect roads.tl --tile 3,14
  twolayer-inspect roads.tl --explain -74.1,40.6,-73.9,40.9 --json";

impl Inspect {
    pub fn run(self) -> Result<()> {
        self.common.start_threads()?;
        let (index, fault) =
            if self.log { Index::salvage(&self.index)? } else { (Index::open(&self.index)?, None) };
        let facts = self.gather(&index, fault.is_none())?;
        let mut out = BufWriter::new(io::stdout().lock());
        let written = if self.json {
            writeln!(out, "{:#}", json::of(&facts))
        } else {
            plain::write(&mut out, &self.index, &facts)
        };
        written.and_then(|()| out.flush()).context("standard output: cannot write")?;
        fault.map_or(Ok(()), |fault| Err(fault.into()))
    }

    fn gather(&self, index: &Index, is_whole: bool) -> Result<Facts> {
        let name = self.index.display();
        let verified = self.verify && is_whole;
        if verified {
            index.verify()?;
        }
        let overview = Overview::of(index)?;
        let tile = self.tile.map(|[row, column]| -> Result<_> {
            let place = Place { grid: self.grid, row, column };
            let tile = inspect::tile(index, place)?;
            Ok((place, tile.with_context(|| format!("{name}: {}", overview.why_no_tile(place)))?))
        });
        let object = self.id.map(|id| {
            let entries = inspect::entries_of(index, id)?;
            ensure!(!entries.is_empty(), "{name}: no object has id {id}");
            Ok(entries)
        });
        let explanation = self.explain.map(|window| inspect::explain(index, window));
        Ok(Facts {
            verified,
            frames: self.log.then(|| inspect::frames(&self.index)).transpose()?,
            tile: tile.transpose()?,
            object: object.transpose()?,
            explanation: self.explain.zip(explanation.transpose()?),
            tally: self
                .explain
                .filter(|_| index.has_shapes())
                .map(|it| index.search(it).tally())
                .transpose()?,
            overview,
        })
    }
}

//! `twolayer export`, which writes the objects of an index as a table.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgGroup, Args};
use twolayer::{Index, Selection};
use twolayer_io::OwnedGeometry;
use twolayer_io::output::{IndexTable, ResultWriter, RowOrder};
use twolayer_io::rules::mistakes::Question;
use twolayer_io::text::counted;

use crate::command::Common;
use crate::condition::ConditionFlag;
use crate::mistakes::Searched;
use crate::output::FileFlags;
use crate::progress::ProgressBar;
use crate::query_geometry::check_wrapping;
use crate::{args, output};

/// The number of row numbers that are collected before their objects are written.
const ROWS_AT_ONCE: usize = 1 << 20;

/// Writes the id, the attributes, the fields and the geometry of each object in an index
#[derive(Args)]
#[command(group = ArgGroup::new("destination").args(["output", "output_format"]).required(true).multiple(true))]
#[command(override_usage = "twolayer export [OPTIONS] <INDEX> -o <FILE>", after_help = EXAMPLES)]
pub struct Export {
    /// The index to export
    index: PathBuf,

    #[command(flatten)]
    condition: ConditionFlag,

    /// Export only the objects that intersect a box. If XMIN is greater than XMAX, it crosses 180°
    #[arg(long, value_name = "XMIN,YMIN,XMAX,YMAX", visible_alias = "window")]
    #[arg(allow_hyphen_values = true, value_parser = args::window)]
    bbox: Option<OwnedGeometry>,

    #[command(flatten)]
    file: FileFlags,

    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "\
Examples:
  twolayer export roads.tl -o roads.parquet
  twolayer export stops.tl --bbox 13.3,52.4,13.5,52.6 -o berlin.gpkg
  twolayer export counties.tl --where \"name LIKE 'Y%'\" --output-format geojson";

impl Export {
    pub fn run(self) -> Result<()> {
        self.common.start_threads()?;
        let index = Index::open(&self.index)?;
        let selection = self.condition.select(&index)?;
        self.bbox.iter().try_for_each(|window| check_wrapping(window, &index))?;
        let mut output = self.file.open(&[], [&self.index])?;
        let count = self.write(&selection, &mut output)?;
        output::finish(output)?;
        self.common.note(format_args!("Exported {}", counted(count, "object")));
        self.common.warn(|| {
            let bbox = self.bbox.as_ref()?.bbox()?;
            Searched::Index(index).check_single("--bbox", bbox, Question::single())
        });
        Ok(())
    }

    /// Writes the objects, and returns their number.
    fn write(&self, selection: &Selection, output: &mut ResultWriter) -> Result<u64> {
        let shows_progress = !self.common.quiet && !output.destination().is_terminal();
        let bar = ProgressBar::new("Exporting", shows_progress);
        let table = IndexTable::new(selection.index(), None)?;
        let writer = output.start_table(table.schema(), RowOrder::Any)?;
        let (mut rows, mut count) = (Vec::new(), 0);
        let mut push = |row: u64| {
            rows.push(row);
            count += 1;
            if rows.len() == ROWS_AT_ONCE {
                writer.write_all(table.batches(&rows))?;
                bar.set(row as f64 / selection.index().row_limit() as f64);
                rows.clear();
            }
            Ok::<_, twolayer_io::Error>(())
        };
        match &self.bbox {
            None => selection.rows()?.try_for_each(push)?,
            Some(window) => selection
                .search(window)
                .try_visit(|hit| push(hit.row()).map(ControlFlow::Continue))?,
        }
        writer.write_all(table.batches(&rows))?;
        Ok(count)
    }
}

//! Reading objects from users' files.
//!
//! Each format has a module with a [`Reader`]. What does not depend on the format is in `inputs`:
//! numbering rows, choosing ids, and skipping or refusing bad rows.

mod csv;
mod inputs;
mod raw;
mod report;
mod source;

use anyhow::Result;
use clap::{Args, ValueEnum};

pub use inputs::Inputs;
pub use report::Report;

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Input")]
pub struct InputOptions {
    /// The input's format [default: f64 for a name that ends in .f64, else csv]
    #[arg(long, value_name = "NAME")]
    format: Option<Format>,

    /// The column of ids [default: one called id, else row numbers from 0]
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,

    /// The columns of coordinates: X,Y or XMIN,YMIN,XMAX,YMAX [default: found by the usual names]
    #[arg(long, value_name = "NAMES", value_parser = column_names)]
    columns: Option<ColumnNames>,

    /// Read 1,234 as 1.234 where the file leaves that open
    #[arg(long)]
    decimal_comma: bool,

    /// Skip bad rows and count them, instead of stopping at the first
    #[arg(long)]
    skip_invalid: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// Text with commas, semicolons, tabs or bars between the cells
    #[value(alias = "tsv")]
    Csv,
    /// Raw little-endian xmin, ymin, xmax, ymax
    F64,
}

/// Two names or four.
#[derive(Clone, PartialEq)]
struct ColumnNames(Vec<String>);

fn column_names(text: &str) -> Result<ColumnNames, &'static str> {
    let names: Vec<String> = text.split(',').map(str::to_owned).collect();
    let fits = matches!(names.len(), 2 | 4);
    fits.then_some(ColumnNames(names)).ok_or("expected two names or four, with commas between")
}

/// The rows of one file. An `Err` means that the rest of the file cannot be read.
trait Reader {
    /// The format and the columns in use, for the summary.
    fn describe(&self) -> String;

    /// The name of the column of ids, if there is one.
    fn id_column(&self) -> Option<&str>;

    /// Moves to the next row.
    fn next(&mut self) -> Result<Option<Row>>;

    /// The id of the current row, or what is wrong with it.
    fn id(&self) -> Result<u64, String>;

    /// Where the current row, or a field of it, is in the file.
    fn place(&self, field: Option<Field>) -> String;
}

enum Row {
    /// xmin, ymin, xmax and ymax, not yet checked.
    Sides([f64; 4]),
    NoGeometry,
    Bad(Option<Field>, String),
}

#[derive(Clone, Copy)]
enum Field {
    Id,
    /// 0 for xmin, and so on.
    Side(usize),
}

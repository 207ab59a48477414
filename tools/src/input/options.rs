//! The flags that describe an input.

use clap::{Args, ValueEnum};

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Input")]
pub struct InputOptions {
    /// The input's format [default: f64 for a name that ends in .f64, else csv]
    #[arg(long, value_name = "NAME")]
    pub(super) format: Option<Format>,

    /// The column of ids [default: one called id, else the rows are numbered]
    #[arg(long, value_name = "COLUMN")]
    pub(super) id: Option<String>,

    /// The columns of coordinates: X,Y or XMIN,YMIN,XMAX,YMAX [default: found by the usual names]
    #[arg(long, value_name = "NAMES", value_parser = column_names)]
    pub(super) columns: Option<ColumnNames>,

    /// The column of WKT or hexadecimal WKB [default: found by the usual names]
    #[arg(long, value_name = "COLUMN", conflicts_with = "columns")]
    pub(super) geometry: Option<String>,

    /// Read 1,234 as 1.234 where the file leaves that open
    #[arg(long)]
    pub(super) decimal_comma: bool,

    /// Skip bad rows and count them, instead of stopping at the first
    #[arg(long)]
    pub(super) skip_invalid: bool,
}

impl InputOptions {
    /// The columns that `--geometry` or `--columns` names.
    pub(super) fn named_columns(&self) -> Option<&[String]> {
        self.geometry
            .as_ref()
            .map(std::slice::from_ref)
            .or(self.columns.as_ref().map(|it| &it.0[..]))
    }

    /// These options, with those of `shared` for any that are not given.
    pub fn or(self, shared: &Self) -> Self {
        let named = if self.named_columns().is_some() { &self } else { shared };
        Self {
            columns: named.columns.clone(),
            geometry: named.geometry.clone(),
            format: self.format.or(shared.format),
            id: self.id.or_else(|| shared.id.clone()),
            decimal_comma: self.decimal_comma || shared.decimal_comma,
            skip_invalid: self.skip_invalid || shared.skip_invalid,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Input of one side")]
pub struct SideOptions {
    /// --format for LEFT alone
    #[arg(long, value_name = "NAME", hide_possible_values = true)]
    left_format: Option<Format>,
    /// --id for LEFT alone
    #[arg(long, value_name = "COLUMN")]
    left_id: Option<String>,
    /// --columns for LEFT alone
    #[arg(long, value_name = "NAMES", value_parser = column_names)]
    left_columns: Option<ColumnNames>,
    /// --geometry for LEFT alone
    #[arg(long, value_name = "COLUMN", conflicts_with = "left_columns")]
    left_geometry: Option<String>,
    /// --decimal-comma for LEFT alone
    #[arg(long)]
    left_decimal_comma: bool,
    /// --skip-invalid for LEFT alone
    #[arg(long)]
    left_skip_invalid: bool,
    /// --format for RIGHT alone
    #[arg(long, value_name = "NAME", hide_possible_values = true)]
    right_format: Option<Format>,
    /// --id for RIGHT alone
    #[arg(long, value_name = "COLUMN")]
    right_id: Option<String>,
    /// --columns for RIGHT alone
    #[arg(long, value_name = "NAMES", value_parser = column_names)]
    right_columns: Option<ColumnNames>,
    /// --geometry for RIGHT alone
    #[arg(long, value_name = "COLUMN", conflicts_with = "right_columns")]
    right_geometry: Option<String>,
    /// --decimal-comma for RIGHT alone
    #[arg(long)]
    right_decimal_comma: bool,
    /// --skip-invalid for RIGHT alone
    #[arg(long)]
    right_skip_invalid: bool,
}

impl SideOptions {
    /// The options of the left side and of the right.
    pub fn apart(&self) -> [InputOptions; 2] {
        [
            InputOptions {
                format: self.left_format,
                id: self.left_id.clone(),
                columns: self.left_columns.clone(),
                geometry: self.left_geometry.clone(),
                decimal_comma: self.left_decimal_comma,
                skip_invalid: self.left_skip_invalid,
            },
            InputOptions {
                format: self.right_format,
                id: self.right_id.clone(),
                columns: self.right_columns.clone(),
                geometry: self.right_geometry.clone(),
                decimal_comma: self.right_decimal_comma,
                skip_invalid: self.right_skip_invalid,
            },
        ]
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Format {
    /// Text with commas, semicolons, tabs or bars between the cells
    #[value(alias = "tsv")]
    Csv,
    /// Raw little-endian xmin, ymin, xmax, ymax
    F64,
}

/// Two names or four.
#[derive(Clone, PartialEq)]
pub(super) struct ColumnNames(pub(super) Vec<String>);

fn column_names(text: &str) -> Result<ColumnNames, &'static str> {
    let names: Vec<String> = text.split(',').map(str::to_owned).collect();
    let fits = matches!(names.len(), 2 | 4) && names[0] != names[1];
    fits.then_some(ColumnNames(names))
        .ok_or("expected X,Y or XMIN,YMIN,XMAX,YMAX, with other columns for x than for y")
}

//! The flags that describe an input.

use clap::Args;
use encoding_rs::Encoding;

use super::decode;
use super::format::Format;

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Input")]
pub struct InputOptions {
    /// The input's format [default: told by its content, or else its name]
    #[arg(long, value_name = "NAME", ignore_case = true)]
    pub(super) format: Option<Format>,

    /// The layer of a GeoPackage or a zip archive that has several
    #[arg(long, value_name = "NAME")]
    pub(super) layer: Option<String>,

    /// The encoding of CSV or of a Shapefile's text, such as windows-1251 [default: guessed]
    #[arg(long, value_name = "NAME", value_parser = decode::encoding)]
    pub(super) encoding: Option<&'static Encoding>,

    /// The column of ids [default: one called id, or a GeoPackage's key, else the rows are numbered]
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
            layer: self.layer.or_else(|| shared.layer.clone()),
            encoding: self.encoding.or(shared.encoding),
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
    /// --layer for LEFT alone
    #[arg(long, value_name = "NAME")]
    left_layer: Option<String>,
    /// --encoding for LEFT alone
    #[arg(long, value_name = "NAME", value_parser = decode::encoding)]
    left_encoding: Option<&'static Encoding>,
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
    /// --layer for RIGHT alone
    #[arg(long, value_name = "NAME")]
    right_layer: Option<String>,
    /// --encoding for RIGHT alone
    #[arg(long, value_name = "NAME", value_parser = decode::encoding)]
    right_encoding: Option<&'static Encoding>,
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
                layer: self.left_layer.clone(),
                encoding: self.left_encoding,
                id: self.left_id.clone(),
                columns: self.left_columns.clone(),
                geometry: self.left_geometry.clone(),
                decimal_comma: self.left_decimal_comma,
                skip_invalid: self.left_skip_invalid,
            },
            InputOptions {
                format: self.right_format,
                layer: self.right_layer.clone(),
                encoding: self.right_encoding,
                id: self.right_id.clone(),
                columns: self.right_columns.clone(),
                geometry: self.right_geometry.clone(),
                decimal_comma: self.right_decimal_comma,
                skip_invalid: self.right_skip_invalid,
            },
        ]
    }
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

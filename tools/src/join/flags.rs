//! The input flags that apply to only one side of a join.

use clap::Args;
use twolayer_io::{Encoding, Format, GeometryColumns, ReadOptions};

use crate::args;
use crate::input::InputFlags;

#[derive(Args)]
#[command(next_help_heading = "Input of one side")]
pub struct SideFlags {
    /// --format for LEFT only
    #[arg(long, value_name = "NAME", hide_possible_values = true, value_parser = args::format())]
    left_format: Option<Format>,
    /// --layer for LEFT only
    #[arg(long, value_name = "NAME")]
    left_layer: Option<String>,
    /// --encoding for LEFT only
    #[arg(long, value_name = "NAME")]
    left_encoding: Option<Encoding>,
    /// --id for LEFT only
    #[arg(long, value_name = "COLUMN")]
    left_id: Option<String>,
    /// --columns for LEFT only
    #[arg(long, value_name = "NAMES", value_parser = args::coordinate_columns)]
    left_columns: Option<GeometryColumns>,
    /// --geometry for LEFT only
    #[arg(long, value_name = "COLUMN", conflicts_with = "left_columns")]
    left_geometry: Option<String>,
    /// --lat-lon for LEFT only
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["left_columns", "left_geometry"])]
    left_lat_lon: Option<String>,
    /// --crs for LEFT only
    #[arg(long, value_name = "CRS", value_parser = args::crs)]
    left_crs: Option<String>,
    /// --decimal-comma for LEFT only
    #[arg(long)]
    left_decimal_comma: bool,
    /// --skip-invalid for LEFT only
    #[arg(long)]
    left_skip_invalid: bool,
    /// --format for RIGHT only
    #[arg(long, value_name = "NAME", hide_possible_values = true, value_parser = args::format())]
    right_format: Option<Format>,
    /// --layer for RIGHT only
    #[arg(long, value_name = "NAME")]
    right_layer: Option<String>,
    /// --encoding for RIGHT only
    #[arg(long, value_name = "NAME")]
    right_encoding: Option<Encoding>,
    /// --id for RIGHT only
    #[arg(long, value_name = "COLUMN")]
    right_id: Option<String>,
    /// --columns for RIGHT only
    #[arg(long, value_name = "NAMES", value_parser = args::coordinate_columns)]
    right_columns: Option<GeometryColumns>,
    /// --geometry for RIGHT only
    #[arg(long, value_name = "COLUMN", conflicts_with = "right_columns")]
    right_geometry: Option<String>,
    /// --lat-lon for RIGHT only
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["right_columns", "right_geometry"])]
    right_lat_lon: Option<String>,
    /// --crs for RIGHT only
    #[arg(long, value_name = "CRS", value_parser = args::crs)]
    right_crs: Option<String>,
    /// --decimal-comma for RIGHT only
    #[arg(long)]
    right_decimal_comma: bool,
    /// --skip-invalid for RIGHT only
    #[arg(long)]
    right_skip_invalid: bool,
}

/// What the flags say about an input file.
#[derive(Default, PartialEq)]
pub struct SideOptions {
    pub read: ReadOptions,
    pub crs: Option<String>,
}

impl SideOptions {
    /// Returns these options, with each one that is not set taken from `shared`.
    pub fn or(self, shared: &Self) -> Self {
        Self { read: self.read.or(&shared.read), crs: self.crs.or(shared.crs.clone()) }
    }
}

impl SideFlags {
    /// Returns the options for the left side and for the right side.
    pub fn options(&self) -> [SideOptions; 2] {
        let [left, right] = [
            InputFlags {
                format: self.left_format,
                layer: self.left_layer.clone(),
                encoding: self.left_encoding,
                id: self.left_id.clone(),
                columns: self.left_columns.clone(),
                geometry: self.left_geometry.clone(),
                lat_lon: self.left_lat_lon.clone(),
                decimal_comma: self.left_decimal_comma,
                skip_invalid: self.left_skip_invalid,
            },
            InputFlags {
                format: self.right_format,
                layer: self.right_layer.clone(),
                encoding: self.right_encoding,
                id: self.right_id.clone(),
                columns: self.right_columns.clone(),
                geometry: self.right_geometry.clone(),
                lat_lon: self.right_lat_lon.clone(),
                decimal_comma: self.right_decimal_comma,
                skip_invalid: self.right_skip_invalid,
            },
        ]
        .map(|flags| flags.options());
        [
            SideOptions { read: left, crs: self.left_crs.clone() },
            SideOptions { read: right, crs: self.right_crs.clone() },
        ]
    }
}

//! The input flags that apply to only one of a command's two inputs, such as `--left-id`.

use clap::Args;
use twolayer_io::{Encoding, Format, GeometryColumns, ReadOptions};

use crate::args;
use crate::input::InputFlags;

/// What the flags say about an input file.
#[derive(Clone, Default, PartialEq)]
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

macro_rules! flag {
    ($side:literal, $flag:literal) => {
        concat!($side, "-", $flag)
    };
}

macro_rules! help {
    ($flag:literal, $shown:literal) => {
        concat!("--", $flag, " for ", $shown, " only")
    };
}

/// Declares the flags of one side. Each starts with `$side`, and the help calls the input `$shown`.
macro_rules! side_flags {
    ($name:ident, $side:literal, $shown:literal) => {
        #[derive(Args, Clone)]
        #[command(next_help_heading = "Input of one side")]
        pub struct $name {
            #[arg(id = flag!($side, "format"), long, help = help!("format", $shown))]
            #[arg(value_name = "NAME", hide_possible_values = true, value_parser = args::format())]
            format: Option<Format>,
            #[arg(id = flag!($side, "layer"), long, help = help!("layer", $shown))]
            #[arg(value_name = "NAME")]
            layer: Option<String>,
            #[arg(id = flag!($side, "encoding"), long, help = help!("encoding", $shown))]
            #[arg(value_name = "NAME")]
            encoding: Option<Encoding>,
            #[arg(id = flag!($side, "id"), long, help = help!("id", $shown))]
            #[arg(value_name = "COLUMN")]
            id: Option<String>,
            #[arg(id = flag!($side, "columns"), long, help = help!("columns", $shown))]
            #[arg(value_name = "NAMES", value_parser = args::coordinate_columns)]
            columns: Option<GeometryColumns>,
            #[arg(id = flag!($side, "geometry"), long, help = help!("geometry", $shown))]
            #[arg(value_name = "COLUMN", conflicts_with = flag!($side, "columns"))]
            geometry: Option<String>,
            #[arg(id = flag!($side, "lat-lon"), long, help = help!("lat-lon", $shown))]
            #[arg(value_name = "COLUMN", conflicts_with_all = [flag!($side, "columns"), flag!($side, "geometry")])]
            lat_lon: Option<String>,
            #[arg(id = flag!($side, "crs"), long, help = help!("crs", $shown))]
            #[arg(value_name = "CRS", value_parser = args::crs)]
            crs: Option<String>,
            #[arg(id = flag!($side, "decimal-comma"), long, help = help!("decimal-comma", $shown))]
            decimal_comma: bool,
            #[arg(id = flag!($side, "skip-invalid"), long, help = help!("skip-invalid", $shown))]
            skip_invalid: bool,
        }

        impl $name {
            /// The word that the flags start with.
            pub const SIDE: &str = $side;

            pub fn options(&self) -> SideOptions {
                let own = self.clone();
                let flags = InputFlags {
                    format: own.format,
                    layer: own.layer,
                    encoding: own.encoding,
                    id: own.id,
                    columns: own.columns,
                    geometry: own.geometry,
                    lat_lon: own.lat_lon,
                    decimal_comma: own.decimal_comma,
                    skip_invalid: own.skip_invalid,
                };
                SideOptions { read: flags.options(), crs: own.crs }
            }
        }
    };
}

side_flags!(LeftFlags, "left", "LEFT");
side_flags!(RightFlags, "right", "RIGHT");
side_flags!(SourceFlags, "source", "SOURCE");
side_flags!(QueriesFlags, "queries", "--queries");

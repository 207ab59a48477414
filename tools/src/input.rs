//! The flags that describe an input file, and opening a reader with them.

use std::ops::ControlFlow;
use std::path::Path;

use anyhow::Result;
use clap::Args;
use twolayer_io::{AttributeSpec, Encoding, Format, GeometryColumns, ReadOptions, Reader};

use crate::progress::ProgressBar;
use crate::{args, interrupt};

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct InputFlags {
    /// The input's format [default: detected from its content, or else from its name]
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = args::format())]
    pub format: Option<Format>,

    /// The layer to read from a GeoPackage or a zip archive that has several
    #[arg(long, value_name = "NAME")]
    pub layer: Option<String>,

    /// The text encoding of CSV, GeoJSON or a Shapefile, such as windows-1251 [default: detected]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<Encoding>,

    /// The column of ids [default: a column called id, or a GeoPackage's key, or else row numbers]
    #[arg(long, value_name = "COLUMN")]
    pub id: Option<String>,

    /// The columns of coordinates: X,Y or XMIN,YMIN,XMAX,YMAX [default: found by their names]
    #[arg(long, value_name = "NAMES", value_parser = args::coordinate_columns)]
    pub columns: Option<GeometryColumns>,

    /// The column of WKT or hexadecimal WKB [default: found by its name]
    #[arg(long, value_name = "COLUMN", conflicts_with = "columns")]
    pub geometry: Option<String>,

    /// The column of points such as "40.71, -74.01", with the latitude first
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["columns", "geometry"])]
    pub lat_lon: Option<String>,

    /// Read 1,234 as 1.234, in a file where the comma could also separate thousands
    #[arg(long)]
    pub decimal_comma: bool,

    /// Skip bad rows and count them, instead of stopping at the first
    #[arg(long)]
    pub skip_invalid: bool,
}

impl InputFlags {
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.format = self.format;
        options.layer = self.layer.clone();
        options.encoding = self.encoding;
        options.id = self.id.clone();
        options.geometry = (self.geometry.clone().map(GeometryColumns::Shape))
            .or(self.lat_lon.clone().map(GeometryColumns::LatLon))
            .or(self.columns.clone());
        options.decimal_comma = self.decimal_comma;
        options.skip_invalid = self.skip_invalid;
        options
    }
}

/// The flags that choose which columns a new index stores.
#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct KeepFlags {
    /// Store these columns with their types. TYPE is bool, int, float, text, bytes, date, timestamp or decimal [default: the column's own, or one that loses nothing]
    #[arg(long, value_name = "NAME[:TYPE],...", value_parser = AttributeList::parse)]
    attributes: Vec<AttributeList>,

    /// Store every column with its type, except the geometry, the ids and nested columns
    #[arg(long, conflicts_with_all = ["attributes", "keep_all"])]
    all_attributes: bool,

    /// Store these columns as text, so that --with can show them
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    keep: Vec<String>,

    /// Store every column as text, except the geometry and the ids
    #[arg(long, conflicts_with = "keep")]
    keep_all: bool,
}

impl KeepFlags {
    pub fn apply_to<'a>(&self, reader: Reader<'a>) -> Reader<'a> {
        let reader = if self.keep_all { reader.keep_all() } else { reader.keep(&self.keep) };
        match self.all_attributes {
            true => reader.all_attributes(),
            false => reader.attributes(AttributeList::specs(&self.attributes)),
        }
    }
}

/// The value of one `--attributes`. Clap cannot split it, because a type may contain a comma.
#[derive(Clone)]
pub struct AttributeList(Vec<AttributeSpec>);

impl AttributeList {
    pub fn parse(text: &str) -> twolayer_io::Result<Self> {
        AttributeSpec::parse_list(text).map(Self)
    }

    /// Returns the specs of every use of the flag.
    pub fn specs(lists: &[Self]) -> impl Iterator<Item = AttributeSpec> {
        lists.iter().flat_map(|list| list.0.clone())
    }
}

/// The flags for coordinate reference systems in the commands that only read.
#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct CrsFlags {
    /// The coordinate reference system that an input file is in, such as EPSG:4326 [default: the file's own]
    #[arg(long, value_name = "CRS", value_parser = args::crs)]
    pub crs: Option<String>,

    /// Reproject input files to this system as they are read. An index must be in it already
    #[arg(long, value_name = "CRS", value_parser = args::target_crs)]
    pub to_crs: Option<String>,
}

/// Tells a reader which CRS its inputs are in, and which to reproject them to.
pub fn with_crs<'a>(
    reader: Reader<'a>,
    from: Option<&str>,
    to: Option<&str>,
) -> twolayer_io::Result<Reader<'a>> {
    to.into_iter().try_fold(from.into_iter().fold(reader, Reader::crs), Reader::to_crs)
}

/// Opens a reader that stops at Ctrl-C. If `shows_progress`, it shows a bar for each regular file.
pub fn open(
    paths: impl IntoIterator<Item: AsRef<Path>>,
    options: ReadOptions,
    shows_progress: bool,
) -> Result<Reader<'static>> {
    let mut bar = None;
    let reader = Reader::open_all(paths)?.options(options).cancel_on(interrupt::flag());
    Ok(reader.on_progress(move |progress| {
        match progress.fraction.filter(|_| !progress.is_finished) {
            Some(fraction) => {
                bar.get_or_insert_with(|| ProgressBar::new("Reading", shows_progress)).set(fraction)
            }
            // Dropping the bar clears it from the terminal.
            None => bar = None,
        }
        ControlFlow::Continue(())
    }))
}

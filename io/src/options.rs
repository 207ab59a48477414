//! The options that describe an input file: its format, its encoding and its columns.

use std::fmt::{self, Display};
use std::str::FromStr;

pub use crate::encoding::Encoding;
use crate::error::{Error, Result};
use crate::message::OptionName;

/// Describes an input where detection is not enough. The default detects everything.
///
/// An option that does not apply to a file's format is an [`Error::InvalidOption`].
///
/// ```
/// use twolayer_io::{GeometryColumns, ReadOptions};
///
/// let mut options = ReadOptions::default();
/// options.id = Some("stop_id".into());
/// options.geometry = Some(GeometryColumns::Point(["east".into(), "north".into()]));
/// options.encoding = Some("windows-1251".parse()?);
/// # Ok::<(), twolayer_io::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format. By default it is detected from the content, or else from the file's extension.
    pub format: Option<Format>,
    /// The layer to read from a GeoPackage or a zip archive. It is required if there are several.
    /// Any member of an archive can be named, and `member/layer` names a layer inside a member.
    pub layer: Option<String>,
    /// The text encoding of CSV, GeoJSON or a Shapefile's table. By default it is the one that the
    /// file declares, or else UTF-8, with Windows-1252 for any value that is not valid UTF-8.
    pub encoding: Option<Encoding>,
    /// The column of ids. By default it is a column called `id` or a GeoPackage's primary key, and
    /// rows are numbered if there is neither.
    pub id: Option<String>,
    /// The columns that contain the geometry. By default they are those that the file declares, or
    /// else they are [found by their names](crate::rules::find_geometry).
    pub geometry: Option<GeometryColumns>,
    /// Whether the decimal mark in CSV is a comma. It is needed only if the file is ambiguous, as
    /// when its first comma is in a number such as `1,234`.
    pub decimal_comma: bool,
    /// Whether to skip and count invalid rows instead of failing at the first.
    pub skip_invalid: bool,
}

impl ReadOptions {
    /// Returns these options, with each one that is not set taken from `defaults`.
    #[must_use]
    pub fn or(self, defaults: &Self) -> Self {
        Self {
            format: self.format.or(defaults.format),
            layer: self.layer.or_else(|| defaults.layer.clone()),
            encoding: self.encoding.or(defaults.encoding),
            id: self.id.or_else(|| defaults.id.clone()),
            geometry: self.geometry.or_else(|| defaults.geometry.clone()),
            decimal_comma: self.decimal_comma || defaults.decimal_comma,
            skip_invalid: self.skip_invalid || defaults.skip_invalid,
        }
    }

    /// Returns the names of the geometry columns, if the caller gave them.
    pub(crate) fn geometry_names(&self) -> Option<&[String]> {
        self.geometry.as_ref().map(GeometryColumns::names)
    }

    /// Returns the name of the column of shapes, if the caller gave one.
    pub(crate) fn shape_column(&self) -> Option<&str> {
        match &self.geometry {
            Some(GeometryColumns::Shape(name)) => Some(name),
            _ => None,
        }
    }

    /// Returns whether the caller named one column of latitudes and longitudes.
    pub(crate) fn names_lat_lon(&self) -> bool {
        matches!(self.geometry, Some(GeometryColumns::LatLon(_)))
    }

    /// Returns whether the caller named columns of coordinates, in any form.
    pub(crate) fn names_coordinates(&self) -> bool {
        self.geometry.is_some() && self.shape_column().is_none()
    }

    /// Returns the first option that is set but would have no effect on `format`.
    pub(crate) fn inapplicable(&self, format: Format, is_wrapped: bool) -> Option<OptionName> {
        use Format::{Csv, F64, GeoJson, GeoPackage, GeoParquet, Shapefile};
        use OptionName::{
            CoordinateColumns, DecimalComma, Encoding, Id, LatLon, Layer, ShapeColumn,
        };
        let is = |formats: &[Format]| formats.contains(&format);
        let options = [
            (Id, self.id.is_some(), format != F64),
            (LatLon, self.names_lat_lon(), is(&[Csv, GeoParquet])),
            (CoordinateColumns, self.names_coordinates(), is(&[Csv, GeoParquet])),
            (ShapeColumn, self.shape_column().is_some(), is(&[Csv, GeoParquet, GeoPackage])),
            // For a file inside an archive, the layer may have been used to choose the member.
            (Layer, self.layer.is_some(), format == GeoPackage || is_wrapped),
            (DecimalComma, self.decimal_comma, format == Csv),
            (Encoding, self.encoding.is_some(), is(&[Csv, GeoJson, Shapefile])),
        ];
        options.into_iter().find_map(|(name, is_set, applies)| (is_set && !applies).then_some(name))
    }
}

/// The names of the columns that contain a table's geometry.
///
/// The columns of a CSV file with no header are called `1`, `2` and so on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GeometryColumns {
    /// One column of WKT, WKB, hexadecimal WKB or GeoJSON.
    Shape(String),
    /// The columns of x and y.
    Point([String; 2]),
    /// The columns of xmin, ymin, xmax and ymax.
    Box([String; 4]),
    /// One column of points, each a latitude and then a longitude, as in `(40.71, -74.01)`.
    /// A comma, a semicolon or a space separates the two numbers, and brackets may enclose them. A
    /// number may have a decimal comma, and may end with `°` or with the letter of its hemisphere.
    LatLon(String),
}

impl GeometryColumns {
    /// Returns a [`Point`](Self::Point) for two names, or a [`Box`](Self::Box) for four.
    ///
    /// # Errors
    /// [`Error::InvalidOption`] for any other number of names, or if x and y have the same name.
    pub fn coordinates(names: impl IntoIterator<Item: Into<String>>) -> Result<Self> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let columns = names.try_into().map(Self::Point).or_else(|it| it.try_into().map(Self::Box));
        columns.ok().filter(|it| it.names()[0] != it.names()[1]).ok_or_else(|| {
            Error::invalid_option(
                "expected X,Y or XMIN,YMIN,XMAX,YMAX, with other columns for x than for y",
            )
        })
    }

    /// Returns the one, two or four names.
    pub fn names(&self) -> &[String] {
        match self {
            Self::Shape(name) | Self::LatLon(name) => std::slice::from_ref(name),
            Self::Point(names) => names,
            Self::Box(names) => names,
        }
    }
}

/// A file format that can be read, either as it is or from gzip or a zip archive.
///
/// It parses from any of its [`names`](Self::names), in any case, and displays as the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Text with commas, semicolons, tabs or vertical bars between the cells.
    Csv,
    /// Raw little-endian `f64` values: xmin, ymin, xmax and ymax for each box.
    F64,
    /// GeoJSON, including sequences of features.
    GeoJson,
    /// An Esri Shapefile. Give the path of the `.shp`.
    Shapefile,
    /// FlatGeobuf.
    FlatGeobuf,
    /// One layer of features in a GeoPackage.
    GeoPackage,
    /// GeoParquet, or plain Parquet with coordinates, WKT or WKB in its columns.
    GeoParquet,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::Csv,
        Self::F64,
        Self::GeoJson,
        Self::Shapefile,
        Self::FlatGeobuf,
        Self::GeoPackage,
        Self::GeoParquet,
    ];

    /// Returns the format's name, followed by its aliases. Each is also a file extension that
    /// implies the format.
    pub fn names(self) -> &'static [&'static str] {
        match self {
            Self::Csv => &["csv", "tsv"],
            Self::F64 => &["f64"],
            Self::GeoJson => {
                &["geojson", "json", "geojsonl", "geojsons", "geojsonseq", "jsonl", "ndjson"]
            }
            Self::Shapefile => &["shapefile", "shp"],
            Self::FlatGeobuf => &["flatgeobuf", "fgb"],
            Self::GeoPackage => &["geopackage", "gpkg"],
            Self::GeoParquet => &["geoparquet", "parquet"],
        }
    }
}

impl Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.names()[0])
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let has_name = |it: &&Self| it.names().iter().any(|own| own.eq_ignore_ascii_case(name));
        Self::ALL.iter().find(has_name).copied().ok_or_else(|| {
            let known = Vec::from_iter(Self::ALL.iter().map(Self::to_string)).join(", ");
            Error::invalid_option(format!("no format is called {name}; there are {known}"))
        })
    }
}

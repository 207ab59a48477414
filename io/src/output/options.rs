//! The options that say how results are written.

use std::path::Path;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::message::{OptionName, message};

/// Extensions of formats that we do not write. Writing CSV to such a file would mislead the user.
const UNSUPPORTED_EXTENSIONS: &str =
    "fgb geojsonl geojsons gml gz kml shp sqlite tl tsv xlsx zip zst";

/// How a [`ResultWriter`](super::ResultWriter) writes its rows. The default is CSV with ids only.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct OutputOptions {
    /// The format. [`OutputFormat::for_path`] chooses one from a file's name.
    pub format: OutputFormat,
    /// The attributes and fields of the objects to add to each row. `wkt` or `geometry` adds the
    /// shape, unless a column has that name. If both sides of a join have a column, its name adds
    /// both, and a name such as `left.name` adds one.
    pub columns: Vec<String>,
    /// Whether CSV text that a spreadsheet would run as a formula is written as it is. By default
    /// it gets a `'` before it.
    pub allow_formulas: bool,
}

impl OutputOptions {
    /// Returns whether rows show values or shapes, and not only numbers.
    pub(super) fn shows_objects(&self) -> bool {
        !self.columns.is_empty() || self.format == OutputFormat::GeoJson
    }
}

/// A format in which results can be written. It parses from any of its [`names`](Self::names), in
/// any case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OutputFormat {
    /// Comma-separated values with a header.
    #[default]
    Csv,
    /// One JSON object on each line.
    JsonLines,
    /// A feature collection. Each feature has the shape of its row's first object.
    GeoJson,
    /// Arrow IPC: the file format in a file, and the streaming format in a pipe.
    Arrow,
    /// Parquet, which is GeoParquet 1.1 if a column is a shape.
    Parquet,
    /// A GeoPackage with one layer, which is named after the file. It cannot be written to a pipe.
    GeoPackage,
}

impl OutputFormat {
    /// Every format.
    pub const ALL: &[Self] =
        &[Self::Csv, Self::JsonLines, Self::GeoJson, Self::Arrow, Self::Parquet, Self::GeoPackage];

    /// Returns the format's name, followed by its aliases. Each is also a file extension that
    /// implies the format.
    pub fn names(self) -> &'static [&'static str] {
        match self {
            Self::Csv => &["csv"],
            Self::JsonLines => &["jsonl", "ndjson"],
            Self::GeoJson => &["geojson", "json"],
            Self::Arrow => &["arrow", "feather"],
            Self::Parquet => &["parquet", "geoparquet"],
            Self::GeoPackage => &["gpkg"],
        }
    }

    /// Returns whether this is CSV, JSON Lines or GeoJSON. The other formats have typed columns.
    pub fn is_text(self) -> bool {
        matches!(self, Self::Csv | Self::JsonLines | Self::GeoJson)
    }

    /// Returns the format that a file's extension implies, or CSV if it implies none.
    ///
    /// # Errors
    /// [`Error::InvalidOption`] for the extension of a format that cannot be written, such as
    /// `.shp`.
    pub fn for_path(path: impl AsRef<Path>) -> Result<Self> {
        let extension = path.as_ref().extension().and_then(|it| it.to_str()).unwrap_or_default();
        if UNSUPPORTED_EXTENSIONS.split(' ').any(|it| it.eq_ignore_ascii_case(extension)) {
            return Err(Error::invalid_option(message![
                format!(
                    "results are not written as .{extension}; use .csv, .jsonl, .geojson, .parquet, \
                     .arrow or .gpkg, or "
                ),
                OptionName::OutputFormat,
            ]));
        }
        Ok(extension.parse().unwrap_or_default())
    }
}

impl FromStr for OutputFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let has_name = |it: &&Self| it.names().iter().any(|own| own.eq_ignore_ascii_case(name));
        Self::ALL.iter().find(has_name).copied().ok_or_else(|| {
            let known = Vec::from_iter(Self::ALL.iter().map(|it| it.names()[0])).join(", ");
            Error::invalid_option(format!("no output format is called {name}; there are {known}"))
        })
    }
}

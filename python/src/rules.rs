//! Gives Python the rules of `twolayer-io` for CRSs, sizes and columns.

use std::path::PathBuf;

use pyo3::prelude::*;
use twolayer_io::arrow::GeometryRow;
use twolayer_io::{GeometryColumns, crs, rules};

use crate::error::{Outcome, invalid};

/// Returns a short name of a CRS, for a message.
#[pyfunction]
pub fn describe_crs(name: &str) -> String {
    crs::describe(name)
}

/// Returns the name to record for a CRS that a user typed, or `None` if it says that it is unknown.
#[pyfunction]
pub fn crs_given(text: &str) -> Option<String> {
    crs::given(text)
}

/// Returns whether two names or definitions are of the same CRS.
#[pyfunction]
pub fn same_crs(a: &str, b: &str) -> bool {
    crs::same_crs(a, b)
}

/// Raises `ValueError` unless the index called `name` is in the CRS that data is reprojected to.
#[pyfunction]
pub fn check_index_crs(name: PathBuf, index_crs: Option<&str>, to: &str) -> Outcome {
    Ok(rules::check_index_crs(&name, index_crs, to)?)
}

/// Returns the number of bytes in a size such as "1GiB".
#[pyfunction]
pub fn parse_size(text: &str) -> Outcome<u64> {
    let size = twolayer_io::text::parse_size(text);
    size.map_err(|cause| invalid(format!("memory is {text:?}: {cause}")))
}

/// Returns the position of a named column of a table.
#[pyfunction]
pub fn find_column(names: Vec<String>, wanted: &str) -> Outcome<usize> {
    Ok(rules::find_table_column(&names, wanted)?)
}

/// Returns the position of the column that a join's `columns=` means by `wanted`, if there is one.
#[pyfunction]
pub fn match_column(names: Vec<String>, wanted: &str) -> Outcome<Option<usize>> {
    Ok(rules::find_column(&names, wanted)?)
}

/// Returns the name of the primary column in GeoParquet's `geo` metadata, if it describes one.
#[pyfunction]
pub fn primary_geometry_column(geo: &[u8]) -> Option<String> {
    rules::primary_geometry_column(str::from_utf8(geo).ok()?)
}

/// Returns the name of the column of bounding boxes in GeoParquet's `geo` metadata, if it has one.
#[pyfunction]
pub fn covering_column(geo: &[u8]) -> Option<String> {
    rules::covering_column(str::from_utf8(geo).ok()?)
}

/// Returns whether text is WKT, hexadecimal WKB or GeoJSON, or stands for a missing geometry.
#[pyfunction]
pub fn is_geometry_text(text: &str) -> bool {
    !matches!(GeometryRow::from_text(text.as_bytes()), GeometryRow::Invalid(_))
}

/// Converts the arguments `geometry=` and `lat_lon=`.
pub fn geometry_columns(
    names: Option<Vec<String>>,
    lat_lon: Option<String>,
) -> Outcome<Option<GeometryColumns>> {
    let names = match (names, lat_lon) {
        (Some(_), Some(_)) => return Err(invalid("give geometry or lat_lon, but not both")),
        (None, lat_lon) => return Ok(lat_lon.map(GeometryColumns::LatLon)),
        (Some(names), None) => names,
    };
    let columns = (names.try_into().map(|[name]: [String; 1]| GeometryColumns::Shape(name)))
        .or_else(|names: Vec<_>| names.try_into().map(GeometryColumns::Point))
        .or_else(|names: Vec<_>| names.try_into().map(GeometryColumns::Box));
    columns.map(Some).map_err(|names: Vec<_>| {
        invalid(format!("geometry must name one column, two or four, but is {names:?}"))
    })
}

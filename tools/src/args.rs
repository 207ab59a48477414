//! Parsers for the values of flags. The argument parser prints their errors after the flag's name.

use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use twolayer::inspect::Place;
use twolayer::{Disk, Predicate, Rect, Tiling};
use twolayer_io::output::OutputFormat;
use twolayer_io::{Format, GeometryColumns, OwnedGeometry, Reprojection, crs};

use crate::failure;

/// Parses a window, which crosses 180° if its xmin is greater than its xmax.
pub fn window(text: &str) -> Result<OwnedGeometry, String> {
    let bbox = numbers(text, &[','], "four numbers: XMIN,YMIN,XMAX,YMAX")?;
    OwnedGeometry::from_bbox(bbox, true).map_err(|error| error.to_string())
}

pub fn point(text: &str) -> Result<OwnedGeometry, String> {
    let [x, y] = numbers(text, &[','], "two numbers: X,Y")?;
    Rect::point(x, y).map(OwnedGeometry::Rect).map_err(|_| "a coordinate is NaN".to_owned())
}

pub fn disk(text: &str) -> Result<Disk, String> {
    let [x, y, radius] = numbers(text, &[','], "three numbers: X,Y,RADIUS")?;
    let message = "expected a finite centre, and a radius from 0 up";
    Disk::new(x, y, radius).map_err(|_| message.to_owned())
}

pub fn distance(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|&distance| distance >= 0.0)
        .ok_or("expected a number from 0 up")
}

pub fn predicate() -> impl TypedValueParser<Value = Predicate> {
    // The aliases are the names that GeoPandas and Shapely use.
    let possible_value = |&predicate: &Predicate| {
        PossibleValue::new(predicate.name()).aliases(match predicate {
            Predicate::CoveredBy => Some("covered_by"),
            Predicate::ContainsProperly => Some("contains_properly"),
            _ => None,
        })
    };
    PossibleValuesParser::new(Predicate::ALL.iter().map(possible_value))
        .try_map(|name| name.parse())
}

pub fn format() -> impl TypedValueParser<Value = Format> {
    let possible_value = |&format: &Format| {
        let help = match format {
            Format::Csv => Some("Text with commas, semicolons, tabs or bars between the cells"),
            Format::F64 => Some("Raw little-endian xmin, ymin, xmax, ymax"),
            Format::GeoJson => Some("GeoJSON, including sequences of features"),
            _ => None,
        };
        help.into_iter().fold(with_aliases(format.names()), PossibleValue::help)
    };
    PossibleValuesParser::new(Format::ALL.iter().map(possible_value)).try_map(|name| name.parse())
}

pub fn output_format() -> impl TypedValueParser<Value = OutputFormat> {
    let values = OutputFormat::ALL.iter().map(|format| with_aliases(format.names()));
    PossibleValuesParser::new(values).try_map(|name| name.parse())
}

/// Returns a value that `--help` lists under its first name. The other names are also accepted.
fn with_aliases(names: &'static [&'static str]) -> PossibleValue {
    PossibleValue::new(names[0]).aliases(&names[1..])
}

pub fn coordinate_columns(text: &str) -> twolayer_io::Result<GeometryColumns> {
    GeometryColumns::coordinates(text.split(','))
}

pub fn grid(text: &str) -> Result<Tiling, String> {
    let [columns, rows] = numbers(text, &['x', 'X', '×'], "COLUMNSxROWS, such as 200x100")?;
    Tiling::even(columns, rows).map_err(|error| error.to_string())
}

pub fn tile(text: &str) -> Result<Place, String> {
    let form = "whole numbers: ROW,COLUMN or ROW,COLUMN,GRID";
    let in_first_grid = |_| numbers(text, &[','], form).map(|[row, column]| [row, column, 0]);
    let [row, column, grid] = numbers(text, &[','], form).or_else(in_first_grid)?;
    Ok(Place { grid, row, column })
}

pub fn crs(text: &str) -> Result<String, &'static str> {
    crs::given(text).ok_or("expected a code, such as EPSG:4326")
}

/// Checks that data can be reprojected to a CRS, and returns its text unchanged.
pub fn target_crs(text: &str) -> Result<String, String> {
    Reprojection::check_target(text).map_err(|error| failure::with_flags(&error.message()))?;
    Ok(text.to_owned())
}

/// Parses exactly `N` numbers. `form` describes them in the error.
fn numbers<T: FromStr, const N: usize>(
    text: &str,
    separators: &[char],
    form: &str,
) -> Result<[T; N], String> {
    let parsed: Option<Vec<T>> =
        text.split(separators).map(|part| part.trim().parse().ok()).collect();
    parsed.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| format!("expected {form}"))
}

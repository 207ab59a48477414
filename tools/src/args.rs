//! Parsers for the values of flags.

use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use twolayer::inspect::Place;
use twolayer::{Disk, Predicate, Rect, Tiling};

use crate::input::{Form, crs_given};

/// A window that may wrap.
pub fn window(text: &str) -> Result<Form, String> {
    let sides = numbers(text, &[','], "four numbers: XMIN,YMIN,XMAX,YMAX")?;
    Form::of_sides(sides, true).map_err(|error| error.to_string())
}

pub fn point(text: &str) -> Result<Form, String> {
    let [x, y] = numbers(text, &[','], "two numbers: X,Y")?;
    Rect::point(x, y).map(Form::Window).map_err(|_| "a coordinate is NaN".to_owned())
}

pub fn disk(text: &str) -> Result<Disk, String> {
    let [x, y, radius] = numbers(text, &[','], "three numbers: X,Y,RADIUS")?;
    let fault = "expected a finite centre, and a radius from 0 up";
    Disk::new(x, y, radius).map_err(|_| fault.to_owned())
}

pub fn distance(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|&distance| distance >= 0.0)
        .ok_or("expected a number from 0 up")
}

pub fn predicate() -> impl TypedValueParser<Value = Predicate> {
    let spelled = |&it: &Predicate| {
        PossibleValue::new(it.name()).aliases((it == Predicate::CoveredBy).then_some("covered_by"))
    };
    PossibleValuesParser::new(Predicate::ALL.iter().map(spelled)).try_map(|name| name.parse())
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
    crs_given(text).ok_or("expected a code, such as EPSG:4326")
}

fn numbers<T: FromStr, const N: usize>(
    text: &str,
    separators: &[char],
    form: &str,
) -> Result<[T; N], String> {
    let parsed: Option<Vec<T>> =
        text.split(separators).map(|part| part.trim().parse().ok()).collect();
    parsed.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| format!("expected {form}"))
}

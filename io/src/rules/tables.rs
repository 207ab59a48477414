//! The rules for a table in memory, such as a data frame or an Arrow table.
//!
//! They extend the rules for files. A table's columns are typed, so its ids are numbers and not text,
//! and a few common column names settle a choice that would be an error in a file.

use std::fmt::Display;

use super::columns::{find_column, find_geometry};
use super::ids::{id_from_float, id_from_integer};
use crate::error::{Error, Result};
use crate::message::{OptionName, message};
use crate::options::GeometryColumns;

/// The names that a table's geometry is sought under first, in any case. The first set that is present
/// wins. Released programs depend on this order, so add new names to the lists in `columns` instead.
const PREFERRED_NAMES: &[&[&str]] = &[
    &["geometry"],
    &["geom"],
    &["wkb_geometry"],
    &["wkb"],
    &["wkt"],
    &["xmin", "ymin", "xmax", "ymax"],
    &["minx", "miny", "maxx", "maxy"],
    &["x", "y"],
    &["lon", "lat"],
    &["longitude", "latitude"],
];

/// Returns the positions of the one, two or four geometry columns of a table in memory.
///
/// If `given` is `None`, this takes the first of these that the table has, in any case: `geometry`,
/// `geom`, `wkb_geometry`, `wkb`, `wkt`, `xmin,ymin,xmax,ymax`, `minx,miny,maxx,maxy`, `x,y`,
/// `lon,lat` and `longitude,latitude`. Failing those, it finds whatever [`find_geometry`] finds in a file.
///
/// # Errors
/// [`Error::Schema`] if a given column is missing, no columns have conventional names, or the choice
/// is ambiguous.
///
/// ```
/// use twolayer_io::rules::find_table_geometry;
///
/// assert_eq!(find_table_geometry(&["name", "Lat", "Lng"], None)?, [2, 1]);
/// assert_eq!(find_table_geometry(&["lon", "lat", "x", "y"], None)?, [2, 3]);
/// # Ok::<(), twolayer_io::Error>(())
/// ```
pub fn find_table_geometry(
    names: &[impl AsRef<str>],
    given: Option<&GeometryColumns>,
) -> Result<Vec<usize>> {
    if let Some(given) = given {
        return given.names().iter().map(|name| find_table_column(names, name)).collect();
    }
    let lower_case: Vec<String> = names.iter().map(|name| name.as_ref().to_lowercase()).collect();
    let position = |wanted: &&str| lower_case.iter().position(|name| name == wanted);
    if let Some(found) = PREFERRED_NAMES.iter().find_map(|set| set.iter().map(position).collect()) {
        return Ok(found);
    }
    // A query or a join has no option that names the columns, so the error offers another way.
    let ambiguous =
        |error: Error| Error::schema(error.message().then(", or drop the other columns"));
    find_geometry(names, None).map_err(ambiguous)?.ok_or_else(|| {
        let names = listed(names);
        Error::schema(message![
            format!("cannot tell which of the columns {names} holds the geometry; "),
            "call it geometry, call columns of coordinates x and y, or name them with ",
            OptionName::ShapeColumn,
        ])
    })
}

/// Returns the position of a named column of a table in memory: the first with exactly that name, or
/// else the one that [`find_column`] matches.
///
/// # Errors
/// [`Error::Schema`] if there is no such column, or two match equally well.
///
/// ```
/// assert_eq!(twolayer_io::rules::find_table_column(&["x", "Stop ID"], "stop_id")?, 1);
/// # Ok::<(), twolayer_io::Error>(())
/// ```
pub fn find_table_column(names: &[impl AsRef<str>], wanted: &str) -> Result<usize> {
    match names.iter().position(|name| name.as_ref() == wanted) {
        Some(position) => Ok(position),
        None => find_column(names, wanted)?.ok_or_else(|| {
            Error::schema(format!("no column is called '{wanted}'; there are {}", listed(names)))
        }),
    }
}

/// Formats names as `['a', 'b']`.
fn listed(names: &[impl AsRef<str>]) -> String {
    let quoted = Vec::from_iter(names.iter().map(|name| format!("'{}'", name.as_ref())));
    format!("[{}]", quoted.join(", "))
}

/// Converts an integer in a table to an id.
///
/// # Errors
/// Returns the cause if the integer is negative, or is greater than 2⁶⁴ − 1.
///
/// ```
/// assert!(twolayer_io::rules::table_id_from_integer(-1).is_err());
/// ```
#[inline]
pub fn table_id_from_integer(integer: impl Into<i128>) -> Result<u64, String> {
    let integer = integer.into();
    id_from_integer(integer).map_err(|_| not_a_table_id(integer))
}

/// Converts a floating-point number in a table to an id.
///
/// # Errors
/// Returns the cause if the number is not a whole number from 0 to 2⁶⁴ − 1.
///
/// ```
/// assert_eq!(twolayer_io::rules::table_id_from_float(7.0), Ok(7));
/// assert!(twolayer_io::rules::table_id_from_float(7.5).is_err());
/// ```
#[inline]
pub fn table_id_from_float(float: impl Into<f64>) -> Result<u64, String> {
    let float = float.into();
    id_from_float(float).map_err(|_| not_a_table_id(format!("{float:?}")))
}

/// Returns the cause to report for a value in a table that is not an id.
#[cold]
pub fn not_a_table_id(value: impl Display) -> String {
    format!("an id must be a whole number from 0 to 2**64 - 1, but is {value}")
}

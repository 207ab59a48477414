//! Finding a table's geometry and id columns by their names.

use crate::error::{Error, Result};
use crate::message::{OptionName, message};
use crate::options::GeometryColumns;

// The conventional names of geometry columns, in lower case and without punctuation. Each inner
// list is a set of columns that together make a geometry.
const SHAPES: &[&[&str]] = &[
    &["wkt"],
    &["wkb"],
    &["ewkt"],
    &["ewkb"],
    &["geometry"],
    &["geom"],
    &["thegeom"],
    &["wktgeom"],
    &["geomwkt"],
    &["geometrywkt"],
    &["wkbgeometry"],
    &["geometrywkb"],
    &["geog"],
];
/// Names that often mean something other than a geometry, and so are tried after coordinates.
const AMBIGUOUS_SHAPES: &[&[&str]] =
    &[&["shape"], &["geography"], &["location"], &["point"], &["polygon"], &["multipolygon"]];
/// Names of columns of GeoJSON, as Opendatasoft, Earth Engine (`.geo`) and queries in BigQuery and
/// PostGIS write them. They apply only to a table that has none of the other names.
const GEOJSON_SHAPES: &[&[&str]] = &[
    &["geojson"],
    &["geoshape"],
    &["geo"],
    &["geomgeojson"],
    &["geometrygeojson"],
    &["geojsongeometry"],
    &["stasgeojson"],
];
const BOXES: &[&[&str]] = &[
    &["xmin", "ymin", "xmax", "ymax"],
    &["minx", "miny", "maxx", "maxy"],
    &["x1", "y1", "x2", "y2"],
    &["x0", "y0", "x1", "y1"],
    &["west", "south", "east", "north"],
    &["left", "bottom", "right", "top"],
    &["minlon", "minlat", "maxlon", "maxlat"],
    &["minlng", "minlat", "maxlng", "maxlat"],
    &["lonmin", "latmin", "lonmax", "latmax"],
    &["minlongitude", "minlatitude", "maxlongitude", "maxlatitude"],
    &["bboxxmin", "bboxymin", "bboxxmax", "bboxymax"],
];
const POINTS: &[&[&str]] = &[
    &["x", "y"],
    &["lon", "lat"],
    &["lng", "lat"],
    &["long", "lat"],
    &["longitude", "latitude"],
    &["easting", "northing"],
    &["pointx", "pointy"],
    &["xcoord", "ycoord"],
    &["stoplon", "stoplat"],
    &["decimallongitude", "decimallatitude"],
];

/// Returns the positions of a table's geometry columns, or `None` if it has none.
///
/// There is one position for shapes, two for x and y, or four for xmin, ymin, xmax and ymax. If
/// `given` is `None`, the columns are found by conventional names: first those of shapes (`wkt`,
/// `geometry`), then of boxes (`xmin`, `west`), then of points (`x,y`, `lng,lat`), then those that
/// may mean something else (`location`, `shape`), and last those of GeoJSON (`geojson`,
/// `geo_shape`). Names match as in [`find_column`].
///
/// # Errors
/// [`Error::Schema`] if two sets of the same kind are present, or two columns match one name.
///
/// ```
/// use twolayer_io::rules::find_geometry;
///
/// assert_eq!(find_geometry(&["name", "Lat", "Lng"], None)?, Some(vec![2, 1]));
/// assert!(find_geometry(&["x", "y", "lon", "lat"], None).is_err());
/// # Ok::<(), twolayer_io::Error>(())
/// ```
pub fn find_geometry(
    names: &[impl AsRef<str>],
    given: Option<&GeometryColumns>,
) -> Result<Option<Vec<usize>>> {
    match given {
        Some(given) => find_all(names, given.names()),
        None => [SHAPES, BOXES, POINTS, AMBIGUOUS_SHAPES, GEOJSON_SHAPES]
            .iter()
            .find_map(|sets| find_conventional(names, sets).transpose())
            .transpose(),
    }
}

/// Returns the position of the id column: the one named by `given`, or else one called `id` in any
/// case, with lower case preferred. It returns `None` only if `given` is `None`.
///
/// # Errors
/// [`Error::Schema`] if the given column is missing, or two columns match the name.
///
/// ```
/// assert_eq!(twolayer_io::rules::find_id_column(&["name", "ID"], None)?, Some(1));
/// # Ok::<(), twolayer_io::Error>(())
/// ```
pub fn find_id_column(names: &[impl AsRef<str>], given: Option<&str>) -> Result<Option<usize>> {
    match given {
        Some(given) => match find_column(names, given)? {
            None => Err(missing_column(names, given, OptionName::Id)),
            found => Ok(found),
        },
        None => ["id", "ID", "Id", "iD"]
            .into_iter()
            .find_map(|spelling| find_unique(names, spelling, |name| name == spelling).transpose())
            .transpose(),
    }
}

/// Returns the position of the column called `wanted`, or `None` if there is none.
///
/// An exact match is preferred. Otherwise case, spaces and punctuation are ignored.
///
/// # Errors
/// [`Error::Schema`] if two columns match equally well.
///
/// ```
/// assert_eq!(twolayer_io::rules::find_column(&["x", "Stop Name"], "stop_name")?, Some(1));
/// # Ok::<(), twolayer_io::Error>(())
/// ```
pub fn find_column(names: &[impl AsRef<str>], wanted: &str) -> Result<Option<usize>> {
    let normalise = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    match find_unique(names, wanted, |name| name == wanted.trim())? {
        None => {
            let normalised = normalise(wanted);
            find_unique(names, wanted, |name| match name.is_ascii() {
                // This needs no allocation, which matters under a very wide header.
                true => name
                    .bytes()
                    .filter(u8::is_ascii_alphanumeric)
                    .map(|it| it.to_ascii_lowercase())
                    .eq(normalised.bytes()),
                false => normalise(name) == normalised,
            })
        }
        exact => Ok(exact),
    }
}

/// Returns whether no column is called `name`.
pub(crate) fn is_absent(names: &[String], name: &str) -> bool {
    matches!(find_column(names, name), Ok(None))
}

/// Returns whether `geometry` is a column whose name often means something other than a geometry.
pub(crate) fn has_ambiguous_name(names: &[String], geometry: &[usize]) -> bool {
    [AMBIGUOUS_SHAPES, GEOJSON_SHAPES].iter().any(|sets| {
        find_conventional(names, sets).is_ok_and(|found| found.as_deref() == Some(geometry))
    })
}

/// Returns the first pair of columns that have the conventional names of a point.
pub(super) fn find_point(names: &[impl AsRef<str>]) -> Option<Vec<usize>> {
    POINTS.iter().find_map(|set| find_all(names, set).ok()?)
}

/// Returns the error for a column that `option` names but the table does not have.
pub(crate) fn missing_column(names: &[impl AsRef<str>], wanted: &str, option: OptionName) -> Error {
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    let present = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
    Error::schema(message![
        format!("no column is called {wanted}, as "),
        option,
        format!(" asks; there are {present}"),
    ])
}

/// Returns the names of some columns, separated by commas.
pub(crate) fn join_names(names: &[impl AsRef<str>], columns: &[usize]) -> String {
    Vec::from_iter(columns.iter().map(|&column| names[column].as_ref())).join(",")
}

/// Returns the columns of the only one of `sets` that the table has in full.
fn find_conventional(names: &[impl AsRef<str>], sets: &[&[&str]]) -> Result<Option<Vec<usize>>> {
    let found = sets.iter().filter_map(|set| find_all(names, set).transpose());
    match &found.collect::<Result<Vec<_>>>()?[..] {
        [] => Ok(None),
        [only] => Ok(Some(only.clone())),
        [first, second, ..] => Err(Error::schema(message![
            format!("both {} and {} ", join_names(names, first), join_names(names, second)),
            "could be the coordinates; choose with ",
            if first.len() == 1 { OptionName::ShapeColumn } else { OptionName::CoordinateColumns },
        ])),
    }
}

/// Returns the column of each wanted name, or `None` if any is missing. A duplicated name is an
/// error only if all the names are present, because otherwise the set would not be used anyway.
fn find_all(names: &[impl AsRef<str>], wanted: &[impl AsRef<str>]) -> Result<Option<Vec<usize>>> {
    let found = wanted.iter().map(|wanted| find_column(names, wanted.as_ref()).transpose());
    found.collect::<Option<Vec<_>>>().map(|found| found.into_iter().collect()).transpose()
}

/// Returns the only column whose name `matches`. `wanted` is used in the error if there are two.
fn find_unique(
    names: &[impl AsRef<str>],
    wanted: &str,
    matches: impl Fn(&str) -> bool,
) -> Result<Option<usize>> {
    let mut found = (0..names.len()).filter(|&column| matches(names[column].as_ref()));
    match (found.next(), found.next()) {
        (Some(first), Some(second)) => Err(Error::schema(format!(
            "columns {} and {} are both called {wanted}; rename one",
            first + 1,
            second + 1
        ))),
        (found, _) => Ok(found),
    }
}

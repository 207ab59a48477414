//! Which columns hold the coordinates and the ids.

use std::borrow::Cow;

use csv::ByteRecord;
use encoding_rs::WINDOWS_1252;

use super::numbers::bare;
use crate::input::InputOptions;
use crate::input::names::{find, find_by};

/// The usual names, in lower case and without punctuation. Shapes are preferred to boxes, and
/// boxes to points.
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
/// These often mean something else, so they come last.
const PERHAPS_SHAPES: &[&[&str]] =
    &[&["shape"], &["geography"], &["location"], &["point"], &["polygon"], &["multipolygon"]];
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
    &["decimallongitude", "decimallatitude"],
];

pub struct Columns {
    pub names: Vec<String>,
    /// The columns of xmin, ymin, xmax and ymax. For points, each comes twice, and for shapes one
    /// is all four.
    pub sides: [usize; 4],
    pub id: Option<usize>,
    /// Whether a space follows each delimiter of the header. Space around values is then padding.
    pub are_padded: bool,
}

impl Columns {
    /// `None` if `cells` are no header with coordinates, and an error if they are an unclear one.
    pub fn named_in(cells: &ByteRecord, options: &InputOptions) -> Result<Option<Self>, String> {
        let names = names(cells);
        let found = match options.named_columns() {
            Some(given) => find_all(&names, given)?,
            None => [SHAPES, BOXES, POINTS, PERHAPS_SHAPES]
                .iter()
                .find_map(|sets| usual(&names, sets).transpose())
                .transpose()?,
        };
        let Some(found) = found else { return Ok(None) };
        let id = match &options.id {
            Some(given) => Some(find(&names, given)?.ok_or_else(|| {
                format!("no column is called {given}, as --id asks; there are {}", names.join(", "))
            })?),
            None => find_by(&names, "id", |name| name.eq_ignore_ascii_case("id"))?,
        };
        let are_padded = cells.iter().take(names.len()).skip(1).all(|cell| cell.starts_with(b" "));
        Ok(Some(Self {
            are_padded,
            sides: std::array::from_fn(|side| found[side % found.len()]),
            id,
            names,
        }))
    }

    /// How many columns the geometry takes: 1 for shapes, 2 for points and 4 for boxes.
    pub fn count(&self) -> usize {
        if self.sides[0] == self.sides[1] {
            1
        } else if self.sides[..2] == self.sides[2..] {
            2
        } else {
            4
        }
    }

    pub fn describe(&self) -> String {
        let count = self.count();
        let what = ["shapes", "points", "boxes"][count / 2];
        format!("{what} from {}", list(&self.names, &self.sides[..count]))
    }

    pub fn place(&self, column: usize) -> String {
        format!("column {} ({})", column + 1, self.names[column])
    }
}

/// A cell as text. Of the code pages, the Western one is the best guess.
pub fn text(cell: &[u8]) -> Cow<'_, str> {
    str::from_utf8(cell)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(cell).0, Cow::from)
}

/// The cells of a header, without any empty ones at its end.
pub fn names(cells: &ByteRecord) -> Vec<String> {
    let mut names: Vec<String> = cells.iter().map(|cell| bare(&text(cell)).to_owned()).collect();
    while names.pop_if(|name| name.is_empty()).is_some() {}
    names
}

/// The columns that have one of the usual sets of names.
fn usual(names: &[String], sets: &[&[&str]]) -> Result<Option<Vec<usize>>, String> {
    let found = sets.iter().filter_map(|set| find_all(names, set).transpose());
    match &found.collect::<Result<Vec<_>, _>>()?[..] {
        [] => Ok(None),
        [only] => Ok(Some(only.clone())),
        [one, other, ..] => Err(format!(
            "both {} and {} could be the coordinates; choose with {}",
            list(names, one),
            list(names, other),
            if one.len() == 1 { "--geometry" } else { "--columns" },
        )),
    }
}

/// The column of each wanted name, if all are there. Only then is a doubled name a fault.
fn find_all(names: &[String], wanted: &[impl AsRef<str>]) -> Result<Option<Vec<usize>>, String> {
    let found = wanted.iter().map(|wanted| find(names, wanted.as_ref()).transpose());
    found.collect::<Option<Vec<_>>>().map(|found| found.into_iter().collect()).transpose()
}

fn list(names: &[String], columns: &[usize]) -> String {
    columns.iter().map(|&column| names[column].as_str()).collect::<Vec<_>>().join(",")
}

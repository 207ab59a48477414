//! Which columns hold the geometry and the ids.

use anyhow::{Result, anyhow};

use super::batch::{Field, Row};
use super::numbers::{Decimals, is_missing};
use super::{InputOptions, text_shapes};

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
    &["stoplon", "stoplat"],
    &["decimallongitude", "decimallatitude"],
];

#[derive(Default)]
pub struct Columns {
    pub names: Vec<String>,
    /// One for shapes, two for points and four for boxes; or none, if the geometry is apart.
    pub geometry: Vec<usize>,
    pub id: Option<usize>,
}

impl Columns {
    /// Columns beside a geometry.
    pub fn new(names: Vec<String>, options: &InputOptions) -> Result<Self> {
        let id = match &options.id {
            Some(given) => find(&names, given).and_then(|found| {
                found.map(Some).ok_or_else(|| {
                    format!("no column is called {given}, as --id asks; {}", listed(&names))
                })
            }),
            None => find_by(&names, "id", |name| name.eq_ignore_ascii_case("id")),
        };
        Ok(Self { id: id.map_err(|fault| anyhow!(fault))?, names, geometry: Vec::new() })
    }

    /// Columns among which the geometry is: `None` if it is not, and an error if that is unclear.
    pub fn with_geometry(names: Vec<String>, options: &InputOptions) -> Result<Option<Self>> {
        let found = match options.named_columns() {
            Some(given) => find_all(&names, given),
            None => [SHAPES, BOXES, POINTS, PERHAPS_SHAPES]
                .iter()
                .find_map(|sets| usual(&names, sets).transpose())
                .transpose(),
        };
        let Some(geometry) = found.map_err(|fault| anyhow!(fault))? else { return Ok(None) };
        Ok(Some(Self { geometry, ..Self::new(names, options)? }))
    }

    /// Whether the geometry was found by a name that often means something else.
    pub fn is_doubtful(&self, options: &InputOptions) -> bool {
        options.named_columns().is_none()
            && usual(&self.names, PERHAPS_SHAPES)
                .is_ok_and(|it| it.as_ref() == Some(&self.geometry))
    }

    /// Adds the names that it does not have.
    pub fn extended(&mut self, names: Vec<String>) -> &mut Self {
        let mut known: std::collections::HashSet<String> = self.names.iter().cloned().collect();
        self.names.extend(names.into_iter().filter(|name| known.insert(name.clone())));
        self
    }

    pub fn of(&self, field: Field) -> Option<usize> {
        match field {
            Field::Id => self.id,
            Field::Side(side) => self.geometry.get(side.checked_rem(self.geometry.len())?).copied(),
        }
    }

    pub fn describe(&self) -> String {
        format!(
            "{} from {}",
            ["shapes", "points", "boxes"][self.geometry.len() / 2],
            list(&self.names, &self.geometry)
        )
    }

    /// The geometry of a row whose cells are text.
    #[inline(always)]
    pub fn row<'a>(&self, cell: impl Fn(usize) -> &'a [u8], decimals: &mut Decimals) -> Row {
        let cells = self.geometry.iter().map(|&column| cell(column).trim_ascii());
        if let [only] = self.geometry[..] {
            return text_shapes::row(cell(only).trim_ascii());
        }
        // A bad row says nothing about the decimal mark.
        let (mut sides, mut learnt) = ([0.0; 4], *decimals);
        for (side, text) in cells.clone().enumerate() {
            match learnt.parse(text) {
                Ok(value) => sides[side] = value,
                Err(_) if cells.clone().all(is_missing) => return Row::NoGeometry,
                Err(cause) => return Row::Bad(Some(Field::Side(side)), cause),
            }
        }
        *decimals = learnt;
        Row::Sides(if self.geometry.len() == 2 {
            [sides[0], sides[1], sides[0], sides[1]]
        } else {
            sides
        })
    }
}

/// The end of a message about a column that is missing.
pub fn listed(names: &[String]) -> String {
    if names.is_empty() {
        "there are none".to_owned()
    } else {
        format!("there are {}", names.join(", "))
    }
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

/// The column with exactly this name, or else with this name in another case or punctuation.
pub fn find(names: &[String], wanted: &str) -> Result<Option<usize>, String> {
    let plain = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    match find_by(names, wanted, |name| name == wanted.trim())? {
        None => find_by(names, wanted, |name| plain(name) == plain(wanted)),
        exact => Ok(exact),
    }
}

fn find_by(
    names: &[String],
    wanted: &str,
    is: impl Fn(&str) -> bool,
) -> Result<Option<usize>, String> {
    let mut found = (0..names.len()).filter(|&column| is(&names[column]));
    match (found.next(), found.next()) {
        (Some(one), Some(other)) => Err(format!(
            "columns {} and {} are both called {wanted}; rename one",
            one + 1,
            other + 1
        )),
        (found, _) => Ok(found),
    }
}

fn list(names: &[String], columns: &[usize]) -> String {
    columns.iter().map(|&column| names[column].as_str()).collect::<Vec<_>>().join(",")
}

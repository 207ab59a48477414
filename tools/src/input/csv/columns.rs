//! Which columns hold the coordinates and the ids.

use csv::ByteRecord;
use encoding_rs::WINDOWS_1252;

use super::numbers::bare;
use crate::input::InputOptions;

/// The usual names, in lower case and without punctuation. Boxes are preferred to points.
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
    /// The columns of xmin, ymin, xmax and ymax. For points, each comes twice.
    pub sides: [usize; 4],
    pub id: Option<usize>,
}

impl Columns {
    /// `None` if `cells` are no header with coordinates, and an error if they are an unclear one.
    pub fn named_in(cells: &ByteRecord, options: &InputOptions) -> Result<Option<Self>, String> {
        let names = names(cells);
        let found = match &options.columns {
            Some(given) => find_all(&names, &given.0)?,
            None => usual(&names, BOXES)?
                .map_or_else(|| usual(&names, POINTS), |found| Ok(Some(found)))?,
        };
        let Some(found) = found else { return Ok(None) };
        let id = match &options.id {
            Some(given) => Some(find(&names, given)?.ok_or_else(|| {
                format!("no column is called {given}, as --id asks; there are {}", names.join(", "))
            })?),
            None => find_by(&names, "id", |name| name.eq_ignore_ascii_case("id"))?,
        };
        Ok(Some(Self { sides: std::array::from_fn(|side| found[side % found.len()]), id, names }))
    }

    pub fn are_points(&self) -> bool {
        self.sides[..2] == self.sides[2..]
    }

    pub fn are_all_coordinates(&self) -> bool {
        self.names.len() == if self.are_points() { 2 } else { 4 }
    }

    pub fn describe(&self) -> String {
        let (what, count) = if self.are_points() { ("points", 2) } else { ("boxes", 4) };
        format!("{what} from {}", list(&self.names, &self.sides[..count]))
    }

    pub fn place(&self, column: usize) -> String {
        format!("column {} ({})", column + 1, self.names[column])
    }
}

/// The cells of a header, without any empty ones at its end.
pub fn names(cells: &ByteRecord) -> Vec<String> {
    // Of the code pages, the Western one is the best guess, and a wrong one only fails to match.
    let name = |cell| match str::from_utf8(cell) {
        Ok(name) => bare(name).to_owned(),
        Err(_) => bare(&WINDOWS_1252.decode_without_bom_handling(cell).0).to_owned(),
    };
    let mut names: Vec<String> = cells.iter().map(name).collect();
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
            "both {} and {} could be the coordinates; choose with --columns",
            list(names, one),
            list(names, other),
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

//! Warnings about geometry columns that are valid, but are probably not what the user meant.

use super::axis_names::{self, Axis, PRIMARY_WORDS, are_x_and_y, axes, axis, words};
use super::columns::{find_point, join_names};
use super::lat_lon::is_lat_lon;
use crate::message::{Message, OptionName, message};
use crate::options::GeometryColumns;

/// How many of a table's first rows are searched for a point in a cell.
pub(crate) const SAMPLE_ROWS: usize = 100;

/// Returns a warning if the names of a table's columns suggest that the wrong ones were taken as
/// its geometry, or were taken in the wrong order.
///
/// `columns` are the positions that [`find_geometry`](super::find_geometry) or
/// [`find_table_geometry`](super::find_table_geometry) returned for `names` and `given`. There are
/// two such mistakes:
///
/// - A box was found by its names in a table that also has a point. Geocoders write such tables,
///   and their box is only a viewport for showing the point on a map.
/// - The names of the given columns say that x and y are swapped.
pub(crate) fn geometry_warning(
    names: &[impl AsRef<str>],
    columns: &[usize],
    given: Option<&GeometryColumns>,
) -> Option<Message> {
    let chosen: Vec<&str> =
        columns.iter().map(|&column| Some(names.get(column)?.as_ref())).collect::<Option<_>>()?;
    match (given, &chosen[..]) {
        (None, [_, _, _, _]) => {
            let point = find_point(names).or_else(|| axis_names::find_point(names, columns))?;
            Some(viewport(
                &chosen.join(","),
                OptionName::CoordinateColumns,
                &join_names(names, &point),
            ))
        }
        (Some(GeometryColumns::LatLon(_)), [name]) => {
            (axes(name, PRIMARY_WORDS) == [Axis::X, Axis::Y]).then(|| {
                message![
                    OptionName::LatLon,
                    format!(" reads the latitude first, but the name {name} says that the "),
                    "longitude is first, so x and y may be swapped",
                ]
            })
        }
        (Some(_), [_, _] | [_, _, _, _]) => swapped_columns(&chosen),
        _ => None,
    }
}

/// Looks for a point in the cells of a table whose box was found by its names. A name such as
/// `location` settles nothing, because that column may as well have the name of a place.
pub(crate) struct BoxCheck {
    names: Vec<String>,
    boxes: String,
}

impl BoxCheck {
    /// Takes the arguments of [`geometry_warning`]. Returns `None` if the cells cannot add to it.
    pub fn new(
        names: &[impl AsRef<str>],
        columns: &[usize],
        given: Option<&GeometryColumns>,
    ) -> Option<Self> {
        let is_box = columns.len() == 4 && columns.iter().all(|&column| column < names.len());
        (is_box && given.is_none() && geometry_warning(names, columns, None).is_none()).then(|| {
            Self {
                names: names.iter().map(|name| name.as_ref().to_owned()).collect(),
                boxes: join_names(names, columns),
            }
        })
    }

    /// Returns a warning if this cell is a point.
    pub fn warning(&self, column: usize, cell: &[u8]) -> Option<Message> {
        /// Two numbers in a cell are taken for a point only under a name that has one of these.
        const HINTS: [&str; 7] = ["lat", "loc", "point", "position", "coord", "cent", "geo"];
        let name = self.names.get(column)?;
        let is_hint = |word: &String| HINTS.iter().any(|hint| word.starts_with(hint));
        if is_encoded_point(cell.trim_ascii_start()) {
            Some(viewport(&self.boxes, OptionName::ShapeColumn, name))
        } else {
            (is_lat_lon(cell) && words(name).iter().any(is_hint))
                .then(|| viewport(&self.boxes, OptionName::LatLon, name))
        }
    }
}

/// Returns whether a cell starts as a point does in WKT, WKB, hexadecimal WKB or GeoJSON.
fn is_encoded_point(cell: &[u8]) -> bool {
    const WKB_BYTES: usize = 21;
    let start = cell.iter().take(200).filter(|byte| !byte.is_ascii_whitespace());
    let start = String::from_iter(start.map(|&byte| char::from(byte.to_ascii_lowercase())));
    let wkt =
        start.strip_prefix("srid=").and_then(|it| it.split_once(';')).map_or(&*start, |it| it.1);
    let in_brackets = |rest: &str| {
        let inside = rest.trim_start_matches(['z', 'm']).strip_prefix('(');
        inside.is_some_and(|it| {
            it.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first))
        })
    };
    wkt.strip_prefix("point").is_some_and(in_brackets)
        || (start.starts_with('{') && start.contains(r#""type":"point""#))
        || (cell.len() >= WKB_BYTES && cell.starts_with(&[1, 1, 0, 0]))
        || (cell.len() >= 2 * WKB_BYTES && cell.starts_with(b"01010000"))
}

/// Returns the warning for a box beside a point, which `option` would choose.
fn viewport(boxes: &str, option: OptionName, point: &str) -> Message {
    message![
        format!("the geometry is the box {boxes}, but there is also the point {point}; "),
        "if the box is only a viewport, use ",
        Message::example(option, point),
        ", and otherwise ",
        Message::example(OptionName::CoordinateColumns, boxes),
    ]
}

/// Returns a warning if, in a point or in a corner of a box, a name for y comes before one for x.
fn swapped_columns(chosen: &[&str]) -> Option<Message> {
    let mut pairs = chosen.as_chunks::<2>().0.to_vec();
    for pair in &mut pairs {
        if pair.map(axis) == [Some(Axis::Y), Some(Axis::X)] || are_x_and_y(pair[1], pair[0]) {
            pair.reverse();
        }
    }
    (pairs.as_flattened() != chosen).then(|| {
        message![
            format!("the names {} say that x and y are swapped; ", chosen.join(",")),
            "x, the longitude, comes first, as in ",
            Message::example(OptionName::CoordinateColumns, pairs.as_flattened().join(",")),
        ]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn warning(names: &str) -> Option<String> {
        let names: Vec<&str> = names.split(',').collect();
        let given = GeometryColumns::coordinates(names.clone())
            .unwrap_or_else(|_| GeometryColumns::LatLon(names[0].into()));
        let columns = Vec::from_iter(0..names.len());
        geometry_warning(&names, &columns, Some(&given)).map(|it| it.to_string())
    }

    #[test]
    fn names_in_the_wrong_order_get_a_warning_with_the_right_order() {
        for (wrong, right) in [
            ("latitude,longitude", "longitude,latitude"),
            ("INTPTLAT,INTPTLON", "INTPTLON,INTPTLAT"),
            ("startlat20,startlng20", "startlng20,startlat20"),
            ("Y,X", "X,Y"),
            ("pickup_lat,pickup_lng", "pickup_lng,pickup_lat"),
            ("decimalLatitude,decimalLongitude", "decimalLongitude,decimalLatitude"),
            ("NORTHING,EASTING", "EASTING,NORTHING"),
            ("minlat,minlon,maxlat,maxlon", "minlon,minlat,maxlon,maxlat"),
            ("south,west,north,east", "west,south,east,north"),
        ] {
            assert!(warning(wrong).unwrap().ends_with(&format!("({right})")), "{wrong}");
            assert_eq!(warning(right), None);
        }
        assert!(warning("lon_lat").unwrap().contains("swapped"));
        for names in ["lat_lon", "location", "2,1", "platform,salon", "top_lon,left_lat"] {
            assert_eq!(warning(names), None, "{names}");
        }
    }
}

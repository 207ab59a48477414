//! Warnings about geometry columns that are valid, but are probably not what the user meant.

use super::columns::{find_point, join_names};
use crate::message::{Message, OptionName, message};
use crate::options::GeometryColumns;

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
///
/// ```
/// use twolayer_io::{GeometryColumns, rules::geometry_warning};
///
/// let given = GeometryColumns::coordinates(["lat", "lon"])?;
/// assert!(geometry_warning(&["lat", "lon"], &[0, 1], Some(&given)).is_some());
/// assert!(geometry_warning(&["lat", "lon"], &[1, 0], None).is_none());
/// # Ok::<(), twolayer_io::Error>(())
/// ```
pub fn geometry_warning(
    names: &[impl AsRef<str>],
    columns: &[usize],
    given: Option<&GeometryColumns>,
) -> Option<Message> {
    let chosen: Vec<&str> =
        columns.iter().map(|&column| Some(names.get(column)?.as_ref())).collect::<Option<_>>()?;
    match (given, &chosen[..]) {
        (None, [_, _, _, _]) => {
            let (boxes, point) = (chosen.join(","), join_names(names, &find_point(names)?));
            Some(message![
                format!("the geometry is the box {boxes}, but there is also the point {point}; "),
                "if the box is only a viewport, use ",
                Message::example(OptionName::CoordinateColumns, point),
                ", and otherwise ",
                Message::example(OptionName::CoordinateColumns, boxes),
            ])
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

/// Returns a warning if, in a point or in a corner of a box, a name for y comes before one for x.
fn swapped_columns(chosen: &[&str]) -> Option<Message> {
    let mut pairs = chosen.as_chunks::<2>().0.to_vec();
    for pair in &mut pairs {
        if pair.map(axis) == [Some(Axis::Y), Some(Axis::X)] {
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

#[derive(Clone, Copy, PartialEq)]
enum Axis {
    X,
    Y,
}

/// The words that name the x axis, and those that name the y axis.
type AxisWords = [&'static [&'static str]; 2];

const PRIMARY_WORDS: AxisWords = [
    &["x", "lon", "lng", "long", "longitud", "longitude", "easting"],
    &["y", "lat", "latitud", "latitude", "northing"],
];
/// Words that name an axis only if no primary word does, as `left` does not in `left_lat`.
const SECONDARY_WORDS: AxisWords =
    [&["east", "west", "left", "right"], &["north", "south", "top", "bottom"]];

/// Returns the axis that a column's name refers to, unless it refers to neither or to both.
fn axis(name: &str) -> Option<Axis> {
    let mut found = [PRIMARY_WORDS, SECONDARY_WORDS].into_iter().map(|words| axes(name, words));
    found.find(|axes| !axes.is_empty()).filter(|axes| axes.len() == 1)?.pop()
}

/// Returns the axes that a column's name mentions, in order.
fn axes(name: &str, [x_words, y_words]: AxisWords) -> Vec<Axis> {
    const AFFIXES: [&str; 7] = ["min", "max", "coord", "point", "decimal", "deg", "dd"];
    let mut found = Vec::new();
    for word in words(name) {
        let word = AFFIXES.iter().fold(&word[..], |word, affix| {
            word.strip_prefix(affix).or(word.strip_suffix(affix)).unwrap_or(word)
        });
        match word {
            "lonlat" | "lnglat" | "longlat" => found.extend([Axis::X, Axis::Y]),
            _ if x_words.contains(&word) || word.ends_with("longitude") => found.push(Axis::X),
            _ if y_words.contains(&word) || word.ends_with("latitude") => found.push(Axis::Y),
            _ => {}
        }
    }
    found.dedup();
    found
}

/// Splits a name such as `pickupLat_2` into its words, in lower case.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut previous) = (String::new(), ' ');
    for character in name.chars() {
        if character.is_uppercase() && previous.is_lowercase() {
            spaced.push(' ');
        }
        spaced.push(if character.is_alphabetic() { character } else { ' ' });
        previous = character;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

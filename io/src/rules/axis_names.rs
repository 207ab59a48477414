//! Telling from a column's name which axis it has, and which other column has the other axis.

use std::collections::HashMap;

#[derive(Clone, Copy, PartialEq)]
pub enum Axis {
    X,
    Y,
}

/// The words that name the x axis, and those that name the y axis.
pub type AxisWords = [&'static [&'static str]; 2];

pub const PRIMARY_WORDS: AxisWords = [
    &["x", "lon", "lng", "long", "longitud", "longitude", "easting"],
    &["y", "lat", "latitud", "latitude", "northing"],
];
/// Words that name an axis only if no primary word does, as `left` does not in `left_lat`.
const SECONDARY_WORDS: AxisWords =
    [&["east", "west", "left", "right"], &["north", "south", "top", "bottom"]];

/// Returns the axis that a column's name refers to, unless it refers to neither or to both.
pub fn axis(name: &str) -> Option<Axis> {
    let mut found = [PRIMARY_WORDS, SECONDARY_WORDS].into_iter().map(|words| axes(name, words));
    found.find(|axes| !axes.is_empty()).filter(|axes| axes.len() == 1)?.pop()
}

/// Returns the axes that a column's name mentions, in order.
pub fn axes(name: &str, [x_words, y_words]: AxisWords) -> Vec<Axis> {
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
pub fn words(name: &str) -> Vec<String> {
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

/// Returns whether two names are the same but for a word for x in the first and one for y in the
/// second. The words need not stand alone, as in `INTPTLON` and `INTPTLAT`.
pub fn are_x_and_y(x: &str, y: &str) -> bool {
    let of_y = stems(y, Axis::Y);
    stems(x, Axis::X).iter().any(|stem| of_y.contains(stem))
}

/// Returns the first two columns outside `taken` whose names make them the x and y of a point, such
/// as `pickup_lon` and `pickup_lat`.
pub fn find_point(names: &[impl AsRef<str>], taken: &[usize]) -> Option<Vec<usize>> {
    let stems_of = |axis| {
        let free = names.iter().map(AsRef::as_ref).enumerate().filter(|it| !taken.contains(&it.0));
        free.flat_map(move |(column, name)| {
            let stems = stems(name, axis).into_iter().filter(move |stem| is_of_point(name, stem));
            stems.map(move |stem| (stem, column))
        })
    };
    let y_columns: HashMap<String, usize> = stems_of(Axis::Y).rev().collect();
    stems_of(Axis::X).find_map(|(stem, x)| Some(vec![x, *y_columns.get(&stem)?]))
}

/// Returns the words of a name once for each mention of `axis` in it, with a `*` in its place.
fn stems(name: &str, axis: Axis) -> Vec<String> {
    const MAX_NAME_BYTES: usize = 200;
    /// A lone `x` or `y` counts only beside one of these, as it also names sizes and tile numbers.
    const POINT_WORDS: [&str; 5] = ["cent", "point", "loc", "pos", "coord"];
    if name.len() > MAX_NAME_BYTES {
        return Vec::new();
    }
    let text = format!(" {} ", words(name).join(" "));
    let has_point_word = POINT_WORDS.iter().any(|word| text.contains(&format!(" {word}")));
    let mut found = Vec::new();
    for word in PRIMARY_WORDS[axis as usize] {
        for (at, _) in text.match_indices(word) {
            let (before, after) = (&text[..at], &text[at + word.len()..]);
            if word.len() > 1 || (has_point_word && before.ends_with(' ') && after.starts_with(' '))
            {
                found.push(format!("{before}*{after}"));
            }
        }
    }
    found
}

/// Returns whether a name with this stem is that of a point, and not of a corner or a size of a box.
fn is_of_point(name: &str, stem: &str) -> bool {
    const OF_BOXES: &str = "min max minimum maximum north south east west northeast northwest \
        southeast southwest n s e w ne nw se sw left right top bottom upper lower ll lr ul ur lo hi \
        low high corner viewport bound bounds bounding box bbox extent d delta span range size \
        step res resolution spacing count num err error";
    let mut rest = stem.split([' ', '*']).filter(|word| !word.is_empty()).peekable();
    // Names such as `lat1` and `lat2` are usually the corners of a box.
    let is_numbered = rest.peek().is_none() && name.contains(|it: char| it.is_ascii_digit());
    !is_numbered && !rest.any(|word| OF_BOXES.split(' ').any(|it| it == word))
}

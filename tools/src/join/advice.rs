//! Wording a join's errors and warnings with the flags that would correct them.

use std::collections::HashSet;

use anyhow::{Result, anyhow, bail};
use twolayer::Error;
use twolayer_io::crs::{WGS84, is_geographic};
use twolayer_io::{Message, OptionName};

use super::side::Side;
use crate::failure::{Usage, flag_of, with_flags, with_value};

/// Adds advice to the engine's errors about coordinate reference systems, and replaces the names
/// of temporary indexes in them. Other errors are unchanged.
pub fn on_coordinates(error: anyhow::Error, sides: &[&Side], metres: bool) -> anyhow::Error {
    let is_projected = |side: &&Side| side.crs().and_then(is_geographic) == Some(false);
    let advice = match error.downcast_ref() {
        Some(Error::CrsMismatch { .. }) => {
            // An index cannot be reprojected. Otherwise the best CRS is one that suits the distances.
            let best =
                sides.iter().max_by_key(|it| (it.report.is_none(), is_projected(it) != metres));
            let flag =
                with_flags(&OptionName::to_crs(best.and_then(|it| it.crs()).unwrap_or(WGS84)));
            let remedy = match sides.iter().all(|side| side.report.is_none()) {
                true => "an index is never reprojected, so build one of them again",
                false => "reproject",
            };
            format!("; {remedy} with {flag}, or if they agree, use --assume-same-crs")
        }
        Some(Error::NotGeographic { .. }) => {
            let mut projected = sides.iter().filter(|side| is_projected(side)).peekable();
            match projected.peek().is_some() && projected.all(|side| side.report.is_some()) {
                true => {
                    format!("; --metres works after {}", with_flags(&OptionName::to_crs(WGS84)))
                }
                false => String::new(),
            }
        }
        _ => return error,
    };
    anyhow!(sides.iter().fold(format!("{error}{advice}"), |text, side| side.rename(text)))
}

/// Fails if `--with` names a column that no side has, and lists the columns that they do have.
///
/// The output checks the names too, but it sees only the columns that were kept from an input.
pub fn check_columns(wanted: &[String], sides: &[&Side]) -> Result<()> {
    let has = |side: &Side, name: &str| {
        let fields = side.index().map_or(&[][..], |index| index.fields());
        name.eq_ignore_ascii_case("wkt")
            || fields.iter().any(|it| it.to_lowercase() == name.to_lowercase())
    };
    let is_found = |name: &&String| {
        let qualified = [("left.", sides.first()), ("right.", sides.last())];
        qualified.into_iter().any(|(prefix, side)| {
            side.is_some_and(|side| {
                has(side, name) || name.strip_prefix(prefix).is_some_and(|it| has(side, it))
            })
        })
    };
    let has_inputs = sides.iter().any(|side| side.report.is_some());
    if let Some(name) = wanted.iter().find(|name| has_inputs && !is_found(name)) {
        let lists = Vec::from_iter(sides.iter().map(|side| list_columns(side))).join("; ");
        bail!(Usage(format!(
            "--with: there is no column {name}; {lists}; and wkt gives the shape"
        )));
    }
    Ok(())
}

fn list_columns(side: &Side) -> String {
    let mut names = match (&side.report, side.index()) {
        (Some(report), _) => Vec::from_iter(report.files.iter().flat_map(|file| &file.columns)),
        (None, index) => Vec::from_iter(index.iter().flat_map(|index| index.fields())),
    };
    let mut seen = HashSet::new();
    names.retain(|name| seen.insert(*name));
    let list = Vec::from_iter(names.into_iter().map(String::as_str)).join(", ");
    let list = if list.is_empty() { "no columns" } else { &list };
    let source = if side.report.is_some() { "" } else { " from --keep" };
    format!("{} has {list}{source}", side.name.display())
}

/// Returns the text of a warning, and says which side the input flags in it are for.
pub fn with_side_flags(warning: &Message, sides: &[&Side]) -> String {
    let text = with_flags(warning);
    let [left, right] = sides else { return text };
    let name = warning.options().find_map(|option| match option {
        OptionName::Crs => Some("crs"),
        OptionName::CoordinateColumns => Some("columns"),
        _ => None,
    });
    let Some(name) = name.filter(|_| left.report.is_some() && right.report.is_some()) else {
        return text;
    };
    let side = if left.crs().is_none() { "left" } else { "right" };
    if name == "crs" && left.crs().is_none() != right.crs().is_none() {
        let text = warning.spelled(|option, value| match option {
            OptionName::Crs => with_value(&format!("--{side}-crs"), value),
            other => with_value(&flag_of(other), value),
        });
        return text + " (--crs would apply to both sides)";
    }
    format!("{text} (--{name} applies to both sides, and --left-{name} or --right-{name} to one)")
}

/// Words a message about one of two input files. A flag that it advises would apply to both, so the
/// flag for this `side` is added.
pub fn for_side(message: &Message, side: &str) -> String {
    use OptionName::{CoordinateColumns, Crs, LatLon, ShapeColumn};
    let is_shared =
        |option: &OptionName| matches!(option, Crs | CoordinateColumns | LatLon | ShapeColumn);
    match message.options().find(is_shared).map(flag_of) {
        Some(flag) => {
            let (text, own) = (with_flags(message), flag.replacen("--", &format!("--{side}-"), 1));
            format!("{text} ({flag} applies to both sides, and {own} to this one)")
        }
        None => with_flags(message),
    }
}

/// Applies [`for_side`] to an error about an input's columns, rows or CRS. Others are unchanged.
pub fn on_input(error: anyhow::Error, side: &str) -> anyhow::Error {
    use twolayer_io::Error::{BadRow, Reprojection, Schema, UnknownCrs};
    match error.downcast_ref() {
        Some(it @ (BadRow { .. } | Reprojection { .. } | Schema { .. } | UnknownCrs { .. })) => {
            anyhow!(for_side(&it.message(), side))
        }
        _ => error,
    }
}

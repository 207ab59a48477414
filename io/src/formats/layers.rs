//! Choosing one layer of a GeoPackage or a zip archive.

use crate::error::{Error, Result};
use crate::message::{OptionName, message};

/// Returns the position of the `wanted` layer, or of the only layer if none is named. An exact
/// match is preferred to one that differs in case.
pub(super) fn choose_layer(names: &[&str], wanted: Option<&str>) -> Result<usize> {
    let all = listed(names.iter().copied());
    match (wanted, names) {
        (_, []) => Err(Error::schema("it has no layer of features")),
        (None, [_]) => Ok(0),
        (None, _) => Err(Error::schema(message![
            format!("it has {} layers; choose with ", names.len()),
            OptionName::Layer,
            format!(": {all}"),
        ])),
        (Some(wanted), _) => names
            .iter()
            .position(|&name| name == wanted)
            .or_else(|| names.iter().position(|name| name.to_lowercase() == wanted.to_lowercase()))
            .ok_or_else(|| Error::schema(format!("no layer is called {wanted}; there are {all}"))),
    }
}

/// Lists names for a message. An archive may have very many, so the list is cut short.
pub(super) fn listed<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    const MAX_NAMES: usize = 200;
    let shown = Vec::from_iter(names.by_ref().take(MAX_NAMES)).join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

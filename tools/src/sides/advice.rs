//! Wording the errors and warnings of a command that reads two input files.

use anyhow::anyhow;
use twolayer_io::{Error, Message, OptionName};

use crate::failure::{flag_of, with_flags, with_value};

/// Returns the text of a message about one of these `sides`. An input flag that it advises would
/// apply to both inputs, so the forms for those sides are added. With no sides, nothing is.
pub fn with_side_flags(message: &Message, sides: &[&str]) -> String {
    use OptionName::{CoordinateColumns, Crs, LatLon, ShapeColumn};
    let is_shared =
        |option: &OptionName| matches!(option, Crs | CoordinateColumns | LatLon | ShapeColumn);
    let text = with_flags(message);
    let Some(flag) = message.options().find(is_shared).map(flag_of) else { return text };
    let own = |side: &str| flag.replacen("--", &format!("--{side}-"), 1);
    let forms = match sides {
        [] => return text,
        [side] => format!("{} to the {side} side", own(side)),
        [first, second, ..] => format!("{} or {} to one", own(first), own(second)),
    };
    format!("{text} ({flag} applies to both sides, and {forms})")
}

/// Returns the text of a warning that advises naming the CRS of only this `side`.
pub fn with_own_crs_flag(warning: &Message, side: &str) -> String {
    let text = warning.spelled(|option, value| match option {
        OptionName::Crs => with_value(&format!("--{side}-crs"), value),
        other => with_value(&flag_of(other), value),
    });
    text + " (--crs would apply to both sides)"
}

/// Applies [`with_side_flags`] to an error about an input's columns, rows or CRS. Others are
/// unchanged.
pub fn on_input(error: anyhow::Error, sides: &[&str]) -> anyhow::Error {
    use Error::{BadRow, Reprojection, Schema, UnknownCrs};
    match error.downcast_ref() {
        Some(it @ (BadRow { .. } | Reprojection { .. } | Schema { .. } | UnknownCrs { .. })) => {
            anyhow!(with_side_flags(&it.message(), sides))
        }
        _ => error,
    }
}

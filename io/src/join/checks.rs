//! Checking that the sides of a join suit each other and its options, before any pair is found.

use twolayer::Index;
use twolayer_crs::{WGS84, is_geographic};

use super::description::{Description, missing_column};
use super::header::{Header, table};
use super::options::JoinOptions;
use crate::error::{Error, Result};
use crate::message::{Message, OptionName, message};
use crate::output::{Table, unknown_column};

/// Checks the coordinate reference systems (CRSs) and the columns of one side or two.
pub(super) fn check(sides: &[&Description], options: &JoinOptions) -> Result<()> {
    let outlines: Vec<Index> = sides.iter().map(|it| it.outline()).collect::<Result<_>>()?;
    let (left, right) = (&outlines[0], outlines.get(1));
    let planned = options.join(left.into(), right.map(Into::into)).explain();
    planned.map_err(|error| advise(error, sides, options.metres))?;
    if options.only_side().is_some() {
        return Header::new([sides[0], sides[sides.len() - 1]], options).map(drop);
    }
    check_columns(&table([left, right.unwrap_or(left)], options), sides, &options.columns)
}

/// Fails if a wanted column is in no side, and lists the columns that the sides do have.
pub(super) fn check_columns<const N: usize>(
    table: &Table<'_, N>,
    sides: &[&Description],
    wanted: &[String],
) -> Result<()> {
    // For indexes alone, the output has an error of its own.
    let has_inputs = sides.iter().any(|side| side.is_input());
    let Some(name) = unknown_column(table, wanted).filter(|_| has_inputs) else { return Ok(()) };
    let cause = missing_column(OptionName::OutputColumns, name, sides);
    Err(Error::invalid_option(cause.then("; and wkt gives the shape")))
}

/// Adds advice to the engine's errors about CRSs.
fn advise(cause: twolayer::Error, sides: &[&Description], metres: bool) -> Error {
    let is_projected =
        |side: &Description| side.crs.as_deref().and_then(is_geographic) == Some(false);
    let advice: Option<Message> = match cause {
        twolayer::Error::CrsMismatch { .. } => {
            // An index cannot be reprojected. Otherwise the best CRS is one that suits the distances.
            let best = sides.iter().max_by_key(|it| (!it.is_input(), is_projected(it) != metres));
            let remedy = match sides.iter().any(|side| side.is_input()) {
                true => "reproject with ",
                false => "an index is never reprojected, so build one of them again with ",
            };
            let to = OptionName::to_crs(best.and_then(|it| it.crs.as_deref()).unwrap_or(WGS84));
            Some(message![remedy, to, ", or if they agree, use ", OptionName::AssumeSameCrs])
        }
        twolayer::Error::NotGeographic { .. } => {
            let mut projected = sides.iter().filter(|side| is_projected(side)).peekable();
            (projected.peek().is_some() && projected.all(|side| side.is_input()))
                .then(|| message![OptionName::Metres, " works after ", OptionName::to_crs(WGS84)])
        }
        _ => None,
    };
    match advice {
        Some(advice) => Error::Coordinates { cause: Box::new(cause), advice },
        None => cause.into(),
    }
}

//! What counts as an id: a whole number from 0 to 2⁶⁴ − 1 that no other row has.

use rayon::prelude::*;

use super::numbers::unquoted;
use crate::error::{Error, Result};
use crate::message::Message;
use crate::table::Value;
use crate::text::quoted;

/// Parses the text of an id.
///
/// Spaces and quotes around it are ignored. `7.0` and `7,0` are accepted, because a column that
/// has passed through floating point is written that way.
///
/// # Errors
/// Returns the cause, for [`SkippedRows::reject`](super::SkippedRows::reject), if the text is not a
/// whole number from 0 to 2⁶⁴ − 1.
///
/// ```
/// assert_eq!(twolayer_io::rules::parse_id(b" 7.0"), Ok(7));
/// assert!(twolayer_io::rules::parse_id(b"A7").is_err());
/// ```
#[inline]
pub fn parse_id(text: &[u8]) -> Result<u64, Message> {
    let text = text.trim_ascii();
    let id = str::from_utf8(text).ok().and_then(|text| {
        let text = unquoted(text);
        text.strip_suffix(".0").or(text.strip_suffix(",0")).unwrap_or(text).parse().ok()
    });
    id.ok_or_else(|| not_an_id(text))
}

/// Converts an integer of any width to an id.
///
/// # Errors
/// Returns the same cause as [`parse_id`] if the integer is negative or too large.
#[inline]
pub fn id_from_integer(integer: impl Into<i128>) -> Result<u64, Message> {
    let integer: i128 = integer.into();
    integer.try_into().map_err(|_| not_an_id(integer.to_string().as_bytes()))
}

/// Converts a cell of the id column. A value that is not an integer is judged by its text.
#[inline]
pub(crate) fn id_from_value(value: Option<Value<'_>>) -> Result<u64, Message> {
    match value {
        Some(Value::Int(integer)) => id_from_integer(integer),
        Some(Value::UInt(id)) => Ok(id),
        Some(other) => parse_id(other.into_text().as_bytes()),
        None => Err(not_an_id(b"")),
    }
}

#[cold]
fn not_an_id(text: &[u8]) -> Message {
    format!("expected a whole number from 0 to {}, found {}", u64::MAX, quoted(text)).into()
}

/// Checks that no id occurs twice.
///
/// It takes one pass if the ids are in increasing order. Otherwise it sorts a copy, on the current
/// rayon pool.
///
/// # Errors
/// [`Error::RepeatedId`], with the smallest repeated id.
///
/// ```
/// use twolayer_io::{Error, rules::check_distinct_ids};
///
/// assert!(matches!(check_distinct_ids(&[9, 4, 9]), Err(Error::RepeatedId { id: 9, .. })));
/// ```
pub fn check_distinct_ids(ids: &[u64]) -> Result<()> {
    if ids.is_sorted_by(|earlier, later| earlier < later) {
        return Ok(());
    }
    let mut sorted = ids.to_vec();
    sorted.par_sort_unstable();
    let repeat = sorted.windows(2).find(|pair| pair[0] == pair[1]);
    repeat.map_or(Ok(()), |pair| Err(Error::RepeatedId { id: pair[0] }))
}

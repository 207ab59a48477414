//! What counts as an id: a whole number from 0 to 2⁶⁴ − 1 that no other row has.

use rayon::prelude::*;

use super::numbers::{is_null, is_number, unquoted};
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
    plain_digits(text).map_or_else(|| parse_decorated_id(text), Ok)
}

/// Parses the usual id, which has only digits and too few of them to overflow.
#[inline]
fn plain_digits(text: &[u8]) -> Option<u64> {
    let add =
        |sum: u64, byte: &u8| byte.is_ascii_digit().then(|| sum * 10 + u64::from(byte - b'0'));
    Some(text).filter(|it| (1..20).contains(&it.len()))?.iter().try_fold(0, add)
}

fn parse_decorated_id(text: &[u8]) -> Result<u64, Message> {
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

/// Parses the text of an id in a column that the user has named, where any spelling of a whole
/// number will do: `100.000`, `1e2` or `1.00000000000e+002`.
///
/// The digits are never rounded. A comma before three digits is refused, because it may separate
/// thousands.
///
/// # Errors
/// Returns the same cause as [`parse_id`].
///
/// ```
/// use twolayer_io::rules::whole_number_id;
///
/// assert_eq!(whole_number_id(b"9.007199254740993e15"), Ok(9_007_199_254_740_993));
/// assert!(whole_number_id(b"7.0000000000000000001").is_err());
/// ```
#[inline]
pub fn whole_number_id(text: &[u8]) -> Result<u64, Message> {
    let text = text.trim_ascii();
    let id = plain_digits(text).or_else(|| exact_value(str::from_utf8(text).ok()?));
    id.ok_or_else(|| not_an_id(text))
}

/// Returns the value of a decimal numeral with an optional exponent, if that value is a `u64`.
fn exact_value(text: &str) -> Option<u64> {
    let text = unquoted(text);
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().ok()?),
        None if may_separate_thousands(text, ',') => return None,
        None => (text, 0),
    };
    let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once(['.', ',']).unwrap_or((unsigned, ""));
    let digits = || whole.bytes().chain(fraction.bytes());
    if digits().next().is_none() || !digits().all(|digit| digit.is_ascii_digit()) {
        return None;
    }
    let zeros = digits().rev().take_while(|&digit| digit == b'0').count();
    let significant = digits()
        .take(whole.len() + fraction.len() - zeros)
        .try_fold(0_u64, |sum, digit| sum.checked_mul(10)?.checked_add(u64::from(digit - b'0')))?;
    if significant == 0 {
        return Some(0);
    }
    let power = u32::try_from(i64::from(exponent) + zeros as i64 - fraction.len() as i64).ok()?;
    significant.checked_mul(10_u64.checked_pow(power)?).filter(|_| !mantissa.starts_with('-'))
}

fn may_separate_thousands(text: &str, mark: char) -> bool {
    text.split_once(mark).is_some_and(|(_, after)| after.len() == 3 && !after.contains(['e', 'E']))
}

/// Refuses an id such as `12.000`, for a file whose decimal mark is a comma.
#[inline]
pub(crate) fn refuse_thousands_point(text: &[u8]) -> Result<(), Message> {
    let is_ambiguous = text.contains(&b'.')
        && str::from_utf8(text).is_ok_and(|text| may_separate_thousands(unquoted(text), '.'));
    if is_ambiguous {
        let text = quoted(text.trim_ascii());
        return Err(format!("the point in {text} may mark thousands; write ids without it").into());
    }
    Ok(())
}

/// Returns whether the text of a valid id says more than its number, as `007`, `+7` and `7E2` do.
///
/// Such text is usually a code, which must be kept as a field to be matched with other tables.
/// Zeros after a decimal mark do not count.
#[inline]
pub(crate) fn id_loses_text(text: &str) -> bool {
    if matches!(text.as_bytes(), [b'1'..=b'9', ..]) && text.bytes().all(|it| it.is_ascii_digit()) {
        return false;
    }
    let text = unquoted(text);
    has_sign_or_padding(text) || (text.contains(['e', 'E']) && !text.contains(['.', ',', '+']))
}

#[inline]
fn has_sign_or_padding(text: &str) -> bool {
    matches!(text.as_bytes(), [b'+', ..] | [b'0', b'0'..=b'9', ..])
}

/// Converts a cell of the id column. In a column that `is_named` by the user, any whole number is
/// an id. In a default column, a value that is not an integer must pass [`parse_id`] as text.
#[inline]
pub(crate) fn id_from_value(value: Option<&Value<'_>>, is_named: bool) -> Result<u64, Message> {
    let parse = |text: &[u8]| if is_named { whole_number_id(text) } else { parse_id(text) };
    match value {
        Some(Value::Text(text) | Value::Numeral(text)) => parse(text.as_bytes()),
        Some(&Value::Int(integer)) => id_from_integer(integer),
        Some(&Value::UInt(id)) => Ok(id),
        Some(&Value::Float32(float)) if is_named => id_from_float(float.into()),
        Some(&Value::Float64(float)) if is_named => id_from_float(float),
        Some(other) => parse(other.to_string().as_bytes()),
        None => Err(not_an_id(b"")),
    }
}

/// Converts a float that is a whole number from 0 to 2⁶⁴ − 1.
#[inline]
pub(super) fn id_from_float(float: f64) -> Result<u64, Message> {
    let id = float as u64;
    // The cast saturates, so 2⁶⁴ would also survive the round trip. No float equals `u64::MAX` itself.
    if id as f64 == float && id != u64::MAX {
        Ok(id)
    } else {
        Err(not_an_id(format!("{float:?}").as_bytes()))
    }
}

/// Returns a warning if an id, which was a float with this many bits of precision, is so large that
/// it may have been rounded.
#[inline]
pub(crate) fn rounding_warning(id: u64, bits: u32) -> Option<Message> {
    let exact = 1_u64.checked_shl(bits).unwrap_or(u64::MAX);
    (id > exact).then(|| {
        let cause = format!("its column is of floats that are exact only up to {exact}");
        format!("the id {id} may have been rounded, because {cause}").into()
    })
}

/// Returns the text of a cell that is a valid id, if [`id_loses_text`] holds for it. A number that
/// the file declares to be one loses nothing by its exponent.
#[inline]
pub(crate) fn lost_text<'a>(value: &'a Value<'_>, is_named: bool) -> Option<&'a str> {
    match value {
        // Only a named column can have exponents, so in any other the first digit settles it.
        Value::Text(text) if !is_named && matches!(text.as_bytes(), [b'1'..=b'9', ..]) => None,
        Value::Text(text) if id_loses_text(text) => Some(unquoted(text)),
        Value::Numeral(text) if has_sign_or_padding(text) => Some(text),
        _ => None,
    }
}

/// Returns whether a cell that is not a valid id is a code such as `12N`, and not a number or null.
pub(crate) fn is_text_id(value: &Value<'_>) -> bool {
    match value {
        Value::Text(text) => !is_null(text.trim().as_bytes()) && !is_number(text.as_bytes()),
        other => matches!(other, Value::Bytes(_)),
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

#[cfg(test)]
mod tests {
    use super::{Value, id_from_value, id_loses_text};

    #[test]
    fn only_codes_lose_their_text() {
        assert!(
            ["007", "00", "+7", " 07 ", "\"07\"", "07.0", "12E3"].into_iter().all(id_loses_text)
        );
        assert!(!["7", "0", "70", " 7 ", "7.0", "0.0", "1.0e+002"].into_iter().any(id_loses_text));
    }

    #[test]
    fn a_float_in_a_named_column_is_an_id_if_it_is_a_whole_number() {
        let id = |value| id_from_value(Some(&value), true).ok();
        assert_eq!(id(Value::Float64(2_f64.powi(63))), Some(1 << 63));
        assert_eq!(id(Value::Float32(2_f32.powi(30))), Some(1 << 30));
        assert_eq!(id(Value::Decimal { digits: 100_000, scale: 3 }), Some(100));
        for float in [2_f64.powi(64), 0.5, -1.0, f64::NAN, f64::INFINITY] {
            assert_eq!(id(Value::Float64(float)), None, "{float}");
        }
    }
}

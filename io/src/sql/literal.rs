//! The literals of a condition, and their conversion to the type of a column.

use std::cmp::Ordering;
use std::fmt;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime};
use twolayer::{AttributeType, Value};

use crate::table::hexadecimal;

const NANOSECONDS_PER_SECOND: i128 = 1_000_000_000;
const NANOSECONDS_PER_DAY: i128 = 86_400 * NANOSECONDS_PER_SECOND;

/// A literal as it was written.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Literal {
    Null,
    Bool(bool),
    /// Digits, with any sign, point and exponent.
    Number(String),
    Text(String),
    Bytes(Vec<u8>),
}

/// The place of a literal among the values of a type, which may be unable to hold it.
///
/// For example, 2.5 lies just above the integer 2: no integer is between them.
pub(super) struct Position<'a> {
    pub value: Value<'a>,
    /// Whether the literal is just below `value`, equals it, or is just above it.
    pub offset: Ordering,
}

impl Literal {
    pub fn from_hexadecimal(digits: &str) -> Option<Self> {
        let digit = |byte: u8| char::from(byte).to_digit(16).map(|it| it as u8);
        let (pairs, []) = digits.as_bytes().as_chunks() else { return None };
        let bytes = pairs.iter().map(|&[high, low]| Some(digit(high)? << 4 | digit(low)?));
        bytes.collect::<Option<_>>().map(Self::Bytes)
    }

    /// Places the literal among the values of a type. Returns `None` if it is of another kind.
    pub fn position(&self, kind: &AttributeType) -> Option<Position<'_>> {
        let exactly = |value| Position { value, offset: Ordering::Equal };
        Some(match (self, kind) {
            (Self::Null, _) => exactly(Value::Null),
            (Self::Bool(flag), AttributeType::Bool) => exactly(Value::Bool(*flag)),
            (Self::Text(text), AttributeType::Text) => exactly(Value::Text(text)),
            (Self::Bytes(bytes), AttributeType::Bytes) => exactly(Value::Bytes(bytes)),
            (Self::Number(text), AttributeType::Float) => exactly(Value::Float(text.parse().ok()?)),
            (Self::Number(text), AttributeType::Int) => {
                Rounded::of_number(text, 0)?.within([i64::MIN, i64::MAX], Value::Int)
            }
            (Self::Number(text), &AttributeType::Decimal { scale, .. }) => {
                Rounded::of_number(text, scale)?.within([i128::MIN, i128::MAX], Value::Decimal)
            }
            (Self::Text(text), AttributeType::Date) => Rounded::of_time(text, NANOSECONDS_PER_DAY)?
                .within([i32::MIN, i32::MAX], Value::Date),
            (Self::Text(text), AttributeType::Timestamp { unit, .. }) => {
                let tick = NANOSECONDS_PER_SECOND / i128::from(unit.per_second());
                Rounded::of_time(text, tick)?.within([i64::MIN, i64::MAX], Value::Timestamp)
            }
            _ => return None,
        })
    }
}

impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("NULL"),
            Self::Bool(flag) => f.write_str(if *flag { "TRUE" } else { "FALSE" }),
            Self::Number(text) => f.write_str(text),
            Self::Text(text) => write!(f, "'{}'", text.replace('\'', "''")),
            Self::Bytes(bytes) => write!(f, "X'{}'", hexadecimal(bytes)),
        }
    }
}

/// A whole number, and the side of it on which the number that was rounded to it lies.
struct Rounded(i128, Ordering);

impl Rounded {
    /// Multiplies a number by 10^`scale`, and rounds it towards zero. The result saturates.
    fn of_number(text: &str, scale: u8) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = mantissa.trim_start_matches('-');
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        // An exponent may have any number of digits, and the cast saturates.
        let exponent = exponent.parse::<f64>().ok()? as i32;
        let mut whole_digits = whole.len() as i64 + i64::from(exponent) + i64::from(scale);
        let (mut magnitude, mut offset) = (0_i128, Ordering::Equal);
        for character in whole.chars().chain(fraction.chars()) {
            let digit = character.to_digit(10)?;
            if whole_digits > 0 {
                magnitude = magnitude.saturating_mul(10).saturating_add(digit.into());
                whole_digits -= 1;
            } else if digit > 0 {
                offset = Ordering::Greater;
            }
        }
        let zeros = whole_digits.clamp(0, u32::MAX.into()) as u32;
        magnitude = magnitude.saturating_mul(10_i128.saturating_pow(zeros));
        let is_negative = mantissa.starts_with('-');
        Some(if is_negative { Self(-magnitude, offset.reverse()) } else { Self(magnitude, offset) })
    }

    /// Counts the whole ticks of `tick` nanoseconds from the start of 1970 to an ISO 8601 time.
    fn of_time(text: &str, tick: i128) -> Option<Self> {
        let time = parse_time(text)?.and_utc();
        let nanoseconds = i128::from(time.timestamp()) * NANOSECONDS_PER_SECOND
            + i128::from(time.timestamp_subsec_nanos());
        Some(Self(nanoseconds.div_euclid(tick), nanoseconds.rem_euclid(tick).cmp(&0)))
    }

    /// Places the number among the values of a type that has this minimum and maximum.
    fn within<T: TryFrom<i128>>(
        self,
        [min, max]: [T; 2],
        wrap: fn(T) -> Value<'static>,
    ) -> Position<'static> {
        let (number, offset) = match self.0.try_into() {
            Ok(number) => (number, self.1),
            Err(_) if self.0 < 0 => (min, Ordering::Less),
            Err(_) => (max, Ordering::Greater),
        };
        Position { value: wrap(number), offset }
    }
}

/// Parses a date with an optional time of day and offset, and returns it in UTC.
fn parse_time(text: &str) -> Option<NaiveDateTime> {
    let text = text.trim().to_ascii_uppercase().replacen(' ', "T", 1);
    let with_time = |format: &str| {
        let with_offset = || DateTime::parse_from_str(&text, &format!("{format}%#z")).ok();
        let local = NaiveDateTime::parse_from_str(&text, format).ok();
        local.or_else(|| Some(with_offset()?.naive_utc()))
    };
    let midnight = || Some(text.parse::<NaiveDate>().ok()?.and_time(NaiveTime::MIN));
    // chrono takes a year of any length, so it would read 01-02-03 as a date in the year 1.
    let has_full_year = text.find('-').is_some_and(|length| length != 1 && length != 2);
    let formats = ["%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%dT%H:%M"];
    midnight().or_else(|| formats.into_iter().find_map(with_time)).filter(|_| has_full_year)
}

//! One typed value of a column, and the only place where values are converted to text.

use std::borrow::Cow;
use std::fmt::{self, Display};

use arrow_schema::TimeUnit;
use chrono::{DateTime, NaiveTime};
use twolayer::AttributeType;

const SECONDS_PER_DAY: i64 = 86_400;
const NANOSECONDS_PER_SECOND: i64 = 1_000_000_000;

/// A value that is not null. It displays as the text that a field of an index stores for it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value<'a> {
    Bool(bool),
    Int(i64),
    UInt(u64),
    Float32(f32),
    Float64(f64),
    /// A number that the file stores as text. The text is kept, because parsing and printing it
    /// would turn `1.50` into `1.5` and `3` into `3.0`.
    Numeral(Cow<'a, str>),
    /// The number `digits` / 10^`scale`.
    Decimal {
        digits: i128,
        scale: u8,
    },
    /// Days since 1970-01-01.
    Date(i64),
    /// Time since midnight.
    Time {
        ticks: i64,
        unit: TimeUnit,
    },
    /// Time since 1970-01-01, in UTC or else in an unknown time zone.
    Timestamp {
        ticks: i64,
        unit: TimeUnit,
        is_utc: bool,
    },
    Text(Cow<'a, str>),
    /// The text of an array or an object of JSON.
    Json(&'a str),
    Bytes(&'a [u8]),
}

impl<'a> Value<'a> {
    /// Converts the value of an attribute that has the type `kind`. Returns `None` for a null.
    #[inline]
    pub(crate) fn of_attribute(value: twolayer::Value<'a>, kind: &AttributeType) -> Option<Self> {
        use twolayer::Value as Stored;
        Some(match (value, kind) {
            (Stored::Bool(value), _) => Self::Bool(value),
            (Stored::Int(value), _) => Self::Int(value),
            (Stored::Float(value), _) => Self::Float64(value),
            (Stored::Text(text), _) => Self::Text(text.into()),
            (Stored::Bytes(bytes), _) => Self::Bytes(bytes),
            (Stored::Date(days), _) => Self::Date(days.into()),
            (Stored::Timestamp(ticks), AttributeType::Timestamp { unit, zone }) => {
                Self::Timestamp { ticks, unit: arrow_unit(*unit), is_utc: zone.is_some() }
            }
            (Stored::Decimal(digits), &AttributeType::Decimal { scale, .. }) => {
                Self::Decimal { digits, scale }
            }
            _ => return None,
        })
    }

    /// Returns the number of bits of precision if the value is a float.
    #[inline]
    pub(crate) fn float_precision(&self) -> Option<u32> {
        match self {
            Self::Float32(_) => Some(f32::MANTISSA_DIGITS),
            Self::Float64(_) => Some(f64::MANTISSA_DIGITS),
            _ => None,
        }
    }

    /// Returns the usual text of a UUID, or the bytes themselves if there are not 16.
    pub(crate) fn of_uuid(bytes: &'a [u8]) -> Self {
        if bytes.len() != 16 {
            return Self::Bytes(bytes);
        }
        let digits = hexadecimal(bytes).to_ascii_lowercase();
        let groups = [0..8, 8..12, 12..16, 16..20, 20..32].map(|group| &digits[group]);
        Self::Text(groups.join("-").into())
    }

    /// Returns the value's text, without copying it if the value is already text.
    #[inline]
    pub(crate) fn into_text(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) | Self::Numeral(text) => text,
            Self::Json(text) => text.into(),
            other => other.to_string().into(),
        }
    }

    /// Like [`into_text`](Self::into_text), but borrows the value.
    #[inline]
    pub(crate) fn to_text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) | Self::Numeral(text) => Cow::Borrowed(text),
            other => other.clone().into_text(),
        }
    }
}

impl Display for Value<'_> {
    /// A date or a time that is outside the calendar's range is written as its raw number.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::UInt(value) => value.fmt(f),
            Self::Float32(value) => fmt::Debug::fmt(&value, f),
            Self::Float64(value) => fmt::Debug::fmt(&value, f),
            Self::Numeral(ref text) | Self::Text(ref text) => f.write_str(text),
            Self::Json(text) => f.write_str(text),
            Self::Bytes(bytes) => f.write_str(&hexadecimal(bytes)),
            Self::Decimal { digits, scale } => {
                f.write_str(&decimal_text(&digits.to_string(), scale))
            }
            Self::Date(days) => {
                match DateTime::from_timestamp(days.saturating_mul(SECONDS_PER_DAY), 0) {
                    Some(midnight) => midnight.date_naive().fmt(f),
                    None => days.fmt(f),
                }
            }
            Self::Time { ticks, unit } => {
                let seconds = u32::try_from(ticks / ticks_per_second(unit)).ok();
                let time = seconds.and_then(|seconds| {
                    NaiveTime::from_num_seconds_from_midnight_opt(seconds, nanoseconds(ticks, unit))
                });
                match time {
                    Some(time) => time.fmt(f),
                    None => ticks.fmt(f),
                }
            }
            Self::Timestamp { ticks, unit, is_utc } => {
                let seconds = ticks.div_euclid(ticks_per_second(unit));
                match DateTime::from_timestamp(seconds, nanoseconds(ticks, unit)) {
                    Some(it) => write!(f, "{:?}{}", it.naive_utc(), if is_utc { "Z" } else { "" }),
                    None => ticks.fmt(f),
                }
            }
        }
    }
}

/// Converts the unit of a timestamp attribute.
pub(crate) fn arrow_unit(unit: twolayer::TimeUnit) -> TimeUnit {
    match unit {
        twolayer::TimeUnit::Second => TimeUnit::Second,
        twolayer::TimeUnit::Millisecond => TimeUnit::Millisecond,
        twolayer::TimeUnit::Microsecond => TimeUnit::Microsecond,
        twolayer::TimeUnit::Nanosecond => TimeUnit::Nanosecond,
    }
}

fn ticks_per_second(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1_000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => NANOSECONDS_PER_SECOND,
    }
}

/// Returns the nanoseconds since the last whole second.
fn nanoseconds(ticks: i64, unit: TimeUnit) -> u32 {
    let per_second = ticks_per_second(unit);
    (ticks.rem_euclid(per_second) * (NANOSECONDS_PER_SECOND / per_second)) as u32
}

/// Returns the text of a whole number divided by 10^`scale`, with `scale` digits after the point.
pub(crate) fn decimal_text(integer: &str, scale: u8) -> String {
    let (sign, digits) = integer.split_at(usize::from(integer.starts_with('-')));
    let digits = format!("{digits:0>width$}", width = usize::from(scale) + 1);
    let (whole, fraction) = digits.split_at(digits.len() - usize::from(scale));
    format!("{sign}{whole}{}{fraction}", if scale > 0 { "." } else { "" })
}

/// Returns two upper-case hexadecimal digits for each byte.
pub(crate) fn hexadecimal(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.map(|digit| char::from(b"0123456789ABCDEF"[usize::from(digit)])).collect()
}

/// Decodes pairs of hexadecimal digits, in either case.
pub(crate) fn from_hexadecimal(digits: &str) -> Option<Vec<u8>> {
    let (pairs, []) = digits.as_bytes().as_chunks() else { return None };
    let digit = |byte: u8| char::from(byte).to_digit(16);
    pairs.iter().map(|&[high, low]| Some((digit(high)? << 4 | digit(low)?) as u8)).collect()
}

//! Converting one value of an input to the type of its attribute.
//!
//! This accepts more spellings than `evidence` infers a type from, because the type has been chosen
//! by now: `007` is an integer here. It never rounds, except that text becomes the nearest float.

use twolayer::{AttributeType, Column};

use super::declared::time_unit;
use super::instant::Instant;
use super::numeral::{Numeral, non_finite};
use crate::message::{Message, OptionName, message};
use crate::rules::numbers::{could_be_thousands, is_null};
use crate::table::{Value, from_hexadecimal};
use crate::text::quoted;

/// How the text of a value is to be understood.
#[derive(Clone, Copy, Default)]
pub(crate) struct Syntax {
    /// Whether the text is a cell of CSV, in which nothing else can stand for null.
    pub is_empty_null: bool,
    /// Whether the decimal mark is probably a comma.
    pub expects_comma: bool,
}

impl Syntax {
    /// Parses a number with either decimal mark, unless that mark may separate thousands.
    pub(super) fn numeral(self, text: &str) -> Option<Numeral<'_>> {
        let unexpected = if self.expects_comma { '.' } else { ',' };
        Numeral::parse(text).filter(|it| it.mark != Some(unexpected) || !could_be_thousands(text))
    }
}

/// Appends a value to the column of the attribute `name`. If the value does not fit the column's
/// type, it appends a null and returns the cause.
#[inline]
pub(crate) fn push_converted(
    column: &mut Column,
    name: &str,
    value: Option<Value<'_>>,
    syntax: Syntax,
) -> Result<(), Message> {
    let outcome = match value {
        Some(Value::Text(text)) if text.is_empty() && syntax.is_empty_null => Ok(()),
        Some(value) if push(column, &value, syntax).is_some() => return Ok(()),
        Some(value) => Err(misfit(&value, name, column.kind())),
        None => Ok(()),
    };
    // A null fits every type.
    _ = column.push(twolayer::Value::Null);
    outcome
}

#[inline]
fn push(column: &mut Column, value: &Value<'_>, syntax: Syntax) -> Option<()> {
    use twolayer::Value as Stored;
    match (column.kind(), value) {
        (AttributeType::Text, value) => column.push(Stored::Text(&value.to_text())),
        (AttributeType::Bytes, &Value::Bytes(bytes)) => column.push(Stored::Bytes(bytes)),
        // PostgreSQL writes `\x` before the digits.
        (AttributeType::Bytes, Value::Text(text)) => {
            column.push(Stored::Bytes(&from_hexadecimal(text.trim_start_matches("\\x"))?))
        }
        (AttributeType::Bytes, _) | (_, Value::Bytes(_)) => return None,
        (kind, value) => column.push(scalar(value, kind, syntax)?),
    }
    .ok()
}

/// Converts a value to any type but text and bytes.
#[inline]
fn scalar(
    value: &Value<'_>,
    kind: &AttributeType,
    syntax: Syntax,
) -> Option<twolayer::Value<'static>> {
    use twolayer::Value as Stored;
    match (kind, value) {
        (AttributeType::Bool, &Value::Bool(flag)) => Some(Stored::Bool(flag)),
        (AttributeType::Int, &Value::Int(number)) => Some(Stored::Int(number)),
        (AttributeType::Int, &Value::UInt(number)) => number.try_into().ok().map(Stored::Int),
        (AttributeType::Float, &Value::Float64(number)) => Some(Stored::Float(number)),
        (AttributeType::Float, &Value::Float32(number)) => Some(Stored::Float(number.into())),
        (AttributeType::Float, &Value::Int(number)) => {
            exact_float(number.into()).map(Stored::Float)
        }
        (AttributeType::Float, &Value::UInt(number)) => {
            exact_float(number.into()).map(Stored::Float)
        }
        (AttributeType::Decimal { scale: wanted, .. }, Value::Decimal { digits, scale })
            if scale == wanted =>
        {
            Some(Stored::Decimal(*digits))
        }
        (_, Value::Date(_) | Value::Timestamp { .. }) => of_instant(instant_of(value)?, kind),
        _ => {
            let text = value.to_text();
            let text = text.trim();
            of_text(text, kind, syntax).or_else(|| is_null(text.as_bytes()).then_some(Stored::Null))
        }
    }
}

fn of_text(text: &str, kind: &AttributeType, syntax: Syntax) -> Option<twolayer::Value<'static>> {
    use twolayer::Value as Stored;
    let scaled = |scale| syntax.numeral(text)?.scaled(scale);
    match *kind {
        AttributeType::Bool => {
            let is_among = |words: [&str; 5]| words.iter().any(|it| it.eq_ignore_ascii_case(text));
            let flag = is_among(["true", "t", "yes", "y", "1"]);
            (flag || is_among(["false", "f", "no", "n", "0"])).then_some(Stored::Bool(flag))
        }
        AttributeType::Int => {
            text.parse().ok().or_else(|| scaled(0)?.try_into().ok()).map(Stored::Int)
        }
        AttributeType::Float => syntax
            .numeral(text)
            .map_or_else(|| non_finite(text), |it| it.to_float())
            .map(Stored::Float),
        AttributeType::Decimal { scale, .. } => scaled(scale).map(Stored::Decimal),
        _ => of_instant(Instant::parse(text)?, kind),
    }
}

/// A time with no offset is taken to be in UTC if the attribute is. In any other zone it would
/// need the zone's rules, and may be ambiguous even then.
fn of_instant(instant: Instant, kind: &AttributeType) -> Option<twolayer::Value<'static>> {
    match kind {
        AttributeType::Date => instant.days().map(twolayer::Value::Date),
        AttributeType::Timestamp { unit, zone }
            if zone.is_some() == instant.offset.is_some() || zone.as_deref() == Some("UTC") =>
        {
            instant.ticks(*unit).map(twolayer::Value::Timestamp)
        }
        _ => None,
    }
}

/// Returns a value that has the type of a date or of a timestamp.
pub(super) fn instant_of(value: &Value<'_>) -> Option<Instant> {
    match *value {
        Value::Date(days) => Some(Instant::of_days(days)),
        Value::Timestamp { ticks, unit, is_utc } => {
            Some(Instant::of_ticks(ticks, time_unit(unit), is_utc))
        }
        _ => None,
    }
}

/// Converts an integer of up to 64 bits, unless that would round it.
pub(super) fn exact_float(number: i128) -> Option<f64> {
    Some(number as f64).filter(|&float| float as i128 == number)
}

/// Returns the cause of the bad row that has this value.
#[cold]
fn misfit(value: &Value<'_>, name: &str, kind: &AttributeType) -> Message {
    let text = value.to_text();
    let cause =
        format!("{} in the column {name} does not fit the type {kind}", quoted(text.as_bytes()));
    let hint = match (kind, value) {
        (AttributeType::Int, Value::UInt(_)) => {
            let example = Message::example(OptionName::Attributes, format!("{name}:decimal"));
            return message![cause, "; build with ", example];
        }
        (AttributeType::Bytes, Value::Text(_)) => ", which is written in hexadecimal",
        (AttributeType::Date, Value::Text(_)) => ", which is written as in 2024-12-31",
        (AttributeType::Timestamp { zone: None, .. }, Value::Text(_)) => {
            ", which is written as in 2024-12-31T23:59:00"
        }
        (AttributeType::Timestamp { .. }, Value::Text(_)) => {
            ", which is written as in 2024-12-31T23:59:00+01:00"
        }
        (_, Value::Text(_)) if Numeral::parse(&text).is_some() && could_be_thousands(&text) => {
            ", or its mark may separate thousands"
        }
        _ => "",
    };
    message![cause, hint]
}

//! The literals of a condition, and their conversion to the type of a column.

use std::cmp::Ordering;
use std::fmt;

use twolayer::{AttributeType, Value};

use crate::attributes::instant::{Instant, NANOSECONDS_PER_DAY, tick_length};
use crate::attributes::numeral::Numeral;
use crate::table::hexadecimal;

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
                within(Numeral::parse(text)?.truncated(0), [i64::MIN, i64::MAX], Value::Int)
            }
            (Self::Number(text), &AttributeType::Decimal { scale, .. }) => within(
                Numeral::parse(text)?.truncated(scale),
                [i128::MIN, i128::MAX],
                Value::Decimal,
            ),
            (Self::Text(text), AttributeType::Date) => {
                let days = Instant::parse(text)?.rounded_down(NANOSECONDS_PER_DAY);
                within(days, [i32::MIN, i32::MAX], Value::Date)
            }
            (Self::Text(text), &AttributeType::Timestamp { unit, .. }) => {
                let ticks = Instant::parse(text)?.rounded_down(tick_length(unit));
                within(ticks, [i64::MIN, i64::MAX], Value::Timestamp)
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

/// Places a rounded number among the values of a type that has this minimum and maximum. `offset`
/// is the side of `number` on which the literal lies.
fn within<T: TryFrom<i128>>(
    (number, offset): (i128, Ordering),
    [min, max]: [T; 2],
    wrap: fn(T) -> Value<'static>,
) -> Position<'static> {
    let (number, offset) = match number.try_into() {
        Ok(number) => (number, offset),
        Err(_) if number < 0 => (min, Ordering::Less),
        Err(_) => (max, Ordering::Greater),
    };
    Position { value: wrap(number), offset }
}

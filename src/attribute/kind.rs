//! The description of an attribute: its name and the type of its values.

use std::fmt;
use std::sync::Arc;

/// A typed column that an index stores, with a value or a null for each object.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Attribute {
    /// The name, which may be any text.
    pub name: String,
    /// The type of the values.
    pub kind: AttributeType,
}

impl Attribute {
    /// Returns the description of an attribute with this name and type.
    pub fn new(name: impl Into<String>, kind: AttributeType) -> Self {
        Self { name: name.into(), kind }
    }
}

/// The type of an attribute's values. A value of any type may be null.
///
/// ```
/// use twolayer::{AttributeType, TimeUnit};
///
/// let time = AttributeType::Timestamp { unit: TimeUnit::Millisecond, zone: Some("UTC".into()) };
/// assert_eq!(time.to_string(), "timestamp(ms, UTC)");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AttributeType {
    /// True or false.
    Bool,
    /// A signed integer of 64 bits.
    Int,
    /// A floating-point number of 64 bits.
    Float,
    /// Text in UTF-8.
    Text,
    /// Any bytes.
    Bytes,
    /// A day of the Gregorian calendar.
    Date,
    /// A date together with a time of day.
    Timestamp {
        /// The unit in which the time since 1970 is counted.
        unit: TimeUnit,
        /// The time zone in which to show the values, such as `Europe/Paris` or `+02:00`. With a
        /// zone, the values count from midnight in UTC. Without one, they are local times.
        zone: Option<Arc<str>>,
    },
    /// An exact decimal number.
    Decimal {
        /// The greatest number of digits, from 1 to [`MAX_PRECISION`](Self::MAX_PRECISION).
        precision: u8,
        /// The number of those digits that come after the point.
        scale: u8,
    },
}

impl AttributeType {
    /// The most digits that a [decimal](Self::Decimal) can have.
    pub const MAX_PRECISION: u8 = 38;

    /// Returns whether the type is within its limits. Only a decimal has any.
    pub(crate) fn is_valid(&self) -> bool {
        match *self {
            Self::Decimal { precision, scale } => {
                (1..=Self::MAX_PRECISION).contains(&precision) && scale <= precision
            }
            _ => true,
        }
    }
}

impl fmt::Display for AttributeType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool => f.write_str("bool"),
            Self::Int => f.write_str("int"),
            Self::Float => f.write_str("float"),
            Self::Text => f.write_str("text"),
            Self::Bytes => f.write_str("bytes"),
            Self::Date => f.write_str("date"),
            Self::Timestamp { unit, zone: None } => write!(f, "timestamp({unit})"),
            Self::Timestamp { unit, zone: Some(zone) } => write!(f, "timestamp({unit}, {zone})"),
            Self::Decimal { precision, scale } => write!(f, "decimal({precision}, {scale})"),
        }
    }
}

/// The unit of a [timestamp](AttributeType::Timestamp). It displays as `s`, `ms`, `us` or `ns`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TimeUnit {
    /// Seconds.
    Second,
    /// Thousandths of a second.
    Millisecond,
    /// Millionths of a second.
    Microsecond,
    /// Billionths of a second.
    Nanosecond,
}

impl TimeUnit {
    /// Returns how many of this unit make one second.
    pub fn per_second(self) -> i64 {
        1000_i64.pow(self as u32)
    }
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["s", "ms", "us", "ns"][*self as usize])
    }
}

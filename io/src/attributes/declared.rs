//! The attribute type that stands for each type that an input can declare.

use arrow_schema::DataType;
use twolayer::{AttributeType, TimeUnit};

/// Returns the type of the attribute that holds the values of an Arrow type, or `None` if the type
/// is nested or is an interval.
///
/// | Arrow type | Attribute type |
/// |---|---|
/// | Integers of any width, and durations as a count of their unit | `Int` |
/// | Floats of any width | `Float` |
/// | Decimals of up to 38 digits | `Decimal` |
/// | Longer decimals, times of day, text and `Null` | `Text` |
/// | Dictionaries and runs | That of their values |
///
/// Booleans, binary data, dates and timestamps have types of their own. A `UInt64` can be too
/// large for its type.
///
/// ```
/// use twolayer::AttributeType;
/// use twolayer_io::{arrow::attribute_type, arrow_schema::DataType};
///
/// assert_eq!(attribute_type(&DataType::UInt8), Some(AttributeType::Int));
/// assert_eq!(attribute_type(&DataType::new_list(DataType::UInt8, true)), None);
/// ```
pub fn attribute_type(data_type: &DataType) -> Option<AttributeType> {
    use DataType::*;
    Some(match data_type {
        Boolean => AttributeType::Bool,
        Duration(_) => AttributeType::Int,
        _ if data_type.is_integer() => AttributeType::Int,
        _ if data_type.is_floating() => AttributeType::Float,
        &(Decimal32(precision, scale)
        | Decimal64(precision, scale)
        | Decimal128(precision, scale)
        | Decimal256(precision, scale)) => {
            // A negative scale stands for zeros before the point.
            let precision = precision.saturating_add(scale.min(0).unsigned_abs());
            let scale = scale.max(0).unsigned_abs();
            match precision.max(scale) {
                precision @ 1..=AttributeType::MAX_PRECISION => {
                    AttributeType::Decimal { precision, scale }
                }
                _ => AttributeType::Text,
            }
        }
        Date32 | Date64 => AttributeType::Date,
        Timestamp(unit, zone) => AttributeType::Timestamp {
            unit: time_unit(*unit),
            zone: zone.clone().filter(|zone| !zone.is_empty()),
        },
        Null | Time32(_) | Time64(_) | Utf8 | LargeUtf8 | Utf8View => AttributeType::Text,
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => AttributeType::Bytes,
        Dictionary(_, values) => return attribute_type(values),
        RunEndEncoded(_, values) => return attribute_type(values.data_type()),
        _ => return None,
    })
}

pub(crate) fn time_unit(unit: arrow_schema::TimeUnit) -> TimeUnit {
    match unit {
        arrow_schema::TimeUnit::Second => TimeUnit::Second,
        arrow_schema::TimeUnit::Millisecond => TimeUnit::Millisecond,
        arrow_schema::TimeUnit::Microsecond => TimeUnit::Microsecond,
        arrow_schema::TimeUnit::Nanosecond => TimeUnit::Nanosecond,
    }
}

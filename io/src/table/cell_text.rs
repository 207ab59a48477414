//! Converting one value of an Arrow array to the text that a file's value of its type would give.

use std::borrow::Cow;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Date32Type, Date64Type, Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type,
    DurationMicrosecondType, DurationMillisecondType, DurationNanosecondType, DurationSecondType,
    Float16Type, Float32Type, Float64Type, Time32MillisecondType, Time32SecondType,
    Time64MicrosecondType, Time64NanosecondType, TimestampMicrosecondType,
    TimestampMillisecondType, TimestampNanosecondType, TimestampSecondType,
};
use arrow_array::{Array, ArrowPrimitiveType, downcast_integer_array};
use arrow_schema::{DataType, TimeUnit};

use super::value::Value;
use crate::error::{Error, Result};

const MILLISECONDS_PER_DAY: i64 = 86_400_000;

/// Returns the text of a value, or `None` if it is null.
pub(crate) fn cell_text(array: &dyn Array, row: usize) -> Result<Option<Cow<'_, str>>> {
    Ok(checked_value(array, row)?.map(Value::into_text))
}

/// Returns a value, or `None` if it is null. It fails for a type that has no text.
pub(crate) fn checked_value(array: &dyn Array, row: usize) -> Result<Option<Value<'_>>> {
    if array.data_type().is_null() || array.is_null(row) {
        return Ok(None);
    }
    let value = cell_value(array, row).ok_or_else(|| {
        Error::column_type(format!("a column of {} cannot be written as text", array.data_type()))
    })?;
    Ok(Some(value))
}

/// Returns a value that is not null, or `None` if its type is nested or encoded.
pub(crate) fn cell_value(array: &dyn Array, row: usize) -> Option<Value<'_>> {
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    fn at<T: ArrowPrimitiveType>(array: &dyn Array, row: usize) -> T::Native {
        array.as_primitive::<T>().value(row)
    }
    let numeral = |text: String| Value::Numeral(text.into());
    Some(downcast_integer_array!(
        array => match i128::from(array.value(row)) {
            number @ ..0 => Value::Int(number as i64),
            number => Value::UInt(number as u64),
        },
        DataType::Boolean => Value::Bool(array.as_boolean().value(row)),
        DataType::Float16 => Value::Float32(at::<Float16Type>(array, row).into()),
        DataType::Float32 => Value::Float32(at::<Float32Type>(array, row)),
        DataType::Float64 => Value::Float64(at::<Float64Type>(array, row)),
        DataType::Decimal32(..) => numeral(array.as_primitive::<Decimal32Type>().value_as_string(row)),
        DataType::Decimal64(..) => numeral(array.as_primitive::<Decimal64Type>().value_as_string(row)),
        DataType::Decimal128(..) => numeral(array.as_primitive::<Decimal128Type>().value_as_string(row)),
        DataType::Decimal256(..) => numeral(array.as_primitive::<Decimal256Type>().value_as_string(row)),
        DataType::Date32 => Value::Date(at::<Date32Type>(array, row).into()),
        DataType::Date64 => Value::Date(at::<Date64Type>(array, row).div_euclid(MILLISECONDS_PER_DAY)),
        &(DataType::Time32(unit) | DataType::Time64(unit)) => {
            let ticks = match unit {
                Second => at::<Time32SecondType>(array, row).into(),
                Millisecond => at::<Time32MillisecondType>(array, row).into(),
                Microsecond => at::<Time64MicrosecondType>(array, row),
                Nanosecond => at::<Time64NanosecondType>(array, row),
            };
            Value::Time { ticks, unit }
        }
        DataType::Duration(unit) => Value::Int(match unit {
            Second => at::<DurationSecondType>(array, row),
            Millisecond => at::<DurationMillisecondType>(array, row),
            Microsecond => at::<DurationMicrosecondType>(array, row),
            Nanosecond => at::<DurationNanosecondType>(array, row),
        }),
        DataType::Timestamp(unit, zone) => {
            let ticks = match unit {
                Second => at::<TimestampSecondType>(array, row),
                Millisecond => at::<TimestampMillisecondType>(array, row),
                Microsecond => at::<TimestampMicrosecondType>(array, row),
                Nanosecond => at::<TimestampNanosecondType>(array, row),
            };
            Value::Timestamp { ticks, unit: *unit, is_utc: zone.is_some() }
        }
        DataType::Utf8 => Value::Text(array.as_string::<i32>().value(row).into()),
        DataType::LargeUtf8 => Value::Text(array.as_string::<i64>().value(row).into()),
        DataType::Utf8View => Value::Text(array.as_string_view().value(row).into()),
        DataType::Binary => Value::Bytes(array.as_binary::<i32>().value(row)),
        DataType::LargeBinary => Value::Bytes(array.as_binary::<i64>().value(row)),
        DataType::BinaryView => Value::Bytes(array.as_binary_view().value(row)),
        DataType::FixedSizeBinary(_) => Value::Bytes(array.as_fixed_size_binary().value(row)),
        _ => return None,
    ))
}

//! Converting a [`Column`] to a typed Arrow array.
//!
//! The type that the file declares is tried first. If there is none, or a value does not fit it,
//! the array gets the first of a few general types that every value fits. Text always fits.

use std::sync::Arc;

use arrow_array::types::{
    Date32Type, Decimal128Type, DecimalType, Float32Type, Float64Type, Int64Type,
    Time32MillisecondType, Time64MicrosecondType, Time64NanosecondType, TimestampMicrosecondType,
    TimestampMillisecondType, TimestampNanosecondType, UInt64Type,
};
use arrow_array::{
    ArrayRef, ArrowPrimitiveType, BinaryArray, BooleanArray, LargeBinaryArray, LargeStringArray,
    PrimitiveArray, StringArray, new_null_array,
};
use arrow_schema::{DataType, TimeUnit};
use chrono::{DateTime, NaiveDate, NaiveDateTime};

use super::column::Column;
use super::value::Value;

/// The types to try, in order, when the declared type does not fit.
const INFERRED_TYPES: [DataType; 5] =
    [DataType::Boolean, DataType::Int64, DataType::UInt64, DataType::Float64, DataType::Binary];
/// Every integer up to this magnitude is exactly representable as an `f64`.
const MAX_EXACT_INTEGER: u64 = 1 << 53;
/// The most bytes that an Arrow array with 32-bit offsets can contain.
const MAX_SMALL_ARRAY_BYTES: usize = i32::MAX as usize;

type Values<'a> = [Option<Value<'a>>];

/// Returns the given rows of a column as an array. `declared` is the type that the file declares
/// for the column, or [`DataType::Null`] if it declares none.
pub(crate) fn to_array(column: &Column, rows: &[usize], declared: &DataType) -> ArrayRef {
    let values: Vec<_> = rows.iter().map(|&row| column.get(row)).collect();
    if declared.is_null() && values.iter().all(Option::is_none) {
        return new_null_array(declared, rows.len());
    }
    // Formats that store timestamps as text also use that type for local times and plain dates.
    let related = match declared {
        DataType::Timestamp(unit, Some(_)) => {
            vec![DataType::Timestamp(*unit, None), DataType::Date32]
        }
        _ => Vec::new(),
    };
    let mut candidates = [declared].into_iter().chain(&related).chain(&INFERRED_TYPES);
    candidates.find_map(|it| typed_array(&values, it)).unwrap_or_else(|| text_array(&values))
}

/// Returns the values as an array of `data_type`, or `None` if a value does not fit that type.
fn typed_array(values: &Values<'_>, data_type: &DataType) -> Option<ArrayRef> {
    use TimeUnit::{Microsecond, Millisecond, Nanosecond};
    match data_type {
        DataType::Utf8 => Some(text_array(values)),
        DataType::Boolean => {
            let flags = convert(values, |value| match value {
                Value::Bool(flag) => Some(*flag),
                _ => None,
            })?;
            Some(Arc::new(BooleanArray::from(flags)))
        }
        DataType::Binary => {
            let blobs = convert(values, |value| match value {
                Value::Bytes(bytes) => Some(*bytes),
                _ => None,
            })?;
            let size: usize = blobs.iter().flatten().map(|bytes| bytes.len()).sum();
            Some(match size {
                ..=MAX_SMALL_ARRAY_BYTES => Arc::new(BinaryArray::from(blobs)),
                _ => Arc::new(LargeBinaryArray::from(blobs)),
            })
        }
        DataType::Int64 => primitive::<Int64Type>(values, data_type, integer),
        DataType::UInt64 => primitive::<UInt64Type>(values, data_type, integer),
        DataType::Float64 => primitive::<Float64Type>(values, data_type, float),
        DataType::Float32 => primitive::<Float32Type>(values, data_type, |value| match value {
            Value::Float32(number) => Some(*number),
            _ => None,
        }),
        &DataType::Decimal128(precision, _) => {
            primitive::<Decimal128Type>(values, data_type, |value| match *value {
                Value::Decimal { digits, .. } => Some(digits)
                    .filter(|&it| Decimal128Type::is_valid_decimal_precision(it, precision)),
                _ => None,
            })
        }
        DataType::Date32 => primitive::<Date32Type>(values, data_type, date),
        DataType::Time32(Millisecond) => {
            primitive::<Time32MillisecondType>(values, data_type, time)
        }
        DataType::Time64(Microsecond) => {
            primitive::<Time64MicrosecondType>(values, data_type, time)
        }
        DataType::Time64(Nanosecond) => primitive::<Time64NanosecondType>(values, data_type, time),
        DataType::Timestamp(unit, zone) => {
            let ticks = |value: &Value<'_>| timestamp(value, *unit, zone.is_some());
            match unit {
                Millisecond => primitive::<TimestampMillisecondType>(values, data_type, ticks),
                Microsecond => primitive::<TimestampMicrosecondType>(values, data_type, ticks),
                Nanosecond => primitive::<TimestampNanosecondType>(values, data_type, ticks),
                TimeUnit::Second => None,
            }
        }
        _ => None,
    }
}

fn text_array(values: &Values<'_>) -> ArrayRef {
    let texts: Vec<_> = values.iter().map(|value| value.clone().map(Value::into_text)).collect();
    match texts.iter().flatten().map(|text| text.len()).sum() {
        ..=MAX_SMALL_ARRAY_BYTES => Arc::new(StringArray::from_iter(texts)),
        _ => Arc::new(LargeStringArray::from_iter(texts)),
    }
}

fn primitive<T: ArrowPrimitiveType>(
    values: &Values<'_>,
    data_type: &DataType,
    to_native: impl Fn(&Value<'_>) -> Option<T::Native>,
) -> Option<ArrayRef> {
    let array = PrimitiveArray::<T>::from_iter(convert(values, to_native)?);
    Some(Arc::new(array.with_data_type(data_type.clone())))
}

/// Converts every value that is not null, or returns `None` if a conversion fails.
fn convert<'a, T>(
    values: &Values<'a>,
    to_native: impl Fn(&Value<'a>) -> Option<T>,
) -> Option<Vec<Option<T>>> {
    values.iter().map(|it| it.as_ref().map_or(Some(None), |it| to_native(it).map(Some))).collect()
}

fn integer<T: TryFrom<i128>>(value: &Value<'_>) -> Option<T> {
    let wide: i128 = match value {
        Value::Int(number) => (*number).into(),
        Value::UInt(number) => (*number).into(),
        Value::Numeral(text) => text.parse().ok()?,
        _ => return None,
    };
    wide.try_into().ok()
}

/// Converts any number, except an integer so large that a float could lose its last digits.
fn float(value: &Value<'_>) -> Option<f64> {
    match value {
        Value::Float64(number) => Some(*number),
        Value::Float32(number) => Some((*number).into()),
        Value::Numeral(text) if text.contains(['.', 'e', 'E']) => text.parse().ok(),
        _ => integer::<i64>(value)
            .filter(|number| number.unsigned_abs() <= MAX_EXACT_INTEGER)
            .map(|number| number as f64),
    }
}

fn date(value: &Value<'_>) -> Option<i32> {
    match value {
        Value::Date(days) => (*days).try_into().ok(),
        Value::Text(text) => text.parse::<NaiveDate>().ok().map(Date32Type::from_naive_date),
        _ => None,
    }
}

fn time<T: TryFrom<i64>>(value: &Value<'_>) -> Option<T> {
    match value {
        Value::Time { ticks, .. } => (*ticks).try_into().ok(),
        _ => None,
    }
}

/// Converts a timestamp, or ISO 8601 text that has a time zone exactly if `has_zone` is set.
/// Text is converted only to microseconds, and only if that loses no digit.
fn timestamp(value: &Value<'_>, unit: TimeUnit, has_zone: bool) -> Option<i64> {
    match value {
        Value::Timestamp { ticks, .. } => Some(*ticks),
        Value::Text(text) if unit == TimeUnit::Microsecond => {
            let instant = match has_zone {
                true => DateTime::parse_from_rfc3339(text).ok()?.to_utc(),
                false => text.parse::<NaiveDateTime>().ok()?.and_utc(),
            };
            (instant.timestamp_subsec_nanos() % 1000 == 0).then(|| instant.timestamp_micros())
        }
        _ => None,
    }
}

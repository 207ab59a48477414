//! Converts an Arrow array to a [`Column`] of the engine.
//!
//! Arrays of numbers that need only be copied or widened are converted in bulk, and all others one
//! value at a time.

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Date32Type, Decimal128Type, Float32Type, Float64Type, TimestampMicrosecondType,
    TimestampMillisecondType, TimestampNanosecondType, TimestampSecondType,
};
use arrow_array::{Array, ArrowPrimitiveType, downcast_integer_array};
use arrow_schema::{DataType, TimeUnit};
use twolayer::{Attribute, AttributeType, Column, Values};

use super::bytes::{OUTSIDE_THE_COLUMN, byte_reader, is_text};
use super::cells::Cells;
use crate::attributes::{Syntax, attribute_type, push_converted};
use crate::error::{Error, Result};
use crate::location::Place;
use crate::message::Message;
use crate::table::{Value, cell_value};

/// Copies an array into a column of its [`attribute_type`].
///
/// # Errors
/// [`Error::ColumnType`] if the array has no such type. [`Error::BadRow`] for a `UInt64` that is
/// too large for an `Int`, and for a value that is damaged.
///
/// ```
/// use twolayer::Value;
/// use twolayer_io::{arrow::to_column, arrow_array::Int8Array};
///
/// let column = to_column(&Int8Array::from(vec![Some(4), None]))?;
/// assert!(column.iter().eq([Value::Int(4), Value::Null]));
/// # Ok::<(), twolayer_io::Error>(())
/// ```
pub fn to_column(array: &dyn Array) -> Result<Column> {
    let data_type = array.data_type();
    let kind = attribute_type(data_type)
        .ok_or_else(|| Error::column_type(format!("no attribute type can hold {data_type}")))?;
    let mut first = None;
    let attribute = Attribute::new(format!("of {data_type}"), kind);
    let column =
        convert(array, false, &attribute, |row, cause| _ = first.get_or_insert((row, cause)));
    first.map_or(Ok(column), |(row, cause)| {
        Err(Error::BadRow { location: Place::Row(row as u64).into(), cause, advice: None })
    })
}

/// Converts an array to the type of `attribute`. A value that does not fit becomes null, and
/// `on_misfit` receives its row and the cause. If `is_uuid`, bytes are written as UUIDs.
pub(super) fn convert(
    array: &dyn Array,
    is_uuid: bool,
    attribute: &Attribute,
    mut on_misfit: impl FnMut(usize, Message),
) -> Column {
    if let Some(column) = in_bulk(array, &attribute.kind) {
        return column;
    }
    let (mut column, name) = (Column::new(attribute.kind.clone()), &attribute.name);
    for (row, value) in values(array, is_uuid).enumerate() {
        let value = value.unwrap_or_else(|fault| {
            on_misfit(row, format!("the column {name} is damaged: {fault}").into());
            None
        });
        if let Err(cause) = push_converted(&mut column, name, value, Syntax::default()) {
            on_misfit(row, cause);
        }
    }
    column
}

/// Returns the value of each row, or what is wrong with it. The array must have an attribute type.
pub(super) fn values(
    array: &dyn Array,
    is_uuid: bool,
) -> impl Iterator<Item = Result<Option<Value<'_>>, &'static str>> {
    let cells = Cells::new(array);
    let (bytes_at, is_text) = (byte_reader(cells.values), is_text(cells.values));
    (0..array.len()).map(move |row| {
        let Some(position) = cells.position(row) else { return Ok(None) };
        let Some(bytes_at) = &bytes_at else {
            let value = (position < cells.values.len()).then(|| cell_value(cells.values, position));
            return value.ok_or(OUTSIDE_THE_COLUMN);
        };
        let bytes = bytes_at(position).ok_or(OUTSIDE_THE_COLUMN)?;
        Ok(Some(match is_text {
            true => Value::Text(str::from_utf8(bytes).map_err(|_| "its text is not UTF-8")?.into()),
            false if is_uuid => Value::of_uuid(bytes),
            false => Value::Bytes(bytes),
        }))
    })
}

/// Returns `None` unless the array is plain and has `kind` as its own type, and all its values fit.
fn in_bulk(array: &dyn Array, kind: &AttributeType) -> Option<Column> {
    fn widened<T: ArrowPrimitiveType, U: From<T::Native>>(array: &dyn Array) -> Vec<U> {
        array.as_primitive::<T>().values().iter().map(|&it| it.into()).collect()
    }
    fn integers<T: Copy + TryInto<i64>>(numbers: &[T]) -> Option<Vec<i64>> {
        let all_fit = numbers.iter().all(|&it| it.try_into().is_ok());
        all_fit.then(|| numbers.iter().map(|&it| it.try_into().unwrap_or(0)).collect())
    }
    attribute_type(array.data_type()).filter(|own| own == kind)?;
    let values = downcast_integer_array!(
        array => Values::I64(integers(array.values())?),
        DataType::Boolean => Values::Bool(array.as_boolean().values().iter().collect()),
        DataType::Float32 => Values::F64(widened::<Float32Type, _>(array)),
        DataType::Float64 => Values::F64(widened::<Float64Type, _>(array)),
        DataType::Date32 => Values::I32(widened::<Date32Type, _>(array)),
        DataType::Decimal128(_, 0..) => Values::I128(widened::<Decimal128Type, _>(array)),
        DataType::Timestamp(unit, _) => Values::I64(match unit {
            TimeUnit::Second => widened::<TimestampSecondType, _>(array),
            TimeUnit::Millisecond => widened::<TimestampMillisecondType, _>(array),
            TimeUnit::Microsecond => widened::<TimestampMicrosecondType, _>(array),
            TimeUnit::Nanosecond => widened::<TimestampNanosecondType, _>(array),
        }),
        _ => return None,
    );
    let nulls = array.nulls().filter(|nulls| nulls.null_count() > 0);
    Column::from_parts(kind.clone(), values, nulls.map(|nulls| nulls.iter().collect())).ok()
}

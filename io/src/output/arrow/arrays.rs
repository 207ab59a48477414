//! Converting the engine's columns to Arrow arrays.

use std::sync::Arc;

use arrow_array::types::{
    ByteArrayType, Date32Type, Decimal128Type, Float64Type, GenericBinaryType, GenericStringType,
    Int64Type, TimestampMicrosecondType, TimestampMillisecondType, TimestampNanosecondType,
    TimestampSecondType,
};
use arrow_array::{ArrayRef, ArrowPrimitiveType, BooleanArray, GenericByteArray, PrimitiveArray};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{DataType, TimeUnit};
use twolayer::{AttributeType, Column, Values};

use crate::error::{Error, Result};
use crate::table::arrow_unit;

/// Returns the Arrow type in which results show an attribute. Text is `Utf8`, and never a
/// dictionary.
pub fn data_type_of(kind: &AttributeType) -> DataType {
    match kind {
        AttributeType::Bool => DataType::Boolean,
        AttributeType::Int => DataType::Int64,
        AttributeType::Float => DataType::Float64,
        AttributeType::Text => DataType::Utf8,
        AttributeType::Bytes => DataType::Binary,
        AttributeType::Date => DataType::Date32,
        AttributeType::Timestamp { unit, zone } => {
            DataType::Timestamp(arrow_unit(*unit), zone.clone())
        }
        &AttributeType::Decimal { precision, scale } => {
            DataType::Decimal128(precision, scale as i8)
        }
        _ => DataType::Null,
    }
}

/// Converts a column to an array of its [Arrow type](data_type_of). Numbers, text and bytes are not
/// copied.
///
/// # Errors
/// [`Error::Other`] if the column has 2 GiB of text or bytes, which is more than an array can hold.
///
/// ```
/// use twolayer::{AttributeType, Column, Value};
/// use twolayer_io::output::array_of;
///
/// let mut fares = Column::new(AttributeType::Float);
/// fares.push(12.5.into())?;
/// fares.push(Value::Null)?;
/// assert_eq!(array_of(fares)?.null_count(), 1);
/// # Ok::<(), twolayer_io::Error>(())
/// ```
pub fn array_of(column: Column) -> Result<ArrayRef> {
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    let (kind, values, validity) = column.into_parts();
    let (data_type, nulls) = (data_type_of(&kind), validity.map(NullBuffer::from));
    Ok(match values {
        Values::Bool(values) => Arc::new(BooleanArray::new(values.into(), nulls)),
        Values::I32(values) => numbers::<Date32Type>(values, nulls, data_type),
        Values::I64(values) => {
            let convert = match data_type {
                DataType::Timestamp(Second, _) => numbers::<TimestampSecondType>,
                DataType::Timestamp(Millisecond, _) => numbers::<TimestampMillisecondType>,
                DataType::Timestamp(Microsecond, _) => numbers::<TimestampMicrosecondType>,
                DataType::Timestamp(Nanosecond, _) => numbers::<TimestampNanosecondType>,
                _ => numbers::<Int64Type>,
            };
            convert(values, nulls, data_type)
        }
        Values::I128(values) => numbers::<Decimal128Type>(values, nulls, data_type),
        Values::F64(values) => numbers::<Float64Type>(values, nulls, data_type),
        Values::Text(offsets, text) => {
            bytes::<GenericStringType<i32>>(&offsets, text.into_bytes(), nulls)?
        }
        Values::Bytes(offsets, content) => {
            bytes::<GenericBinaryType<i32>>(&offsets, content, nulls)?
        }
        _ => return Err(Error::other(format!("a column of {kind} has no Arrow type"))),
    })
}

fn numbers<T: ArrowPrimitiveType>(
    values: Vec<T::Native>,
    nulls: Option<NullBuffer>,
    data_type: DataType,
) -> ArrayRef {
    Arc::new(PrimitiveArray::<T>::new(values.into(), nulls).with_data_type(data_type))
}

/// Makes an array of text or bytes. `offsets` must ascend from 0 to the length of `content`.
pub(super) fn bytes<T: ByteArrayType<Offset = i32>>(
    offsets: &[i64],
    content: Vec<u8>,
    nulls: Option<NullBuffer>,
) -> Result<ArrayRef> {
    if i32::try_from(content.len()).is_err() {
        return Err(Error::other("a column of one record batch cannot hold 2 GiB"));
    }
    let offsets = OffsetBuffer::new(offsets.iter().map(|&offset| offset as i32).collect());
    let array = GenericByteArray::<T>::try_new(offsets, content.into(), nulls);
    Ok(Arc::new(array.map_err(Error::other)?))
}

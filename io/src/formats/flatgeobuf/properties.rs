//! Decoding the properties of a FlatGeobuf feature.
//!
//! They are stored as a sequence of 16-bit column numbers, each followed by that column's value.

use arrow_schema::{DataType, TimeUnit};
use flatgeobuf::ColumnType;

use crate::formats::decode;
use crate::table::{SparseRow, Value};

/// Returns the bytes of each value, or `None` if the properties do not match the columns `kinds`.
pub fn split<'a>(mut bytes: &'a [u8], kinds: &[ColumnType]) -> Option<SparseRow<&'a [u8]>> {
    let mut values = Vec::new();
    // A single trailing byte, which some writers add, ends the loop and is ignored.
    while let Some((column, rest)) = bytes.split_first_chunk() {
        let column = usize::from(u16::from_le_bytes(*column));
        let (length, rest) = match *kinds.get(column)? {
            ColumnType::Byte | ColumnType::UByte | ColumnType::Bool => (1, rest),
            ColumnType::Short | ColumnType::UShort => (2, rest),
            ColumnType::Int | ColumnType::UInt | ColumnType::Float => (4, rest),
            ColumnType::Long | ColumnType::ULong | ColumnType::Double => (8, rest),
            _ => rest
                .split_first_chunk()
                .map(|(length, rest)| (u32::from_le_bytes(*length) as usize, rest))?,
        };
        let value;
        (value, bytes) = rest.split_at_checked(length)?;
        values.push((column, value));
    }
    Some(SparseRow::new(values))
}

/// Decodes the bytes that [`split`] found for a column of this type.
pub fn value(kind: ColumnType, bytes: &[u8]) -> Value<'_> {
    let bits = bytes.iter().take(8).rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
    match kind {
        ColumnType::Bool => Value::Bool(bits != 0),
        ColumnType::UByte | ColumnType::UShort | ColumnType::UInt | ColumnType::ULong => {
            Value::UInt(bits)
        }
        ColumnType::Byte | ColumnType::Short | ColumnType::Int | ColumnType::Long => {
            // Shifting left and back extends the sign.
            let unused = 64 - 8 * bytes.len();
            Value::Int((bits as i64) << unused >> unused)
        }
        ColumnType::Float => Value::Float32(f32::from_bits(bits as u32)),
        ColumnType::Double => Value::Float64(f64::from_bits(bits)),
        ColumnType::Binary => Value::Bytes(bytes),
        _ => Value::Text(decode::guess(bytes)),
    }
}

pub fn data_type(kind: ColumnType) -> DataType {
    match kind {
        ColumnType::Bool => DataType::Boolean,
        ColumnType::Byte | ColumnType::Short | ColumnType::Int | ColumnType::Long => {
            DataType::Int64
        }
        ColumnType::UByte | ColumnType::UShort | ColumnType::UInt => DataType::Int64,
        ColumnType::ULong => DataType::UInt64,
        ColumnType::Float => DataType::Float32,
        ColumnType::Double => DataType::Float64,
        ColumnType::Binary => DataType::Binary,
        ColumnType::DateTime => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        _ => DataType::Utf8,
    }
}

//! Interpreting Parquet's physical values according to a column's logical type.

use arrow_array::ArrowPrimitiveType;
use arrow_array::types::Decimal256Type;
use arrow_schema::{DECIMAL128_MAX_PRECISION, DataType, TimeUnit};
use parquet::basic::{self, ConvertedType, LogicalType, Type};
use parquet::schema::types::ColumnDescriptor;

use crate::formats::decode;
use crate::table::{Value, decimal_text};

type I256 = <Decimal256Type as ArrowPrimitiveType>::Native;

/// The largest scale of any decimal type. It limits the length of a decimal's text.
const MAX_SCALE: i32 = 76;

/// What the integers or the byte arrays of a column mean.
#[derive(Clone, Copy, PartialEq)]
pub enum ValueKind {
    /// The physical value itself: a signed integer, a float, a boolean or bytes.
    Plain,
    Unsigned,
    HalfFloat,
    Decimal {
        scale: u8,
    },
    Date,
    Time(TimeUnit),
    Timestamp {
        unit: TimeUnit,
        is_utc: bool,
    },
    Text,
    Uuid,
}

impl ValueKind {
    /// Uses the logical type where it says more than the older converted type does.
    pub fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType::*;
        let unit = |unit: &basic::TimeUnit| match unit {
            basic::TimeUnit::MILLIS => TimeUnit::Millisecond,
            basic::TimeUnit::MICROS => TimeUnit::Microsecond,
            basic::TimeUnit::NANOS => TimeUnit::Nanosecond,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(it)), _) => {
                Self::Timestamp { unit: unit(&it.unit), is_utc: it.is_adjusted_to_u_t_c }
            }
            (Some(LogicalType::Time(it)), _) => Self::Time(unit(&it.unit)),
            (_, TIMESTAMP_MILLIS) => Self::Timestamp { unit: TimeUnit::Millisecond, is_utc: true },
            (_, TIMESTAMP_MICROS) => Self::Timestamp { unit: TimeUnit::Microsecond, is_utc: true },
            (_, TIME_MILLIS) => Self::Time(TimeUnit::Millisecond),
            (_, TIME_MICROS) => Self::Time(TimeUnit::Microsecond),
            (_, DATE) => Self::Date,
            (_, UINT_8 | UINT_16 | UINT_32 | UINT_64) => Self::Unsigned,
            (_, DECIMAL) => Self::Decimal { scale: column.type_scale().clamp(0, MAX_SCALE) as u8 },
            (_, UTF8 | JSON | ENUM) => Self::Text,
            (Some(LogicalType::Float16), _) => Self::HalfFloat,
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            _ => Self::Plain,
        }
    }

    /// Returns the Arrow type of a column of this kind.
    pub fn data_type(self, column: &ColumnDescriptor) -> DataType {
        match (self, column.physical_type()) {
            _ if column.logical_type_ref() == Some(&LogicalType::Unknown) => DataType::Null,
            (Self::Decimal { scale }, _) => match u8::try_from(column.type_precision()) {
                Ok(precision @ 1..=DECIMAL128_MAX_PRECISION) if scale <= precision => {
                    DataType::Decimal128(precision, scale as i8)
                }
                _ => DataType::Utf8,
            },
            (Self::HalfFloat, _) => DataType::Float64,
            (Self::Date, _) => DataType::Date32,
            (Self::Time(unit @ TimeUnit::Millisecond), _) => DataType::Time32(unit),
            (Self::Time(unit), _) => DataType::Time64(unit),
            (Self::Timestamp { unit, is_utc }, _) => {
                DataType::Timestamp(unit, is_utc.then(|| "UTC".into()))
            }
            (Self::Text | Self::Uuid, _) => DataType::Utf8,
            (Self::Unsigned, Type::INT64) => DataType::UInt64,
            (_, Type::INT32 | Type::INT64) => DataType::Int64,
            (_, Type::INT96) => DataType::Timestamp(TimeUnit::Microsecond, None),
            (_, Type::BOOLEAN) => DataType::Boolean,
            (_, Type::FLOAT) => DataType::Float32,
            (_, Type::DOUBLE) => DataType::Float64,
            (_, Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY) => DataType::Binary,
        }
    }

    /// Interprets a 32-bit or 64-bit integer, whose bits are given both as signed and as unsigned.
    pub fn integer(self, signed: i64, unsigned: u64) -> Value<'static> {
        match self {
            Self::Unsigned => Value::UInt(unsigned),
            Self::Decimal { scale } => Value::Decimal { digits: signed.into(), scale },
            Self::Date => Value::Date(signed),
            Self::Time(unit) => Value::Time { ticks: signed, unit },
            Self::Timestamp { unit, is_utc } => Value::Timestamp { ticks: signed, unit, is_utc },
            Self::Plain | Self::HalfFloat | Self::Text | Self::Uuid => Value::Int(signed),
        }
    }

    /// Interprets a byte array. A decimal of more than 256 bits is left as bytes.
    pub fn bytes(self, bytes: &[u8]) -> Value<'_> {
        match (self, bytes) {
            (Self::Text, _) => Value::Text(decode::guess(bytes)),
            (Self::Decimal { scale }, [first, rest @ ..]) if bytes.len() <= 16 => {
                // The number is big-endian two's complement, so its first byte has the sign.
                let append = |digits: i128, &byte: &u8| digits << 8 | i128::from(byte);
                Value::Decimal { digits: rest.iter().fold((*first as i8).into(), append), scale }
            }
            (Self::Decimal { scale }, [_, ..]) if bytes.len() <= 32 => {
                let digits = i256_from_be_bytes(bytes).to_string();
                Value::Numeral(decimal_text(&digits, scale).into())
            }
            (Self::HalfFloat, _) => half_float(bytes).map_or(Value::Bytes(bytes), Value::Float64),
            (Self::Uuid, _) => Value::of_uuid(bytes),
            _ => Value::Bytes(bytes),
        }
    }
}

/// Widens a little-endian 16-bit float.
pub fn half_float(bytes: &[u8]) -> Option<f64> {
    Some(half::f16::from_le_bytes(bytes.try_into().ok()?).to_f64())
}

/// Extends the sign of a big-endian number of 1 to 32 bytes.
fn i256_from_be_bytes(bytes: &[u8]) -> I256 {
    let mut wide = [if bytes[0] >= 0x80 { 0xFF } else { 0 }; 32];
    wide[32 - bytes.len()..].copy_from_slice(bytes);
    I256::from_be_bytes(wide)
}

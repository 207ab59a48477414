//! The stored form of an attribute's type, and of a single value.

use twolayer_format::attributes::{ColumnEntry, ValueType};

use crate::attribute::{Attribute, AttributeType, TimeUnit, Value};

/// Returns the directory entry of an attribute's column, as it is if there are no objects.
pub(crate) fn entry_of(attribute: &Attribute) -> ColumnEntry {
    let (value_type, parameters, zone) = match &attribute.kind {
        AttributeType::Bool => (ValueType::Bool, [0; 2], None),
        AttributeType::Int => (ValueType::Int, [0; 2], None),
        AttributeType::Float => (ValueType::Float, [0; 2], None),
        AttributeType::Text => (ValueType::Text, [0; 2], None),
        AttributeType::Bytes => (ValueType::Bytes, [0; 2], None),
        AttributeType::Date => (ValueType::Date, [0; 2], None),
        AttributeType::Timestamp { unit, zone } => {
            (ValueType::Timestamp, [*unit as u8, 0], zone.as_deref())
        }
        AttributeType::Decimal { precision, scale } => {
            (ValueType::Decimal, [*precision, *scale], None)
        }
    };
    ColumnEntry {
        name: attribute.name.clone(),
        value_type,
        parameters,
        zone: zone.map(str::to_owned),
        has_nulls: false,
        dictionary_len: None,
        content_bytes: 0,
    }
}

/// Returns the attribute that an entry describes, or `None` if the entry has parameters or a time
/// zone that its type does not take.
pub(crate) fn attribute_of(entry: &ColumnEntry) -> Option<Attribute> {
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    let kind = match (entry.value_type, entry.parameters, entry.zone.as_deref()) {
        (ValueType::Bool, [0, 0], None) => AttributeType::Bool,
        (ValueType::Int, [0, 0], None) => AttributeType::Int,
        (ValueType::Float, [0, 0], None) => AttributeType::Float,
        (ValueType::Text, [0, 0], None) => AttributeType::Text,
        (ValueType::Bytes, [0, 0], None) => AttributeType::Bytes,
        (ValueType::Date, [0, 0], None) => AttributeType::Date,
        (ValueType::Timestamp, [unit, 0], zone) => AttributeType::Timestamp {
            unit: *[Second, Millisecond, Microsecond, Nanosecond].get(usize::from(unit))?,
            zone: zone.map(Into::into),
        },
        (ValueType::Decimal, [precision, scale], None) => {
            AttributeType::Decimal { precision, scale }
        }
        _ => return None,
    };
    Some(Attribute::new(&entry.name, kind))
}

/// Decodes a value that is not null. Returns `None` if the bytes are not a value of this type.
#[inline]
pub(crate) fn value_of<'a>(kind: &AttributeType, bytes: &'a [u8]) -> Option<Value<'a>> {
    let integer = || bytes.try_into().ok().map(i64::from_le_bytes);
    Some(match kind {
        AttributeType::Bool => matches!(bytes, [0 | 1]).then(|| Value::Bool(bytes == [1]))?,
        AttributeType::Int => Value::Int(integer()?),
        AttributeType::Float => Value::Float(f64::from_le_bytes(bytes.try_into().ok()?)),
        AttributeType::Text => Value::Text(str::from_utf8(bytes).ok()?),
        AttributeType::Bytes => Value::Bytes(bytes),
        AttributeType::Date => Value::Date(i32::from_le_bytes(bytes.try_into().ok()?)),
        AttributeType::Timestamp { .. } => Value::Timestamp(integer()?),
        AttributeType::Decimal { .. } => {
            let value = Value::Decimal(i128::from_le_bytes(bytes.try_into().ok()?));
            value.fits(kind).then_some(value)?
        }
    })
}

/// Returns the stored form of a value, which is empty for a null. The engine runs only on
/// little-endian targets, so a number's own bytes serve.
#[inline]
pub(super) fn bytes_of<'a>(value: &'a Value<'_>) -> &'a [u8] {
    use zerocopy::IntoBytes;
    match value {
        Value::Null => &[],
        Value::Bool(it) => it.as_bytes(),
        Value::Int(it) | Value::Timestamp(it) => it.as_bytes(),
        Value::Float(it) => it.as_bytes(),
        Value::Text(it) => it.as_bytes(),
        Value::Bytes(it) => it,
        Value::Date(it) => it.as_bytes(),
        Value::Decimal(it) => it.as_bytes(),
    }
}

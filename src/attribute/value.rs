//! One value of an attribute, and the order of values.

use std::cmp::Ordering;

use super::AttributeType;

/// The value that one object has for one attribute.
///
/// The unit of a timestamp and the scale of a decimal are not part of the value. They come from the
/// attribute's [type](AttributeType).
///
/// Values of one type have a total order, which conditions, minima and maxima use. Text and bytes
/// are ordered byte by byte. As in PostgreSQL and DuckDB, NaN equals itself and is greater than
/// every other float.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// No value. It fits every type.
    #[default]
    Null,
    /// True or false.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A floating-point number.
    Float(f64),
    /// Text.
    Text(&'a str),
    /// Bytes.
    Bytes(&'a [u8]),
    /// The number of days since 1 January 1970.
    Date(i32),
    /// The time since the start of 1970, in the attribute's unit.
    Timestamp(i64),
    /// The digits of a decimal without its point. With a scale of 2, `Decimal(150)` is 1.50.
    Decimal(i128),
}

impl Value<'_> {
    /// Returns whether an attribute of this type can hold the value.
    ///
    /// ```
    /// use twolayer::{AttributeType, Value};
    ///
    /// let price = AttributeType::Decimal { precision: 4, scale: 2 };
    /// assert!(Value::Decimal(9999).fits(&price) && Value::Null.fits(&price));
    /// assert!(!Value::Decimal(10_000).fits(&price) && !Value::Int(1).fits(&price));
    /// ```
    #[inline]
    pub fn fits(&self, kind: &AttributeType) -> bool {
        match (self, kind) {
            (Self::Decimal(digits), AttributeType::Decimal { precision, .. }) => 10_u128
                .checked_pow((*precision).into())
                .is_some_and(|it| digits.unsigned_abs() < it),
            _ => self.has_type(kind),
        }
    }

    /// Works like [`fits`](Self::fits), but ignores the precision of a decimal.
    #[inline]
    pub(crate) fn has_type(&self, kind: &AttributeType) -> bool {
        matches!(
            (self, kind),
            (Self::Null, _)
                | (Self::Bool(_), AttributeType::Bool)
                | (Self::Int(_), AttributeType::Int)
                | (Self::Float(_), AttributeType::Float)
                | (Self::Text(_), AttributeType::Text)
                | (Self::Bytes(_), AttributeType::Bytes)
                | (Self::Date(_), AttributeType::Date)
                | (Self::Timestamp(_), AttributeType::Timestamp { .. })
                | (Self::Decimal(_), AttributeType::Decimal { .. })
        )
    }

    /// Compares two values in the order of their type. Returns `None` if either is null, or if
    /// their types differ.
    #[inline]
    pub fn compare(&self, other: &Value<'_>) -> Option<Ordering> {
        Some(match (*self, *other) {
            (Self::Bool(a), Value::Bool(b)) => a.cmp(&b),
            (Self::Int(a), Value::Int(b)) | (Self::Timestamp(a), Value::Timestamp(b)) => a.cmp(&b),
            (Self::Float(a), Value::Float(b)) => {
                a.partial_cmp(&b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()))
            }
            (Self::Text(a), Value::Text(b)) => a.cmp(b),
            (Self::Bytes(a), Value::Bytes(b)) => a.cmp(b),
            (Self::Date(a), Value::Date(b)) => a.cmp(&b),
            (Self::Decimal(a), Value::Decimal(b)) => a.cmp(&b),
            _ => return None,
        })
    }
}

impl<'a> Value<'a> {
    /// Widens a range, given as its least and its greatest value, to include this value. A null
    /// changes nothing, and a range of two nulls is empty.
    #[inline]
    pub(crate) fn widen(self, range: &mut [Value<'a>; 2]) {
        for (bound, outside) in range.iter_mut().zip([Ordering::Less, Ordering::Greater]) {
            if matches!(bound, Self::Null) || self.compare(bound) == Some(outside) {
                *bound = self;
            }
        }
    }
}

/// Implements `From` for the Rust types that stand for only one attribute type.
macro_rules! values_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl<'a> From<$source> for Value<'a> {
            fn from(value: $source) -> Self {
                Self::$variant(value)
            }
        }
    )*};
}

values_from!(bool => Bool, i64 => Int, f64 => Float, &'a str => Text, &'a [u8] => Bytes);

impl<'a, T: Into<Value<'a>>> From<Option<T>> for Value<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, T::into)
    }
}

/// A [`Value`] that owns its text or bytes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum OwnedValue {
    /// A value that borrows nothing.
    Fixed(Value<'static>),
    Text(Box<str>),
    Bytes(Box<[u8]>),
}

impl OwnedValue {
    #[inline]
    pub(crate) fn get(&self) -> Value<'_> {
        match self {
            Self::Fixed(value) => *value,
            Self::Text(text) => Value::Text(text),
            Self::Bytes(bytes) => Value::Bytes(bytes),
        }
    }
}

impl From<Value<'_>> for OwnedValue {
    #[inline]
    fn from(value: Value<'_>) -> Self {
        Self::Fixed(match value {
            Value::Text(text) => return Self::Text(text.into()),
            Value::Bytes(bytes) => return Self::Bytes(bytes.into()),
            Value::Null => Value::Null,
            Value::Bool(it) => Value::Bool(it),
            Value::Int(it) => Value::Int(it),
            Value::Float(it) => Value::Float(it),
            Value::Date(it) => Value::Date(it),
            Value::Timestamp(it) => Value::Timestamp(it),
            Value::Decimal(it) => Value::Decimal(it),
        })
    }
}

//! [`Column`], the values of one attribute for many objects, in memory.

use super::{AttributeType, Value};
use crate::{Error, Result};

/// A list of values of one type, any of which may be null.
///
/// Columns carry values into and out of an index in bulk. Numbers, text and bytes are laid out as
/// in Apache Arrow, so that their vectors can become Arrow arrays without a copy.
///
/// ```
/// use twolayer::{AttributeType, Column, Value};
///
/// let mut fares = Column::new(AttributeType::Float);
/// fares.push(12.5.into())?;
/// fares.push(Value::Null)?;
/// assert_eq!(Vec::from_iter(fares.iter()), [Value::Float(12.5), Value::Null]);
/// assert!(fares.push("free".into()).is_err());
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Column {
    kind: AttributeType,
    values: Values,
    /// Whether each row has a value. It may be `None` if all do.
    validity: Option<Vec<bool>>,
}

/// The vectors that hold the values of a [`Column`]. A null row holds an arbitrary value.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Values {
    /// The values of a `Bool` column.
    Bool(Vec<bool>),
    /// The values of a `Date` column.
    I32(Vec<i32>),
    /// The values of an `Int` or a `Timestamp` column.
    I64(Vec<i64>),
    /// The values of a `Decimal` column.
    I128(Vec<i128>),
    /// The values of a `Float` column.
    F64(Vec<f64>),
    /// The offsets and the content of a `Text` column. Row `n` lies between the offsets `n` and
    /// `n + 1`. The first offset is 0, and the last is the length of the content.
    Text(Vec<i64>, String),
    /// The offsets and the content of a `Bytes` column, as for `Text`.
    Bytes(Vec<i64>, Vec<u8>),
}

impl Column {
    /// Returns a column with no rows.
    pub fn new(kind: AttributeType) -> Self {
        Self { values: Values::blank(&kind, 0), kind, validity: None }
    }

    /// Returns a column of `len` nulls.
    pub fn nulls(kind: AttributeType, len: usize) -> Self {
        Self { values: Values::blank(&kind, len), kind, validity: Some(vec![false; len]) }
    }

    /// Makes a column of existing vectors. `validity` says for each row whether it has a value,
    /// and `None` means that all do.
    ///
    /// # Errors
    /// [`InvalidOption`](Error::InvalidOption) if the values are not those of `kind`, if the
    /// lengths differ, if offsets are out of order or split a character, or if a decimal has too
    /// many digits.
    pub fn from_parts(
        kind: AttributeType,
        values: Values,
        validity: Option<Vec<bool>>,
    ) -> Result<Self> {
        let is_valid = kind.is_valid()
            && std::mem::discriminant(&values) == std::mem::discriminant(&Values::blank(&kind, 0))
            && values.has_valid_offsets()
            && validity.as_ref().is_none_or(|it| it.len() == values.len());
        if !is_valid {
            let expected = "the vectors of its type, with one item for each row";
            let found = format!("others for the type {kind}");
            return Err(Error::InvalidOption { option: "column", expected, found });
        }
        let column = Self { kind, values, validity };
        if matches!(column.values, Values::I128(_)) {
            column.iter().try_for_each(|value| column.check(value))?;
        }
        Ok(column)
    }

    /// Returns the arguments from which [`from_parts`](Self::from_parts) would make this column.
    pub fn into_parts(self) -> (AttributeType, Values, Option<Vec<bool>>) {
        (self.kind, self.values, self.validity)
    }

    /// Returns the type of the values.
    #[inline]
    pub fn kind(&self) -> &AttributeType {
        &self.kind
    }

    /// Returns the vectors that hold the values.
    #[inline]
    pub fn values(&self) -> &Values {
        &self.values
    }

    /// Returns for each row whether it has a value. `None` means that all do.
    #[inline]
    pub fn validity(&self) -> Option<&[bool]> {
        self.validity.as_deref()
    }

    /// Returns the number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Returns whether the column has no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns the memory that the rows take, in bytes.
    pub fn memory_bytes(&self) -> usize {
        let values = match &self.values {
            Values::Bool(values) => values.len(),
            Values::I32(values) => size_of_val(&values[..]),
            Values::I64(values) => size_of_val(&values[..]),
            Values::I128(values) => size_of_val(&values[..]),
            Values::F64(values) => size_of_val(&values[..]),
            Values::Text(offsets, text) => size_of_val(&offsets[..]) + text.len(),
            Values::Bytes(offsets, bytes) => size_of_val(&offsets[..]) + bytes.len(),
        };
        values + self.validity().map_or(0, <[bool]>::len)
    }

    /// Returns the value of a row.
    ///
    /// # Panics
    /// If `row` is not less than [`len`](Self::len).
    #[inline]
    pub fn get(&self, row: usize) -> Value<'_> {
        if self.validity().is_some_and(|validity| !validity[row]) {
            return Value::Null;
        }
        let range = |offsets: &[i64]| offsets[row] as usize..offsets[row + 1] as usize;
        match &self.values {
            Values::Bool(values) => Value::Bool(values[row]),
            Values::I32(values) => Value::Date(values[row]),
            Values::I64(values) if matches!(self.kind, AttributeType::Int) => {
                Value::Int(values[row])
            }
            Values::I64(values) => Value::Timestamp(values[row]),
            Values::I128(values) => Value::Decimal(values[row]),
            Values::F64(values) => Value::Float(values[row]),
            Values::Text(offsets, text) => Value::Text(&text[range(offsets)]),
            Values::Bytes(offsets, bytes) => Value::Bytes(&bytes[range(offsets)]),
        }
    }

    /// Returns an iterator over the values of all rows.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Value<'_>> {
        (0..self.len()).map(|row| self.get(row))
    }

    /// Adds a row.
    ///
    /// # Errors
    /// [`InvalidOption`](Error::InvalidOption) unless the value [fits](Value::fits) the column's
    /// type. The column is then unchanged.
    #[inline]
    pub fn push(&mut self, value: Value<'_>) -> Result<()> {
        self.check(value).map(|()| self.push_fitting(value))
    }

    /// Adds a row whose value is known to fit the column's type.
    #[inline]
    pub(crate) fn push_fitting(&mut self, value: Value<'_>) {
        let is_valid = !matches!(value, Value::Null);
        if !is_valid || self.validity.is_some() {
            self.validity.get_or_insert_with(|| vec![true; self.values.len()]).push(is_valid);
        }
        self.values.push(value);
    }

    /// Adds all the rows of another column.
    ///
    /// # Errors
    /// [`InvalidOption`](Error::InvalidOption) if the columns have different types.
    pub fn append(&mut self, other: &Self) -> Result<()> {
        if self.kind != other.kind {
            let found = format!("{} for a column of {}", other.kind, self.kind);
            return Err(Error::InvalidOption {
                option: "column",
                expected: "the same type",
                found,
            });
        }
        self.append_same_type(other);
        Ok(())
    }

    /// Adds the rows of a column that is known to have the same type, if possible without a copy.
    pub(crate) fn absorb(&mut self, other: Self) {
        if self.is_empty() { *self = other } else { self.append_same_type(&other) }
    }

    fn append_same_type(&mut self, other: &Self) {
        if self.validity.is_some() || other.validity.is_some() {
            let validity = self.validity.get_or_insert_with(|| vec![true; self.values.len()]);
            validity.extend_from_slice(other.validity().unwrap_or_default());
            validity.resize(self.values.len() + other.len(), true);
        }
        self.values.append(&other.values);
    }

    /// Removes every row, but keeps the memory of the values for the rows that follow.
    pub fn clear(&mut self) {
        self.validity = None;
        match &mut self.values {
            Values::Bool(values) => values.clear(),
            Values::I32(values) => values.clear(),
            Values::I64(values) => values.clear(),
            Values::I128(values) => values.clear(),
            Values::F64(values) => values.clear(),
            Values::Text(offsets, text) => _ = (offsets.truncate(1), text.clear()),
            Values::Bytes(offsets, bytes) => _ = (offsets.truncate(1), bytes.clear()),
        }
    }

    /// Returns a column of the given rows, in the given order.
    ///
    /// # Panics
    /// If a row is not less than [`len`](Self::len).
    pub fn take(&self, rows: impl Iterator<Item = usize> + Clone) -> Self {
        fn take<T: Copy>(items: &[T], rows: impl Iterator<Item = usize>) -> Vec<T> {
            rows.map(|row| items[row]).collect()
        }
        let validity = self.validity().map(|validity| take(validity, rows.clone()));
        let values = match &self.values {
            Values::Bool(values) => Values::Bool(take(values, rows)),
            Values::I32(values) => Values::I32(take(values, rows)),
            Values::I64(values) => Values::I64(take(values, rows)),
            Values::I128(values) => Values::I128(take(values, rows)),
            Values::F64(values) => Values::F64(take(values, rows)),
            Values::Text(..) | Values::Bytes(..) => {
                let mut values = Values::blank(&self.kind, 0);
                rows.for_each(|row| values.push(self.get(row)));
                values
            }
        };
        Self { kind: self.kind.clone(), values, validity }
    }

    #[inline]
    fn check(&self, value: Value<'_>) -> Result<()> {
        if value.fits(&self.kind) {
            return Ok(());
        }
        let found = format!("{value:?} for a column of {}", self.kind);
        Err(Error::InvalidOption { option: "value", expected: "one that fits its type", found })
    }
}

/// Columns are equal if their types and all their values are.
impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind && self.iter().eq(other.iter())
    }
}

impl Values {
    /// Returns the vectors for `len` rows of a type, filled with zeros or empty values.
    fn blank(kind: &AttributeType, len: usize) -> Self {
        match kind {
            AttributeType::Bool => Self::Bool(vec![false; len]),
            AttributeType::Date => Self::I32(vec![0; len]),
            AttributeType::Int | AttributeType::Timestamp { .. } => Self::I64(vec![0; len]),
            AttributeType::Decimal { .. } => Self::I128(vec![0; len]),
            AttributeType::Float => Self::F64(vec![0.0; len]),
            AttributeType::Text => Self::Text(vec![0; len + 1], String::new()),
            AttributeType::Bytes => Self::Bytes(vec![0; len + 1], Vec::new()),
        }
    }

    #[inline]
    fn len(&self) -> usize {
        match self {
            Self::Bool(values) => values.len(),
            Self::I32(values) => values.len(),
            Self::I64(values) => values.len(),
            Self::I128(values) => values.len(),
            Self::F64(values) => values.len(),
            Self::Text(offsets, _) | Self::Bytes(offsets, _) => offsets.len() - 1,
        }
    }

    fn has_valid_offsets(&self) -> bool {
        let cover = |offsets: &[i64], len: usize| {
            matches!(offsets, [0, ..]) && offsets.is_sorted() && offsets.ends_with(&[len as i64])
        };
        match self {
            Self::Text(offsets, text) => {
                cover(offsets, text.len())
                    && offsets.iter().all(|&offset| text.is_char_boundary(offset as usize))
            }
            Self::Bytes(offsets, bytes) => cover(offsets, bytes.len()),
            _ => true,
        }
    }

    /// Adds a value of the right type. For a null, it adds a zero or an empty value.
    #[inline]
    fn push(&mut self, value: Value<'_>) {
        match (self, value) {
            (Self::Bool(values), value) => values.push(matches!(value, Value::Bool(true))),
            (Self::I32(values), Value::Date(it)) => values.push(it),
            (Self::I64(values), Value::Int(it) | Value::Timestamp(it)) => values.push(it),
            (Self::I128(values), Value::Decimal(it)) => values.push(it),
            (Self::F64(values), Value::Float(it)) => values.push(it),
            (Self::I32(values), _) => values.push(0),
            (Self::I64(values), _) => values.push(0),
            (Self::I128(values), _) => values.push(0),
            (Self::F64(values), _) => values.push(0.0),
            (Self::Text(offsets, text), value) => {
                text.push_str(if let Value::Text(it) = value { it } else { "" });
                offsets.push(text.len() as i64);
            }
            (Self::Bytes(offsets, bytes), value) => {
                bytes.extend_from_slice(if let Value::Bytes(it) = value { it } else { &[] });
                offsets.push(bytes.len() as i64);
            }
        }
    }

    /// Adds the values of a column that has the same type.
    fn append(&mut self, other: &Self) {
        let append_offsets = |offsets: &mut Vec<i64>, more: &[i64], start: usize| {
            offsets.extend(more[1..].iter().map(|offset| offset + start as i64));
        };
        match (self, other) {
            (Self::Bool(values), Self::Bool(more)) => values.extend_from_slice(more),
            (Self::I32(values), Self::I32(more)) => values.extend_from_slice(more),
            (Self::I64(values), Self::I64(more)) => values.extend_from_slice(more),
            (Self::I128(values), Self::I128(more)) => values.extend_from_slice(more),
            (Self::F64(values), Self::F64(more)) => values.extend_from_slice(more),
            (Self::Text(offsets, text), Self::Text(more_offsets, more)) => {
                append_offsets(offsets, more_offsets, text.len());
                text.push_str(more);
            }
            (Self::Bytes(offsets, bytes), Self::Bytes(more_offsets, more)) => {
                append_offsets(offsets, more_offsets, bytes.len());
                bytes.extend_from_slice(more);
            }
            _ => unreachable!("columns of one type have the same kind of vectors"),
        }
    }
}

//! The values of one column in one batch of rows.

use std::fmt::Write;
use std::ops::Range;

use super::value::Value;

/// A column whose values need not all have one type, as in GeoJSON and SQLite.
///
/// Nulls are not stored. A file in which each row has a few of very many columns therefore takes
/// memory in proportion to its size, and not to its rows times its columns.
#[derive(Debug, Default)]
pub(crate) struct Column {
    /// The row of each cell, in increasing order. It is empty while no null comes before a cell.
    rows: Vec<usize>,
    cells: Vec<Cell>,
    /// The contents of all text cells and all binary cells, which saves an allocation for each.
    text: String,
    bytes: Vec<u8>,
}

/// A value, with any text or bytes replaced by their range in the column's buffers.
#[derive(Debug)]
enum Cell {
    Scalar(Value<'static>),
    Numeral(Range<usize>),
    Text(Range<usize>),
    Bytes(Range<usize>),
}

impl Column {
    /// Sets the value of `row`, which must be greater than every row that has a value so far.
    #[inline]
    pub(crate) fn push(&mut self, row: usize, value: Value<'_>) {
        let mut store = |text: &str| {
            self.text.push_str(text);
            self.text.len() - text.len()..self.text.len()
        };
        let cell = match value {
            Value::Text(text) => Cell::Text(store(&text)),
            Value::Json(text) => Cell::Text(store(text)),
            Value::Numeral(text) => Cell::Numeral(store(&text)),
            Value::Bytes(bytes) => {
                self.bytes.extend_from_slice(bytes);
                Cell::Bytes(self.bytes.len() - bytes.len()..self.bytes.len())
            }
            Value::Bool(it) => Cell::Scalar(Value::Bool(it)),
            Value::Int(it) => Cell::Scalar(Value::Int(it)),
            Value::UInt(it) => Cell::Scalar(Value::UInt(it)),
            Value::Float32(it) => Cell::Scalar(Value::Float32(it)),
            Value::Float64(it) => Cell::Scalar(Value::Float64(it)),
            Value::Date(it) => Cell::Scalar(Value::Date(it)),
            Value::Decimal { digits, scale } => Cell::Scalar(Value::Decimal { digits, scale }),
            Value::Time { ticks, unit } => Cell::Scalar(Value::Time { ticks, unit }),
            Value::Timestamp { ticks, unit, is_utc } => {
                Cell::Scalar(Value::Timestamp { ticks, unit, is_utc })
            }
        };
        if row != self.cells.len() {
            self.rows.extend(self.rows.len()..self.cells.len());
            self.rows.push(row);
        }
        self.cells.push(cell);
    }

    /// Returns the value of `row`, or `None` if it is null.
    #[inline]
    pub(crate) fn get(&self, row: usize) -> Option<Value<'_>> {
        Some(match self.cell(row)? {
            Cell::Scalar(value) => value.clone(),
            Cell::Numeral(range) => Value::Numeral(self.text[range.clone()].into()),
            Cell::Text(range) => Value::Text(self.text[range.clone()].into()),
            Cell::Bytes(range) => Value::Bytes(&self.bytes[range.clone()]),
        })
    }

    /// Returns the text of `row`, or `None` if it is null. A value that is not already text is
    /// formatted in `scratch`.
    #[inline]
    pub(crate) fn text<'a>(&'a self, row: usize, scratch: &'a mut String) -> Option<&'a str> {
        scratch.clear();
        // Writing to a `String` cannot fail.
        _ = match self.cell(row)? {
            Cell::Text(range) | Cell::Numeral(range) => return Some(&self.text[range.clone()]),
            Cell::Scalar(value) => write!(scratch, "{value}"),
            Cell::Bytes(range) => write!(scratch, "{}", Value::Bytes(&self.bytes[range.clone()])),
        };
        Some(scratch)
    }

    /// Returns a column of the values in these rows.
    pub(crate) fn take(&self, rows: impl Iterator<Item = usize>) -> Self {
        let mut taken = Self::default();
        let values = rows.enumerate().filter_map(|(new, old)| Some((new, self.get(old)?)));
        values.for_each(|(row, value)| taken.push(row, value));
        taken
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        let Self { rows, cells, text, bytes } = self;
        size_of_val(&rows[..]) + size_of_val(&cells[..]) + text.len() + bytes.len()
    }

    #[inline]
    fn cell(&self, row: usize) -> Option<&Cell> {
        // If no earlier row is null, the cell's position is its row.
        if self.rows.is_empty() || self.rows.get(row) == Some(&row) {
            return self.cells.get(row);
        }
        self.cells.get(self.rows.binary_search(&row).ok()?)
    }
}

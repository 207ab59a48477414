//! The decoded entries of one leaf column, in a batch of rows.
//!
//! Parquet stores a leaf as a sequence of entries. A column that is not inside a list has one entry
//! for each row. Every entry has levels that describe its nesting, but only non-null entries have a
//! value.

use std::ops::Range;

use arrow_schema::TimeUnit;
use chrono::DateTime;
use parquet::basic::Type;
use parquet::data_type::{ByteArray, FixedLenByteArray, Int96};
use parquet::schema::types::ColumnDescriptor;

use super::types::{ValueKind, half_float};
use crate::table::Value;

/// The position of the value of an entry that has none.
pub const NULL: u32 = u32::MAX;

pub struct Entries {
    pub physical_type: Type,
    pub kind: ValueKind,
    /// The definition level of each entry: how many optional parts of its path are present.
    pub definitions: Vec<i16>,
    /// The repetition level of each entry: the depth of the list that it continues, or 0 in a new
    /// row.
    pub repetitions: Vec<i16>,
    /// The position in `values` of each entry's value. It is empty if no entry is null.
    pub positions: Vec<u32>,
    pub values: PhysicalValues,
    /// The total length of the text or binary values.
    pub total_bytes: usize,
}

/// A vector for each physical type. Only the one for the leaf's own type is ever filled.
#[derive(Default)]
pub struct PhysicalValues {
    pub bools: Vec<bool>,
    pub ints: Vec<i32>,
    pub longs: Vec<i64>,
    pub times: Vec<Int96>,
    pub floats: Vec<f32>,
    pub doubles: Vec<f64>,
    pub arrays: Vec<ByteArray>,
    pub fixed: Vec<FixedLenByteArray>,
}

impl Entries {
    /// `present` is the number of `values`.
    pub fn new(
        column: &ColumnDescriptor,
        [definitions, repetitions]: [Vec<i16>; 2],
        values: PhysicalValues,
        present: usize,
    ) -> Self {
        let (not_null, mut next, mut positions) = (column.max_def_level(), 0, Vec::new());
        if present < definitions.len() {
            positions.extend(definitions.iter().map(|&level| {
                next += u32::from(level == not_null);
                if level == not_null { next - 1 } else { NULL }
            }));
        }
        Self {
            physical_type: column.physical_type(),
            kind: ValueKind::of(column),
            definitions,
            repetitions,
            positions,
            total_bytes: values.arrays.iter().map(ByteArray::len).sum(),
            values,
        }
    }

    /// Returns the position of an entry's value. It is past the last value if there is none.
    #[inline]
    fn position(&self, entry: usize) -> usize {
        self.positions.get(entry).map_or(entry, |&position| position as usize)
    }

    /// Returns an entry's value as a double, if the column contains floats of any width and the
    /// entry is not null. The conversion is exact.
    #[inline]
    pub fn float(&self, entry: usize) -> Option<f64> {
        let (values, at) = (&self.values, self.position(entry));
        match values.doubles.get(at) {
            Some(&double) => Some(double),
            None if self.kind == ValueKind::HalfFloat => half_float(values.fixed.get(at)?.data()),
            None => values.floats.get(at).map(|&single| single.into()),
        }
    }

    /// Returns an entry's text or binary value, which is empty if it has none.
    pub fn bytes(&self, entry: usize) -> &[u8] {
        self.values.arrays.get(self.position(entry)).map_or(&[], ByteArray::data)
    }

    /// Returns these entries as ids, if the column has integers, and none of them is null or
    /// negative.
    pub fn ids(&self, entries: Range<usize>) -> Option<Vec<u64>> {
        if !matches!(self.kind, ValueKind::Plain | ValueKind::Unsigned)
            || !self.positions.is_empty()
        {
            return None;
        }
        let ids: Vec<u64> = match self.values.ints.get(entries.clone()) {
            Some(ints) => ints.iter().map(|&id| id as u64).collect(),
            None => self.values.longs.get(entries)?.iter().map(|&id| id as u64).collect(),
        };
        // A negative number has its top bit set, because the casts extend its sign.
        Some(ids).filter(|ids| ids.iter().fold(0, |bits, id| bits | id) >> 63 == 0)
    }

    /// Returns an entry's value, or `None` if it is null.
    pub fn value(&self, entry: usize) -> Option<Value<'_>> {
        let (values, kind, at) = (&self.values, self.kind, self.position(entry));
        Some(match self.physical_type {
            Type::BOOLEAN => Value::Bool(*values.bools.get(at)?),
            Type::INT32 => {
                let bits = *values.ints.get(at)?;
                kind.integer(bits.into(), (bits as u32).into())
            }
            Type::INT64 => {
                let bits = *values.longs.get(at)?;
                kind.integer(bits, bits as u64)
            }
            Type::INT96 => {
                // This legacy timestamp is read as null if it is outside the calendar's range.
                let ticks = values.times.get(at)?.to_micros();
                DateTime::from_timestamp_micros(ticks)?;
                Value::Timestamp { ticks, unit: TimeUnit::Microsecond, is_utc: false }
            }
            Type::FLOAT => Value::Float32(*values.floats.get(at)?),
            Type::DOUBLE => Value::Float64(*values.doubles.get(at)?),
            Type::BYTE_ARRAY => kind.bytes(values.arrays.get(at)?.data()),
            Type::FIXED_LEN_BYTE_ARRAY => kind.bytes(values.fixed.get(at)?.data()),
        })
    }
}

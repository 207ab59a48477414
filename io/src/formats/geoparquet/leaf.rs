//! Reading one leaf column of a Parquet row group, a batch of rows at a time.
//!
//! Parquet stores a leaf as a sequence of entries. A column that is not inside a list has one entry
//! for each row. Every entry has levels that describe its nesting, but only non-null entries have a
//! value.

use arrow_schema::TimeUnit;
use chrono::DateTime;
use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::data_type::{ByteArray, FixedLenByteArray, Int96};
use parquet::file::reader::RowGroupReader;
use parquet::schema::types::ColumnDescPtr;

use super::guard::parquet_error;
use super::pages::CheckedPages;
use super::types::{ValueKind, half_float};
use crate::error::{Result, ensure};
use crate::table::Value;

/// A reader for one leaf column, with the entries that it read last.
pub struct Leaf {
    reader: ColumnReader,
    descriptor: ColumnDescPtr,
    kind: ValueKind,
    /// The definition level of each entry: how many optional parts of its path are present.
    pub definitions: Vec<i16>,
    /// The repetition level of each entry: the depth of the list that it continues, or 0 in a new
    /// row.
    pub repetitions: Vec<i16>,
    /// The position in `values` of each entry's value, or `u32::MAX` if the entry is null.
    positions: Vec<u32>,
    values: PhysicalValues,
}

/// A vector for each physical type. Only the one for the leaf's own type is ever filled.
#[derive(Default)]
struct PhysicalValues {
    bools: Vec<bool>,
    ints: Vec<i32>,
    longs: Vec<i64>,
    times: Vec<Int96>,
    floats: Vec<f32>,
    doubles: Vec<f64>,
    arrays: Vec<ByteArray>,
    fixed: Vec<FixedLenByteArray>,
}

impl Leaf {
    pub fn new(group: &dyn RowGroupReader, leaf: usize) -> Result<Self> {
        let descriptor = group.metadata().column(leaf).column_descr_ptr();
        let pages = group.get_column_page_reader(leaf).map_err(parquet_error)?;
        let pages = CheckedPages { pages, column: descriptor.clone() };
        Ok(Self {
            reader: get_column_reader(descriptor.clone(), Box::new(pages)),
            kind: ValueKind::of(&descriptor),
            descriptor,
            definitions: Vec::new(),
            repetitions: Vec::new(),
            positions: Vec::new(),
            values: PhysicalValues::default(),
        })
    }

    /// Reads the entries of the next `rows` rows, in place of the current ones.
    pub fn read(&mut self, rows: usize) -> Result<()> {
        self.values = PhysicalValues::default();
        self.definitions.clear();
        self.repetitions.clear();
        let (values, def, rep) =
            (&mut self.values, Some(&mut self.definitions), Some(&mut self.repetitions));
        let (read, _, entries) = match &mut self.reader {
            ColumnReader::BoolColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.bools)
            }
            ColumnReader::Int32ColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.ints)
            }
            ColumnReader::Int64ColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.longs)
            }
            ColumnReader::Int96ColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.times)
            }
            ColumnReader::FloatColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.floats)
            }
            ColumnReader::DoubleColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.doubles)
            }
            ColumnReader::ByteArrayColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.arrays)
            }
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.fixed)
            }
        }
        .map_err(parquet_error)?;
        ensure!(
            read == rows,
            "the column {} is short of rows; the file is damaged",
            self.descriptor.name()
        );
        // Parquet does not store levels whose maximum is 0.
        self.definitions.resize(entries, 0);
        self.repetitions.resize(entries, 0);
        let (not_null, mut next) = (self.descriptor.max_def_level(), 0);
        self.positions.clear();
        for &level in &self.definitions {
            self.positions.push(if level == not_null { next } else { u32::MAX });
            next += u32::from(level == not_null);
        }
        Ok(())
    }

    /// Returns an entry's value as a double, if the column contains floats of any width and the entry
    /// is not null. The conversion is exact.
    #[inline]
    pub fn float(&self, entry: usize) -> Option<f64> {
        let (values, at) = (&self.values, *self.positions.get(entry)? as usize);
        match values.doubles.get(at) {
            Some(&double) => Some(double),
            None if self.kind == ValueKind::HalfFloat => half_float(values.fixed.get(at)?.data()),
            None => values.floats.get(at).map(|&single| single.into()),
        }
    }

    /// Returns the length of an entry's text or binary value, or 0 if it has none.
    pub fn bytes(&self, entry: usize) -> usize {
        self.values.arrays.get(self.positions[entry] as usize).map_or(0, ByteArray::len)
    }

    /// Returns the sum of [`bytes`](Self::bytes) over all the entries.
    pub fn total_bytes(&self) -> usize {
        self.values.arrays.iter().map(ByteArray::len).sum()
    }

    /// Returns an entry's bytes, if the column is binary and the entry is neither null nor empty.
    pub fn binary(&self, entry: usize) -> Option<&[u8]> {
        let bytes = self.values.arrays.get(self.positions[entry] as usize)?.data();
        Some(bytes).filter(|bytes| self.kind != ValueKind::Text && !bytes.is_empty())
    }

    /// Returns an entry's value, or `None` if it is null.
    pub fn value(&self, entry: usize) -> Option<Value<'_>> {
        let (values, kind, at) = (&self.values, self.kind, self.positions[entry] as usize);
        Some(match self.reader {
            ColumnReader::BoolColumnReader(_) => Value::Bool(*values.bools.get(at)?),
            ColumnReader::Int32ColumnReader(_) => {
                let bits = *values.ints.get(at)?;
                kind.integer(bits.into(), (bits as u32).into())
            }
            ColumnReader::Int64ColumnReader(_) => {
                let bits = *values.longs.get(at)?;
                kind.integer(bits, bits as u64)
            }
            ColumnReader::Int96ColumnReader(_) => {
                // This legacy timestamp is read as null if it is outside the calendar's range.
                let ticks = values.times.get(at)?.to_micros();
                DateTime::from_timestamp_micros(ticks)?;
                Value::Timestamp { ticks, unit: TimeUnit::Microsecond, is_utc: false }
            }
            ColumnReader::FloatColumnReader(_) => Value::Float32(*values.floats.get(at)?),
            ColumnReader::DoubleColumnReader(_) => Value::Float64(*values.doubles.get(at)?),
            ColumnReader::ByteArrayColumnReader(_) => kind.bytes(values.arrays.get(at)?.data()),
            ColumnReader::FixedLenByteArrayColumnReader(_) => {
                kind.bytes(values.fixed.get(at)?.data())
            }
        })
    }
}

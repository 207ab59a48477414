//! Making tuples: one at a time from [`Value`]s, or many at a time from [`Column`]s.

use std::ops::Range;

use twolayer_format::MAX_ATTACHMENT;
use zerocopy::{Immutable, IntoBytes};

use super::{Schema, Slot, stored};
use crate::attribute::{Attribute, Column, Value, Values};
use crate::{Error, Result};

/// The tuples of some consecutive objects, none of which is empty.
#[derive(Default)]
pub(crate) struct Tuples {
    pub(in crate::segment) bytes: Vec<u8>,
    /// The offset of each tuple in `bytes`, and then the length of `bytes`.
    pub(in crate::segment) offsets: Vec<usize>,
}

impl Tuples {
    /// Replaces the contents with tuples of zeros that have the given lengths. It stops taking
    /// lengths when they add up to `target_bytes`.
    pub(in crate::segment) fn allocate(
        &mut self,
        lengths: impl Iterator<Item = usize>,
        target_bytes: usize,
    ) {
        let mut end = 0;
        self.offsets.clear();
        self.offsets.push(0);
        for length in lengths {
            end += length;
            self.offsets.push(end);
            if end >= target_bytes {
                break;
            }
        }
        self.bytes.clear();
        self.bytes.resize(end, 0);
    }

    /// Returns the offset of each tuple in `bytes`.
    pub(in crate::segment) fn starts(&self) -> &[usize] {
        &self.offsets[..self.offsets.len().saturating_sub(1)]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.offsets.windows(2).map(|pair| &self.bytes[pair[0]..pair[1]])
    }
}

impl Schema {
    /// Replaces `tuple` with the tuple of these values. Any attributes after the last value are
    /// null. It fails if a value does not fit its attribute, or if the tuple would be too long.
    #[inline]
    pub(crate) fn encode(&self, values: &[Value<'_>], tuple: &mut Vec<u8>) -> Result<()> {
        tuple.clear();
        if self.is_empty() && values.is_empty() { Ok(()) } else { self.fill(values, tuple) }
    }

    /// Does the work of [`encode`](Self::encode), given an empty `tuple`.
    fn fill(&self, values: &[Value<'_>], tuple: &mut Vec<u8>) -> Result<()> {
        if values.len() > self.attributes.len() {
            return Err(self.wrong_count("values", "at most one for each attribute", values.len()));
        }
        tuple.resize(self.fixed_bytes, 0);
        for (number, (Attribute { name, kind }, slot)) in
            self.attributes.iter().zip(&self.slots).enumerate()
        {
            let value = values.get(number).unwrap_or(&Value::Null);
            if !value.fits(kind) {
                let found = format!("{value:?}");
                return Err(Error::column(
                    name,
                    format!("{found:.60} does not fit the type {kind}"),
                ));
            }
            tuple[number / 8] |= u8::from(!matches!(value, Value::Null)) << (number % 8);
            let (mut bytes, end) = (stored::bytes_of(value), &mut [0; 4]);
            if slot.width.is_none() {
                if tuple.len() + bytes.len() > MAX_ATTACHMENT {
                    return Err(too_long(name));
                }
                tuple.extend_from_slice(bytes);
                *end = ((tuple.len() - self.fixed_bytes) as u32).to_le_bytes();
                bytes = end;
            }
            tuple[slot.offset..][..bytes.len()].copy_from_slice(bytes);
        }
        Ok(())
    }

    /// Fails unless there is one column for each attribute, with that attribute's type.
    pub(crate) fn check_columns(&self, columns: &[Column]) -> Result<()> {
        if columns.len() != self.attributes.len() {
            return Err(self.wrong_count("columns", "one for each attribute", columns.len()));
        }
        for (Attribute { name, kind }, column) in self.attributes.iter().zip(columns) {
            if column.kind() != kind {
                let detail = format!("expected the type {kind}, found {}", column.kind());
                return Err(Error::column(name, detail));
            }
        }
        Ok(())
    }

    /// Replaces `tuples` with those of the rows of `columns` from `first` on: at least one, and as
    /// many as suit the CPU's cache. It works column by column, so it examines no value's type.
    ///
    /// The columns must have passed [`check_columns`](Self::check_columns), and there must be at
    /// least one. It fails if a column has no row `first`, or if that row's tuple is too long.
    pub(crate) fn encode_rows(
        &self,
        columns: &[Column],
        first: usize,
        tuples: &mut Tuples,
    ) -> Result<()> {
        const TARGET_BYTES: usize = 32 << 10;
        let named = || self.attributes.iter().map(|attribute| &attribute.name).zip(columns);
        if let Some((name, _)) = named().find(|(_, column)| column.len() <= first) {
            return Err(Error::column(name, "it has fewer rows than there are objects"));
        }
        let variable = Vec::from_iter(named().filter(|(_, column)| has_content(column)));
        let content_bytes = |column: &Column, row| stored::bytes_of(&column.get(row)).len();
        let lengths = (first..columns.iter().map(Column::len).min().unwrap_or(0)).map(|row| {
            variable.iter().fold(self.fixed_bytes, |sum, (_, it)| sum + content_bytes(it, row))
        });
        tuples.allocate(lengths.take_while(|&length| length <= MAX_ATTACHMENT), TARGET_BYTES);
        let rows = first..first + tuples.starts().len();
        if rows.is_empty() {
            let longest = variable.iter().max_by_key(|(_, column)| content_bytes(column, first));
            return Err(too_long(longest.map_or("", |(name, _)| name)));
        }
        for (number, column) in columns.iter().enumerate() {
            self.encode_column(number, column, rows.clone(), tuples);
        }
        Ok(())
    }

    /// Writes `rows` of the column of attribute `number` into tuples that have room for them. The
    /// earlier columns must have been written.
    fn encode_column(&self, number: usize, column: &Column, rows: Range<usize>, out: &mut Tuples) {
        let (Tuples { bytes, offsets }, slot) = (out, self.slots[number]);
        let (bytes, starts) = (&mut bytes[..], &offsets[..rows.len()]);
        let slots = &mut bytes[slot.offset..];
        match column.values() {
            Values::Bool(values) => scatter(&values[rows.clone()], starts, slots),
            Values::I32(values) => scatter(&values[rows.clone()], starts, slots),
            Values::I64(values) => scatter(&values[rows.clone()], starts, slots),
            Values::I128(values) => scatter(&values[rows.clone()], starts, slots),
            Values::F64(values) => scatter(&values[rows.clone()], starts, slots),
            Values::Text(..) | Values::Bytes(..) => {
                for (row, &start) in rows.clone().zip(starts) {
                    self.put_content(slot, stored::bytes_of(&column.get(row)), &mut bytes[start..]);
                }
            }
        }
        let validity = column.validity().map(|validity| &validity[rows]);
        for (position, &start) in starts.iter().enumerate() {
            if validity.is_none_or(|validity| validity[position]) {
                bytes[start + number / 8] |= 1 << (number % 8);
            } else {
                // A column may hold anything in a null row, but a tuple must hold zeros.
                bytes[start + slot.offset..][..slot.width.unwrap_or(0)].fill(0);
            }
        }
    }

    /// Writes text or bytes into a tuple, after the content of the earlier slots.
    fn put_content(&self, slot: Slot, content: &[u8], tuple: &mut [u8]) {
        let start = slot.previous_end.and_then(|offset| tuple[offset..].first_chunk().copied());
        let start = start.map_or(0, u32::from_le_bytes);
        tuple[self.fixed_bytes + start as usize..][..content.len()].copy_from_slice(content);
        scatter(&[start + content.len() as u32], &[slot.offset], tuple);
    }

    #[cold]
    fn wrong_count(&self, option: &'static str, expected: &'static str, found: usize) -> Error {
        let found = format!("{found}, where the index has {}", self.attributes.len());
        Error::InvalidOption { option, expected, found }
    }
}

fn has_content(column: &Column) -> bool {
    matches!(column.values(), Values::Text(..) | Values::Bytes(..))
}

/// Writes each value into `bytes` at the corresponding offset.
#[inline]
fn scatter<T: IntoBytes + Immutable>(values: &[T], offsets: &[usize], bytes: &mut [u8]) {
    for (value, &offset) in values.iter().zip(offsets) {
        bytes[offset..offset + size_of::<T>()].copy_from_slice(value.as_bytes());
    }
}

/// Returns the error for a value that makes a tuple too long.
#[cold]
fn too_long(name: &str) -> Error {
    Error::column(name, "the values of one object may take at most 1 GiB together")
}

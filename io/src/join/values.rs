//! The values of the kept columns of many rows, left in the batches that they arrived in.
//!
//! Nothing is converted until a pair shows it, because most rows may have no match.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use arrow_array::{ArrayRef, NullArray, RecordBatch, UInt64Array};
use arrow_schema::DataType;
use arrow_select::take::take_record_batch;
use rayon::prelude::*;

use crate::Batch;
use crate::error::{Error, Result};
use crate::table::cell_text;

/// The values of consecutive rows, by the rows' positions.
#[derive(Default)]
pub(super) struct Values {
    /// Each part, after the position of its first row. A row before the first has only nulls.
    parts: Vec<(usize, Part)>,
    bytes: usize,
}

/// The values of one batch of a source.
pub(super) enum Part {
    /// Values from a file, with their typed form once that has been asked for.
    File(Box<Batch>, OnceLock<Result<RecordBatch>>),
    Arrow(RecordBatch),
}

impl Values {
    /// Returns the memory that the values take.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Adds the values of the rows from position `start` on.
    pub fn push(&mut self, start: usize, part: Part) {
        let (columns, bytes) = match &part {
            Part::File(batch, _) => (batch.fields().len(), batch.value_bytes()),
            Part::Arrow(batch) => {
                // A slice shares the buffers of a whole table, so only its own share is counted.
                let bytes = |array: &ArrayRef| array.to_data().get_slice_memory_size().ok();
                (batch.num_columns(), batch.columns().iter().filter_map(bytes).sum())
            }
        };
        if columns > 0 {
            self.bytes += bytes;
            self.parts.push((start, part));
        }
    }

    /// Adds the rows of `other`, of which the first gets the position `start`.
    pub fn append(&mut self, start: usize, other: Self) {
        other.parts.into_iter().for_each(|(first, part)| self.push(start + first, part));
    }

    /// Returns a copy of the rows at these ascending positions.
    pub fn take(&self, positions: &[usize]) -> Result<Self> {
        let mut taken = Self::default();
        let mut end = positions.len();
        for (start, part) in self.parts.iter().rev() {
            let first = positions.partition_point(|position| position < start);
            if first < end {
                let rows = Vec::from_iter(positions[first..end].iter().map(|it| it - start));
                taken.push(first, part.take(&rows)?);
            }
            end = first;
        }
        taken.parts.reverse();
        Ok(taken)
    }

    /// Returns a value as text, or `None` if it is null.
    pub fn text(&self, field: usize, position: usize) -> Result<Option<Cow<'_, str>>> {
        let Some((part, row)) = self.locate(position) else { return Ok(None) };
        match &self.parts[part].1 {
            Part::File(batch, _) => Ok(batch.text(field, row)),
            Part::Arrow(batch) => {
                batch.columns().get(field).map_or(Ok(None), |it| cell_text(it, row))
            }
        }
    }

    /// Returns the arrays that contain the values at `positions`, and each value's array and row.
    /// The value at a position of `None` is null.
    pub fn arrays(
        &self,
        field: usize,
        positions: impl Iterator<Item = Option<usize>>,
    ) -> Result<Interleaved> {
        let (mut arrays, mut places) = (Vec::new(), Vec::with_capacity(positions.size_hint().0));
        // The last slot is for the rows that have no such column.
        let mut array_of_part = vec![None; self.parts.len() + 1];
        for position in positions {
            let found =
                position.and_then(|it| self.locate(it)).filter(|it| self.parts[it.0].1.has(field));
            let (part, row) = found.unwrap_or((self.parts.len(), 0));
            let array = *array_of_part[part].get_or_insert(arrays.len());
            if array == arrays.len() {
                arrays.push(match self.parts.get(part) {
                    Some((_, part)) => part.typed()?.column(field).clone(),
                    None => Arc::new(NullArray::new(1)),
                });
            }
            places.push((array, row));
        }
        Ok((arrays, places))
    }

    /// Returns the types that the parts give a column, without repeats and without `Null`.
    pub fn types(&self, field: usize) -> Result<Vec<DataType>> {
        let parts = self.parts.par_iter().filter(|(_, part)| part.has(field));
        let types = parts.map(|(_, part)| Ok(part.typed()?.column(field).data_type().clone()));
        let mut types: Vec<_> = types.collect::<Result<_>>()?;
        types.retain(|it| !it.is_null());
        types.sort();
        types.dedup();
        Ok(types)
    }

    /// Returns the number of the part that has a row, and the row's position in that part.
    fn locate(&self, position: usize) -> Option<(usize, usize)> {
        let part = self.parts.partition_point(|(start, _)| *start <= position).checked_sub(1)?;
        Some((part, position - self.parts[part].0))
    }
}

/// Some arrays, and the array and the row of each of a list of values.
pub(super) type Interleaved = (Vec<ArrayRef>, Vec<(usize, usize)>);

impl Part {
    pub fn of_file(batch: Batch) -> Self {
        Self::File(Box::new(batch), OnceLock::new())
    }

    /// Returns whether the part has a column, which a later batch of a file may have introduced.
    fn has(&self, field: usize) -> bool {
        match self {
            Self::File(batch, _) => field < batch.fields().len(),
            Self::Arrow(batch) => field < batch.num_columns(),
        }
    }

    fn typed(&self) -> Result<&RecordBatch> {
        match self {
            Self::File(batch, typed) => (typed.get_or_init(|| batch.columns()).as_ref())
                .map_err(|error| Error::other(error.to_string())),
            Self::Arrow(batch) => Ok(batch),
        }
    }

    fn take(&self, rows: &[usize]) -> Result<Self> {
        match self {
            Self::File(batch, _) => Ok(Self::of_file(batch.take_values(rows))),
            Self::Arrow(batch) => {
                let rows = UInt64Array::from_iter_values(rows.iter().map(|&row| row as u64));
                take_record_batch(batch, &rows).map(Self::Arrow).map_err(Error::other)
            }
        }
    }
}

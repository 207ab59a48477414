//! The values of the shown columns of many rows, left in the batches that they arrived in.
//!
//! Nothing is copied or formatted until a result shows it, because most rows may have no match.

use std::borrow::Cow;

use arrow_array::{ArrayRef, UInt64Array};
use arrow_select::interleave::interleave;
use arrow_select::take::take_arrays;

use crate::Batch;
use crate::error::{Error, Result};
use crate::table::cell_text;

/// The rows in each part of values that have been reordered.
const REORDERED_ROWS: usize = 1 << 13;

/// The values of consecutive rows, by the rows' positions.
#[derive(Default)]
pub(super) struct Values {
    /// Each part, after the position of its first row. A row before the first has only nulls.
    parts: Vec<(usize, Part)>,
    bytes: usize,
}

/// The values of one batch of a source.
pub(super) enum Part {
    /// Values that are shown as text, in their file's own spelling.
    File(Box<Batch>),
    /// An array for each field.
    Arrow(Vec<ArrayRef>),
}

impl Values {
    /// Returns the memory that the values take.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Adds the values of the rows from position `start` on.
    pub fn push(&mut self, start: usize, part: Part) {
        let (columns, bytes) = match &part {
            Part::File(batch) => (batch.fields().len(), batch.value_bytes()),
            Part::Arrow(arrays) => {
                // A slice shares the buffers of a whole table, so only its own share is counted.
                let bytes = |array: &ArrayRef| array.to_data().get_slice_memory_size().ok();
                (arrays.len(), arrays.iter().filter_map(bytes).sum())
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

    /// Returns a copy of the rows at these positions, in their order. The parts must be arrays.
    pub fn reordered(&self, positions: &[i64]) -> Result<Self> {
        let fields = self.parts.first().map_or(0, |(_, part)| part.arrays().len());
        let mut reordered = Self::default();
        for (start, some) in (0..).step_by(REORDERED_ROWS).zip(positions.chunks(REORDERED_ROWS)) {
            let array = |field| self.array(field, some.iter().map(|&position| position as usize));
            reordered.push(start, Part::Arrow((0..fields).map(array).collect::<Result<_>>()?));
        }
        Ok(reordered)
    }

    /// Returns a value as text, or `None` if it is null.
    pub fn text(&self, field: usize, position: usize) -> Result<Option<Cow<'_, str>>> {
        let Some((part, row)) = self.locate(position) else { return Ok(None) };
        match &self.parts[part].1 {
            Part::File(batch) => Ok(batch.text(field, row)),
            Part::Arrow(arrays) => arrays.get(field).map_or(Ok(None), |it| cell_text(it, row)),
        }
    }

    /// Returns the values of a field at `positions`. The parts must be arrays.
    pub fn array(&self, field: usize, positions: impl Iterator<Item = usize>) -> Result<ArrayRef> {
        let (mut arrays, mut places) = (Vec::new(), Vec::with_capacity(positions.size_hint().0));
        let mut array_of_part = vec![None; self.parts.len()];
        for (part, row) in positions.filter_map(|position| self.locate(position)) {
            let array = *array_of_part[part].get_or_insert(arrays.len());
            if array == arrays.len() {
                arrays.push(&*self.parts[part].1.arrays()[field]);
            }
            places.push((array, row));
        }
        interleave(&arrays, &places).map_err(Error::other)
    }

    /// Returns the number of the part that has a row, and the row's position in that part.
    fn locate(&self, position: usize) -> Option<(usize, usize)> {
        let part = self.parts.partition_point(|(start, _)| *start <= position).checked_sub(1)?;
        Some((part, position - self.parts[part].0))
    }
}

impl Part {
    fn arrays(&self) -> &[ArrayRef] {
        if let Self::Arrow(arrays) = self { arrays } else { &[] }
    }

    /// Returns a copy of these rows.
    pub fn take(&self, rows: &[usize]) -> Result<Self> {
        match self {
            Self::File(batch) => Ok(Self::File(Box::new(batch.take_values(rows)))),
            Self::Arrow(arrays) => {
                let rows = UInt64Array::from_iter_values(rows.iter().map(|&row| row as u64));
                take_arrays(arrays, &rows, None).map(Self::Arrow).map_err(Error::other)
            }
        }
    }
}

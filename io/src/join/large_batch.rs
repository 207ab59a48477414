//! The batch that a stream is filling: its rows, its place in the input, and when it is full.

use std::mem;

use twolayer::Index;

use super::description::Description;
use super::input::SourceBatch;
use super::rows::{Amount, Rows};
use super::values::Part;
use crate::error::{Error, Result};
use crate::{Batch, Report};

/// The current rows of a stream, and what they and the earlier ones have shown about the input.
#[derive(Default)]
pub(super) struct LargeBatch {
    pub rows: Rows,
    pub description: Description,
    /// Whether the batch starts with the input's first row.
    pub is_first: bool,
    /// Whether the batch ends with the input's last row.
    pub is_last: bool,
    /// The positions of the rows that are to stay for the next batch, in ascending order.
    pub to_carry: Vec<usize>,
    /// The rows that have stayed from the batch before.
    carried: Amount,
    pub limit: Amount,
    /// Whether any rows at all make the batch full, because only a sample is needed.
    pub is_sample: bool,
    /// Whether the batch is complete, and the read stopped at it.
    pub is_held: bool,
}

impl LargeBatch {
    pub fn new(description: Description, limit: Amount) -> Self {
        Self { description, limit, ..Self::default() }
    }

    /// Returns whether the batch has enough new rows. It takes at least as many as were carried
    /// over, so that the work on carried rows stays in proportion to the input.
    pub fn is_full(&self) -> bool {
        let room = |carried: usize, limit: usize| carried.saturating_add(carried.max(limit));
        let Self { carried, limit, .. } = self;
        let (rows, bytes) = (room(carried.rows, limit.rows), room(carried.bytes, limit.bytes));
        self.is_sample || !self.rows.amount().fits(Amount { rows, bytes })
    }

    /// Empties the batch, to read the input from its start.
    pub fn restart(&mut self) {
        self.rows.clear();
        (self.is_first, self.is_last, self.carried) = (true, false, Amount::default());
    }

    /// Turns the batch into the start of the next one.
    pub fn advance(&mut self) -> Result<()> {
        self.rows.retain(&mem::take(&mut self.to_carry))?;
        (self.is_first, self.carried) = (false, self.rows.amount());
        Ok(())
    }

    pub fn push_from_file(&mut self, mut batch: Batch) {
        self.description.note_crs(batch.crs.take(), batch.default_crs.take());
        self.description.is_renumbered = batch.is_renumbered;
        self.description.note_columns(batch.fields(), batch.types());
        let (ids, geometries) = (mem::take(&mut batch.ids), mem::take(&mut batch.geometries));
        self.description.note_rows(&geometries);
        self.rows.push(&ids, geometries, Part::of_file(batch));
    }

    pub fn push_from_source(&mut self, batch: SourceBatch) -> Result<()> {
        let SourceBatch { ids, geometries, columns, crs } = batch;
        if ids.len() != geometries.len()
            || (columns.num_columns() > 0 && ids.len() != columns.num_rows())
        {
            return Err(Error::other(
                "a batch has different numbers of ids, geometries and values",
            ));
        }
        self.description.note_crs(crs, None);
        self.description.note_rows(&geometries);
        self.rows.push(&ids, geometries, Part::Arrow(columns));
        Ok(())
    }

    /// Returns an index of the rows, which stores the text of their first `fields` columns.
    pub fn index(&self, fields: usize) -> Result<Index> {
        let mut builder = self.description.builder();
        self.rows.add_to(&mut builder, fields)?;
        self.description.build(builder)
    }

    /// Marks the batch as the last.
    pub fn finish(&mut self, report: Report) -> Result<()> {
        self.description.finish(report)?;
        (self.is_last, self.is_held) = (true, true);
        Ok(())
    }
}

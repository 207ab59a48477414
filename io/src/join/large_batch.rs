//! The batch that a stream is filling: its rows, its place in the input, and when it is full.

use std::mem;

use twolayer::{Builder, Column, Index};

use super::description::Description;
use super::rows::{Amount, Rows};
use crate::Report;
use crate::error::Result;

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
        !self.rows.amount().fits(Amount { rows, bytes })
    }

    /// Empties the batch, to read the input from its start.
    pub fn restart(&mut self) {
        self.rows = Rows::default();
        self.rows
            .columns
            .extend(self.description.attributes.iter().map(|it| Column::new(it.kind.clone())));
        (self.is_first, self.is_last, self.is_held) = (true, false, false);
        self.carried = Amount::default();
    }

    /// Turns the batch into the start of the next one.
    pub fn advance(&mut self) -> Result<()> {
        self.rows.retain(&mem::take(&mut self.to_carry))?;
        (self.is_first, self.carried) = (false, self.rows.amount());
        Ok(())
    }

    /// Returns an index of the rows, with their attributes and the text of their fields.
    pub fn index(&self) -> Result<Index> {
        let mut builder = self.description.builder(None)?;
        self.rows.add_to(&mut builder, self.description.fields.len(), &self.rows.columns)?;
        self.description.build(builder)
    }

    /// Returns an index of the rows, without their values.
    pub fn index_geometries(&self) -> Result<Index> {
        let mut builder = Builder::in_memory(&self.description.name);
        self.rows.add_to(&mut builder, 0, &[])?;
        self.description.build(builder)
    }

    /// Marks the batch as the last.
    pub fn finish(&mut self, report: Report) -> Result<()> {
        self.description.finish(report)?;
        (self.is_last, self.is_held) = (true, true);
        Ok(())
    }
}

//! [`AttributeWriter`]: turning the tuples of sorted rows into the columns of a segment.
//!
//! Each [`ColumnWriter`] takes its values from copies of the tuples that are in order of home. The
//! pipeline copies small tuples in advance, on other threads. Larger ones are copied here, a few at
//! a time, so that the copies take little memory.

use std::ops::Range;
use std::sync::Arc;

use twolayer_format::U32;

use super::column_plan::ColumnPlan;
use super::column_writer::ColumnWriter;
use super::output::SegmentOutput;
use super::page_stream::WRITE_SIZE;
use super::part_stream::{PartOutput, SharedPages};
use super::partition::{ObjectColumns, RowPartition};
use super::row_tuples::RowTuples;
use crate::Result;
use crate::segment::schema::{Schema, Tuples};

/// The approximate size of the tuples that are copied together. It fits a core's cache.
const GATHER_BYTES: usize = 256 << 10;
/// The smallest buffer of a part's stream, in bytes.
const MIN_WRITE_SIZE: usize = 1 << 10;

/// Writes the section of columns, and makes the directory that describes it.
pub(super) struct AttributeWriter {
    schema: Arc<Schema>,
    columns: Vec<ColumnWriter>,
    pages: SharedPages,
    /// Scratch space for the tuples that are being written.
    tuples: Tuples,
}

impl AttributeWriter {
    /// Starts the columns of `objects` objects in `section`, which must start on a page boundary
    /// and have the length that `plan` gives. The write buffers take about `memory` bytes.
    pub(super) fn new(
        output: &mut dyn SegmentOutput,
        plan: ColumnPlan,
        objects: usize,
        section: &Range<usize>,
        memory: usize,
    ) -> Result<Self> {
        // A column has at most four parts in progress. Their writes end at multiples of a power of
        // two, so that few pages are written twice.
        let write_size = (memory / (4 * plan.columns.len())).clamp(MIN_WRITE_SIZE, WRITE_SIZE);
        let (mut pages, mut end) = (SharedPages::new(section), section.start);
        let out = &mut PartOutput { output, pages: &mut pages };
        let columns = plan.columns.into_iter().enumerate().map(|(number, column)| {
            let parts = column.0.place(objects, &mut end);
            ColumnWriter::new(number, column, parts, 1 << write_size.ilog2(), out)
        });
        let columns = columns.collect::<Result<_>>()?;
        Ok(Self { schema: plan.schema, columns, pages, tuples: Tuples::default() })
    }

    pub(super) fn schema(&self) -> &Arc<Schema> {
        &self.schema
    }

    /// Writes the values of the next row's objects, which were gathered from `rows`. `copied` holds
    /// either all their tuples or none.
    pub(super) fn push_row(
        &mut self,
        output: &mut dyn SegmentOutput,
        objects: &ObjectColumns,
        copied: &Tuples,
        rows: &RowPartition<'_>,
    ) -> Result<()> {
        let Self { schema, columns, pages, tuples } = self;
        let out = &mut PartOutput { output, pages };
        let mut write = |tuples: &Tuples| -> Result<usize> {
            columns.iter_mut().try_for_each(|column| column.extend(schema, tuples, out))?;
            Ok(tuples.starts().len())
        };
        let mut done = if copied.starts().is_empty() { 0 } else { write(copied)? };
        while done < objects.ids.len() {
            RowTuples { schema, objects, rows }.copy(done, GATHER_BYTES, tuples)?;
            done += write(tuples)?;
        }
        Ok(())
    }

    /// Completes the columns. Returns the bytes of the directory, and the checksums of the
    /// section's pages.
    pub(super) fn finish(mut self, output: &mut dyn SegmentOutput) -> Result<(Vec<u8>, Vec<U32>)> {
        let mut directory = Vec::new();
        for mut column in self.columns {
            column.write_block(&mut PartOutput { output, pages: &mut self.pages })?;
            column.entry.encode(&mut directory);
        }
        Ok((directory, self.pages.checksums))
    }
}

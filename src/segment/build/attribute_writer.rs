//! [`AttributeWriter`]: turning the tuples of sorted rows into the columns of a segment.
//!
//! A tuple stays where it was collected while its object is partitioned and sorted. Only here are
//! the tuples copied into order of home, a few at a time and in parallel. That costs one cache miss
//! for each object, however many attributes there are. Each [`ColumnWriter`] then takes its values
//! from the copies, which are in the cache.

use std::ops::Range;
use std::sync::Arc;

use twolayer_format::U32;

use super::chunk::{AttachmentRef, TUPLE};
use super::column_plan::ColumnPlan;
use super::column_writer::ColumnWriter;
use super::output::SegmentOutput;
use super::page_stream::WRITE_SIZE;
use super::part_stream::{PartOutput, SharedPages};
use super::partition::{ObjectColumns, RowPartition};
use crate::Result;
use crate::segment::schema::{Schema, Tuples};

/// The approximate size of the tuples that are copied together. It fits a core's cache.
const GATHER_BYTES: usize = 256 << 10;
/// The number of tuples below which copying them is not shared between threads.
const MIN_SHARED_TUPLES: usize = 4096;
/// Tuples are prefetched this many objects ahead.
const PREFETCH_DISTANCE: usize = 24;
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

    /// Writes the values of the next row's objects, which were gathered from `rows`.
    pub(super) fn push_row(
        &mut self,
        output: &mut dyn SegmentOutput,
        objects: &ObjectColumns,
        rows: &RowPartition<'_>,
    ) -> Result<()> {
        let Self { schema, columns, pages, tuples } = self;
        let (out, mut done) = (&mut PartOutput { output, pages }, 0);
        while done < objects.ids.len() {
            // An empty tuple becomes a tuple of zeros, which also has only nulls.
            let locations = objects.attachment_refs.get(done..).unwrap_or_default();
            let lengths = (0..objects.ids.len() - done).map(|position| {
                let length = locations.get(position).map_or(0, |it| it.lengths[TUPLE] as usize);
                length.max(schema.fixed_bytes())
            });
            tuples.allocate(lengths, GATHER_BYTES);
            let count = tuples.starts().len();
            let locations = &locations[..count.min(locations.len())];
            copy_tuples(rows, locations, &tuples.offsets, &mut tuples.bytes)?;
            columns.iter_mut().try_for_each(|column| column.extend(schema, tuples, out))?;
            done += count;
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

/// Copies the tuples at `locations` to their `offsets`. `bytes` starts at the first of those
/// offsets.
fn copy_tuples(
    rows: &RowPartition<'_>,
    locations: &[AttachmentRef],
    offsets: &[usize],
    bytes: &mut [u8],
) -> Result<()> {
    if locations.len() > MIN_SHARED_TUPLES {
        let half = locations.len() / 2;
        let (front, back) = bytes.split_at_mut(offsets[half] - offsets[0]);
        let (front, back) = rayon::join(
            || copy_tuples(rows, &locations[..half], offsets, front),
            || copy_tuples(rows, &locations[half..], &offsets[half..], back),
        );
        return front.and(back);
    }
    for (position, location) in locations.iter().enumerate() {
        if let Some(later) = locations.get(position + PREFETCH_DISTANCE) {
            rows.prefetch(later, TUPLE);
        }
        let mut offset = offsets[position] - offsets[0];
        rows.copy(location, TUPLE, |piece| {
            bytes[offset..][..piece.len()].copy_from_slice(piece);
            offset += piece.len();
            Ok(())
        })?;
    }
    Ok(())
}

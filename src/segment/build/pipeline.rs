//! [`RowPipeline`]: sorting, encoding and writing the rows of a segment.
//!
//! Rows go through the three stages in batches. While one batch is being written, the next is being
//! encoded and the one after that is being sorted. The rows of a batch are sorted and encoded in
//! parallel, but they are written in order, so the output does not depend on the number of threads.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use twolayer_format::Metadata;

use super::budget::MemoryBudget;
use super::layout::Layout;
use super::partition::RowPartition;
use super::row_tuples::RowTuples;
use super::sections::SectionWriter;
use super::sorted_row::{CopyEntry, SortScratch, SortedRow};
use super::tiles::{EncodeRow, EncodedRow};
use crate::Result;
use crate::segment::schema::Tuples;
use crate::simd::Level;

/// The target size of a batch, in objects for each thread.
const OBJECTS_PER_THREAD: usize = 50_000;
/// The maximum size of a batch, in rows for each thread.
const ROWS_PER_THREAD: usize = 32;
/// A small build is divided into about this many batches. Reusing small buffers is faster than
/// taking the page faults of large new ones.
const MIN_BATCHES: usize = 16;

/// Consecutive rows that go through the pipeline together. Each has buffers for its sorted entries,
/// for its encoded tiles, and for copies of its tuples.
type RowBatch = Vec<(SortedRow, EncodedRow, Tuples)>;

/// A segment that is being written row by row.
pub(super) struct RowPipeline<'a> {
    sections: SectionWriter<'a>,
    budget: &'a MemoryBudget,
    /// The vector instructions that encoding uses.
    level: Level,
    /// The batches that are being sorted, encoded and written, in that order. With one batch for
    /// each stage, the other threads do not have to wait for the thread that writes.
    batches: [RowBatch; 3],
    sorting: SortStage,
}

/// The sorting stage, with the state that it keeps from one batch to the next.
struct SortStage {
    /// The number of objects in the whole segment.
    objects: usize,
    /// The maximum number of objects in a batch, unless a single row has more.
    max_batch_objects: usize,
    /// The home of the first object of the next row.
    next_home: usize,
    /// The boxes that reach the next row from below.
    carried: Vec<CopyEntry>,
    /// The sort buffers of each thread.
    scratch: Vec<Mutex<SortScratch>>,
}

impl<'a> RowPipeline<'a> {
    /// Starts a pipeline that writes to `sections`. It fails if the environment variable that
    /// selects the vector instructions is invalid.
    pub(super) fn new(sections: SectionWriter<'a>, budget: &'a MemoryBudget) -> Result<Self> {
        let objects = sections.objects();
        let sorting = SortStage {
            objects,
            max_batch_objects: budget.split(objects).max_row_objects,
            next_home: 0,
            carried: Vec::new(),
            scratch: (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect(),
        };
        Ok(Self {
            sections,
            budget,
            level: Level::current()?,
            batches: Default::default(),
            sorting,
        })
    }

    /// Writes the whole segment from a partition that contains all its objects.
    pub(super) fn write_all(
        mut self,
        rows: RowPartition<'_>,
        layout: &Layout,
        metadata: &Metadata,
    ) -> Result<()> {
        self.write_rows(&rows, layout, 0..layout.rows.len())?;
        if layout.rows.len() == 1 {
            return self.finish(metadata);
        }
        // Freeing the objects' memory takes time, so it overlaps with writing the last sections.
        rayon::join(|| self.finish(metadata), || drop(rows)).0
    }

    /// Sorts, encodes and writes the rows with these `numbers`. Successive calls must supply the
    /// rows in the order in which they are to be stored.
    pub(super) fn write_rows(
        &mut self,
        rows: &RowPartition<'_>,
        layout: &Layout,
        mut numbers: Range<usize>,
    ) -> Result<()> {
        let Self { sections, budget, level, batches, sorting } = self;
        let (schema, max_objects) = (sections.schema(), sorting.max_batch_objects);
        let encode = |batch: &mut RowBatch| {
            // Copying tuples here relieves the thread that writes. The copies take less memory than
            // the rest of a batch, so there is room for them if it uses at most half of its share.
            let objects: usize = batch.iter().map(|(row, ..)| row.objects.ids.len()).sum();
            let schema = schema.as_deref().filter(|_| objects <= max_objects / 2);
            batch.par_iter_mut().try_for_each(|(row, tiles, tuples)| {
                level.run(EncodeRow(row, layout, tiles));
                match schema.map(|schema| RowTuples { schema, objects: &row.objects, rows }) {
                    Some(source) if source.are_small() => source.copy(0, usize::MAX, tuples)?,
                    _ => *tuples = Tuples::default(),
                }
                Ok(())
            })
        };
        let mut write = |batch: &RowBatch| {
            budget.check_cancelled()?;
            batch
                .iter()
                .try_for_each(|(row, tiles, tuples)| sections.push_row(row, tiles, tuples, rows))
        };
        // A single row is processed on this thread, which avoids waking or waiting for another.
        if numbers.len() == 1 {
            let [batch, ..] = batches;
            sorting.fill_batch(batch, rows, layout, &mut numbers);
            return encode(batch).and_then(|()| write(batch));
        }
        // Whether the second and the third batch contain rows to encode and to write. If not, they
        // are only spare buffers.
        let mut has_rows = [false; 2];
        // Run the loop on a pool thread. Otherwise each `join` would have to wake the calling
        // thread.
        rayon::scope(|_| {
            while !numbers.is_empty() || has_rows != [false; 2] {
                let ([first, second, third], rows_remain) = (&mut *batches, !numbers.is_empty());
                let sort =
                    || rows_remain.then(|| sorting.fill_batch(first, rows, layout, &mut numbers));
                let others =
                    || rayon::join(sort, || if has_rows[0] { encode(second) } else { Ok(()) }).1;
                let (written, encoded) =
                    rayon::join(|| if has_rows[1] { write(third) } else { Ok(()) }, others);
                written.and(encoded)?;
                has_rows = [rows_remain, has_rows[0]];
                batches.rotate_right(1);
            }
            Ok(())
        })
    }

    /// Writes the remaining sections and the header, after all the rows have been added.
    pub(super) fn finish(self, metadata: &Metadata) -> Result<()> {
        drop((self.batches, self.sorting));
        self.sections.finish(metadata, self.budget)
    }
}

impl SortStage {
    /// Takes rows from the front of `numbers`, and fills `batch` with their sorted entries.
    fn fill_batch(
        &mut self,
        batch: &mut RowBatch,
        rows: &RowPartition<'_>,
        layout: &Layout,
        numbers: &mut Range<usize>,
    ) {
        let (threads, max_objects, first_home) =
            (self.scratch.len(), self.max_batch_objects, self.next_home);
        let target_objects = (OBJECTS_PER_THREAD * threads).min(self.objects / MIN_BATCHES + 1);
        let mut len = 0;
        for number in numbers.clone().take(ROWS_PER_THREAD * threads) {
            let (in_batch, in_row) = (self.next_home - first_home, rows.len_of(number));
            if len > 0 && (in_batch >= target_objects || in_batch + in_row > max_objects) {
                break;
            }
            if len == batch.len() {
                batch.push(Default::default());
            } else if batch[len].0.objects.boxes.capacity() > 4 * in_row + 256 {
                // Free buffers that are far too large for this row. Otherwise every slot of a batch
                // would eventually keep buffers of the size of the largest row.
                batch[len] = Default::default();
            }
            let (row, ..) = &mut batch[len];
            (row.number, row.low, row.first_home) = (number, layout.rows[number], self.next_home);
            self.next_home += in_row;
            len += 1;
        }
        numbers.start += len;
        batch.truncate(len);

        let scratch = &self.scratch;
        batch.par_iter_mut().with_max_len(1).for_each(|(row, ..)| {
            let buffers = &scratch[rayon::current_thread_index().unwrap_or(0) % threads];
            let mut buffers = buffers.lock().unwrap_or_else(PoisonError::into_inner);
            row.sort(rows, layout.top_of(row.number), &mut buffers);
            // Do not let every thread keep buffers that are sized for an unusually large row.
            if row.objects.boxes.len() > max_objects / threads {
                *buffers = SortScratch::default();
            }
        });
        // This step is sequential. A copy records its object's home, which is known only after the
        // row in which the object starts has been sorted.
        for (row, ..) in batch.iter_mut() {
            row.carry(&mut self.carried, layout.top_of(row.number));
        }
    }
}

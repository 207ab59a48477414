//! Reading spilled objects back, one band at a time, and passing them to the [`RowPipeline`], which
//! sorts, encodes and writes their rows.
//!
//! A *band* is a range of consecutive rows whose objects fit in memory together. Its size is
//! estimated from the sample. If the band turns out not to fit, it is halved and read again.
//!
//! Even a single row may be too large, for example if many points coincide so that no cut can
//! separate them. Such a row keeps as many objects as fit. The rest are written after all the
//! planned grids, as extra grids of one row each.

use std::ops::{ControlFlow, Range};

use rayon::prelude::*;

use super::budget::BudgetSplit;
use super::chunk::{AttachmentRef, CHUNK_OBJECTS, TUPLE, Totals};
use super::errors::no_memory;
use super::layout::Layout;
use super::partition::RowPartition;
use super::pipeline::RowPipeline;
use super::spill_run::SpilledObject;
use super::spilling_store::SpillingStore;
use super::store::MemoryStore;
use crate::geometry::bbox::BBox;
use crate::storage::HUGE_PAGE_BYTES;
use crate::{Error, Result};

/// The memory that a loaded object takes without attachments: its box, its id, and its position in
/// the partition by row.
const BYTES_PER_LOADED_OBJECT: usize = size_of::<BBox>() + size_of::<u64>() + size_of::<u16>();

/// Reads the spilled objects of a build in the order of its rows.
pub(super) struct BandReader<'a> {
    spilled: &'a SpillingStore,
    layout: &'a Layout,
    /// How the memory budget is divided, which limits the size of a row.
    split: BudgetSplit,
    /// The maximum size of a band.
    capacity: BandCapacity,
}

/// A limit on how much may be loaded into memory.
#[derive(Clone, Copy)]
struct BandCapacity {
    objects: usize,
    /// The bytes for attachments. Any that do not fit stay in the spill file until they are copied
    /// to the output.
    bytes: usize,
}

/// Where to resume reading: the number of a run, and an offset in the spill file.
type SpillPosition = (usize, usize);

impl<'a> BandReader<'a> {
    /// Prepares to read bands that take at most `memory` bytes each. All the objects must have been
    /// spilled.
    pub(super) fn new(spilled: &'a SpillingStore, layout: &'a Layout, memory: usize) -> Self {
        let totals @ Totals { objects, .. } = spilled.totals();
        let (split, attached) = (spilled.budget.split(objects), totals.attached_bytes());
        // A chunk that has tuples may leave most of a huge page unused.
        let bytes_per_object = BYTES_PER_LOADED_OBJECT
            + if attached > 0 { size_of::<AttachmentRef>() } else { 0 }
            + if totals.attached[TUPLE] > 0 { HUGE_PAGE_BYTES / CHUNK_OBJECTS } else { 0 };
        let objects =
            (memory / (bytes_per_object + attached.div_ceil(objects))).max(split.max_row_objects);
        let capacity =
            BandCapacity { objects, bytes: memory.saturating_sub(objects * bytes_per_object) };
        Self { spilled, layout, split, capacity }
    }

    /// Passes all the objects to `pipeline`. `expected` has the estimated number of objects in each
    /// row.
    pub(super) fn write_to(
        &self,
        expected: &[usize],
        pipeline: &mut RowPipeline<'_>,
    ) -> Result<()> {
        let (layout, mut overflows) = (self.layout, Vec::new());
        for grid in &layout.grids {
            let mut next = grid.rows.start;
            while next < grid.rows.end {
                let mut rows = next..next + self.rows_likely_to_fit(&expected[next..grid.rows.end]);
                let band = loop {
                    if rows.len() == 1 {
                        let (store, rest) = self.load_part_of_row(next, (0, 0))?;
                        overflows.push((next, rest));
                        break self.partition(store, layout);
                    }
                    match self.load_band(rows.clone())? {
                        Some(band) => break band,
                        None => rows.end = rows.start.midpoint(rows.end),
                    }
                };
                next = rows.end;
                pipeline.write_rows(&band, layout, rows)?;
            }
        }
        // Write the objects that did not fit in their rows as extra grids.
        let one_row = Layout::one_row(layout.tile_entries);
        for (row, mut rest) in overflows {
            while let Some(position) = rest {
                let store;
                (store, rest) = self.load_part_of_row(row, position)?;
                pipeline.write_rows(&self.partition(store, &one_row), &one_row, 0..1)?;
            }
        }
        Ok(())
    }

    /// Returns how many rows to try as the next band, given the estimated sizes of the grid's
    /// remaining rows. It leaves a margin for errors in the estimates, and returns at least 1.
    fn rows_likely_to_fit(&self, expected: &[usize]) -> usize {
        let mut objects = 0;
        let fits = |&&more: &&usize| {
            objects += more;
            more <= self.split.max_row_objects && objects <= self.capacity.objects / 8 * 7
        };
        expected.iter().take_while(fits).count().max(1)
    }

    /// Loads a range of rows of one grid. Returns `None` if they do not fit in memory together, or
    /// if any one of them is too large for the pipeline.
    fn load_band(&self, mut rows: Range<usize>) -> Result<Option<RowPartition<'a>>> {
        let (runs, threads) = (self.spilled.spiller.runs.len(), self.split.spill_threads.max(1));
        let threads = threads.min(runs.div_ceil(16));
        let capacity = BandCapacity {
            objects: self.capacity.objects / threads,
            bytes: self.capacity.bytes / threads,
        };
        // Deal the runs out to the threads in rotation. If the input was sorted, a band's objects
        // are all in neighbouring runs, and this still spreads them evenly.
        let job = |first| self.load(&rows, (first..runs).step_by(threads), 0, capacity);
        let mut store = MemoryStore::default();
        for (part, rest) in (0..threads).into_par_iter().map(job).collect::<Result<Vec<_>>>()? {
            if rest.is_some() {
                return Ok(None);
            }
            store.append(part);
        }
        let band = self.partition(store, self.layout);
        Ok(rows.all(|row| band.len_of(row) <= self.split.max_row_objects).then_some(band))
    }

    /// Loads objects of one row, starting at the given position, up to the limit on a row's size.
    /// Also returns the position at which to resume, if objects remain.
    fn load_part_of_row(
        &self,
        row: usize,
        (run, offset): SpillPosition,
    ) -> Result<(MemoryStore, Option<SpillPosition>)> {
        let capacity = BandCapacity { objects: self.split.max_row_objects, ..self.capacity };
        self.load(&(row..row + 1), run..self.spilled.spiller.runs.len(), offset, capacity)
    }

    /// Loads the objects that start in `rows` from the given `runs`. `from` is the offset at which
    /// to start in the first run, or 0.
    ///
    /// If `capacity` is reached first, it stops and also returns the position of the next object.
    fn load(
        &self,
        rows: &Range<usize>,
        runs: impl Iterator<Item = usize>,
        mut from: usize,
        mut capacity: BandCapacity,
    ) -> Result<(MemoryStore, Option<SpillPosition>)> {
        let Self { spilled: SpillingStore { spiller, budget, .. }, layout, .. } = *self;
        let ymins = layout.rows[rows.start]..layout.top_of(rows.end - 1);
        let (mut store, mut buffer) = (MemoryStore::expecting(capacity.objects), Vec::new());
        for run in runs {
            budget.check_cancelled()?;
            let take = |SpilledObject { object, offset, attached_at }: SpilledObject<'_>| {
                let (_, bbox, attached) = object;
                // The runs mix the objects of all grids, so skip those that belong to another grid.
                if !layout.grid_for(&bbox).rows.contains(&rows.start) {
                    return ControlFlow::Continue(());
                }
                if store.len() == capacity.objects {
                    return ControlFlow::Break(Ok(offset));
                }
                // If the attachments do not fit, only their offset in the file is stored.
                let bytes_left =
                    capacity.bytes.checked_sub(attached.iter().map(|it| it.len()).sum());
                capacity.bytes = bytes_left.unwrap_or(capacity.bytes);
                match store.push_or_refer(object, bytes_left.is_none().then_some(attached_at)) {
                    Ok(()) => ControlFlow::Continue(()),
                    Err(cause) => ControlFlow::Break(Err(cause)),
                }
            };
            let wanted = (ymins.clone(), std::mem::take(&mut from));
            let flow = spiller.runs[run].read(&spiller.file, wanted, &mut buffer, take)?;
            if let ControlFlow::Break(stop) = flow {
                let offset: Result<_, Error> = stop.map_err(no_memory(spiller.file.index()));
                return Ok((store, Some((run, offset?))));
            }
        }
        Ok((store, None))
    }

    /// Partitions loaded objects by the rows of `layout`.
    fn partition(&self, store: MemoryStore, layout: &Layout) -> RowPartition<'a> {
        RowPartition::new(store, layout, Some(&self.spilled.spiller.file))
    }
}

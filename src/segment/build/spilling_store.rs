//! [`SpillingStore`]: collecting the objects of a build within a memory budget.
//!
//! Objects stay in memory until they take more than half of the budget. At that point all of them
//! are written to the spill file, and so is each later chunk as soon as it is complete.

use std::ops::ControlFlow;

use rayon::prelude::*;
use twolayer_format::{MAX_COUNT, SectionKind};

use super::budget::MemoryBudget;
use super::chunk::{AttachmentRef, Chunk, Totals};
use super::errors::{no_memory, too_large};
use super::sample;
use super::spill_run::SpillRun;
use super::spiller::Spiller;
use super::store::{MemoryStore, ObjectData, read_object};
use crate::Result;
use crate::geometry::bbox::BBox;
use crate::segment::Segment;
use crate::storage::SpillFile;

/// Memory use is checked whenever a chunk is full, and also after this many bytes of shapes and
/// payloads.
const BYTES_BETWEEN_CHECKS: usize = 2 << 20;

/// All the objects of a build: a [`MemoryStore`] in memory, and a [`Spiller`] for those that do not
/// fit.
pub(crate) struct SpillingStore {
    pub(crate) budget: MemoryBudget,
    /// The objects that have not been handed to the spiller. They are the most recent ones.
    pub(super) store: MemoryStore,
    pub(super) spiller: Spiller,
    /// The bytes of shapes and payloads that were added since memory use was last checked.
    unchecked_bytes: usize,
}

impl SpillingStore {
    pub(super) fn new(spill_file: SpillFile, budget: MemoryBudget) -> Self {
        let spiller = Spiller::new(spill_file);
        Self { budget, store: MemoryStore::default(), spiller, unchecked_bytes: 0 }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.spiller.len() + self.store.len()
    }

    /// Returns whether any object has been handed to the spiller.
    pub(crate) fn has_spilled(&self) -> bool {
        self.spiller.len() > 0
    }

    /// Appends an object, after spilling earlier objects if necessary. After an error, the object
    /// has not been added and no earlier object is lost.
    #[inline(always)]
    pub(crate) fn push(&mut self, object: ObjectData<'_>) -> Result<()> {
        if self.len() as u64 >= MAX_COUNT {
            return Err(too_large(self.spiller.file.index(), "objects"));
        }
        if self.is_check_due() {
            self.spill_if_needed()?;
        }
        self.unchecked_bytes += object.2[0].len() + object.2[1].len();
        self.store.push(object).map_err(|cause| no_memory(self.spiller.file.index())(cause))
    }

    /// Returns whether memory use must be checked before the next object is added.
    #[inline(always)]
    fn is_check_due(&self) -> bool {
        self.store.is_full() || self.unchecked_bytes >= BYTES_BETWEEN_CHECKS
    }

    /// Checks for cancellation, and spills the objects in memory if they exceed half of the budget
    /// or if spilling has already begun.
    #[cold]
    fn spill_if_needed(&mut self) -> Result<()> {
        self.budget.check_cancelled()?;
        let split = self.budget.split(self.len());
        if self.has_spilled() || self.store.memory_bytes() > split.half {
            self.spiller.add(self.store.take_chunks());
            self.spiller.write_queued(split.spill_threads, split.spill_threads)?;
        }
        self.unchecked_bytes = 0;
        Ok(())
    }

    /// Appends a copy of each object of `segment` that has not been removed.
    ///
    /// If the copies fit the budget, they are made in parallel. Otherwise they are made one by one,
    /// and the segment's pages are released along the way.
    pub(crate) fn add_segment(&mut self, segment: &Segment) -> Result<()> {
        let objects = self.len() + segment.live();
        if objects as u64 > MAX_COUNT {
            return Err(too_large(self.spiller.file.index(), "objects"));
        }
        // Count the segment's size twice: once for the copies, and once for its own mapped pages.
        let bytes = segment.header().section(SectionKind::Checksums).start;
        let needed =
            self.store.memory_bytes() + 2 * bytes + segment.live() * size_of::<AttachmentRef>();
        let _scan = segment.sequential_scan();
        if !self.has_spilled() && needed <= self.budget.split(objects).half {
            return self.store.add_segment(segment);
        }
        for home in 0..segment.objects() {
            if self.is_check_due() {
                segment.release();
            }
            read_object(segment, home)?.map_or(Ok(()), |object| self.push(object))?;
        }
        segment.release();
        Ok(())
    }

    /// Spills every object, and waits until all the runs have been written.
    pub(super) fn spill_all(&mut self) -> Result<()> {
        self.spiller.add(self.store.take_chunks());
        self.spiller.write_queued(self.budget.split(self.len()).spill_threads, 0)
    }

    /// Ends the input. Afterwards the objects are either all in memory or all in spilled runs,
    /// which [`totals`](Self::totals), [`sample`](Self::sample) and [`map_boxes`](Self::map_boxes)
    /// require.
    pub(super) fn finish_input(&mut self) -> Result<()> {
        self.spill_if_needed()?;
        if self.has_spilled() { self.spill_all() } else { Ok(()) }
    }

    /// Returns the totals of all the objects.
    pub(super) fn totals(&self) -> Totals {
        self.spiller.runs.iter().map(|run| run.totals).fold(self.store.totals(), Totals::merge)
    }

    /// Returns a sample of the boxes. The same input always gives the same sample, whether or not
    /// it was spilled.
    pub(super) fn sample(&self) -> Result<Vec<BBox>> {
        let Spiller { runs, file, .. } = &self.spiller;
        let mut sample = sample::of_chunks(self.store.chunks());
        runs.iter().try_for_each(|run| run.sample(file, self.len(), &mut sample))?;
        Ok(sample)
    }

    /// Calls `summarise` with the boxes of each chunk or spilled run, and returns the results. If
    /// the objects were spilled, this reads all of them back.
    pub(super) fn map_boxes<T: Send>(
        &self,
        summarise: impl Fn(&[BBox]) -> T + Sync,
    ) -> Result<Vec<T>> {
        if !self.has_spilled() {
            return Ok(self.store.chunks().par_iter().map(Chunk::boxes).map(&summarise).collect());
        }
        let (mut buffer, mut boxes) = (Vec::new(), Vec::new());
        let summarise_run = |run: &SpillRun| {
            self.budget.check_cancelled()?;
            boxes.clear();
            let all = (f64::NEG_INFINITY..f64::INFINITY, 0);
            let _ = run.read(&self.spiller.file, all, &mut buffer, |spilled| {
                boxes.push(spilled.object.1);
                ControlFlow::<()>::Continue(())
            })?;
            Ok(summarise(&boxes))
        };
        self.spiller.runs.iter().map(summarise_run).collect()
    }
}

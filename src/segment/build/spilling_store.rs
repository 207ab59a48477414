//! [`SpillingStore`]: collecting the objects of a build within a memory budget.
//!
//! Objects stay in memory until they take more than half of the budget. At that point all of them
//! are written to the spill file, and so is each later chunk as soon as it is complete.

use std::ops::ControlFlow;
use std::sync::Arc;

use rayon::prelude::*;
use twolayer_format::{MAX_COUNT, SectionKind};

use super::budget::MemoryBudget;
use super::chunk::{AttachmentRef, Chunk, Totals};
use super::column_plan::{ColumnPlan, ColumnSurvey};
use super::errors::{no_memory, too_large};
use super::sample;
use super::spill_run::SpillRun;
use super::spiller::Spiller;
use super::store::{MemoryStore, ObjectData, ObjectReader};
use crate::geometry::bbox::BBox;
use crate::segment::{ReadResult, Schema, Segment};
use crate::storage::SpillFile;
use crate::{Error, Result};

/// Memory use is checked whenever a chunk is full, and also after this many bytes of attachments.
const BYTES_BETWEEN_CHECKS: usize = 2 << 20;

/// All the objects of a build: a [`MemoryStore`] in memory, and a [`Spiller`] for those that do not
/// fit.
pub(crate) struct SpillingStore {
    pub(crate) budget: MemoryBudget,
    /// The objects that have not been handed to the spiller. They are the most recent ones.
    pub(super) store: MemoryStore,
    pub(super) spiller: Spiller,
    /// The survey of the objects that have been handed to the spiller.
    survey: ColumnSurvey,
    /// The bytes of attachments that were added since memory use was last checked.
    unchecked_bytes: usize,
}

impl SpillingStore {
    pub(super) fn new(spill_file: SpillFile, budget: MemoryBudget) -> Self {
        let spiller = Spiller::new(spill_file);
        let (store, survey) = Default::default();
        Self { budget, store, spiller, survey, unchecked_bytes: 0 }
    }

    /// Returns the schema that the objects' tuples must follow.
    #[inline]
    pub(crate) fn schema(&self) -> &Arc<Schema> {
        &self.survey.schema
    }

    /// Sets the schema. It fails if there are objects whose tuples follow another schema.
    pub(crate) fn set_schema(&mut self, schema: &Arc<Schema>) -> Result<()> {
        let (old, new) = (self.schema().attributes(), schema.attributes());
        if old.is_empty() || self.len() == 0 {
            self.survey = ColumnSurvey::new(Arc::clone(schema));
        } else if old != new {
            let same = old.iter().zip(new).take_while(|(old, new)| old == new).count();
            let name = &new.get(same).unwrap_or_else(|| &old[same]).name;
            return Err(Error::column(name, "the objects added so far have other attributes"));
        }
        Ok(())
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
        self.unchecked_bytes += object.2.iter().map(|bytes| bytes.len()).sum::<usize>();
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
            self.survey.add_on_this_thread(self.store.chunks(), self.budget.for_dictionaries());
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
    ///
    /// If the segment has attributes, they become those of the build.
    pub(crate) fn add_segment(&mut self, segment: &Segment) -> Result<()> {
        let objects = self.len() + segment.live();
        if objects as u64 > MAX_COUNT {
            return Err(too_large(self.spiller.file.index(), "objects"));
        }
        if !segment.schema().is_empty() {
            self.set_schema(segment.schema())?;
        }
        // Count the segment's size twice: once for the copies, and once for its own mapped pages.
        let bytes = segment.header().section(SectionKind::Checksums).start;
        let tuple_bytes = max_tuple_bytes(segment).map_err(|damage| segment.error(damage))?;
        let needed =
            self.store.memory_bytes() + 2 * bytes + segment.live() * size_of::<AttachmentRef>();
        let _scan = segment.sequential_scan();
        if !self.has_spilled()
            && needed.saturating_add(tuple_bytes) <= self.budget.split(objects).half
        {
            return self.store.add_segment(segment);
        }
        let mut reader = ObjectReader::new(segment);
        for home in 0..segment.objects() {
            if self.is_check_due() {
                segment.release();
            }
            reader.read(home)?.map_or(Ok(()), |object| self.push(object))?;
        }
        segment.release();
        Ok(())
    }

    /// Spills every object, and waits until all the runs have been written.
    pub(super) fn spill_all(&mut self) -> Result<()> {
        self.spiller.add(self.store.take_chunks());
        self.spiller.write_queued(self.budget.split(self.len()).spill_threads, 0)
    }

    /// Ends the input, and returns the plan for the attributes. The memory for writing them is
    /// taken out of the budget.
    ///
    /// Afterwards the objects are either all in memory or all in spilled runs, which
    /// [`totals`](Self::totals), [`sample`](Self::sample) and [`map_boxes`](Self::map_boxes)
    /// require.
    pub(super) fn finish_input(&mut self) -> Result<ColumnPlan> {
        self.spill_if_needed()?;
        if self.has_spilled() {
            self.spill_all()?;
        }
        self.survey.add(self.store.chunks(), self.budget.for_dictionaries());
        let plan = std::mem::take(&mut self.survey).into_plan(self.len());
        let buffers = plan.stored_bytes(self.len()).min(self.budget.for_column_buffers());
        self.budget = self.budget.reduced_by(plan.memory_bytes() + buffers);
        Ok(plan)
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

/// Returns an upper bound on the total length of the tuples of a segment's objects.
fn max_tuple_bytes(segment: &Segment) -> ReadResult<usize> {
    let fixed = segment.objects() * segment.schema().fixed_bytes();
    let mut views = segment.attribute_views();
    views.try_fold(fixed, |sum, view| Ok(sum.saturating_add(view.max_content_bytes()?)))
}

//! The objects of a build: in memory while they fit, and from then on in the spill file.

use std::ops::ControlFlow;

use rayon::prelude::*;
use twolayer_format::{MAX_COUNT, SectionKind};

use super::budget::MemoryBudget;
use super::chunk::{Chunk, Span, Totals};
use super::limits::{no_memory, too_large};
use super::run::Run;
use super::sample;
use super::spiller::Spiller;
use super::store::{Item, Store, item_at};
use crate::Result;
use crate::geometry::bbox::BBox;
use crate::segment::Segment;
use crate::storage::SpillFile;

/// The memory is looked at after so many bytes of shapes and payloads, and after each chunk.
const BYTES_BETWEEN_CHECKS: usize = 2 << 20;

pub(crate) struct Collection {
    pub(crate) budget: MemoryBudget,
    /// The objects that came after any that the spiller has.
    pub(super) store: Store,
    pub(super) spiller: Spiller,
    unchecked_bytes: usize,
}

impl Collection {
    pub(super) fn new(spill_file: SpillFile, budget: MemoryBudget) -> Self {
        let spiller = Spiller::new(spill_file);
        Self { budget, store: Store::default(), spiller, unchecked_bytes: 0 }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.spiller.len() + self.store.len()
    }

    pub(crate) fn has_spilled(&self) -> bool {
        self.spiller.len() > 0
    }

    /// After a failure, it has the objects that it had.
    #[inline(always)]
    pub(crate) fn push(&mut self, item: Item<'_>) -> Result<()> {
        if self.len() as u64 >= MAX_COUNT {
            return Err(too_large(self.spiller.file.index(), "objects"));
        }
        if self.is_due() {
            self.make_room()?;
        }
        self.unchecked_bytes += item.2[0].len() + item.2[1].len();
        self.store.push(item).map_err(|cause| no_memory(self.spiller.file.index())(cause))
    }

    #[inline(always)]
    fn is_due(&self) -> bool {
        self.store.is_full() || self.unchecked_bytes >= BYTES_BETWEEN_CHECKS
    }

    #[cold]
    fn make_room(&mut self) -> Result<()> {
        self.budget.check_cancelled()?;
        let shares = self.budget.shares(self.len());
        if self.has_spilled() || self.store.weight() > shares.half {
            self.spiller.add(self.store.take_chunks());
            self.spiller.catch_up(shares.jobs, shares.jobs)?;
        }
        self.unchecked_bytes = 0;
        Ok(())
    }

    /// Adds the objects that a segment has left.
    pub(crate) fn add_segment(&mut self, segment: &Segment) -> Result<()> {
        let objects = self.len() + segment.live();
        if objects as u64 > MAX_COUNT {
            return Err(too_large(self.spiller.file.index(), "objects"));
        }
        // A copy takes about what the file does, and so do the pages that it is read from.
        let bytes = segment.header().section(SectionKind::Checksums).start;
        let weight = self.store.weight() + 2 * bytes + segment.live() * size_of::<Span>();
        let _scan = segment.sequential_scan();
        if !self.has_spilled() && weight <= self.budget.shares(objects).half {
            return self.store.add_segment(segment);
        }
        for home in 0..segment.objects() {
            if self.is_due() {
                segment.release();
            }
            item_at(segment, home)?.map_or(Ok(()), |item| self.push(item))?;
        }
        segment.release();
        Ok(())
    }

    /// Leaves all the objects in runs.
    pub(super) fn spill_all(&mut self) -> Result<()> {
        self.spiller.add(self.store.take_chunks());
        self.spiller.catch_up(self.budget.shares(self.len()).jobs, 0)
    }

    /// Leaves the objects all in memory or all in runs, as the methods that follow need them.
    pub(super) fn settle(&mut self) -> Result<()> {
        self.make_room()?;
        if self.has_spilled() { self.spill_all() } else { Ok(()) }
    }

    pub(super) fn totals(&self) -> Totals {
        self.spiller.runs.iter().map(|run| run.totals).fold(self.store.totals(), Totals::and)
    }

    /// Some of the boxes. The same objects always give the same sample.
    pub(super) fn sample(&self) -> Result<Vec<BBox>> {
        let Spiller { runs, file, .. } = &self.spiller;
        let mut sample = sample::of_chunks(self.store.chunks());
        runs.iter().try_for_each(|run| run.sample(file, self.len(), &mut sample))?;
        Ok(sample)
    }

    /// What `of` makes of the boxes, some at a time.
    pub(super) fn map_boxes<T: Send>(&self, of: impl Fn(&[BBox]) -> T + Sync) -> Result<Vec<T>> {
        if !self.has_spilled() {
            return Ok(self.store.chunks().par_iter().map(Chunk::boxes).map(&of).collect());
        }
        let (mut buffer, mut boxes) = (Vec::new(), Vec::new());
        let of_run = |run: &Run| {
            self.budget.check_cancelled()?;
            boxes.clear();
            let all = (f64::NEG_INFINITY..f64::INFINITY, 0);
            let _ = run.read(&self.spiller.file, all, &mut buffer, |object| {
                boxes.push(object.item.1);
                ControlFlow::<()>::Continue(())
            })?;
            Ok(of(&boxes))
        };
        self.spiller.runs.iter().map(of_run).collect()
    }
}

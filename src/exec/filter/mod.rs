//! Applying a [`Condition`] to the objects of a snapshot.
//!
//! Homes are row numbers and scans produce bit masks over them, so a condition is one more mask.
//! [`evaluate`] computes that mask from the stored columns. Each kind of query uses it in the way
//! that reads least:
//!
//! | Query | Evaluates the condition |
//! |---|---|
//! | Range | For the hits, on their way to the [`collector`] |
//! | Nearest | For each tile that it visits, before it reads the tile's sketches |
//! | Join | Once for all objects. Those that fail are then marked as removed, in a copy of the snapshot |

mod collector;
mod evaluate;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

pub(crate) use self::collector::Filtered;
use self::evaluate::StoredTest;
use crate::Result;
use crate::condition::{BoundTree, ColumnRef, Condition};
use crate::segment::{ReadResult, Segment};
use crate::simd::{LANES, MAX_STEPS, all_lanes};
use crate::wal::Snapshot;

/// A condition that has been bound to the columns of a snapshot.
#[derive(Debug)]
pub(crate) struct Filter {
    snapshot: Arc<Snapshot>,
    tree: BoundTree<StoredTest>,
    /// The result of [`apply`](Self::apply), once it has been asked for.
    applied: OnceLock<Snapshot>,
}

impl Filter {
    /// Binds a condition. Returns `None` if the condition has no test.
    pub(crate) fn new(snapshot: &Arc<Snapshot>, condition: &Condition) -> Result<Option<Self>> {
        let base = snapshot.base();
        let tree = condition.bind(base.attributes(), &base.metadata().fields)?;
        if tree.is_true() {
            return Ok(None);
        }
        let tree = tree.map(|test| StoredTest::new(test.clone(), snapshot.segments.len()));
        Ok(Some(Self { snapshot: Arc::clone(snapshot), tree, applied: OnceLock::new() }))
    }

    /// Clears the bits of the objects that fail the condition. Bit `lane` of `masks[step]` stands
    /// for the home `first + LANES * step + lane`. There may be at most [`MAX_STEPS`] masks.
    pub(crate) fn retain(
        &self,
        segment: &Segment,
        first: usize,
        masks: &mut [u32],
    ) -> ReadResult<()> {
        let level = self.snapshot.level;
        self.tree.retain(masks, &mut |test, masks| test.retain(level, segment, first, masks))
    }

    /// Prefetches the column that the condition reads first, for a range of homes.
    pub(crate) fn prefetch(&self, segment: &Segment, homes: Range<usize>) {
        if let Some(ColumnRef::Attribute(number)) = self.tree.first_leaf().map(StoredTest::column) {
            segment.attribute(number).prefetch(homes);
        }
    }

    /// Returns whether the object at `home` satisfies the condition.
    pub(crate) fn accepts(&self, segment: &Segment, home: usize) -> ReadResult<bool> {
        let mut mask = [1];
        self.tree.retain(&mut mask, &mut |test, mask| test.retain_each(segment, home, mask))?;
        Ok(mask == [1])
    }

    /// Returns the snapshot with the objects that fail the condition marked as removed.
    ///
    /// The first call evaluates the condition for every object, on all threads.
    pub(crate) fn apply(&self) -> Result<&Snapshot> {
        if let Some(applied) = self.applied.get() {
            return Ok(applied);
        }
        let mut snapshot = Snapshot::clone(&self.snapshot);
        for segment in &mut snapshot.segments {
            let passed = self.evaluate_all(segment).map_err(|damage| segment.error(damage))?;
            segment.retain(&passed);
        }
        Ok(self.applied.get_or_init(|| snapshot))
    }

    /// Returns masks of all the segment's objects that satisfy the condition.
    fn evaluate_all(&self, segment: &Segment) -> ReadResult<Vec<u32>> {
        let mut masks = vec![0; segment.objects().div_ceil(LANES)];
        masks.par_chunks_mut(MAX_STEPS).enumerate().try_for_each(|(chunk, masks)| {
            let first = chunk * MAX_STEPS * LANES;
            self.retain(segment, first, all_lanes(segment.objects() - first, masks))
        })?;
        Ok(masks)
    }
}

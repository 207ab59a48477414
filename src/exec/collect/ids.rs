//! The collector that lists the ids of hits.

use std::ops::Range;

use super::{Collector, ids_for_masks, run_by_masks};
use crate::exec::stop::ScanFlow;
use crate::segment::{Removed, Segment};
use crate::simd::{LANES, Simd, copy_ids, pack_ids};

/// Appends the id of each hit.
impl Collector<'_> for Vec<u64> {
    const READS_IDS: bool = true;

    #[inline(always)]
    fn hit(&mut self, segment: &Segment, home: usize, _: f64) -> ScanFlow {
        self.push(segment.id(home)?);
        Ok(())
    }

    #[inline(always)]
    fn masked<S: Simd>(
        &mut self,
        simd: S,
        segment: &Segment,
        first: usize,
        masks: &[u32],
    ) -> ScanFlow {
        pack_ids(simd, ids_for_masks(segment, first, masks)?, masks, self);
        Ok(())
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, segment: &Segment, homes: Range<usize>) -> ScanFlow {
        copy_ids(segment.ids(homes)?, self);
        Ok(())
    }

    /// When few homes are removed, it is fastest to copy all the ids and then overwrite the removed
    /// ones. That changes the order of the ids, which is not promised.
    #[inline(always)]
    fn run_without<S: Simd>(
        &mut self,
        simd: S,
        segment: &Segment,
        homes: Range<usize>,
        removed: &Removed,
    ) -> ScanFlow {
        let start = self.len();
        if removed.count_in(&homes) * LANES > homes.len() || start + homes.len() > self.capacity() {
            return run_by_masks(self, simd, segment, homes, removed);
        }
        self.run(simd, segment, homes.clone())?;
        // Each removed id is overwritten with the next id from the front of the run. The front
        // never passes the removed id, so any removed id there has been overwritten already.
        let mut moved = 0;
        removed.within(&homes).for_each(|home| {
            self[start + home - homes.start] = self[start + moved];
            moved += 1;
        });
        // The ids at the front are now duplicates, and the ids at the back take their places.
        let end = self.len() - moved;
        self.copy_within(end.., start);
        self.truncate(end);
        Ok(())
    }
}

//! The collector that counts hits.

use std::ops::Range;

use super::{Collector, PairBatch, collect_pair_runs};
use crate::exec::stop::ScanFlow;
use crate::segment::{Removed, Segment};
use crate::simd::Simd;

/// Counts hits. It reads nothing from the segment, and counts a range of homes in constant time.
#[derive(Default)]
pub(crate) struct Count(pub(crate) u64);

impl Collector<'_> for Count {
    const READS_IDS: bool = false;

    #[inline(always)]
    fn hit(&mut self, _: &Segment, _: usize, _: f64) -> ScanFlow {
        self.0 += 1;
        Ok(())
    }

    #[inline(always)]
    fn masked<S: Simd>(&mut self, _: S, _: &Segment, _: usize, masks: &[u32]) -> ScanFlow {
        for mask in masks {
            self.0 += u64::from(mask.count_ones());
        }
        Ok(())
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, _: &Segment, homes: Range<usize>) -> ScanFlow {
        self.0 += homes.len() as u64;
        Ok(())
    }

    #[inline(always)]
    fn run_without<S: Simd>(
        &mut self,
        _: S,
        _: &Segment,
        homes: Range<usize>,
        removed: &Removed,
    ) -> ScanFlow {
        self.0 += (homes.len() - removed.count_in(&homes)) as u64;
        Ok(())
    }

    #[inline(always)]
    fn pairs<S: Simd>(&mut self, simd: S, batch: &PairBatch<'_, '_>) -> ScanFlow {
        let in_groups: u64 = batch.masks.iter().map(|it| u64::from(it.mask.count_ones())).sum();
        self.0 += in_groups + batch.singles.len() as u64;
        collect_pair_runs(self, simd, batch)
    }
}

//! The collector that keeps apart the hits of consecutive queries.

use std::ops::Range;

use super::{Collector, Count, Order, Partner};
use crate::exec::stop::{Flow, ScanFlow};
use crate::segment::{Removed, Segment};
use crate::simd::Simd;

/// A collector that knows how many hits it has been given.
pub(crate) trait CountsHits {
    fn hits(&self) -> u64;
}

impl CountsHits for Count {
    #[inline(always)]
    fn hits(&self) -> u64 {
        self.0
    }
}

impl CountsHits for Vec<u64> {
    #[inline(always)]
    fn hits(&self) -> u64 {
        self.len() as u64
    }
}

/// Passes hits on to another collector, and records where each query's hits start among them.
///
/// The queries must be announced in the order of their positions. A query without hits need not be
/// announced.
pub(crate) struct ByQuery<'c, C> {
    inner: &'c mut C,
    /// For each query so far, the number of hits that came before it.
    offsets: Vec<u64>,
    queries: usize,
}

impl<'c, C: CountsHits> ByQuery<'c, C> {
    pub(crate) fn new(inner: &'c mut C, queries: usize) -> Self {
        Self { inner, offsets: Vec::with_capacity(queries + 1), queries }
    }

    /// Returns the offset of each query's first hit, followed by the total number of hits.
    pub(crate) fn into_offsets(mut self) -> Vec<u64> {
        self.offsets.resize(self.queries + 1, self.inner.hits());
        self.offsets
    }
}

impl<'a, C: Collector<'a> + CountsHits> Collector<'a> for ByQuery<'_, C> {
    const READS_IDS: bool = C::READS_IDS;

    #[inline(always)]
    fn begin(&mut self, partner: Partner<'a>, _: Order) -> Flow {
        if let Partner::Position(position) = partner {
            while self.offsets.len() <= position {
                self.offsets.push(self.inner.hits());
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn hit(&mut self, segment: &'a Segment, home: usize, distance: f64) -> ScanFlow {
        self.inner.hit(segment, home, distance)
    }

    #[inline(always)]
    fn masked<S: Simd>(
        &mut self,
        simd: S,
        segment: &'a Segment,
        first: usize,
        masks: &[u32],
    ) -> ScanFlow {
        self.inner.masked(simd, segment, first, masks)
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, segment: &'a Segment, homes: Range<usize>) -> ScanFlow {
        self.inner.run(simd, segment, homes)
    }

    #[inline(always)]
    fn run_without<S: Simd>(
        &mut self,
        simd: S,
        segment: &'a Segment,
        homes: Range<usize>,
        removed: &Removed,
    ) -> ScanFlow {
        self.inner.run_without(simd, segment, homes, removed)
    }
}

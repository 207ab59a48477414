//! Handing hits to a sink, at the vector level that it needs.

use std::ops::Range;

use crate::exec::range::{Collector, Flow};
use crate::segment::Segment;
use crate::simd::{Kernel, Simd};

pub(super) enum Hits<'a> {
    /// Those of them that have not been removed.
    Run(Range<usize>),
    Masked(usize, &'a [u32]),
    One(usize),
}

pub(super) struct Give<'a, K> {
    pub(super) collector: &'a mut K,
    pub(super) segment: &'a Segment,
    pub(super) hits: Hits<'a>,
}

impl<K: Collector> Kernel for Give<'_, K> {
    type Output = Flow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Flow {
        let Self { collector, segment, hits } = self;
        match (hits, segment.removed()) {
            (Hits::Run(homes), None) => collector.run(simd, segment, homes),
            (Hits::Run(homes), Some(removed)) => {
                collector.run_without(simd, segment, homes, removed)
            }
            (Hits::Masked(first, masks), _) => collector.masked(simd, segment, first, masks),
            (Hits::One(home), _) => collector.one(segment, home),
        }
    }
}

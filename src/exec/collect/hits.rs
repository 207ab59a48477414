//! Passing hits from scalar code, such as the region walk, to a collector's vector code.

use std::ops::Range;

use super::{Collector, collect_live};
use crate::exec::stop::ScanFlow;
use crate::segment::Segment;
use crate::simd::{Kernel, Simd};

/// Hits in one of the forms that a [`Collector`] takes.
pub(crate) enum Hits<'m> {
    /// A range of homes, apart from any that the log has removed.
    Run(Range<usize>),
    /// A first home, and masks of the hits from that home on.
    Masked(usize, &'m [u32]),
    One(usize),
}

/// The kernel that gives `hits` to `collector`.
pub(crate) struct CollectHits<'a, 'b, C> {
    pub(crate) collector: &'b mut C,
    pub(crate) segment: &'a Segment,
    pub(crate) hits: Hits<'b>,
}

impl<'a, C: Collector<'a>> Kernel for CollectHits<'a, '_, C> {
    type Output = ScanFlow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> ScanFlow {
        let Self { collector, segment, hits } = self;
        match hits {
            Hits::Run(homes) => collect_live(collector, simd, segment, homes),
            Hits::Masked(first, masks) => collector.masked(simd, segment, first, masks),
            Hits::One(home) => collector.hit(segment, home, 0.0),
        }
    }
}

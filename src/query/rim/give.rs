//! Handing hits to a sink, at the vector level that it needs.

use std::ops::Range;

use crate::query::{Flow, Sink};
use crate::read::Image;
use crate::simd::{Kernel, Simd};

pub(super) enum Hits<'a> {
    /// Those of them that have not been removed.
    Run(Range<usize>),
    Masked(usize, &'a [u32]),
    One(usize),
}

pub(super) struct Give<'a, K> {
    pub(super) sink: &'a mut K,
    pub(super) image: &'a Image,
    pub(super) hits: Hits<'a>,
}

impl<K: Sink> Kernel for Give<'_, K> {
    type Output = Flow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Flow {
        let Self { sink, image, hits } = self;
        match (hits, image.removed()) {
            (Hits::Run(homes), None) => sink.run(simd, image, homes),
            (Hits::Run(homes), Some(removed)) => sink.run_without(simd, image, homes, removed),
            (Hits::Masked(first, masks), _) => sink.masked(simd, image, first, masks),
            (Hits::One(home), _) => sink.one(image, home),
        }
    }
}

//! The collector that passes on only the hits that satisfy a condition.

use std::ops::Range;

use super::Filter;
use crate::exec::collect::{Collector, Hits};
use crate::exec::stop::ScanFlow;
use crate::segment::Segment;
use crate::simd::{LANES, MAX_STEPS, Simd, all_lanes};

/// Filters the hits of a range query.
pub(crate) struct Filtered<'a, 'f> {
    pub(crate) filter: &'f Filter,
    /// Takes the hits that pass. The call is dynamic, so filtered scans are compiled only once.
    pub(crate) collect: &'f mut dyn FnMut(&'a Segment, Hits<'_>) -> ScanFlow,
}

impl<'a> Filtered<'a, '_> {
    #[inline(never)]
    fn filter_masks(&mut self, segment: &'a Segment, first: usize, masks: &mut [u32]) -> ScanFlow {
        self.filter.retain(segment, first, masks)?;
        match masks.iter().rposition(|&mask| mask != 0) {
            Some(last) => (self.collect)(segment, Hits::Masked(first, &masks[..=last])),
            None => Ok(()),
        }
    }
}

impl<'a> Collector<'a> for Filtered<'a, '_> {
    /// Many hits may fail the condition, so their ids are not worth prefetching.
    const READS_IDS: bool = false;

    #[inline(always)]
    fn prefetch(&self, segment: &Segment, homes: Range<usize>) {
        self.filter.prefetch(segment, homes);
    }

    #[inline(never)]
    fn hit(&mut self, segment: &'a Segment, home: usize, _: f64) -> ScanFlow {
        match self.filter.accepts(segment, home)? {
            true => (self.collect)(segment, Hits::One(home)),
            false => Ok(()),
        }
    }

    #[inline(always)]
    fn masked<S: Simd>(
        &mut self,
        _: S,
        segment: &'a Segment,
        first: usize,
        masks: &[u32],
    ) -> ScanFlow {
        let copy = &mut [0; MAX_STEPS][..masks.len()];
        copy.copy_from_slice(masks);
        self.filter_masks(segment, first, copy)
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, segment: &'a Segment, homes: Range<usize>) -> ScanFlow {
        segment.check_homes(&homes)?;
        homes.clone().step_by(MAX_STEPS * LANES).try_for_each(|first| {
            self.filter_masks(segment, first, all_lanes(homes.end - first, &mut [0; MAX_STEPS]))
        })
    }
}

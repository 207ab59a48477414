//! The collector that passes hits to a function.

use std::ops::{ControlFlow, Range};

use super::{Collector, ids_for_masks};
use crate::Object;
use crate::exec::stop::{ScanFlow, Stop};
use crate::segment::Segment;
use crate::simd::{Ids, LANES, Simd, first_lanes, lanes};

/// Up to [`LANES`] hits among consecutive homes.
pub(crate) struct ObjectGroup<'a> {
    segment: &'a Segment,
    first_home: usize,
    /// A bit for each home from `first_home` on, which is set for the hits.
    mask: u32,
    /// The ids of the same homes.
    ids: Ids<'a>,
}

impl<'a> ObjectGroup<'a> {
    #[inline]
    pub(crate) fn objects(self) -> impl Iterator<Item = Object<'a>> {
        let Self { segment, first_home, mask, ids } = self;
        lanes(mask).map(move |lane| Object { segment, home: first_home + lane, id: ids.get(lane) })
    }
}

/// Calls a function with each group of hits, until the function breaks.
///
/// The call is dynamic so that the scan is compiled once, and not again for each of a user's
/// closures. Grouping the hits spreads the cost of that call.
pub(crate) struct ForEachGroup<'a, 'f>(
    pub(crate) &'f mut dyn FnMut(ObjectGroup<'a>) -> ControlFlow<()>,
);

impl<'a> ForEachGroup<'a, '_> {
    #[inline(always)]
    fn call(
        &mut self,
        segment: &'a Segment,
        first_home: usize,
        mask: u32,
        ids: Ids<'a>,
    ) -> ScanFlow {
        match (self.0)(ObjectGroup { segment, first_home, mask, ids }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Stop::Requested.into()),
        }
    }
}

impl<'a> Collector<'a> for ForEachGroup<'a, '_> {
    const READS_IDS: bool = true;

    #[inline(always)]
    fn hit(&mut self, segment: &'a Segment, home: usize, _: f64) -> ScanFlow {
        self.call(segment, home, 1, segment.ids(home..home + 1)?)
    }

    #[inline(always)]
    fn masked<S: Simd>(
        &mut self,
        _: S,
        segment: &'a Segment,
        first: usize,
        masks: &[u32],
    ) -> ScanFlow {
        for (first, &mask) in (first..).step_by(LANES).zip(masks).filter(|(_, mask)| **mask != 0) {
            self.call(segment, first, mask, ids_for_masks(segment, first, &[mask])?)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, segment: &'a Segment, homes: Range<usize>) -> ScanFlow {
        for first in homes.clone().step_by(LANES) {
            let end = homes.end.min(first + LANES);
            self.call(segment, first, first_lanes(end - first), segment.ids(first..end)?)?;
        }
        Ok(())
    }
}

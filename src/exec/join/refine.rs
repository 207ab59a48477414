//! Testing the candidate pairs that a join of bounding boxes finds.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::condition::{Condition, PairTest};
use super::control::JoinControl;
use super::operands::{Objects, OperandCache};
use super::slice::Slice;
use crate::Predicate;
use crate::error::BoxedResult;
use crate::exec::collect::{
    Collector, GroupHomes, Order, Pair, PairBatch, PartnerMask, PerThread, expand_mask,
};
use crate::exec::refine::{Operand, by_boxes, by_shapes, damaged, distance, is_within};
use crate::exec::stop::{Flow, Stop};
use crate::exec::tally::Tally;
use crate::geometry::bbox::{BBox, intersects};
use crate::geometry::metric::Metric;
use crate::segment::Segment;
use crate::simd::{Kernel, LANES, Level, Simd};

/// Candidates are listed and then tested about this many at a time.
const CHUNK: usize = 1024;
/// Testing shapes is slow, so threads share a chunk in parts of this many candidates.
const PART: usize = 256;
/// The number of distances between boxes that are computed before any is acted on.
const DISTANCES_AT_ONCE: usize = u64::BITS as usize;

/// Tests the candidates of a join, and gives those that pass to the collectors. All threads share
/// it.
pub(super) struct Refiner<'a, C> {
    test: PairTest,
    /// The probe side, if it is a slice.
    slice: Option<Slice<'a>>,
    level: Level,
    control: &'a JoinControl<'a>,
    collectors: &'a PerThread<'a, C>,
    /// The statistics of the candidates that have been tested.
    tally: Mutex<Tally>,
}

impl<'a, C: for<'s> Collector<'s> + Send> Refiner<'a, C> {
    pub(super) fn new(
        test: PairTest,
        slice: Option<Slice<'a>>,
        level: Level,
        control: &'a JoinControl<'a>,
        collectors: &'a PerThread<'a, C>,
    ) -> Self {
        Self { test, slice, level, control, collectors, tally: Mutex::default() }
    }

    pub(super) fn into_tally(self) -> Tally {
        self.tally.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// Tests all the pairs of a batch.
    pub(super) fn refine(&self, batch: &PairBatch<'_, '_>) -> Flow {
        let (probe, probe_has_shapes) = match (batch.partners, self.slice) {
            (Some(segment), _) => (Objects::Segment(segment), segment.has_shapes()),
            (None, Some(slice)) => (Objects::Slice(slice), matches!(slice, Slice::Shapes(_))),
            (None, None) => unreachable!("the partners are in a segment or in the slice"),
        };
        let has_shapes = !self.test.boxes && (batch.segment.has_shapes() || probe_has_shapes);
        let test_part = |candidates: &[Pair]| {
            self.control
                .guard(|| self.test_part(batch.segment, probe, batch.order, has_shapes, candidates))
        };
        let test_chunk = &|candidates: &[Pair]| {
            if has_shapes && rayon::current_num_threads() > 1 {
                candidates.par_chunks(PART).try_for_each(test_part)
            } else {
                test_part(candidates)
            }
        };
        self.level.run(ListCandidates { batch, test_chunk })
    }

    fn test_part(
        &self,
        build: &Segment,
        probe: Objects<'_>,
        order: Order,
        has_shapes: bool,
        candidates: &[Pair],
    ) -> Flow {
        self.collectors.with(|collector| {
            let mut part = PartRefiner { build, probe, order, collector, tally: Tally::default() };
            match (self.test.condition, probe) {
                (Condition::Within(metric, limit), Objects::Segment(probe)) if !has_shapes => {
                    let boxes = probe.boxes_view();
                    part.measure_boxes(limit, candidates, |bbox, home| {
                        Ok(metric.between(bbox, &boxes.get(home).map_err(damaged(probe))?))
                    })?;
                }
                (Condition::Within(metric, limit), Objects::Slice(slice)) if !has_shapes => {
                    part.measure_boxes(limit, candidates, |bbox, at| {
                        Ok(metric.between(bbox, &slice.bbox(at)))
                    })?;
                }
                _ => part.test_shapes(self.test, candidates)?,
            }
            *self.tally.lock().unwrap_or_else(PoisonError::into_inner) += part.tally;
            collector.flush()
        })
    }
}

/// The kernel that lists the pairs of a batch one by one, and calls `test_chunk` with each chunk.
struct ListCandidates<'a> {
    batch: &'a PairBatch<'a, 'a>,
    test_chunk: &'a dyn Fn(&[Pair]) -> Flow,
}

impl Kernel for ListCandidates<'_> {
    type Output = Flow;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Flow {
        let Self { batch: batch @ &PairBatch { segment, singles, runs, .. }, test_chunk } = self;
        let (mut chunk, mut len) = ([Pair::default(); CHUNK + LANES], singles.len());
        chunk[..len].copy_from_slice(singles);
        for (homes, _, partners) in batch.groups() {
            let homes = match homes {
                GroupHomes::From(first) => std::array::from_fn(|lane| (first + lane) as u32),
                GroupHomes::Listed(homes) => *homes,
            };
            for &PartnerMask { partner, mask } in partners {
                len += expand_mask(mask, &mut chunk[len..], |lane| Pair {
                    home: homes[lane],
                    partner,
                });
                if len >= CHUNK {
                    test_chunk(&chunk[..std::mem::take(&mut len)])?;
                }
            }
        }
        for run in runs {
            segment.check_homes(&run.homes).map_err(Stop::in_segment(segment))?;
            for home in run.homes.clone() {
                chunk[len] = Pair { home: home as u32, partner: run.partner };
                len += usize::from(!segment.is_removed(home));
                if len >= CHUNK {
                    test_chunk(&chunk[..std::mem::take(&mut len)])?;
                }
            }
        }
        if len > 0 { test_chunk(&chunk[..len]) } else { Ok(()) }
    }
}

/// The work of one thread on one part of the candidates.
struct PartRefiner<'a, 'c, C> {
    build: &'a Segment,
    probe: Objects<'a>,
    order: Order,
    collector: &'c mut C,
    tally: Tally,
}

impl<'a, C: Collector<'a>> PartRefiner<'a, '_, C> {
    /// Refines a distance join that has no shapes. This is most of such a join's work, so it
    /// computes distances in a loop without branches, and then acts on those that passed.
    fn measure_boxes(
        &mut self,
        limit: f64,
        candidates: &[Pair],
        distance_to_partner: impl Fn(&BBox, usize) -> BoxedResult<f64>,
    ) -> Flow {
        let (build, build_boxes) = (self.build, self.build.boxes_view());
        let mut distances = [0.0; DISTANCES_AT_ONCE];
        self.tally.candidates += candidates.len() as u64;
        for candidates in candidates.chunks(DISTANCES_AT_ONCE) {
            for (distance, pair) in distances.iter_mut().zip(candidates) {
                let a = build_boxes.get(pair.home as usize).map_err(damaged(build))?;
                *distance = distance_to_partner(&a, pair.partner as usize)?;
            }
            let mut passed = 0_u64;
            for distance in distances[..candidates.len()].iter().rev() {
                passed = passed << 1 | u64::from(*distance <= limit);
            }
            while passed != 0 {
                let next = passed.trailing_zeros() as usize % DISTANCES_AT_ONCE;
                self.collect(candidates[next], self.order, distances[next])?;
                passed &= passed - 1;
            }
        }
        Ok(())
    }

    fn test_shapes(&mut self, test: PairTest, candidates: &[Pair]) -> Flow {
        let [mut build, mut probe] = [Objects::Segment(self.build), self.probe]
            .map(|side| OperandCache::new(side, test.boxes));
        for &pair in candidates {
            let operands = [build.get(pair.home as usize)?, probe.get(pair.partner as usize)?];
            match test.condition {
                Condition::Predicate(predicate) => self.relate(predicate, pair, operands)?,
                Condition::Within(metric, limit) => self.measure(metric, limit, pair, operands)?,
            }
        }
        Ok(())
    }

    #[inline]
    fn relate(
        &mut self,
        predicate: Predicate,
        pair: Pair,
        [build, probe]: [&Operand<'_>; 2],
    ) -> Flow {
        // The group strategy compares only sketches, which may tie where the boxes are disjoint.
        if !intersects(&build.bbox, &probe.bbox) {
            return Ok(());
        }
        // A self-join finds each pair once, but an asymmetric predicate may hold in either order.
        let orders = match self.order {
            Order::AscendingIds if !predicate.is_symmetric() => {
                &[Order::HitFirst, Order::PartnerFirst][..]
            }
            order => &[order],
        };
        for &order in orders {
            let (left, right) =
                if order == Order::PartnerFirst { (probe, build) } else { (build, probe) };
            let decided = by_boxes(predicate, left, right)?;
            self.tally.candidates += 1;
            self.tally.exact_tests += u64::from(decided.is_none());
            if decided.map_or_else(|| by_shapes(predicate, left, right), Ok)? {
                self.collect(pair, order, 0.0)?;
            }
        }
        Ok(())
    }

    fn measure(
        &mut self,
        metric: Metric,
        limit: f64,
        pair: Pair,
        [a, b]: [&Operand<'_>; 2],
    ) -> Flow {
        self.tally.candidates += 1;
        if metric.between(&a.bbox, &b.bbox) > limit {
            return Ok(());
        }
        self.tally.exact_tests += 1;
        let distance = if self.collector.reads_distances() {
            Some(distance(metric, a, b, limit)?).filter(|&distance| distance <= limit)
        } else {
            is_within(metric, a, b, limit)?.then_some(0.0)
        };
        distance.map_or(Ok(()), |distance| self.collect(pair, self.order, distance))
    }

    #[inline(always)]
    fn collect(&mut self, pair: Pair, order: Order, distance: f64) -> Flow {
        let (build, partner) = (self.build, self.probe.partner(pair.partner as usize));
        self.tally.results += 1;
        self.collector.begin(partner, order)?;
        self.collector.hit(build, pair.home as usize, distance).map_err(Stop::in_segment(build))
    }
}

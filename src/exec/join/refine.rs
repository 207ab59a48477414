//! Testing the candidate pairs that a join of bounding boxes finds.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::condition::{Condition, PairTest};
use super::control::JoinControl;
use crate::Predicate;
use crate::error::BoxedResult;
use crate::exec::collect::{
    Collector, GroupHomes, Order, Pair, PairBatch, Partner, PartnerMask, PerThread, expand_mask,
};
use crate::exec::refine::{Operand, by_boxes, by_shapes, damaged, distance, is_within};
use crate::exec::stop::{Flow, Stop};
use crate::exec::tally::Tally;
use crate::geometry::bbox::load;
use crate::geometry::metric::Metric;
use crate::segment::Segment;
use crate::simd::{Kernel, LANES, Level, Simd};

/// Candidates are listed and then tested about this many at a time.
const CHUNK: usize = 1024;
/// Testing shapes is slow, so threads share a chunk in parts of this many candidates.
const PART: usize = 256;
/// The number of operands of each side that stay cached while a part is tested.
const CACHED_OPERANDS: usize = 32;
/// The number of distances between boxes that are computed before any is acted on.
const DISTANCES_AT_ONCE: usize = u64::BITS as usize;

/// Tests the candidates of a join, and gives those that pass to the collectors. All threads share
/// it.
pub(super) struct Refiner<'a, C> {
    test: PairTest,
    level: Level,
    control: &'a JoinControl<'a>,
    collectors: &'a PerThread<'a, C>,
    /// The candidates and the exact tests so far. The collectors count the results.
    tally: Mutex<Tally>,
}

impl<'a, C: for<'s> Collector<'s> + Send> Refiner<'a, C> {
    pub(super) fn new(
        test: PairTest,
        level: Level,
        control: &'a JoinControl<'a>,
        collectors: &'a PerThread<'a, C>,
    ) -> Self {
        Self { test, level, control, collectors, tally: Mutex::default() }
    }

    pub(super) fn into_tally(self) -> Tally {
        self.tally.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// Tests all the pairs of a batch.
    pub(super) fn refine(&self, batch: &PairBatch<'_, '_>) -> Flow {
        let Some(probe) = batch.partners else {
            unreachable!("the plan indexes both sides of a join that has a test")
        };
        let has_shapes = !self.test.boxes && (batch.segment.has_shapes() || probe.has_shapes());
        let test_part = |candidates: &[Pair]| {
            self.control.guard(|| {
                self.test_part([batch.segment, probe], batch.order, has_shapes, candidates)
            })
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
        sides: [&Segment; 2],
        order: Order,
        has_shapes: bool,
        candidates: &[Pair],
    ) -> Flow {
        self.collectors.with(|collector| {
            let mut part = PartRefiner { sides, order, collector, tally: Tally::default() };
            match self.test.condition {
                Condition::Within(metric, limit) if !has_shapes => {
                    part.measure_boxes(metric, limit, candidates)?;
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
    /// The segments of the build side and of the probe side.
    sides: [&'a Segment; 2],
    order: Order,
    collector: &'c mut C,
    tally: Tally,
}

impl<'a, C: Collector<'a>> PartRefiner<'a, '_, C> {
    /// Refines a distance join that has no shapes. This is most of such a join's work, so it
    /// computes distances in a loop without branches, and then acts on those that passed.
    fn measure_boxes(&mut self, metric: Metric, limit: f64, candidates: &[Pair]) -> Flow {
        let [build, probe] = self.sides;
        let (build_boxes, probe_boxes) = (build.boxes_view(), probe.boxes_view());
        let mut distances = [0.0; DISTANCES_AT_ONCE];
        self.tally.candidates += candidates.len() as u64;
        for candidates in candidates.chunks(DISTANCES_AT_ONCE) {
            for (distance, pair) in distances.iter_mut().zip(candidates) {
                let a = load(build_boxes.get(pair.home as usize).map_err(damaged(build))?);
                let b = load(probe_boxes.get(pair.partner as usize).map_err(damaged(probe))?);
                *distance = metric.between(&a, &b);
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
        let [mut build, mut probe] =
            self.sides.map(|segment| OperandCache::new(segment, test.boxes));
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
        let distance = if C::READS_DISTANCES {
            Some(distance(metric, a, b, limit)?).filter(|&distance| distance <= limit)
        } else {
            is_within(metric, a, b, limit)?.then_some(0.0)
        };
        distance.map_or(Ok(()), |distance| self.collect(pair, self.order, distance))
    }

    #[inline(always)]
    fn collect(&mut self, pair: Pair, order: Order, distance: f64) -> Flow {
        let [build, probe] = self.sides;
        self.collector.begin(Partner::Object(probe, pair.partner as usize), order)?;
        self.collector.hit(build, pair.home as usize, distance).map_err(Stop::in_segment(build))
    }
}

/// A direct-mapped cache of one side's operands. Candidates arrive tile by tile, so most objects
/// come again soon, and their shapes need not be prepared again.
struct OperandCache<'a> {
    segment: &'a Segment,
    boxes_only: bool,
    /// Each slot's home and its operand.
    slots: [(usize, Operand<'a>); CACHED_OPERANDS],
}

impl<'a> OperandCache<'a> {
    fn new(segment: &'a Segment, boxes_only: bool) -> Self {
        let slots = std::array::from_fn(|_| (usize::MAX, Operand::of_box([0.0; 4])));
        Self { segment, boxes_only, slots }
    }

    #[inline(always)]
    fn get(&mut self, home: usize) -> BoxedResult<&Operand<'a>> {
        let slot = &mut self.slots[home % CACHED_OPERANDS];
        if slot.0 != home {
            *slot = (home, Operand::stored(self.segment, home, self.boxes_only)?);
        }
        Ok(&slot.1)
    }
}

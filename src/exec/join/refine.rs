//! Testing the candidates that a join of boxes finds.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::output::{Found, Output};
use super::pairs::Order;
use crate::exec::refine::{
    BoxedResult, Operand, by_boxes, by_shapes, damaged, distance, is_within,
};
use crate::geometry::bbox::load;
use crate::geometry::metric::Metric;
use crate::segment::Segment;
use crate::{Error, Predicate, Result, Tally};

/// Threads share the candidates of a chunk in parts of this many, if there are shapes to test.
const PART: usize = 256;
/// The objects of each side that a thread keeps at hand.
const RECENT: usize = 32;

/// The candidates whose outcomes fit one word.
const WORD: usize = u64::BITS as usize;

/// What a pair must pass.
#[derive(Clone, Copy)]
pub(super) struct Test {
    pub(super) condition: Condition,
    pub(super) boxes: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Condition {
    Predicate(Predicate),
    Within(Metric, f64),
}

impl Test {
    /// How far apart the boxes of a pair may be, if they need not meet.
    pub(super) fn reach(self) -> Option<(Metric, f64)> {
        if let Condition::Within(metric, reach) = self.condition {
            Some((metric, reach))
        } else {
            None
        }
    }
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.condition {
            Condition::Predicate(predicate) => write!(f, "test each pair for \"{predicate}\""),
            Condition::Within(..) => {
                f.write_str("grow one side's boxes by the distance, and measure each pair")
            }
        }
    }
}

/// The test of one pass, which all its threads share.
pub(super) struct Refiner<'a> {
    test: Test,
    /// The target and the other side.
    segments: [&'a Segment; 2],
    order: Order,
    /// Whether each pair of objects comes in both orders, and each object with itself.
    is_doubled: bool,
    has_shapes: bool,
    output: Output<'a>,
    outcome: Mutex<(Tally, Option<Error>)>,
}

impl<'a> Refiner<'a> {
    pub(super) fn new(
        test: Test,
        segments: [&'a Segment; 2],
        order: Order,
        is_own_sweep: bool,
        output: Output<'a>,
    ) -> Self {
        let is_doubled =
            order == Order::SmallerFirst && std::ptr::eq(segments[0], segments[1]) && !is_own_sweep;
        let has_shapes = !test.boxes && segments.iter().any(|segment| segment.has_shapes());
        Self { test, segments, order, is_doubled, has_shapes, output, outcome: Mutex::default() }
    }

    /// Tests some pairs of homes, and hands on those that pass.
    pub(super) fn take(&self, candidates: &[(u64, u64)]) -> ControlFlow<()> {
        if self.has_shapes && rayon::current_num_threads() > 1 {
            candidates.par_chunks(PART).try_for_each(|part| self.take_part(part))
        } else {
            self.take_part(candidates)
        }
    }

    pub(super) fn finish(self) -> Result<Tally> {
        let (tally, failure) = self.outcome.into_inner().unwrap_or_else(PoisonError::into_inner);
        failure.map_or(Ok(tally), Err)
    }

    fn take_part(&self, candidates: &[(u64, u64)]) -> ControlFlow<()> {
        let mut part = Part {
            refiner: self,
            tally: Tally::default(),
            found: Found::new(self.output, candidates.len()),
        };
        let tested = part.test(candidates);
        let mut outcome = self.outcome.lock().unwrap_or_else(PoisonError::into_inner);
        outcome.0 += part.tally;
        if let Err(error) = tested {
            outcome.1.get_or_insert(*error);
            return ControlFlow::Break(());
        }
        drop(outcome);
        part.found.give()
    }
}

/// The work of one thread on some candidates.
struct Part<'a> {
    refiner: &'a Refiner<'a>,
    tally: Tally,
    found: Found<'a>,
}

impl Part<'_> {
    fn test(&mut self, candidates: &[(u64, u64)]) -> BoxedResult<()> {
        let Refiner { test, segments, has_shapes, is_doubled, .. } = *self.refiner;
        if let (Condition::Within(metric, reach), false) = (test.condition, has_shapes) {
            return self.measure_boxes(metric, reach, candidates);
        }
        let [mut targets, mut others] = segments.map(|segment| Recent::new(segment, test.boxes));
        for &(target, other) in
            candidates.iter().filter(|(target, other)| !is_doubled || target < other)
        {
            let homes = [target as usize, other as usize];
            let pair = [targets.get(homes[0])?, others.get(homes[1])?];
            match test.condition {
                Condition::Predicate(predicate) => self.relate(predicate, homes, pair)?,
                Condition::Within(metric, reach) => self.measure(metric, reach, homes, pair)?,
            }
        }
        Ok(())
    }

    /// This is all the work of a distance join of boxes, so it has no branch that depends on them.
    fn measure_boxes(
        &mut self,
        metric: Metric,
        reach: f64,
        candidates: &[(u64, u64)],
    ) -> BoxedResult<()> {
        let Refiner { segments: [target, other], order, is_doubled, output, .. } = *self.refiner;
        let mut distances = [0.0; WORD];
        let (boxes, other_boxes) = (target.boxes_view(), other.boxes_view());
        self.tally.candidates += candidates.len() as u64;
        for candidates in candidates.chunks(WORD) {
            for (distance, &(a, b)) in distances.iter_mut().zip(candidates) {
                let bbox = load(boxes.get(a as usize).map_err(damaged(target))?);
                *distance = metric
                    .between(&bbox, &load(other_boxes.get(b as usize).map_err(damaged(other))?));
            }
            let mut passed = 0_u64;
            for (distance, (a, b)) in distances.iter().zip(candidates).rev() {
                passed = passed << 1 | u64::from((*distance <= reach) & (!is_doubled | (a < b)));
            }
            self.tally.results += u64::from(passed.count_ones());
            while passed != 0 && !matches!(output, Output::Count) {
                let next = passed.trailing_zeros() as usize % WORD;
                let (a, b) = candidates[next];
                let ids = (
                    target.id(a as usize).map_err(damaged(target))?,
                    other.id(b as usize).map_err(damaged(other))?,
                );
                self.found.push(order.arrange(ids), distances[next]);
                passed &= passed - 1;
            }
        }
        Ok(())
    }

    #[inline]
    fn relate(
        &mut self,
        predicate: Predicate,
        homes: [usize; 2],
        [target, other]: [&Operand<'_>; 2],
    ) -> BoxedResult<()> {
        let orders: &[_] = match &self.refiner.order {
            Order::SmallerFirst if !predicate.is_symmetric() => {
                &[Order::TargetFirst, Order::TargetSecond]
            }
            order => std::slice::from_ref(order),
        };
        for &order in orders {
            let (left, right) =
                if order == Order::TargetSecond { (other, target) } else { (target, other) };
            let decided = by_boxes(predicate, left, right)?;
            self.tally.candidates += 1;
            self.tally.exact_tests += u64::from(decided.is_none());
            if decided.map_or_else(|| by_shapes(predicate, left, right), Ok)? {
                self.keep(homes, order, 0.0)?;
            }
        }
        Ok(())
    }

    fn measure(
        &mut self,
        metric: Metric,
        reach: f64,
        homes: [usize; 2],
        [a, b]: [&Operand<'_>; 2],
    ) -> BoxedResult<()> {
        self.tally.candidates += 1;
        if metric.between(&a.bbox, &b.bbox) > reach {
            return Ok(());
        }
        self.tally.exact_tests += 1;
        let distance = match self.refiner.output {
            Output::Distances(_) => {
                Some(distance(metric, a, b, reach)?).filter(|&distance| distance <= reach)
            }
            _ => is_within(metric, a, b, reach)?.then_some(0.0),
        };
        distance.map_or(Ok(()), |distance| self.keep(homes, self.refiner.order, distance))
    }

    #[inline(always)]
    fn keep(&mut self, homes: [usize; 2], order: Order, distance: f64) -> BoxedResult<()> {
        self.tally.results += 1;
        if !matches!(self.refiner.output, Output::Count) {
            let segments = self.refiner.segments;
            let id = |side: usize| segments[side].id(homes[side]).map_err(damaged(segments[side]));
            self.found.push(order.arrange((id(0)?, id(1)?)), distance);
        }
        Ok(())
    }
}

/// The objects of one side that came last. Candidates come tile by tile, so most come again soon.
struct Recent<'a> {
    segment: &'a Segment,
    boxes: bool,
    slots: [(usize, Operand<'a>); RECENT],
}

impl<'a> Recent<'a> {
    fn new(segment: &'a Segment, boxes: bool) -> Self {
        Self {
            segment,
            boxes,
            slots: std::array::from_fn(|_| (usize::MAX, Operand::of_box([0.0; 4]))),
        }
    }

    #[inline(always)]
    fn get(&mut self, home: usize) -> BoxedResult<&Operand<'a>> {
        let slot = &mut self.slots[home % RECENT];
        if slot.0 != home {
            *slot = (home, Operand::stored(self.segment, home, self.boxes)?);
        }
        Ok(&slot.1)
    }
}

//! Testing the candidates that a join of boxes finds.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::output::{Measured, Output};
use super::pairs::Order;
use crate::exact::{Exact, Subject, by_boxes, by_shapes, distance, is_within};
use crate::metric::Metric;
use crate::read::Image;
use crate::{Error, Predicate, Result, Tally};

/// Threads share the candidates of a chunk in parts of this many, if there are shapes to test.
const PART: usize = 256;
/// The objects of each side that a thread keeps at hand.
const RECENT: usize = 32;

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
    images: [&'a Image; 2],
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
        images: [&'a Image; 2],
        order: Order,
        is_own_sweep: bool,
        output: Output<'a>,
    ) -> Self {
        let is_doubled =
            order == Order::SmallerFirst && std::ptr::eq(images[0], images[1]) && !is_own_sweep;
        let has_shapes = !test.boxes && images.iter().any(|image| image.has_shapes());
        Self { test, images, order, is_doubled, has_shapes, output, outcome: Mutex::default() }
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
            found: Vec::with_capacity(candidates.len()),
        };
        let wanted = candidates.iter().filter(|(target, other)| !self.is_doubled || target < other);
        let tested = part.test(wanted.map(|&(target, other)| [target as usize, other as usize]));
        let mut outcome = self.outcome.lock().unwrap_or_else(PoisonError::into_inner);
        outcome.0 += part.tally;
        if let Err(error) = tested {
            outcome.1.get_or_insert(*error);
            return ControlFlow::Break(());
        }
        drop(outcome);
        self.output.give(&part.found)
    }
}

/// The work of one thread on some candidates.
struct Part<'a> {
    refiner: &'a Refiner<'a>,
    tally: Tally,
    found: Vec<Measured>,
}

impl Part<'_> {
    fn test(&mut self, candidates: impl Iterator<Item = [usize; 2]>) -> Exact<()> {
        let Refiner { test, images, has_shapes, .. } = *self.refiner;
        if let (Condition::Within(metric, reach), false) = (test.condition, has_shapes) {
            for homes in candidates {
                let sides = |side: usize| {
                    images[side].sides(homes[side]).map_err(|damage| images[side].error(damage))
                };
                let distance = metric.between(&sides(0)?, &sides(1)?);
                self.tally.candidates += 1;
                if distance <= reach {
                    self.keep(homes, self.refiner.order, distance)?;
                }
            }
            return Ok(());
        }
        let [mut targets, mut others] = images.map(|image| Recent::new(image, test.boxes));
        for homes in candidates {
            let pair = [targets.get(homes[0])?, others.get(homes[1])?];
            match test.condition {
                Condition::Predicate(predicate) => self.relate(predicate, homes, pair)?,
                Condition::Within(metric, reach) => self.measure(metric, reach, homes, pair)?,
            }
        }
        Ok(())
    }

    #[inline]
    fn relate(
        &mut self,
        predicate: Predicate,
        homes: [usize; 2],
        [target, other]: [&Subject<'_>; 2],
    ) -> Exact<()> {
        let orders: &[_] = match &self.refiner.order {
            Order::SmallerFirst if predicate != predicate.converse() => {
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
        [a, b]: [&Subject<'_>; 2],
    ) -> Exact<()> {
        self.tally.candidates += 1;
        if metric.between(&a.sides, &b.sides) > reach {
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
    fn keep(&mut self, homes: [usize; 2], order: Order, distance: f64) -> Exact<()> {
        self.tally.results += 1;
        if !matches!(self.refiner.output, Output::Count) {
            let images = self.refiner.images;
            let id = |side: usize| {
                images[side].id(homes[side]).map_err(|damage| images[side].error(damage))
            };
            let (left, right) = order.arrange((id(0)?, id(1)?));
            self.found.push((left, right, distance));
        }
        Ok(())
    }
}

/// The objects of one side that came last. Candidates come tile by tile, so most come again soon.
struct Recent<'a> {
    image: &'a Image,
    boxes: bool,
    slots: [(usize, Subject<'a>); RECENT],
}

impl<'a> Recent<'a> {
    fn new(image: &'a Image, boxes: bool) -> Self {
        Self {
            image,
            boxes,
            slots: std::array::from_fn(|_| (usize::MAX, Subject::of_box([0.0; 4]))),
        }
    }

    #[inline(always)]
    fn get(&mut self, home: usize) -> Exact<&Subject<'a>> {
        let slot = &mut self.slots[home % RECENT];
        if slot.0 != home {
            *slot = (home, Subject::stored(self.image, home, self.boxes)?);
        }
        Ok(&slot.1)
    }
}

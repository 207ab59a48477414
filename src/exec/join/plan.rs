//! Choosing how to run a join.

use std::fmt;

use rayon::prelude::*;
use twolayer_format::MAX_COUNT;

use super::nearest;
use super::output::Output;
use super::pairs::{Order, Watch};
use super::passes::Passes;
use super::refine::Test;
use super::side::Side;
use crate::exec::nearest::NearestOptions;
use crate::geometry::metric::Metric;
use crate::segment::ReadResult;
use crate::segment::build::{TILE_ENTRIES, too_large};
use crate::{Index, Rect, Result, Tally};

/// Probing wins while the target has this many objects for each box of the other side.
const PROBE_RATIO: u64 = TILE_ENTRIES as u64;

/// A way to run a join. All give the same pairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JoinStrategy {
    /// Go through one side tile by tile, and sweep each tile with the boxes that reach it.
    Sweep,
    /// Ask each box of one side as a window, in the order of the other side's tiles.
    Probe,
}

impl JoinStrategy {
    /// The faster one for sides of these sizes.
    pub(super) fn suiting(target: u64, other: u64) -> Self {
        if other.saturating_mul(PROBE_RATIO) < target { Self::Probe } else { Self::Sweep }
    }
}

/// How a join will be run, from [`Join::explain`](crate::Join::explain). It prints as two lines,
/// in words that may change between releases.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JoinPlan {
    /// The strategy.
    pub strategy: JoinStrategy,
    /// What it does with these sides.
    method: String,
    /// Why it was chosen.
    reason: String,
    /// Whether pairs of boxes are only candidates, which a further test decides.
    pub refines: bool,
}

impl fmt::Display for JoinPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Strategy: {}\nReason: {}", self.method, self.reason)
    }
}

pub(super) struct Plan<'a> {
    target: Side<'a>,
    /// The side whose boxes visit the target. In a self-join, it is the target again.
    other: Side<'a>,
    order: Order,
    strategy: JoinStrategy,
    /// Why the sizes had no say in the strategy, if they had none.
    forced: Option<&'static str>,
    goal: Goal,
}

#[derive(Clone, Copy)]
enum Goal {
    /// The pairs that pass a test, or with none, those whose boxes meet.
    Pairs(Option<Test>),
    Nearest(NearestOptions),
}

impl<'a> Plan<'a> {
    pub(super) fn nearest(left: Side<'a>, right: Option<Side<'a>>, wanted: NearestOptions) -> Self {
        Self {
            target: right.unwrap_or(left),
            other: left,
            order: right.map_or(Order::SmallerFirst, |_| Order::TargetSecond),
            strategy: JoinStrategy::Probe,
            forced: Some("each left object has neighbours of its own"),
            goal: Goal::Nearest(wanted),
        }
    }

    pub(super) fn new(
        left: Side<'a>,
        right: Option<Side<'a>>,
        asked: Option<JoinStrategy>,
        test: Option<Test>,
    ) -> Self {
        // The target's sketches are read as they are and the other's rescaled, so of two indexes
        // the larger is the target. Of two slices it is the smaller, as indexing costs more than that.
        let target_is_left = match (left, right.unwrap_or(left)) {
            (Side::Boxes(left), Side::Boxes(right)) if test.is_none() => left.len() <= right.len(),
            (Side::Boxes(_), _) if test.is_none() => false,
            (_, Side::Boxes(_)) if test.is_none() => true,
            (left, right) => left.len() >= right.len(),
        };
        let (target, other, order) = match right {
            None => (left, left, Order::SmallerFirst),
            Some(right) if target_is_left => (left, right, Order::TargetFirst),
            Some(right) => (right, left, Order::TargetSecond),
        };
        let (strategy, forced) = match (test.and_then(|test| test.reach()), asked) {
            (Some((Metric::Sphere, _)), _) => {
                (JoinStrategy::Probe, Some("a reach in metres may cross 180° or a pole"))
            }
            (_, Some(strategy)) => (strategy, Some("it was asked for")),
            (_, None) => (JoinStrategy::suiting(target.len(), other.len()), None),
        };
        Self { target, other, order, strategy, forced, goal: Goal::Pairs(test) }
    }

    /// Runs the join. The tally is complete if no visitor broke.
    pub(super) fn run(self, output: Output<'_>, watch: Watch<'_>) -> Result<Tally> {
        let (is_self, in_place) = (self.order == Order::SmallerFirst, self.slice_in_place());
        in_place.map_or(Ok(()), check)?;
        let targets = self.target.segments()?;
        let others = (!is_self && in_place.is_none()).then(|| self.other.segments()).transpose()?;
        let test = match self.goal {
            Goal::Pairs(test) => test,
            Goal::Nearest(wanted) => {
                return nearest::join(others.as_deref(), &targets, wanted, output, watch);
            }
        };
        let mut passes = Passes::new(self.forced.map(|_| self.strategy), test);
        match (&others, in_place) {
            (Some(others), _) => passes.add_segments(&targets, others, self.order),
            (None, Some(boxes)) => passes.add_boxes(&targets, boxes, self.order),
            (None, None) => passes.add_self_join(&targets),
        }
        passes.run(output, watch)
    }

    /// The other side, if it is a slice that need not be indexed.
    fn slice_in_place(&self) -> Option<&'a [Rect]> {
        match (self.other, self.goal) {
            (Side::Boxes(boxes), Goal::Pairs(None)) if self.order != Order::SmallerFirst => {
                Some(boxes)
            }
            _ => None,
        }
    }

    pub(super) fn explain(&self) -> Result<JoinPlan> {
        let (target, other) = match self.order {
            Order::TargetFirst => ("the left side", "the right side"),
            Order::TargetSecond => ("the right side", "the left side"),
            Order::SmallerFirst => ("the objects", "the same objects"),
        };
        let work = match (self.strategy, self.target, self.other) {
            _ if matches!(self.goal, Goal::Nearest(_)) => {
                format!(
                    "search {target} for the neighbours of each of {other}, in the order of its tiles"
                )
            }
            (JoinStrategy::Probe, ..) => {
                format!("probe {target} with each box of {other}, in the order of the tiles")
            }
            _ if self.order == Order::SmallerFirst => {
                "sweep each tile with itself, taking each pair of entries once".to_owned()
            }
            (_, Side::Index(a), Side::Index(b)) if same_tiling(a, b)? => {
                "sweep tile by tile, in place, as both sides have the same tiling".to_owned()
            }
            _ if self.slice_in_place().is_none() => format!(
                "sweep each tile of {target} with the boxes that one window finds in {other}, \
                 in place, as the tilings differ"
            ),
            _ => {
                format!(
                    "put {other} in a temporary grid with the cuts of {target}, and sweep tile by tile"
                )
            }
        };
        let is_indexed = |side| matches!(side, Side::Index(_));
        let needs_no_index = is_indexed(self.other)
            || self.slice_in_place().is_some()
            || self.order == Order::SmallerFirst;
        let mut method = match (is_indexed(self.target), needs_no_index) {
            (true, true) => work,
            (false, true) => format!("index {target} in memory, then {work}"),
            (true, false) => format!("index {other} in memory, then {work}"),
            (false, false) => format!("index both sides in memory, then {work}"),
        };
        let has_log = |side| matches!(side, Side::Index(index) if index.segments().len() > 1);
        if has_log(self.target) || has_log(self.other) {
            method += "; then join the objects in the log";
        }
        let refines = matches!(self.goal, Goal::Pairs(Some(_)));
        if let Goal::Pairs(Some(test)) = self.goal {
            method += &format!("; {test}");
        }
        let sizes = format!(
            "{other} has {} boxes for the {} of {target}",
            self.other.len(),
            self.target.len()
        );
        let reason = match self.strategy {
            _ if self.forced.is_some() => self.forced.unwrap_or_default().to_owned(),
            _ if self.order == Order::SmallerFirst => "a self-join needs no other side".to_owned(),
            JoinStrategy::Probe => {
                format!("{sizes}, under 1 in {PROBE_RATIO}, so most tiles need not be read")
            }
            JoinStrategy::Sweep => {
                format!("{sizes}, at least 1 in {PROBE_RATIO}, so they share the work on a tile")
            }
        };
        Ok(JoinPlan { strategy: self.strategy, method, reason, refines })
    }
}

/// Holds a slice to the rules of an index, so that it does not matter which side is indexed.
fn check(boxes: &[Rect]) -> Result<()> {
    if boxes.len() as u64 > MAX_COUNT {
        return Err(too_large("a slice".as_ref(), "objects, and so does a side of a join"));
    }
    let fault = boxes.par_iter().find_map_first(|rect| Rect::storable(rect.0).err());
    fault.map_or(Ok(()), |fault| Err(fault.into()))
}

fn same_tiling(a: &Index, b: &Index) -> Result<bool> {
    let cuts = |index: &Index| {
        let cuts: ReadResult<Vec<_>> = index.file().grids().map(|grid| grid.cuts()).collect();
        cuts.map_err(|damage| index.error(damage))
    };
    Ok(a.file().tile_count() == b.file().tile_count() && cuts(a)? == cuts(b)?)
}

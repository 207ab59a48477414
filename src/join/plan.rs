//! Choosing how to run a join.

use std::fmt;

use rayon::prelude::*;
use twolayer_format::MAX_COUNT;

use super::api::Side;
use super::pairs::{Order, Progress, Visitor};
use super::passes::Passes;
use crate::build::{TILE_ENTRIES, of_slice, too_large};
use crate::read::Read;
use crate::{Index, Rect, Result};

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

/// How a join will be run, from [`Join::explain`](crate::Join::explain). It prints as two lines.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JoinPlan {
    /// The strategy.
    pub strategy: JoinStrategy,
    /// What it does with these sides, in words that may change between releases.
    pub method: String,
    /// Why it was chosen, likewise.
    pub reason: String,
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
    forced: bool,
}

impl<'a> Plan<'a> {
    pub(super) fn new(
        left: Side<'a>,
        right: Option<Side<'a>>,
        forced: Option<JoinStrategy>,
    ) -> Self {
        // The target's sketches are read as they are and the other's rescaled, so of two indexes
        // the larger is the target. Of two slices it is the smaller, as indexing costs more than that.
        let target_is_left = match (left, right.unwrap_or(left)) {
            (Side::Index(left), Side::Index(right)) => left.len() >= right.len(),
            (Side::Boxes(left), Side::Boxes(right)) => left.len() <= right.len(),
            (left, _) => matches!(left, Side::Index(_)),
        };
        let (target, other, order) = match right {
            None => (left, left, Order::SmallerFirst),
            Some(right) if target_is_left => (left, right, Order::TargetFirst),
            Some(right) => (right, left, Order::TargetSecond),
        };
        let strategy = forced.unwrap_or(JoinStrategy::suiting(target.len(), other.len()));
        Self { target, other, order, strategy, forced: forced.is_some() }
    }

    /// Runs the join and returns the number of pairs, which is complete if no visitor broke.
    pub(super) fn run(
        self,
        visitor: Option<Visitor<'_>>,
        progress: Option<Progress<'_>>,
    ) -> Result<u64> {
        if let Side::Boxes(boxes) = self.other
            && self.order != Order::SmallerFirst
        {
            check(boxes)?;
        }
        let built;
        let targets = match self.target {
            Side::Index(index) => index.images(),
            Side::Boxes(boxes) => {
                built = [of_slice(boxes)?];
                &built
            }
        };
        let mut passes = Passes::new(self.forced.then_some(self.strategy));
        match self.other {
            _ if self.order == Order::SmallerFirst => passes.add_self_join(targets),
            Side::Index(other) => passes.add_images(targets, other.images(), self.order),
            Side::Boxes(boxes) => passes.add_boxes(targets, boxes, self.order),
        }
        passes.run(visitor, progress)
    }

    pub(super) fn explain(&self) -> Result<JoinPlan> {
        let (target, other) = match self.order {
            Order::TargetFirst => ("the left side", "the right side"),
            Order::TargetSecond => ("the right side", "the left side"),
            Order::SmallerFirst => ("the objects", "the same objects"),
        };
        let work = match (self.strategy, self.target, self.other) {
            (JoinStrategy::Probe, ..) => {
                format!("probe {target} with each box of {other}, in the order of the tiles")
            }
            _ if self.order == Order::SmallerFirst => {
                "sweep each tile with itself, taking each pair of entries once".to_owned()
            }
            (_, Side::Index(a), Side::Index(b)) if same_tiling(a, b)? => {
                "sweep tile by tile, in place, as both sides have the same tiling".to_owned()
            }
            (_, _, Side::Index(_)) => format!(
                "sweep each tile of {target} with the boxes that one window finds in {other}, \
                 in place, as the tilings differ"
            ),
            (_, _, Side::Boxes(_)) => {
                format!(
                    "put {other} in a temporary grid with the cuts of {target}, and sweep tile by tile"
                )
            }
        };
        let mut method = match self.target {
            Side::Index(_) => work,
            Side::Boxes(_) => format!("index {target} in memory, then {work}"),
        };
        let has_log = |side| matches!(side, Side::Index(index) if index.images().len() > 1);
        if has_log(self.target) || has_log(self.other) {
            method += "; then join the objects in the log";
        }
        let sizes = format!(
            "{other} has {} boxes for the {} of {target}",
            self.other.len(),
            self.target.len()
        );
        let reason = match self.strategy {
            _ if self.forced => "it was asked for".to_owned(),
            _ if self.order == Order::SmallerFirst => "a self-join needs no other side".to_owned(),
            JoinStrategy::Probe => {
                format!("{sizes}, under 1 in {PROBE_RATIO}, so most tiles need not be read")
            }
            JoinStrategy::Sweep => {
                format!("{sizes}, at least 1 in {PROBE_RATIO}, so they share the work on a tile")
            }
        };
        Ok(JoinPlan { strategy: self.strategy, method, reason })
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
        let cuts: Read<Vec<_>> = index.file().grids().map(|grid| grid.cuts()).collect();
        cuts.map_err(|damage| index.error(damage))
    };
    Ok(a.file().tile_count() == b.file().tile_count() && cuts(a)? == cuts(b)?)
}

//! [`JoinPlan`], which describes a plan to the user.

use std::fmt;

use super::condition::Condition;
use super::input::JoinInput;
use super::plan::{JoinKind, PhysicalPlan};
use super::strategy::{GROUP_RATIO, JoinStrategy, PROBE_RATIO};
use crate::Result;
use crate::exec::collect::Order;
use crate::segment::ReadResult;
use crate::wal::Snapshot;

/// A description of how a join would run, from [`Join::explain`](crate::Join::explain).
///
/// It prints as two lines, the method and the reason for it. Their wording may change between
/// releases.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JoinPlan {
    /// The strategy that the join would use.
    pub strategy: JoinStrategy,
    method: String,
    reason: String,
    /// Whether each pair of bounding boxes would get a further test, of its shapes or its distance.
    pub refines: bool,
}

impl fmt::Display for JoinPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Strategy: {}\nReason: {}", self.method, self.reason)
    }
}

impl PhysicalPlan<'_> {
    pub(crate) fn explain(&self) -> Result<JoinPlan> {
        let refines = matches!(self.kind, JoinKind::Pairs(Some(_)));
        Ok(JoinPlan {
            strategy: self.strategy,
            method: self.method()?,
            reason: self.reason(),
            refines,
        })
    }

    /// The words for the build side and for the probe side.
    fn side_names(&self) -> (&'static str, &'static str) {
        match self.order {
            Order::HitFirst => ("the left side", "the right side"),
            Order::PartnerFirst => ("the right side", "the left side"),
            Order::AscendingIds => ("the objects", "the same objects"),
        }
    }

    /// All the steps: any indexing, the main algorithm, the log and the refinement.
    fn method(&self) -> Result<String> {
        let ((build, probe), algorithm) = (self.side_names(), self.algorithm()?);
        let is_index = |side| matches!(side, JoinInput::Index(_));
        let probe_is_ready =
            is_index(self.probe) || self.unindexed_probe().is_some() || self.is_self_join();
        let mut method = match (is_index(self.build), probe_is_ready) {
            (true, true) => algorithm,
            (false, true) => format!("index {build} in memory, then {algorithm}"),
            (true, false) => format!("index {probe} in memory, then {algorithm}"),
            (false, false) => format!("index both sides in memory, then {algorithm}"),
        };
        let has_log = |side| matches!(side, JoinInput::Index(index) if index.segments.len() > 1);
        if has_log(self.build) || has_log(self.probe) {
            method += "; then join the objects in the log";
        }
        if let JoinKind::Pairs(Some(test)) = self.kind {
            method += &match test.condition {
                Condition::Predicate(predicate) => format!("; test each pair for \"{predicate}\""),
                Condition::Within(..) => {
                    "; grow one side's boxes by the distance, and measure each pair".to_owned()
                }
            };
        }
        Ok(method)
    }

    fn algorithm(&self) -> Result<String> {
        let (build, probe) = self.side_names();
        Ok(match (self.strategy, self.build, self.probe) {
            (JoinStrategy::Group, ..) if matches!(self.kind, JoinKind::Nearest(_)) => format!(
                "search {build} for the neighbours of {probe}, a group of nearby objects at a time"
            ),
            _ if matches!(self.kind, JoinKind::Nearest(_)) => {
                format!("search {build} for the neighbours of each of {probe}, in spatial order")
            }
            (JoinStrategy::Probe, ..) => {
                format!("probe {build} with each box of {probe}, in the order of the tiles")
            }
            (JoinStrategy::Group, ..) if self.unindexed_probe().is_some() => {
                format!("sort {probe} into groups of neighbours, and match each group with {build}")
            }
            (JoinStrategy::Group, ..) => {
                format!("match each tile of {build}, as a group, with the objects of {probe}")
            }
            _ if self.is_self_join() => {
                "sweep each tile with itself, taking each pair of entries once".to_owned()
            }
            (_, JoinInput::Index(a), JoinInput::Index(b)) if same_tiling(a, b)? => {
                "sweep tile by tile, in place, as both sides have the same tiling".to_owned()
            }
            _ if self.unindexed_probe().is_none() => format!(
                "sweep each tile of {build} with the boxes that one window finds in {probe}, \
                 in place, as the tilings differ"
            ),
            _ => format!(
                "put {probe} in a temporary grid with the cuts of {build}, and sweep tile by tile"
            ),
        })
    }

    fn reason(&self) -> String {
        if let Some(reason) = self.forced_because {
            return reason.to_owned();
        }
        let (build, probe) = self.side_names();
        let (build_len, probe_len) = (self.build.len(), self.probe.len());
        let sizes = format!("{probe} has {probe_len} boxes for the {build_len} of {build}");
        match self.strategy {
            _ if self.is_self_join() => "a self-join needs no other side".to_owned(),
            JoinStrategy::Probe => {
                format!("{sizes}, under 1 in {PROBE_RATIO}, so most tiles need not be read")
            }
            JoinStrategy::Group => {
                format!("{sizes}, at most 1 in {GROUP_RATIO}, so many objects share each shape")
            }
            JoinStrategy::Sweep => {
                format!("{sizes}, at least 1 in {PROBE_RATIO}, so they share the work on a tile")
            }
        }
    }
}

fn same_tiling(a: &Snapshot, b: &Snapshot) -> Result<bool> {
    let cuts = |snapshot: &Snapshot| {
        let cuts: ReadResult<Vec<_>> = snapshot.base().grids().map(|grid| grid.cuts()).collect();
        cuts.map_err(|damage| snapshot.error(damage))
    };
    Ok(a.base().tile_count() == b.base().tile_count() && cuts(a)? == cuts(b)?)
}

//! [`JoinStrategy`], and the rule that chooses one.

use super::condition::PairTest;
use crate::segment::build::TILE_ENTRIES;

/// Probing is faster when the build side has more than this many objects for each box of the probe
/// side. That is about one probe box for each tile.
pub(super) const PROBE_RATIO: u64 = TILE_ENTRIES as u64;
/// Groups repay their set-up when a side has this many objects for each object of the other. In a
/// join of shapes, grouping a slice also saves copying them into an index. So it is grouped unless
/// the other side is this many times as long.
pub(super) const GROUP_RATIO: u64 = 4;
/// Nearest searches gain by sharing candidates when there are this many for each right object.
pub(super) const NEAREST_GROUP_RATIO: u64 = 4;

/// An algorithm for a join. Every strategy gives the same pairs.
///
/// A join chooses one from the sizes of its sides, unless [`Join::strategy`](crate::Join::strategy)
/// overrides that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JoinStrategy {
    /// Go through one side tile by tile, and run a plane sweep between each tile and the other
    /// side's boxes that intersect it. This suits sides of comparable size.
    Sweep,
    /// Run a window query on one side for each box of the other. This suits a side with very few
    /// boxes, because most tiles are then never read.
    Probe,
    /// Take one side in groups of a few hundred neighbours, and match each group as a whole with
    /// the objects of the other side that are near it. This suits many points or small shapes
    /// against larger shapes, and nearest joins. A slice is grouped without being indexed.
    Group,
}

impl JoinStrategy {
    /// The fastest strategy for sides of these sizes. `test` is the join's test, if it has one and
    /// the probe side has shapes.
    pub(super) fn for_sizes(build: u64, probe: u64, test: Option<PairTest>) -> Self {
        if test.is_some_and(|test| !test.boxes) && probe.saturating_mul(GROUP_RATIO) <= build {
            Self::Group
        } else if probe.saturating_mul(PROBE_RATIO) < build {
            Self::Probe
        } else {
            Self::Sweep
        }
    }
}

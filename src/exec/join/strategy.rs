//! [`JoinStrategy`], and the rule that chooses one.

use crate::segment::build::TILE_ENTRIES;

/// Probing is faster when the build side has more than this many objects for each box of the probe
/// side. That is about one probe box for each tile.
pub(super) const PROBE_RATIO: u64 = TILE_ENTRIES as u64;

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
}

impl JoinStrategy {
    /// The faster strategy for sides of these sizes.
    pub(super) fn for_sizes(build: u64, probe: u64) -> Self {
        if probe.saturating_mul(PROBE_RATIO) < build { Self::Probe } else { Self::Sweep }
    }
}

//! Deciding how many grids a segment has, which boxes go into each, and how tall its rows are.
//!
//! One grid is fastest, unless boxes of different proportions prevent each other's cuts. Tall boxes
//! force tall rows, and wide boxes force wide tiles. A mix of both, or a few of either among many
//! tiny boxes, leads to tiles that are far larger than a query needs. Such boxes are divided into
//! groups by size, and each group gets its own grid.
//!
//! A cost model makes the choice, by estimating how many entries a small window query scans. The
//! model measures lengths as ranks: the width of a box is the fraction of all boxes that start
//! within its x range, and its height likewise in y. Skewed data looks uniform in ranks, just as it
//! does to cuts that are placed at quantiles.

use super::{STARTS_PER_CROSSING, TILE_ENTRIES};
use crate::geometry::bbox::BBox;

const MAX_GRIDS: usize = 6;
/// The maximum number of sampled boxes that the cost model uses.
const MAX_SAMPLE: usize = 8192;
/// The maximum number of size limits that are tried on each axis when splitting a group.
const LIMITS_TRIED: usize = 16;
/// The fixed cost of visiting a grid, as a number of entries scanned.
const GRID_COST: f64 = 4.0 * TILE_ENTRIES as f64;
/// A group is split only if that lowers its cost to less than this fraction.
const MAX_COST_AFTER_SPLIT: f64 = 0.6;

/// The modelled window is wider than an ideal square tile by this factor, and less tall by the same
/// factor. This makes rows a little thinner, which measures faster on clustered data and equally
/// fast on uniform data.
const WINDOW_ELONGATION: f64 = 1.2;

/// The order of magnitude of a box's width and height, as the exponent bits of each `f64`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct SizeClass([u16; 2]);

impl SizeClass {
    /// The limit that every box is within.
    pub(super) const ANY: Self = Self([u16::MAX; 2]);

    #[inline]
    pub(super) fn of(bbox: &BBox) -> Self {
        Self([0, 1].map(|axis| ((bbox[axis + 2] - bbox[axis]).abs().to_bits() >> 52) as u16))
    }

    /// Returns whether neither the width nor the height exceeds that of `limit`.
    #[inline]
    pub(super) fn is_within(self, limit: Self) -> bool {
        (self.0[0] <= limit.0[0]) & (self.0[1] <= limit.0[1])
    }
}

/// The boxes of one grid: all those that are within `limit` and belong to no earlier group.
#[derive(Debug)]
pub(super) struct SizeGroup {
    pub(super) limit: SizeClass,
    /// The fraction of the group's boxes that should start in each row.
    pub(super) row_fraction: f64,
}

/// Chooses the groups for an input of `objects` boxes, given a sample of them in random order.
///
/// It greedily splits off one group at a time, for as long as that pays. The last group has no size
/// limit, so every box belongs to a group.
pub(super) fn choose(sample: &[BBox], objects: usize) -> Vec<SizeGroup> {
    let mut rest = measure(&sample[..(sample.len() / 8).clamp(sample.len().min(256), MAX_SAMPLE)]);
    let model = CostModel {
        objects_per_sample: objects as f64 / rest.len().max(1) as f64,
        window: (TILE_ENTRIES as f64 / objects.max(TILE_ENTRIES) as f64).sqrt(),
    };
    let mut groups = Vec::new();
    while groups.len() + 1 < MAX_GRIDS {
        let Some((limit, taken)) = model.best_split(&rest) else { break };
        groups.push(SizeGroup { limit, row_fraction: model.best_rows(taken).row_fraction });
        rest.retain(|ranked| !ranked.size.is_within(limit));
    }
    let row_fraction = model.best_rows(RankSums::of(&rest)).row_fraction;
    groups.push(SizeGroup { limit: SizeClass::ANY, row_fraction });
    groups
}

/// A sampled box as the cost model sees it.
struct RankedBox {
    size: SizeClass,
    /// The box's width and height, measured as ranks.
    ranks: [f64; 2],
}

/// Measures each box of the sample, in ranks among the sample's boxes.
fn measure(sample: &[BBox]) -> Vec<RankedBox> {
    let starts = [0, 1].map(|axis| {
        let mut starts: Vec<f64> = sample.iter().map(|bbox| bbox[axis]).collect();
        starts.sort_unstable_by(f64::total_cmp);
        starts
    });
    let rank = |bbox: &BBox, axis: usize| {
        let up_to = |value: f64| starts[axis].partition_point(|&start| start <= value);
        let crossed = up_to(bbox[axis + 2]) - up_to(bbox[axis]);
        // No cut can separate boxes that start at the same coordinate, so such ties enlarge a tile
        // as crossings do.
        let tied = up_to(bbox[axis]) - up_to(bbox[axis].next_down()) - 1;
        (crossed as f64 + tied as f64 / STARTS_PER_CROSSING as f64) / sample.len() as f64
    };
    let ranked =
        |bbox| RankedBox { size: SizeClass::of(bbox), ranks: [rank(bbox, 0), rank(bbox, 1)] };
    sample.iter().map(ranked).collect()
}

/// The number of boxes in a set, and the sums of their widths, heights and areas, in ranks.
#[derive(Clone, Copy, Default)]
struct RankSums {
    count: f64,
    width: f64,
    height: f64,
    area: f64,
}

impl RankSums {
    fn of<'a>(boxes: impl IntoIterator<Item = &'a RankedBox>) -> Self {
        boxes.into_iter().fold(Self::default(), |sum, &RankedBox { ranks: [width, height], .. }| {
            Self {
                count: sum.count + 1.0,
                width: sum.width + width,
                height: sum.height + height,
                area: sum.area + width * height,
            }
        })
    }
}

/// Estimates the number of entries that a small window query scans in a grid.
struct CostModel {
    /// The number of objects that one sampled box represents.
    objects_per_sample: f64,
    /// The side of the modelled window, in ranks. It equals the side of an ideal square tile.
    window: f64,
}

/// A height of rows, and what a query would cost with it.
struct CostEstimate {
    /// The fraction of the grid's boxes that start in each row, which is a row's height in ranks.
    row_fraction: f64,
    /// The number of entries scanned, plus [`GRID_COST`].
    cost: f64,
}

impl CostModel {
    /// Returns the height of rows that is cheapest for one grid of these boxes, and its cost.
    fn best_rows(&self, sums: RankSums) -> CostEstimate {
        let objects = sums.count * self.objects_per_sample;
        if objects <= TILE_ENTRIES as f64 {
            return CostEstimate { row_fraction: 1.0, cost: GRID_COST + objects };
        }
        let tile_area = TILE_ENTRIES as f64 / objects;
        let per_crossing = STARTS_PER_CROSSING as f64 / sums.count;
        // Try heights around that of a square tile, in steps of a quarter of a doubling. A row or a
        // tile is enlarged if too many boxes would otherwise cross its cuts.
        let estimate = |step: i32| {
            let height = tile_area.sqrt() * 2_f64.powf(f64::from(step) / 4.0);
            let height = height.max(per_crossing * sums.height).clamp(tile_area, 1.0);
            let crossings = per_crossing * (sums.width + sums.area / height);
            let width = (tile_area / height).max(crossings).min(1.0);
            let scanned = objects
                * (width + self.window * WINDOW_ELONGATION)
                * (height + self.window / WINDOW_ELONGATION);
            CostEstimate { row_fraction: height, cost: GRID_COST + scanned }
        };
        let cheaper = |best: CostEstimate, next: CostEstimate| {
            if next.cost < best.cost { next } else { best }
        };
        (-48..=48).map(estimate).fold(estimate(0), cheaper)
    }

    /// Returns the size limit that splits these boxes into two grids most cheaply, and the sums
    /// over the boxes within that limit. Returns `None` if no split saves enough.
    fn best_split(&self, boxes: &[RankedBox]) -> Option<(SizeClass, RankSums)> {
        let mut lowest_cost = MAX_COST_AFTER_SPLIT * self.best_rows(RankSums::of(boxes)).cost;
        let mut best = None;
        if lowest_cost < 2.0 * GRID_COST {
            return None;
        }
        let heights = candidate_limits(boxes, 1);
        for width in candidate_limits(boxes, 0) {
            for limit in heights.iter().map(|&height| SizeClass([width, height])) {
                let side = |within| boxes.iter().filter(move |s| s.size.is_within(limit) == within);
                let (taken, left) = (RankSums::of(side(true)), RankSums::of(side(false)));
                let cost = self.best_rows(taken).cost + self.best_rows(left).cost;
                if cost < lowest_cost {
                    (lowest_cost, best) = (cost, Some((limit, taken)));
                }
            }
        }
        best
    }
}

/// Returns the size limits to try on one axis: an evenly spaced selection of the exponents that
/// occur, in descending order.
fn candidate_limits(boxes: &[RankedBox], axis: usize) -> Vec<u16> {
    let mut exponents: Vec<u16> = boxes.iter().map(|ranked| ranked.size.0[axis]).collect();
    exponents.sort_unstable_by(|a, b| b.cmp(a));
    exponents.dedup();
    let step = exponents.len().div_ceil(LIMITS_TRIED).max(1);
    exponents.into_iter().step_by(step).collect()
}

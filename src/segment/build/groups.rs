//! Deciding how many grids there are, and how tall their rows are.
//!
//! One grid is the fastest unless boxes of different shapes spoil each other's cuts. Tall boxes
//! force tall rows and wide ones force wide tiles, so a mix of both, or a few of either among many
//! tiny boxes, ends in tiles far larger than any query needs.
//!
//! The choice rests on an estimate of the entries that a small window scans. Lengths in it are
//! ranks: a box's width is the share of all boxes that start within its x range. That makes skewed
//! data look even, as it does to cuts at quantiles.

use super::{STARTS_PER_CROSSING, TILE_ENTRIES};
use crate::geometry::bbox::BBox;

const MAX_GRIDS: usize = 6;
/// The boxes that the estimate looks at.
const SAMPLE: usize = 8192;
/// The limits tried on each axis for a split.
const LIMITS_TRIED: usize = 16;
/// What visiting one more grid costs, in entries scanned.
const GRID_COST: f64 = 4.0 * TILE_ENTRIES as f64;
/// A split must bring the cost below this share of what it was.
const WORTH_SPLITTING: f64 = 0.6;

/// The modelled window is this much wider, and this much lower, than an ideal tile. It makes rows
/// a little thinner, which measures faster on clustered data and the same on even data.
const STRETCH: f64 = 1.2;

/// The binary exponents of a box's width and height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Size([u16; 2]);

impl Size {
    /// The limit that every box is within.
    pub(super) const ANY: Self = Self([u16::MAX; 2]);

    #[inline]
    pub(super) fn of(bbox: &BBox) -> Self {
        Self([0, 1].map(|axis| ((bbox[axis + 2] - bbox[axis]).abs().to_bits() >> 52) as u16))
    }

    #[inline]
    pub(super) fn is_within(self, limit: Self) -> bool {
        (self.0[0] <= limit.0[0]) & (self.0[1] <= limit.0[1])
    }
}

/// The boxes of one grid: those within `limit` that no earlier group took.
#[derive(Debug)]
pub(super) struct Group {
    pub(super) limit: Size,
    /// The share of them that should start in each row.
    pub(super) row_share: f64,
}

/// The groups for `objects` boxes, from a sample in random order. The last takes any size.
pub(super) fn choose(sample: &[BBox], objects: usize) -> Vec<Group> {
    let mut rest = measure(&sample[..(sample.len() / 8).clamp(sample.len().min(256), SAMPLE)]);
    let model = Model {
        weight: objects as f64 / rest.len().max(1) as f64,
        window: (TILE_ENTRIES as f64 / objects.max(TILE_ENTRIES) as f64).sqrt(),
    };
    let mut groups = Vec::new();
    while groups.len() + 1 < MAX_GRIDS {
        let Some((limit, taken)) = model.best_split(&rest) else { break };
        groups.push(Group { limit, row_share: model.best_rows(taken).row_share });
        rest.retain(|shape| !shape.size.is_within(limit));
    }
    let row_share = model.best_rows(Totals::of(&rest)).row_share;
    groups.push(Group { limit: Size::ANY, row_share });
    groups
}

/// A box's size, and its width and height as ranks.
struct Shape {
    size: Size,
    ranks: [f64; 2],
}

fn measure(sample: &[BBox]) -> Vec<Shape> {
    let starts = [0, 1].map(|axis| {
        let mut starts: Vec<f64> = sample.iter().map(|bbox| bbox[axis]).collect();
        starts.sort_unstable_by(f64::total_cmp);
        starts
    });
    let rank = |bbox: &BBox, axis: usize| {
        let up_to = |value: f64| starts[axis].partition_point(|&start| start <= value);
        let crossed = up_to(bbox[axis + 2]) - up_to(bbox[axis]);
        // No cut parts boxes that start together, which widens a tile as crossings do.
        let tied = up_to(bbox[axis]) - up_to(bbox[axis].next_down()) - 1;
        (crossed as f64 + tied as f64 / STARTS_PER_CROSSING as f64) / sample.len() as f64
    };
    let shape = |bbox| Shape { size: Size::of(bbox), ranks: [rank(bbox, 0), rank(bbox, 1)] };
    sample.iter().map(shape).collect()
}

/// Sums over some shapes.
#[derive(Clone, Copy, Default)]
struct Totals {
    count: f64,
    width: f64,
    height: f64,
    area: f64,
}

impl Totals {
    fn of<'a>(shapes: impl IntoIterator<Item = &'a Shape>) -> Self {
        shapes.into_iter().fold(Self::default(), |sum, &Shape { ranks: [width, height], .. }| {
            Self {
                count: sum.count + 1.0,
                width: sum.width + width,
                height: sum.height + height,
                area: sum.area + width * height,
            }
        })
    }
}

struct Model {
    /// The objects that one sampled box stands for.
    weight: f64,
    /// The side of the window whose cost is estimated: that of an ideal tile.
    window: f64,
}

struct Estimate {
    row_share: f64,
    cost: f64,
}

impl Model {
    /// The height of rows with which one grid serves these shapes best.
    fn best_rows(&self, totals: Totals) -> Estimate {
        let objects = totals.count * self.weight;
        if objects <= TILE_ENTRIES as f64 {
            return Estimate { row_share: 1.0, cost: GRID_COST + objects };
        }
        let tile_area = TILE_ENTRIES as f64 / objects;
        let per_crossing = STARTS_PER_CROSSING as f64 / totals.count;
        let estimate = |step: i32| {
            let height = tile_area.sqrt() * 2_f64.powf(f64::from(step) / 4.0);
            let height = height.max(per_crossing * totals.height).clamp(tile_area, 1.0);
            let crossings = per_crossing * (totals.width + totals.area / height);
            let width = (tile_area / height).max(crossings).min(1.0);
            let scanned =
                objects * (width + self.window * STRETCH) * (height + self.window / STRETCH);
            Estimate { row_share: height, cost: GRID_COST + scanned }
        };
        let cheaper =
            |best: Estimate, next: Estimate| if next.cost < best.cost { next } else { best };
        (-48..=48).map(estimate).fold(estimate(0), cheaper)
    }

    /// The limit that splits these shapes best, and the totals within it, if any is worth it.
    fn best_split(&self, shapes: &[Shape]) -> Option<(Size, Totals)> {
        let mut least = WORTH_SPLITTING * self.best_rows(Totals::of(shapes)).cost;
        let mut best = None;
        if least < 2.0 * GRID_COST {
            return None;
        }
        let heights = limits(shapes, 1);
        for width in limits(shapes, 0) {
            for limit in heights.iter().map(|&height| Size([width, height])) {
                let side =
                    |within| shapes.iter().filter(move |s| s.size.is_within(limit) == within);
                let (taken, left) = (Totals::of(side(true)), Totals::of(side(false)));
                let cost = self.best_rows(taken).cost + self.best_rows(left).cost;
                if cost < least {
                    (least, best) = (cost, Some((limit, taken)));
                }
            }
        }
        best
    }
}

/// Some of the exponents that occur on an axis, evenly spread.
fn limits(shapes: &[Shape], axis: usize) -> Vec<u16> {
    let mut exponents: Vec<u16> = shapes.iter().map(|shape| shape.size.0[axis]).collect();
    exponents.sort_unstable_by(|a, b| b.cmp(a));
    exponents.dedup();
    let step = exponents.len().div_ceil(LIMITS_TRIED).max(1);
    exponents.into_iter().step_by(step).collect()
}

//! The baseline that two-layer partitioning improves on: a uniform grid with one list for each
//! tile.
//!
//! A box is stored in every tile that it intersects. To avoid duplicates, a result is reported only
//! in the tile that contains its reference point, which is the low corner of the intersection.

use std::ops::RangeInclusive;

use crate::data::BBox;

#[derive(Clone, Copy, Default)]
struct Entry {
    bbox: BBox,
    id: u32,
}

/// A uniform grid index in memory.
pub struct OneLayer {
    /// The number of tiles along each axis.
    side: usize,
    /// The low corner of the grid.
    origin: [f64; 2],
    /// The number of tiles per unit of x, and of y.
    scale: [f64; 2],
    /// The position in `entries` of each tile's first entry, followed by the number of entries.
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

impl OneLayer {
    /// Builds a grid of `side` × `side` tiles over `extent`.
    pub fn new(boxes: &[BBox], extent: BBox, side: usize) -> Self {
        let scale = [0, 1].map(|axis| side as f64 / (extent[axis + 2] - extent[axis]));
        let origin = [extent[0], extent[1]];
        let mut grid = Self { side, origin, scale, starts: Vec::new(), entries: Vec::new() };
        let mut starts = vec![0; side * side + 1];
        for bbox in boxes {
            grid.tiles(bbox).for_each(|tile| starts[tile] += 1);
        }
        for tile in 1..starts.len() {
            starts[tile] += starts[tile - 1];
        }
        let mut entries = vec![Entry::default(); starts[side * side]];
        for (id, &bbox) in (0..).zip(boxes) {
            grid.tiles(&bbox).for_each(|tile| {
                starts[tile] -= 1;
                entries[starts[tile]] = Entry { bbox, id };
            });
        }
        (grid.starts, grid.entries) = (starts, entries);
        grid
    }

    /// Calls `hit` with the id of each box that intersects the window. Like twolayer, it skips the
    /// comparisons in tiles that lie wholly inside the window.
    #[inline]
    pub fn search(&self, window: &BBox, mut hit: impl FnMut(u32)) {
        let (columns, rows) = (self.span(window, 0), self.span(window, 1));
        for row in rows.clone() {
            for column in columns.clone() {
                let (first_x, first_y) = (column == *columns.start(), row == *rows.start());
                let on_boundary =
                    first_x || first_y || column == *columns.end() || row == *rows.end();
                let tile = row * self.side + column;
                for Entry { bbox, id } in &self.entries[self.starts[tile]..self.starts[tile + 1]] {
                    if (!on_boundary || intersects(bbox, window))
                        && (first_x || self.reaches(bbox[0], 0, column))
                        && (first_y || self.reaches(bbox[1], 1, row))
                    {
                        hit(*id);
                    }
                }
            }
        }
    }

    /// Sorts each tile's entries by xmin, which [`join`](Self::join) requires.
    pub fn sorted(mut self) -> Self {
        for tile in self.starts.windows(2) {
            self.entries[tile[0]..tile[1]].sort_unstable_by(|a, b| a.bbox[0].total_cmp(&b.bbox[0]));
        }
        self
    }

    /// Calls `pair` for each pair of intersecting boxes, using a forward-scan plane sweep in each
    /// tile. Both grids must be sorted, and have the same extent and number of tiles.
    pub fn join(&self, other: &Self, mut pair: impl FnMut(u32, u32)) {
        for (tile, (ours, theirs)) in
            self.starts.windows(2).zip(other.starts.windows(2)).enumerate()
        {
            let (mut left, mut right) =
                (&self.entries[ours[0]..ours[1]], &other.entries[theirs[0]..theirs[1]]);
            let mut test = |a: &Entry, b: &Entry| {
                if (a.bbox[1] <= b.bbox[3]) & (b.bbox[1] <= a.bbox[3])
                    && self.reaches(a.bbox[0].max(b.bbox[0]), 0, tile % self.side)
                    && self.reaches(a.bbox[1].max(b.bbox[1]), 1, tile / self.side)
                {
                    pair(a.id, b.id);
                }
            };
            while let ([a, later_left @ ..], [b, later_right @ ..]) = (left, right) {
                if a.bbox[0] < b.bbox[0] {
                    right.iter().take_while(|b| b.bbox[0] <= a.bbox[2]).for_each(|b| test(a, b));
                    left = later_left;
                } else {
                    left.iter().take_while(|a| a.bbox[0] <= b.bbox[2]).for_each(|a| test(a, b));
                    right = later_right;
                }
            }
        }
    }

    /// Returns whether a coordinate is in or beyond the column (axis 0) or row (axis 1) numbered
    /// `slot`.
    #[inline]
    fn reaches(&self, value: f64, axis: usize, slot: usize) -> bool {
        slot == 0 || (value - self.origin[axis]) * self.scale[axis] >= slot as f64
    }

    /// Returns the columns (axis 0) or rows (axis 1) that a box intersects.
    fn span(&self, bbox: &BBox, axis: usize) -> RangeInclusive<usize> {
        let slot = |value: f64| {
            (((value - self.origin[axis]) * self.scale[axis]) as usize).min(self.side - 1)
        };
        slot(bbox[axis])..=slot(bbox[axis + 2])
    }

    fn tiles(&self, bbox: &BBox) -> impl Iterator<Item = usize> {
        let (columns, side) = (self.span(bbox, 0), self.side);
        self.span(bbox, 1)
            .flat_map(move |row| columns.clone().map(move |column| row * side + column))
    }
}

#[inline]
fn intersects(a: &BBox, b: &BBox) -> bool {
    (a[0] <= b[2]) & (a[1] <= b[3]) & (a[2] >= b[0]) & (a[3] >= b[1])
}

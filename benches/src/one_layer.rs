//! The method that two-layer partitioning improves on: an even grid with one list for each tile.
//!
//! A box is entered in every tile that it meets. A result is reported only in the tile that holds
//! its reference point: the low corner of the intersection.

use std::ops::RangeInclusive;

use crate::data::Sides;

#[derive(Clone, Copy, Default)]
struct Entry {
    sides: Sides,
    id: u32,
}

pub struct OneLayer {
    side: usize,
    origin: [f64; 2],
    scale: [f64; 2],
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

impl OneLayer {
    /// A grid of `side` × `side` tiles over `extent`.
    pub fn new(boxes: &[Sides], extent: Sides, side: usize) -> Self {
        let scale = [0, 1].map(|axis| side as f64 / (extent[axis + 2] - extent[axis]));
        let origin = [extent[0], extent[1]];
        let mut grid = Self { side, origin, scale, starts: Vec::new(), entries: Vec::new() };
        let mut starts = vec![0; side * side + 1];
        for sides in boxes {
            grid.tiles(sides).for_each(|tile| starts[tile] += 1);
        }
        for tile in 1..starts.len() {
            starts[tile] += starts[tile - 1];
        }
        let mut entries = vec![Entry::default(); starts[side * side]];
        for (id, &sides) in (0..).zip(boxes) {
            grid.tiles(&sides).for_each(|tile| {
                starts[tile] -= 1;
                entries[starts[tile]] = Entry { sides, id };
            });
        }
        (grid.starts, grid.entries) = (starts, entries);
        grid
    }

    /// Calls `hit` for each box that meets the window. Like twolayer, it compares a side only in
    /// the tiles where that can fail.
    #[inline]
    pub fn search(&self, window: &Sides, mut hit: impl FnMut(u32)) {
        let (columns, rows) = (self.span(window, 0), self.span(window, 1));
        for row in rows.clone() {
            for column in columns.clone() {
                let (first_x, first_y) = (column == *columns.start(), row == *rows.start());
                let on_rim = first_x || first_y || column == *columns.end() || row == *rows.end();
                let tile = row * self.side + column;
                for Entry { sides, id } in &self.entries[self.starts[tile]..self.starts[tile + 1]] {
                    if (!on_rim || meet(sides, window))
                        && (first_x || self.reaches(sides[0], 0, column))
                        && (first_y || self.reaches(sides[1], 1, row))
                    {
                        hit(*id);
                    }
                }
            }
        }
    }

    /// The grid with each tile in order of xmin, as [`join`](Self::join) needs.
    pub fn sorted(mut self) -> Self {
        for tile in self.starts.windows(2) {
            self.entries[tile[0]..tile[1]]
                .sort_unstable_by(|a, b| a.sides[0].total_cmp(&b.sides[0]));
        }
        self
    }

    /// Calls `pair` for the boxes that meet, by a forward-scan plane sweep in each tile of two equal
    /// grids.
    pub fn join(&self, other: &Self, mut pair: impl FnMut(u32, u32)) {
        for (tile, (ours, theirs)) in
            self.starts.windows(2).zip(other.starts.windows(2)).enumerate()
        {
            let (mut left, mut right) =
                (&self.entries[ours[0]..ours[1]], &other.entries[theirs[0]..theirs[1]]);
            let mut test = |a: &Entry, b: &Entry| {
                if (a.sides[1] <= b.sides[3]) & (b.sides[1] <= a.sides[3])
                    && self.reaches(a.sides[0].max(b.sides[0]), 0, tile % self.side)
                    && self.reaches(a.sides[1].max(b.sides[1]), 1, tile / self.side)
                {
                    pair(a.id, b.id);
                }
            };
            while let ([a, later_left @ ..], [b, later_right @ ..]) = (left, right) {
                if a.sides[0] < b.sides[0] {
                    right.iter().take_while(|b| b.sides[0] <= a.sides[2]).for_each(|b| test(a, b));
                    left = later_left;
                } else {
                    left.iter().take_while(|a| a.sides[0] <= b.sides[2]).for_each(|a| test(a, b));
                    right = later_right;
                }
            }
        }
    }

    /// Whether a coordinate lies in a column or row, or past it.
    #[inline]
    fn reaches(&self, value: f64, axis: usize, slot: usize) -> bool {
        slot == 0 || (value - self.origin[axis]) * self.scale[axis] >= slot as f64
    }

    fn span(&self, sides: &Sides, axis: usize) -> RangeInclusive<usize> {
        let slot = |value: f64| {
            (((value - self.origin[axis]) * self.scale[axis]) as usize).min(self.side - 1)
        };
        slot(sides[axis])..=slot(sides[axis + 2])
    }

    fn tiles(&self, sides: &Sides) -> impl Iterator<Item = usize> {
        let (columns, side) = (self.span(sides, 0), self.side);
        self.span(sides, 1)
            .flat_map(move |row| columns.clone().map(move |column| row * side + column))
    }
}

#[inline]
fn meet(a: &Sides, b: &Sides) -> bool {
    (a[0] <= b[2]) & (a[1] <= b[3]) & (a[2] >= b[0]) & (a[3] >= b[1])
}

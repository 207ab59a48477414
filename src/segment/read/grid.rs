//! Navigating a segment's directory: from a grid to its rows, and from a row to its tiles.
//!
//! A grid cuts the plane into horizontal rows, and each row has its own cuts into tiles. The first
//! row, and the first tile of each row, start at −∞, so every point lies in exactly one tile of
//! each grid. A tile's *column* is its position in its row, and its *number* is its position in the
//! whole segment.

use std::ops::Range;

use twolayer_format::{F64, GridEntry, Guide, RowEntry};

use super::{Damage, ReadResult, Segment, TileRuns, intersecting};
use crate::geometry::bbox::{BBox, load};

/// One tiling of the plane, with the objects that are stored in it. Each object of a segment
/// belongs to exactly one grid.
#[derive(Clone, Copy)]
pub(crate) struct Grid<'a> {
    pub(crate) segment: &'a Segment,
    pub(super) entry: &'a GridEntry,
}

/// The tiles of one row of a grid.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    /// The left edge of each tile. There is at least one tile.
    pub(crate) cuts: &'a [F64],
    /// The number of the row's leftmost tile. The other tiles have the numbers that follow.
    pub(crate) first_tile: usize,
}

impl Segment {
    /// Returns the segment's grids, in the order of their homes.
    #[inline]
    pub(crate) fn grids(&self) -> impl ExactSizeIterator<Item = Grid<'_>> {
        self.grids.iter().map(|entry| Grid { segment: self, entry })
    }

    /// Returns the grid with this number, or `None` if the segment has fewer grids.
    #[inline(always)]
    pub(crate) fn grid(&self, number: usize) -> Option<Grid<'_>> {
        self.grids.get(number).map(|entry| Grid { segment: self, entry })
    }
}

impl<'a> Grid<'a> {
    /// Returns the bounding box of the grid's objects, including removed ones.
    #[inline(always)]
    pub(crate) fn extent(&self) -> BBox {
        load(&self.entry.extent)
    }

    /// Returns the homes of the grid's objects.
    pub(crate) fn homes(&self) -> Range<usize> {
        range_of(self.entry.first_home.get(), self.entry.objects.get())
    }

    /// Returns the grid's rows from bottom to top. There is at least one.
    #[inline(always)]
    pub(crate) fn rows(&self) -> ReadResult<&'a [RowEntry]> {
        let rows = range_of(self.entry.first_row.get(), self.entry.rows.get());
        if rows.is_empty() {
            return Err(Damage {
                offset: self.segment.rows.offset(0),
                detail: "a grid has no rows",
            });
        }
        self.segment.slice(&self.segment.rows, rows)
    }

    /// Returns the tiles of one of the grid's [`rows`](Self::rows).
    #[inline(always)]
    pub(crate) fn row(&self, entry: &RowEntry) -> ReadResult<Row<'a>> {
        let tiles = range_of(entry.first_tile.get(), entry.tiles.get());
        if tiles.is_empty() {
            return Err(Damage {
                offset: self.segment.rows.offset(0),
                detail: "a row has no tiles",
            });
        }
        Ok(Row { first_tile: tiles.start, cuts: self.segment.slice(&self.segment.cuts, tiles)? })
    }

    /// Returns the bottom edge of each row, and for each row the left edge of each tile.
    ///
    /// This reads all the grid's cuts, and fails unless they are in ascending order.
    pub(crate) fn cuts(&self) -> ReadResult<(Vec<f64>, Vec<Vec<f64>>)> {
        let rows = self.rows()?;
        let lows: Vec<f64> = rows.iter().map(|row| row.low.get()).collect();
        let mut in_order = are_valid_cuts(&lows);
        let (mut columns, mut next_tile) = (Vec::new(), rows[0].first_tile.get() as usize);
        for entry in rows {
            let row = self.row(entry)?;
            let cuts: Vec<f64> = row.cuts.iter().map(|cut| cut.get()).collect();
            in_order &= row.first_tile == next_tile && are_valid_cuts(&cuts);
            if !in_order {
                let offset = self.segment.rows.offset(self.entry.first_row.get() as usize);
                return Err(Damage { offset, detail: "a grid's rows or cuts are out of order" });
            }
            next_tile += cuts.len();
            columns.push(cuts);
        }
        Ok((lows, columns))
    }

    /// Returns the positions in `rows` of the rows that intersect the y range `low..=high`.
    #[inline(always)]
    pub(crate) fn rows_intersecting(rows: &[RowEntry], low: f64, high: f64) -> Range<usize> {
        intersecting(rows, |row| row.low.get(), low, high)
    }

    /// Returns the rectangle that a tile covers. The tile includes the rectangle's left and bottom
    /// edges, but not its right and top edges. `cuts` must be the cuts of `rows[row]`.
    pub(crate) fn cell(rows: &[RowEntry], row: usize, cuts: &[F64], column: usize) -> BBox {
        let right = cuts.get(column + 1).map_or(f64::INFINITY, |cut| cut.get());
        let top = rows.get(row + 1).map_or(f64::INFINITY, |above| above.low.get());
        [cuts[column].get(), rows[row].low.get(), right, top]
    }

    /// Returns the tile with this number, and its bounds: a box that contains the boxes of all its
    /// entries.
    #[inline(always)]
    pub(crate) fn tile(&self, number: usize) -> ReadResult<(TileRuns, BBox)> {
        let (tile, bounds, _) = self.tile_with_guide(number)?;
        Ok((tile, bounds))
    }

    /// Returns what [`tile`](Self::tile) does, and also the guide (skip index) to the tile's class
    /// A entries.
    #[inline(always)]
    pub(crate) fn tile_with_guide(&self, number: usize) -> ReadResult<(TileRuns, BBox, &'a Guide)> {
        // The tile's runs end where those of the next directory entry start.
        let pair = self.segment.slice(&self.segment.tiles, number..number + 2)?;
        let (entry, next) = (&pair[0], &pair[1]);
        let runs = entry.runs(next).ok_or_else(|| self.negative_run(number))?;
        let first_home = entry.first_home.get() as usize;
        let tile = TileRuns { first_home, runs, block: entry.block_offset(number) };
        Ok((tile, entry.bounds.map(|side| side.get().into()), &entry.guide))
    }

    /// Returns the homes of all class A entries in a range of tiles. They are consecutive, so this
    /// reads only two directory entries.
    #[inline(always)]
    pub(crate) fn homes_of(&self, tiles: Range<usize>) -> ReadResult<Range<usize>> {
        let segment = self.segment;
        let start = segment.item(&segment.tiles, tiles.start)?.first_home.get();
        let end = segment.item(&segment.tiles, tiles.end)?.first_home.get();
        if start > end {
            return Err(self.negative_run(tiles.start));
        }
        Ok(start as usize..end as usize)
    }

    /// Prefetches the directory entries that [`tile`](Self::tile) reads.
    #[inline(always)]
    pub(crate) fn prefetch_tile(&self, number: usize) {
        self.segment.prefetch_item(&self.segment.tiles, number);
        self.segment.prefetch_item(&self.segment.tiles, number + 1);
    }

    /// Returns the error for a tile whose directory entry implies a run of negative length.
    #[cold]
    fn negative_run(&self, tile: usize) -> Damage {
        Damage { offset: self.segment.tiles.offset(tile), detail: "a run ends before it starts" }
    }
}

impl Row<'_> {
    /// Returns the columns of the tiles that intersect the x range `low..=high`.
    #[inline(always)]
    pub(crate) fn columns_intersecting(&self, low: f64, high: f64) -> Range<usize> {
        intersecting(self.cuts, |cut| cut.get(), low, high)
    }
}

/// Returns whether `edges` starts with −∞ and continues with finite, strictly ascending values.
fn are_valid_cuts(edges: &[f64]) -> bool {
    edges.first() == Some(&f64::NEG_INFINITY)
        && edges.last() != Some(&f64::INFINITY)
        && edges.is_sorted_by(|low, high| low < high)
}

/// Returns the range of `count` positions that starts at `first`.
#[inline(always)]
fn range_of(first: u32, count: u32) -> Range<usize> {
    first as usize..first as usize + count as usize
}

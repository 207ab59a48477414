//! Finding rows and tiles.

use std::ops::Range;

use twolayer_format::{Class, F64, GridEntry, Guide, RowEntry, Runs};

use super::{Damage, ReadResult, Segment, intersecting};
use crate::geometry::bbox::{BBox, load};

/// One tiling of the plane, with its objects.
#[derive(Clone, Copy)]
pub(crate) struct Grid<'a> {
    pub(crate) segment: &'a Segment,
    pub(super) entry: &'a GridEntry,
}

/// The tiles of a row.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    /// The low x edge of each tile. There is at least one.
    pub(crate) cuts: &'a [F64],
    pub(crate) first_tile: usize,
}

/// What the directory says of a tile.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tile {
    pub(crate) first_home: usize,
    pub(crate) runs: Runs,
    /// Where its block starts in the sketches section.
    pub(super) block: usize,
}

impl<'a> Grid<'a> {
    #[inline(always)]
    pub(crate) fn extent(&self) -> BBox {
        load(&self.entry.extent)
    }

    pub(crate) fn homes(&self) -> Range<usize> {
        span(self.entry.first_home.get(), self.entry.objects.get())
    }

    /// The rows, from the lowest. There is at least one.
    #[inline(always)]
    pub(crate) fn rows(&self) -> ReadResult<&'a [RowEntry]> {
        let rows = span(self.entry.first_row.get(), self.entry.rows.get());
        if rows.is_empty() {
            return Err(Damage {
                offset: self.segment.rows.offset(0),
                detail: "a grid has no rows",
            });
        }
        self.segment.slice(&self.segment.rows, rows)
    }

    #[inline(always)]
    pub(crate) fn row(&self, entry: &RowEntry) -> ReadResult<Row<'a>> {
        let tiles = span(entry.first_tile.get(), entry.tiles.get());
        if tiles.is_empty() {
            return Err(Damage {
                offset: self.segment.rows.offset(0),
                detail: "a row has no tiles",
            });
        }
        Ok(Row { first_tile: tiles.start, cuts: self.segment.slice(&self.segment.cuts, tiles)? })
    }

    /// The low edges of the rows, and of each row's tiles, once they are known to be in order.
    pub(crate) fn cuts(&self) -> ReadResult<(Vec<f64>, Vec<Vec<f64>>)> {
        let rows = self.rows()?;
        let lows: Vec<f64> = rows.iter().map(|row| row.low.get()).collect();
        let mut in_order = are_cuts(&lows);
        let (mut columns, mut next_tile) = (Vec::new(), rows[0].first_tile.get() as usize);
        for entry in rows {
            let row = self.row(entry)?;
            let cuts: Vec<f64> = row.cuts.iter().map(|cut| cut.get()).collect();
            in_order &= row.first_tile == next_tile && are_cuts(&cuts);
            if !in_order {
                let offset = self.segment.rows.offset(self.entry.first_row.get() as usize);
                return Err(Damage { offset, detail: "a grid's rows or cuts are out of order" });
            }
            next_tile += cuts.len();
            columns.push(cuts);
        }
        Ok((lows, columns))
    }

    /// The rows that `low..=high` meets in y, as positions in `rows`.
    #[inline(always)]
    pub(crate) fn rows_intersecting(rows: &[RowEntry], low: f64, high: f64) -> Range<usize> {
        intersecting(rows, |row| row.low.get(), low, high)
    }

    /// The cell of a tile, closed at its low edges and open at its high ones.
    pub(crate) fn cell(rows: &[RowEntry], row: usize, cuts: &[F64], column: usize) -> BBox {
        let right = cuts.get(column + 1).map_or(f64::INFINITY, |cut| cut.get());
        let top = rows.get(row + 1).map_or(f64::INFINITY, |above| above.low.get());
        [cuts[column].get(), rows[row].low.get(), right, top]
    }

    /// A tile by its number in the file, and a box that holds all of its entries' boxes.
    #[inline(always)]
    pub(crate) fn tile(&self, number: usize) -> ReadResult<(Tile, BBox)> {
        let (tile, bounds, _) = self.tile_with_guide(number)?;
        Ok((tile, bounds))
    }

    #[inline(always)]
    pub(crate) fn tile_with_guide(&self, number: usize) -> ReadResult<(Tile, BBox, &'a Guide)> {
        let pair = self.segment.slice(&self.segment.tiles, number..number + 2)?;
        let (entry, next) = (&pair[0], &pair[1]);
        let runs = entry.runs(next).ok_or_else(|| self.backwards(number))?;
        let first_home = entry.first_home.get() as usize;
        let tile = Tile { first_home, runs, block: entry.block_offset(number) };
        Ok((tile, entry.bounds.map(|side| side.get().into()), &entry.guide))
    }

    /// The class A entries of consecutive tiles, whose homes are consecutive too.
    #[inline(always)]
    pub(crate) fn homes_of(&self, tiles: Range<usize>) -> ReadResult<Range<usize>> {
        let segment = self.segment;
        let start = segment.item(&segment.tiles, tiles.start)?.first_home.get();
        let end = segment.item(&segment.tiles, tiles.end)?.first_home.get();
        if start > end {
            return Err(self.backwards(tiles.start));
        }
        Ok(start as usize..end as usize)
    }

    /// Starts fetching what [`tile`](Self::tile) reads.
    #[inline(always)]
    pub(crate) fn prefetch_tile(&self, number: usize) {
        self.segment.prefetch_item(&self.segment.tiles, number);
        self.segment.prefetch_item(&self.segment.tiles, number + 1);
    }

    #[cold]
    fn backwards(&self, tile: usize) -> Damage {
        Damage { offset: self.segment.tiles.offset(tile), detail: "a run ends before it starts" }
    }
}

impl Row<'_> {
    /// The columns that `low..=high` meets in x.
    #[inline(always)]
    pub(crate) fn columns_intersecting(&self, low: f64, high: f64) -> Range<usize> {
        intersecting(self.cuts, |cut| cut.get(), low, high)
    }
}

impl Tile {
    /// A stand-in for the class A runs of consecutive tiles. It has no block.
    #[inline(always)]
    pub(crate) fn of_homes(homes: Range<usize>) -> Self {
        Self { first_home: homes.start, runs: Runs::new([homes.len() as u32, 0, 0, 0]), block: 0 }
    }

    /// The homes of the class A entries.
    #[inline(always)]
    pub(crate) fn homes(&self) -> Range<usize> {
        self.first_home..self.first_home + self.runs.of(Class::A).len()
    }

    /// The positions of the copies, less those that start before the tile in x or in y unless that
    /// is allowed.
    #[inline(always)]
    pub(crate) fn copies(&self, allowed_before: [bool; 2]) -> Range<usize> {
        match allowed_before {
            [true, true] => self.runs.copies(),
            [true, false] => self.runs.of(Class::C),
            [false, true] => self.runs.of(Class::B),
            [false, false] => self.runs.copies().start..self.runs.copies().start,
        }
    }

    /// The home of the entry at a position, given the homes of the tile's copies.
    #[inline(always)]
    pub(crate) fn home(&self, position: usize, copies: &[twolayer_format::U32]) -> usize {
        match position.checked_sub(self.runs.copies().start) {
            Some(copy) => copies[copy].get() as usize,
            None => self.first_home + position,
        }
    }
}

/// Whether edges start at −∞ and then rise through finite values.
fn are_cuts(edges: &[f64]) -> bool {
    edges.first() == Some(&f64::NEG_INFINITY)
        && edges.last() != Some(&f64::INFINITY)
        && edges.is_sorted_by(|low, high| low < high)
}

#[inline(always)]
fn span(first: u32, count: u32) -> Range<usize> {
    first as usize..first as usize + count as usize
}

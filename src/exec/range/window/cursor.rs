//! Window queries that move from left to right through a horizontal band, as those of a join do.
//!
//! In every row, each window starts at or after the tile where the previous window started. So a
//! short forward scan of the cuts replaces the binary search.

use twolayer_format::RowEntry;

use super::plan::{TilePlan, TileSpan};
use super::scan::scan;
use crate::exec::collect::Collector;
use crate::exec::stop::ScanFlow;
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, ReadResult, Row};
use crate::simd::Simd;

/// A position in each row of a grid that intersects a band.
pub(crate) struct Cursor<'a> {
    grid: Grid<'a>,
    /// The directory entries of those rows.
    entries: &'a [RowEntry],
    /// Each of those rows, with the column in which the latest window in that row started.
    rows: Vec<(Row<'a>, usize)>,
}

impl<'a> Cursor<'a> {
    /// Makes a cursor for windows inside `band`, or returns `None` if the grid has nothing there.
    pub(crate) fn new(grid: Grid<'a>, band: &BBox) -> ReadResult<Option<Self>> {
        if !intersects(&grid.extent(), band) {
            return Ok(None);
        }
        let entries = grid.rows()?;
        let entries = &entries[Grid::rows_intersecting(entries, band[1], band[3])];
        let start = |entry| {
            grid.row(entry).map(|row| (row, row.columns_intersecting(band[0], band[0]).start))
        };
        let rows = entries.iter().map(start).collect::<ReadResult<_>>()?;
        Ok(Some(Self { grid, entries, rows }))
    }

    /// Gives `collector` the hits of a window, which must not start left of the previous window.
    #[inline(always)]
    pub(crate) fn search<S: Simd, C: Collector<'a>>(
        &mut self,
        simd: S,
        window: &BBox,
        collector: &mut C,
    ) -> ScanFlow {
        let rows = Grid::rows_intersecting(self.entries, window[1], window[3]);
        let row_count = rows.len();
        for (number, (row, start)) in self.rows[rows].iter_mut().enumerate() {
            let column_of = |from: usize, x: f64| {
                from + row.cuts[from + 1..].iter().take_while(|cut| cut.get() <= x).count()
            };
            let previous = std::mem::replace(start, column_of(*start, window[0]));
            // The cursor has moved to a new tile, so later windows will soon reach the next one.
            if *start != previous && *start + 1 < row.cuts.len() {
                let (next, _) = self.grid.tile(row.first_tile + *start + 1)?;
                self.grid.segment.prefetch_block(&next, 0..next.runs.block_size());
            }
            let (first, last) = (*start, column_of(*start, window[2]));
            let span =
                TileSpan::new(row.first_tile + first, row.first_tile + last, number, row_count);
            for tile in span.first..span.last + 1 {
                if let Some(plan) = TilePlan::new(simd, self.grid, &span, tile, window)? {
                    collector.enter_tile(&plan.tile);
                    scan(simd, self.grid.segment, &plan, window, collector)?;
                }
            }
        }
        Ok(())
    }
}

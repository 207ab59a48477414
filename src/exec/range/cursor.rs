//! Window queries that move from left to right through a band, as a join's do.
//!
//! Each starts in every row where the last one did, so no tile is searched for.

use twolayer_format::RowEntry;

use super::{Collector, Flow, Plan, Span, scan};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, ReadResult, Row};
use crate::simd::Simd;

/// A place in each row of a grid that meets a band.
pub(crate) struct Cursor<'a> {
    grid: Grid<'a>,
    entries: &'a [RowEntry],
    /// Each row, and the column where the last window that met it started.
    rows: Vec<(Row<'a>, usize)>,
}

impl<'a> Cursor<'a> {
    /// A cursor for windows inside `band`, or `None` if the grid has nothing there.
    pub(crate) fn new(grid: Grid<'a>, band: &BBox) -> ReadResult<Option<Self>> {
        if !intersects(&grid.extent(), band) {
            return Ok(None);
        }
        let entries = grid.rows()?;
        let entries = &entries[Grid::rows_intersecting(entries, band[1], band[3])];
        let start = |entry| {
            grid.row(entry).map(|row| (row, row.columns_intersecting(band[0], band[0]).start))
        };
        Ok(Some(Self {
            grid,
            entries,
            rows: entries.iter().map(start).collect::<ReadResult<_>>()?,
        }))
    }

    /// Gives `collector` the hits of a window that starts no further left than the one before it.
    #[inline(always)]
    pub(crate) fn search<S: Simd, K: Collector>(
        &mut self,
        simd: S,
        window: &BBox,
        collector: &mut K,
    ) -> Flow {
        let met = Grid::rows_intersecting(self.entries, window[1], window[3]);
        let rows = met.len();
        for (number, (row, start)) in self.rows[met].iter_mut().enumerate() {
            let column_of = |from: usize, x: f64| {
                from + row.cuts[from + 1..].iter().take_while(|cut| cut.get() <= x).count()
            };
            let before = std::mem::replace(start, column_of(*start, window[0]));
            // The windows will soon reach the tile after this one.
            if *start != before && *start + 1 < row.cuts.len() {
                let (next, _) = self.grid.tile(row.first_tile + *start + 1)?;
                self.grid.segment.prefetch_block(&next, 0..next.runs.block_size());
            }
            let span = Span::new(
                row.first_tile + *start,
                row.first_tile + column_of(*start, window[2]),
                number,
                rows,
            );
            for tile in span.first..span.last + 1 {
                if let Some(plan) = Plan::new(simd, self.grid, &span, tile, window)? {
                    collector.enter(&plan.tile);
                    scan(simd, self.grid.segment, &plan, window, collector)?;
                }
            }
        }
        Ok(())
    }
}

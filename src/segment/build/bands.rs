//! Reading spilled objects back, a band of rows at a time.
//!
//! A row that no cut can thin, such as a pile of points in one place, may be too large by itself.
//! Its surplus then makes further grids of one row each.

use std::ops::{ControlFlow, Range};

use rayon::prelude::*;

use super::assemble::Assembly;
use super::budget::Shares;
use super::chunk::{Span, Totals};
use super::collection::Collection;
use super::layout::Layout;
use super::limits::no_memory;
use super::rows::Rows;
use super::run::Spilled;
use super::store::Store;
use crate::geometry::bbox::BBox;
use crate::{Error, Result};

/// A box, an id, and a position in the listing by row.
const BYTES_OF_A_BOX: usize = size_of::<BBox>() + size_of::<u64>() + size_of::<u16>();

pub(super) struct Bands<'a> {
    collection: &'a Collection,
    layout: &'a Layout,
    shares: Shares,
    /// The most that a band may have.
    room: Room,
}

#[derive(Clone, Copy)]
struct Room {
    objects: usize,
    /// For shapes and payloads. Those that do not fit stay in the spill file.
    bytes: usize,
}

/// A run, and an offset in the spill file.
type Cursor = (usize, usize);

impl<'a> Bands<'a> {
    /// For bands that take up to `memory` bytes.
    pub(super) fn new(collection: &'a Collection, layout: &'a Layout, memory: usize) -> Self {
        let totals @ Totals { objects, .. } = collection.totals();
        let (shares, attached) = (collection.budget.shares(objects), totals.attached_bytes());
        let each = BYTES_OF_A_BOX + if attached > 0 { size_of::<Span>() } else { 0 };
        let objects = (memory / (each + attached.div_ceil(objects))).max(shares.row);
        let room = Room { objects, bytes: memory.saturating_sub(objects * each) };
        Self { collection, layout, shares, room }
    }

    /// Gives `assembly` all the objects, of which each row is `expected` to have so many.
    pub(super) fn assemble(&self, expected: &[usize], assembly: &mut Assembly<'_>) -> Result<()> {
        let (layout, mut surpluses) = (self.layout, Vec::new());
        for grid in &layout.grids {
            let mut next = grid.rows.start;
            while next < grid.rows.end {
                let mut rows = next..next + self.likely_to_fit(&expected[next..grid.rows.end]);
                let band = loop {
                    if rows.len() == 1 {
                        let (store, rest) = self.part_of_row(next, (0, 0))?;
                        surpluses.push((next, rest));
                        break self.list(store, layout);
                    }
                    match self.band(rows.clone())? {
                        Some(band) => break band,
                        None => rows.end = rows.start.midpoint(rows.end),
                    }
                };
                next = rows.end;
                assembly.add(&band, layout, rows)?;
            }
        }
        let one_row = Layout::one_row(layout.tile_entries);
        for (row, mut rest) in surpluses {
            while let Some(cursor) = rest {
                let store;
                (store, rest) = self.part_of_row(row, cursor)?;
                assembly.add(&self.list(store, &one_row), &one_row, 0..1)?;
            }
        }
        Ok(())
    }

    /// How many of some rows to try as a band: at least one.
    fn likely_to_fit(&self, expected: &[usize]) -> usize {
        let mut objects = 0;
        let fits = |&&more: &&usize| {
            objects += more;
            more <= self.shares.row && objects <= self.room.objects / 8 * 7
        };
        expected.iter().take_while(fits).count().max(1)
    }

    /// Some rows of a grid, unless they or any one of them are too large.
    fn band(&self, mut rows: Range<usize>) -> Result<Option<Rows<'a>>> {
        let (runs, jobs) = (self.collection.spiller.runs.len(), self.shares.jobs.max(1));
        let jobs = jobs.min(runs.div_ceil(16));
        let room = Room { objects: self.room.objects / jobs, bytes: self.room.bytes / jobs };
        // They take the runs in turn, because in sorted input a band is all in neighbouring ones.
        let job = |first| self.load(&rows, (first..runs).step_by(jobs), 0, room);
        let mut store = Store::default();
        for (part, rest) in (0..jobs).into_par_iter().map(job).collect::<Result<Vec<_>>>()? {
            if rest.is_some() {
                return Ok(None);
            }
            store.append(part);
        }
        let band = self.list(store, self.layout);
        Ok(rows.all(|row| band.len_of(row) <= self.shares.row).then_some(band))
    }

    /// As many objects of a row as a row may have, and where the others start.
    fn part_of_row(&self, row: usize, (run, offset): Cursor) -> Result<(Store, Option<Cursor>)> {
        let room = Room { objects: self.shares.row, ..self.room };
        self.load(&(row..row + 1), run..self.collection.spiller.runs.len(), offset, room)
    }

    /// The objects of some rows in some runs, from an offset in the first, until there is no room.
    fn load(
        &self,
        rows: &Range<usize>,
        runs: impl Iterator<Item = usize>,
        mut from: usize,
        mut room: Room,
    ) -> Result<(Store, Option<Cursor>)> {
        let Self { collection: Collection { spiller, budget, .. }, layout, .. } = *self;
        let ymins = layout.rows[rows.start]..layout.top_of(rows.end - 1);
        let (mut store, mut buffer) = (Store::expecting(room.objects), Vec::new());
        for run in runs {
            budget.check_cancelled()?;
            let take = |Spilled { item, offset, attached_at }: Spilled<'_>| {
                if !layout.grid_for(&item.1).rows.contains(&rows.start) {
                    return ControlFlow::Continue(());
                }
                if store.len() == room.objects {
                    return ControlFlow::Break(Ok(offset));
                }
                let left = room.bytes.checked_sub(item.2[0].len() + item.2[1].len());
                room.bytes = left.unwrap_or(room.bytes);
                match store.push_or_refer(item, left.is_none().then_some(attached_at)) {
                    Ok(()) => ControlFlow::Continue(()),
                    Err(cause) => ControlFlow::Break(Err(cause)),
                }
            };
            let wanted = (ymins.clone(), std::mem::take(&mut from));
            let flow = spiller.runs[run].read(&spiller.file, wanted, &mut buffer, take)?;
            if let ControlFlow::Break(stop) = flow {
                let offset: Result<_, Error> = stop.map_err(no_memory(spiller.file.index()));
                return Ok((store, Some((run, offset?))));
            }
        }
        Ok((store, None))
    }

    fn list(&self, store: Store, layout: &Layout) -> Rows<'a> {
        Rows::new(store, layout, Some(&self.collection.spiller.file))
    }
}

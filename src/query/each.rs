//! Many windows at once.

use rayon::prelude::*;

use crate::read::{Grid, Image, Read};
use crate::{Index, Rect, Result};

/// The windows that a thread takes at a time: few enough to balance large ones among small.
const WINDOWS_PER_TASK: usize = 64;

/// Many window queries, from [`Index::search_each`], to be answered on the current rayon pool.
///
/// Where it is faster, the windows are answered in the order of their tiles, so that neighbours
/// share what is in the cache. The results are always in the order of the windows.
#[derive(Clone, Copy, Debug)]
#[must_use = "a search does nothing until it is counted or collected"]
pub struct SearchEach<'a> {
    pub(crate) index: &'a Index,
    pub(crate) windows: &'a [Rect],
}

impl SearchEach<'_> {
    /// The number of hits of each window.
    pub fn counts(self) -> Result<Vec<u64>> {
        let order = self.order()?;
        let count = |&(window, _): &(Rect, usize)| self.index.search(window).count();
        let tasks = order.par_chunks(WINDOWS_PER_TASK).map(|task| task.iter().map(count).collect());
        let found: Vec<Vec<u64>> = tasks.collect::<Result<_>>()?;
        let mut counts = vec![0; order.len()];
        for (&(_, position), &count) in order.iter().zip(found.iter().flatten()) {
            counts[position] = count;
        }
        Ok(counts)
    }

    /// Each hit as the position of its window and its id. The positions never decrease.
    ///
    /// This holds all the hits in memory. [`counts`](Self::counts) tells how many there will be.
    pub fn pairs(self) -> Result<Vec<(usize, u64)>> {
        let order = self.order()?;
        let tasks = order.par_chunks(WINDOWS_PER_TASK).map(|task| {
            let (mut ids, mut ends) = (Vec::new(), Vec::with_capacity(task.len()));
            for &(window, _) in task {
                self.index.search(window).run(&mut ids)?;
                ends.push(ids.len());
            }
            Ok((ids, ends))
        });
        let found: Vec<(Vec<u64>, Vec<usize>)> = tasks.collect::<Result<_>>()?;

        let mut hits: Vec<&[u64]> = vec![&[]; order.len()];
        for (task, (ids, ends)) in order.chunks(WINDOWS_PER_TASK).zip(&found) {
            let mut start = 0;
            for (&(_, position), &end) in task.iter().zip(ends) {
                hits[position] = &ids[start..end];
                start = end;
            }
        }
        let mut pairs = Vec::with_capacity(found.iter().map(|(ids, _)| ids.len()).sum());
        for (position, ids) in hits.into_iter().enumerate() {
            pairs.extend(ids.iter().map(|&id| (position, id)));
        }
        Ok(pairs)
    }

    /// The windows with their positions, in the order in which to answer them.
    fn order(self) -> Result<Vec<(Rect, usize)>> {
        let image = self.index.file();
        let windows = self.windows.par_iter().copied().enumerate();
        let mut order: Vec<_> = windows.map(|(position, window)| (window, position)).collect();
        if self.sorting_pays()? {
            sort_by_tile(image, &mut order).map_err(|damage| image.error(damage))?;
        }
        Ok(order)
    }

    /// Sorting saves cache misses if the index is larger than the cache and the windows are many
    /// enough to share tiles. With many hits to a window, putting them back in order costs more.
    fn sorting_pays(self) -> Result<bool> {
        const LEAST_OBJECTS: u64 = 1 << 19;
        const MOST_OBJECTS_PER_WINDOW: u64 = 1024;
        const MOST_HITS: u64 = 256;
        const PROBES: usize = 16;
        let (objects, windows) = (self.index.len(), self.windows.len());
        if objects < LEAST_OBJECTS || objects > windows as u64 * MOST_OBJECTS_PER_WINDOW {
            return Ok(false);
        }
        let probes = self.windows.iter().step_by(windows / PROBES);
        let hits: Result<u64> = probes.map(|&window| self.index.search(window).count()).sum();
        Ok(hits? <= MOST_HITS * PROBES as u64)
    }
}

/// Sorts windows, which come with their positions, by the row and then the x of their low corners.
pub(crate) fn sort_by_tile(image: &Image, windows: &mut Vec<(Rect, usize)>) -> Read<()> {
    let Some(grid) = image.grids().next() else { return Ok(()) };
    let rows = grid.rows()?;
    let mut keys = Vec::new();
    let key = |(window, position): &(Rect, usize)| {
        let row = Grid::rows_meeting(rows, window.ymin(), window.ymin()).start;
        let x = crate::sort::ordered_bits(window.xmin());
        ((row as u64) << 40 | x >> 24, *position)
    };
    windows.par_iter().map(key).collect_into_vec(&mut keys);
    keys.par_sort_unstable_by_key(|&(key, _)| key);
    *windows = keys.par_iter().map(|&(_, position)| windows[position]).collect();
    Ok(())
}

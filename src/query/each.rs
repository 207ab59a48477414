//! Many regions at once.

use rayon::prelude::*;

use super::search::Options;
use crate::read::{Grid, Image, Read};
use crate::{Index, Predicate, Rect, Region, Result, Search};

/// The regions that a thread takes at a time: few enough to balance large ones among small.
const REGIONS_PER_TASK: usize = 64;

/// Many range queries, from [`Index::search_each`], to be answered on the current rayon pool.
///
/// Where it is faster, the regions are answered in the order of their tiles, so that neighbours
/// share what is in the cache. The results are always in the order of the regions.
#[derive(Debug)]
#[must_use = "a search does nothing until it is counted or collected"]
pub struct SearchEach<'a, R = Rect> {
    index: &'a Index,
    regions: &'a [R],
    options: Options,
}

impl<R> Clone for SearchEach<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R> Copy for SearchEach<'_, R> {}

impl<'a, R: Sync> SearchEach<'a, R>
where
    &'a R: Into<Region<'a>>,
{
    pub(crate) fn new(index: &'a Index, regions: &'a [R]) -> Self {
        Self { index, regions, options: Options::default() }
    }

    /// As [`Search::predicate`].
    pub fn predicate(self, predicate: Predicate) -> Self {
        Self { options: Options { predicate, ..self.options }, ..self }
    }

    /// As [`Search::boxes`].
    pub fn boxes(self, boxes: bool) -> Self {
        Self { options: Options { boxes, ..self.options }, ..self }
    }

    /// As [`Search::metres`].
    pub fn metres(self, metres: bool) -> Self {
        Self { options: Options { metres, ..self.options }, ..self }
    }

    /// The number of hits of each region.
    pub fn counts(self) -> Result<Vec<u64>> {
        self.batch().counts()
    }

    /// Each hit as the position of its region and its id. The positions never decrease.
    ///
    /// This holds all the hits in memory. [`counts`](Self::counts) tells how many there will be.
    pub fn pairs(self) -> Result<Vec<(usize, u64)>> {
        self.batch().pairs()
    }

    fn batch(self) -> Batch<'a> {
        let regions = self.regions.par_iter().enumerate();
        let order = regions.map(|(position, region)| (region.into(), position)).collect();
        Batch { index: self.index, options: self.options, order }
    }
}

/// The same without its type of region, so that the queries are compiled once.
struct Batch<'a> {
    index: &'a Index,
    options: Options,
    /// The regions with their positions, in the order in which to answer them.
    order: Vec<(Region<'a>, usize)>,
}

impl<'a> Batch<'a> {
    fn search(&self, region: Region<'a>) -> Search<'a, 'a> {
        Search { index: self.index, region, options: self.options }
    }

    fn counts(mut self) -> Result<Vec<u64>> {
        let _sweep = self.index.file().sweep_for(self.order.len());
        self.sort()?;
        let order = &self.order;
        let count = |&(region, _): &(Region<'a>, usize)| self.search(region).count();
        let tasks = order.par_chunks(REGIONS_PER_TASK).map(|task| task.iter().map(count).collect());
        let found: Vec<Vec<u64>> = tasks.collect::<Result<_>>()?;
        let mut counts = vec![0; order.len()];
        for (&(_, position), &count) in order.iter().zip(found.iter().flatten()) {
            counts[position] = count;
        }
        Ok(counts)
    }

    fn pairs(mut self) -> Result<Vec<(usize, u64)>> {
        let _sweep = self.index.file().sweep_for(self.order.len());
        self.sort()?;
        let order = &self.order;
        let tasks = order.par_chunks(REGIONS_PER_TASK).map(|task| {
            let (mut ids, mut ends) = (Vec::new(), Vec::with_capacity(task.len()));
            for &(region, _) in task {
                self.search(region).run(&mut ids)?;
                ends.push(ids.len());
            }
            Ok((ids, ends))
        });
        let found: Vec<(Vec<u64>, Vec<usize>)> = tasks.collect::<Result<_>>()?;

        let mut hits: Vec<&[u64]> = vec![&[]; order.len()];
        for (task, (ids, ends)) in order.chunks(REGIONS_PER_TASK).zip(&found) {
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

    fn sort(&mut self) -> Result<()> {
        if self.sorting_pays()? {
            let sorted = sort_by_tile(self.index.file(), &mut self.order, Region::place);
            sorted.map_err(|damage| self.index.error(damage))?;
        }
        Ok(())
    }

    /// Sorting saves cache misses if the index is larger than the cache and the windows are many
    /// enough to share tiles. With many hits to a window, putting them back in order costs more.
    fn sorting_pays(&self) -> Result<bool> {
        const LEAST_OBJECTS: u64 = 1 << 19;
        const MOST_OBJECTS_PER_WINDOW: u64 = 1024;
        const MOST_HITS: u64 = 256;
        const PROBES: usize = 16;
        let (objects, windows) = (self.index.len(), self.order.len());
        if objects < LEAST_OBJECTS || objects > windows as u64 * MOST_OBJECTS_PER_WINDOW {
            return Ok(false);
        }
        let probes = self.order.iter().step_by(windows / PROBES);
        let hits: Result<u64> = probes.map(|&(region, _)| self.search(region).count()).sum();
        Ok(hits? <= MOST_HITS * PROBES as u64)
    }
}

/// Sorts windows, which come with their positions, by the row and then the x of their places.
pub(crate) fn sort_by_tile<W: Copy + Send + Sync>(
    image: &Image,
    windows: &mut Vec<(W, usize)>,
    place: impl Fn(&W) -> [f64; 2] + Sync,
) -> Read<()> {
    let Some(grid) = image.grids().next() else { return Ok(()) };
    let rows = grid.rows()?;
    let mut keys = Vec::new();
    let key = |(window, position): &(W, usize)| {
        let [x, y] = place(window);
        let row = Grid::rows_meeting(rows, y, y).start;
        ((row as u64) << 40 | crate::sort::ordered_bits(x) >> 24, *position)
    };
    windows.par_iter().map(key).collect_into_vec(&mut keys);
    keys.par_sort_unstable_by_key(|&(key, _)| key);
    *windows = keys.par_iter().map(|&(_, position)| windows[position]).collect();
    Ok(())
}

//! Many regions at once.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::hits::{Hits, Part};
use super::search::Options;
use crate::read::{Grid, Image, Read};
use crate::{Error, Index, Predicate, Rect, Region, Result, Search};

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
    cancel: Option<&'a AtomicBool>,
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
        Self { index, regions, options: Options::default(), cancel: None }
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

    /// Has the search fail with [`Cancelled`](Error::Cancelled) soon after any thread sets `flag`.
    pub fn cancel_on(self, flag: &'a AtomicBool) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// The number of hits of each region.
    pub fn counts(self) -> Result<Vec<u64>> {
        self.run(|batch| batch.counts())
    }

    /// Each hit as the position of its region and its id. The positions never decrease.
    ///
    /// This holds all the hits in memory. [`counts`](Self::counts) tells how many there will be.
    pub fn pairs(self) -> Result<Vec<(usize, u64)>> {
        let hits = self.hits()?;
        let mut pairs = Vec::with_capacity(hits.total());
        for (position, ids) in hits.iter().enumerate() {
            pairs.extend(ids.iter().map(|&id| (position, id)));
        }
        Ok(pairs)
    }

    /// The same hits in half the memory, as a list of ids for each region.
    pub fn hits(self) -> Result<Hits> {
        self.run(|batch| batch.hits())
    }

    fn run<T>(self, answer: impl FnOnce(Batch<'a, '_>) -> T) -> T {
        let Self { index, regions, options, cancel } = self;
        let region = &|position: usize| (&regions[position]).into();
        let _sweep = index.file().sweep_for(regions.len());
        answer(Batch { index, options, cancel, len: regions.len(), region })
    }
}

/// The same without its type of region, so that the queries are compiled once.
struct Batch<'a, 'b> {
    index: &'a Index,
    options: Options,
    cancel: Option<&'a AtomicBool>,
    len: usize,
    /// The region at a position.
    region: &'b (dyn Fn(usize) -> Region<'a> + Sync),
}

impl<'a> Batch<'a, '_> {
    fn search(&self, region: Region<'a>) -> Result<Search<'a, 'a>> {
        if self.cancel.is_some_and(|flag| flag.load(Relaxed)) {
            return Err(Error::Cancelled {});
        }
        Ok(Search { index: self.index, region, options: self.options })
    }

    /// A task's regions. Fetched together, their cache misses overlap.
    fn regions(&self, positions: &[usize]) -> Vec<Region<'a>> {
        positions.iter().map(|&position| (self.region)(position)).collect()
    }

    fn counts(self) -> Result<Vec<u64>> {
        let order = self.order()?;
        let tasks = order.par_chunks(REGIONS_PER_TASK).map(|task| {
            self.regions(task).into_iter().map(|region| self.search(region)?.count()).collect()
        });
        let found: Vec<Vec<u64>> = tasks.collect::<Result<_>>()?;
        let mut counts = vec![0; self.len];
        for (&position, &count) in order.iter().zip(found.iter().flatten()) {
            counts[position] = count;
        }
        Ok(counts)
    }

    fn hits(self) -> Result<Hits> {
        let order = self.order()?;
        let tasks = order.par_chunks(REGIONS_PER_TASK).map_init(Vec::new, |ids, task| {
            ids.clear();
            let mut counts = Vec::with_capacity(task.len());
            for region in self.regions(task) {
                let start = ids.len();
                self.search(region)?.run(ids)?;
                counts.push((ids.len() - start) as u32);
            }
            Ok(Part { ids: ids[..].into(), counts })
        });
        Ok(Hits::new(tasks.collect::<Result<_>>()?, &order))
    }

    /// The positions of the regions, in the order in which to answer them.
    fn order(&self) -> Result<Vec<usize>> {
        if !self.sorting_pays()? {
            return Ok((0..self.len).collect());
        }
        let place = |position| (self.region)(position).place();
        order_by_tile(self.index.file(), self.len, place).map_err(|damage| self.index.error(damage))
    }

    /// Sorting saves cache misses if the index is larger than the cache and the windows are many
    /// enough to share tiles. With many hits to a window, putting them back in order costs more.
    fn sorting_pays(&self) -> Result<bool> {
        const LEAST_OBJECTS: u64 = 1 << 19;
        const MOST_OBJECTS_PER_WINDOW: u64 = 1024;
        const MOST_HITS: u64 = 256;
        const PROBES: usize = 16;
        let (objects, windows) = (self.index.len(), self.len);
        if objects < LEAST_OBJECTS || objects > windows as u64 * MOST_OBJECTS_PER_WINDOW {
            return Ok(false);
        }
        let probes = (0..windows).step_by(windows / PROBES);
        let hits: Result<u64> = probes.map(|at| self.search((self.region)(at))?.count()).sum();
        Ok(hits? <= MOST_HITS * PROBES as u64)
    }
}

/// The numbers below `count`, sorted by the row and then the x of their places.
pub(crate) fn order_by_tile(
    image: &Image,
    count: usize,
    place: impl Fn(usize) -> [f64; 2] + Sync,
) -> Read<Vec<usize>> {
    let Some(grid) = image.grids().next() else { return Ok((0..count).collect()) };
    let rows = grid.rows()?;
    // One word sorts faster than two, so the number takes the place of the last bits of x.
    let bits = |limit: usize| usize::BITS - limit.leading_zeros();
    let (row_bits, number_bits) = (bits(rows.len()).max(1), bits(count));
    let numbers = (1 << number_bits) - 1;
    let key = |number: usize| {
        let [x, y] = place(number);
        let row = Grid::rows_meeting(rows, y, y).start;
        (row << (usize::BITS - row_bits) | crate::sort::ordered_bits(x) as usize >> row_bits)
            & !numbers
            | number
    };
    let mut keys: Vec<usize> = (0..count).into_par_iter().map(key).collect();
    keys.par_sort_unstable();
    keys.iter_mut().for_each(|key| *key &= numbers);
    Ok(keys)
}

//! The answers to many regions.

use std::fmt;

use rayon::prelude::*;

use crate::simd::prefetch_item;

/// The regions whose hits one thread copies at a time.
const REGIONS_PER_COPY: usize = 1024;
/// Regions may have been answered in another order, so their ids are fetched this many ahead.
const AHEAD: usize = 16;

/// The ids that each of some regions found, from [`SearchEach::hits`](crate::SearchEach::hits).
pub struct Hits {
    /// The ids stay where the threads put them.
    parts: Vec<Box<[u64]>>,
    /// For each region: where its ids start in their part, that part, and their number.
    places: Vec<(usize, u32, u32)>,
}

/// What one task found.
pub(super) struct Part {
    pub(super) ids: Box<[u64]>,
    /// How many of them each of its regions has. An index has too few objects to overflow this.
    pub(super) counts: Vec<u32>,
}

impl Hits {
    /// `order` has the positions of all the parts' regions.
    pub(super) fn new(parts: Vec<Part>, order: &[usize]) -> Self {
        let (mut places, mut positions) = (vec![(0, 0, 0); order.len()], order.iter());
        for (part, number) in parts.iter().zip(0..) {
            let mut start = 0;
            for (&count, &position) in part.counts.iter().zip(&mut positions) {
                places[position] = (start, number, count);
                start += count as usize;
            }
        }
        Self { parts: parts.into_iter().map(|part| part.ids).collect(), places }
    }

    fn at(&self, &(start, part, count): &(usize, u32, u32)) -> &[u64] {
        &self.parts[part as usize][start..][..count as usize]
    }

    /// The number of hits of all the regions together.
    pub fn total(&self) -> usize {
        self.parts.iter().map(|ids| ids.len()).sum()
    }

    /// The ids of each region, in the order of the regions.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u64]> {
        self.places.iter().map(|place| self.at(place))
    }

    /// Writes each hit's id, and the position of its region, on the current rayon pool. The
    /// positions never decrease.
    ///
    /// # Panics
    /// Unless both columns are as long as the [`total`](Self::total).
    pub fn copy_to(&self, mut positions: &mut [u64], mut ids: &mut [u64]) {
        assert_eq!([positions.len(), ids.len()], [self.total(); 2], "the lengths of the columns");
        let mut tasks = Vec::new();
        for places in self.places.chunks(REGIONS_PER_COPY) {
            let hits = places.iter().map(|&(.., count)| count as usize).sum();
            let columns;
            (columns, positions, ids) = {
                let (positions, ids) = (positions.split_at_mut(hits), ids.split_at_mut(hits));
                ((positions.0, ids.0), positions.1, ids.1)
            };
            tasks.push((places, columns));
        }
        tasks.into_par_iter().enumerate().for_each(|(task, (places, (positions, ids)))| {
            let mut start = 0;
            for (number, place) in places.iter().enumerate() {
                if let Some(later) = places.get(number + AHEAD).map(|later| self.at(later)) {
                    prefetch_item(later, 0);
                    prefetch_item(later, later.len().saturating_sub(1));
                }
                let own = self.at(place);
                let end = start + own.len();
                positions[start..end].fill((task * REGIONS_PER_COPY + number) as u64);
                ids[start..end].copy_from_slice(own);
                start = end;
            }
        });
    }
}

impl fmt::Debug for Hits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hits")
            .field("regions", &self.places.len())
            .field("total", &self.total())
            .finish_non_exhaustive()
    }
}

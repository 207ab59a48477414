//! The nearest objects that a search has found so far.
//!
//! They are kept in an unsorted list that is trimmed now and then, which is faster than a heap.
//! Distances are never negative, so their bit patterns sort as integers in the same order.

use super::options::NearestOptions;
use crate::exec::collect::Neighbour;

/// With fewer neighbours than this, sorting them directly is faster than sorting keys.
const MIN_SORTED_BY_KEYS: usize = 8;

pub(super) struct BestSoFar<'a> {
    /// The candidates, in no order. There may be more than `k`.
    found: Vec<Neighbour<'a>>,
    /// A scratch buffer for the candidates' distances as integers.
    keys: Vec<u64>,
    k: usize,
    ties: bool,
    /// No object that is farther away than this can be in the result.
    pub(super) bound: f64,
    /// The list is next trimmed at this length, which keeps the total cost of trimming linear.
    trim_at: usize,
}

impl<'a> BestSoFar<'a> {
    /// `k` must not be 0.
    pub(super) fn new(NearestOptions { k, ties, max_distance, .. }: NearestOptions) -> Self {
        Self {
            found: Vec::with_capacity(2 * k.min(512) + 2),
            keys: Vec::with_capacity(2 * k.min(512) + 2),
            k,
            ties,
            bound: max_distance,
            trim_at: k,
        }
    }

    /// The number of objects that are worth measuring before the bound is tightened again.
    pub(super) fn wanted(&self) -> usize {
        if self.found.len() < self.k { self.k - self.found.len() } else { self.k }
    }

    /// Adds a candidate, unless it lies beyond the bound.
    #[inline]
    pub(super) fn offer(&mut self, neighbour: Neighbour<'a>) {
        if neighbour.distance <= self.bound {
            self.found.push(neighbour);
        }
    }

    /// Lowers the bound to the `k`th distance and drops the candidates beyond it, if enough
    /// candidates have been added since the last time.
    #[inline]
    pub(super) fn tighten(&mut self) {
        if self.found.len() >= self.trim_at {
            self.keys.clear();
            self.keys.extend(self.found.iter().map(|it| it.distance.to_bits()));
            let bound = f64::from_bits(*self.keys.select_nth_unstable(self.k - 1).1);
            let mut kept = 0;
            for next in 0..self.found.len() {
                self.found[kept] = self.found[next];
                kept += usize::from(self.found[next].distance <= bound);
            }
            self.found.truncate(kept);
            if !self.ties && kept > 2 * self.k {
                self.found.select_nth_unstable_by_key(self.k - 1, sort_key);
                self.found.truncate(self.k);
            }
            (self.bound, self.trim_at) = (bound, self.found.len() + self.found.len() / 8 + 1);
        }
    }

    /// Returns the result, sorted by distance and then by id.
    pub(super) fn finish(mut self) -> Vec<Neighbour<'a>> {
        if (MIN_SORTED_BY_KEYS..=u16::MAX as usize).contains(&self.found.len()) {
            self.sort_by_keys();
        } else {
            self.found.sort_unstable_by_key(sort_key);
        }
        let tied_with = self.found.get(self.k - 1).filter(|_| self.ties).map(|last| last.distance);
        let count = match tied_with {
            Some(distance) => self.found.partition_point(|it| it.distance <= distance),
            None => self.k,
        };
        self.found.truncate(count);
        self.found
    }

    /// Sorts single integers, which is several times as fast as sorting the neighbours. Each key is
    /// a distance whose last 16 bits are replaced by a position. Neighbours whose distances differ
    /// only in those bits are then sorted among themselves.
    #[inline]
    fn sort_by_keys(&mut self) {
        let key =
            |(it, position): (&Neighbour<'_>, u64)| it.distance.to_bits() & !0xFFFF | position;
        self.keys.clear();
        self.keys.extend(self.found.iter().zip(0..).map(key));
        self.keys.sort_unstable();
        self.found = self.keys.iter().map(|&key| self.found[key as u16 as usize]).collect();
        let are_close = |a: &Neighbour<'_>, b: &Neighbour<'_>| {
            a.distance.to_bits() >> 16 == b.distance.to_bits() >> 16
        };
        self.found.chunk_by_mut(are_close).for_each(|close| close.sort_unstable_by_key(sort_key));
    }
}

/// A key that sorts by distance and then by id.
#[inline]
fn sort_key(neighbour: &Neighbour<'_>) -> u128 {
    u128::from(neighbour.distance.to_bits()) << 64 | u128::from(neighbour.id())
}

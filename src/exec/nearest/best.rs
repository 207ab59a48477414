//! The nearest objects so far.

use super::{NearestOptions, Neighbour};

/// Fewer neighbours are sorted as they are.
const FEW: usize = 8;

pub(super) struct Best<'a> {
    /// In no order, and perhaps too many.
    found: Vec<Neighbour<'a>>,
    /// A buffer for their distances, as whole numbers.
    keys: Vec<u64>,
    k: usize,
    ties: bool,
    /// Nothing that is further away is wanted.
    pub(super) bound: f64,
    /// Trimming waits for this many, so that its cost stays linear.
    trim_at: usize,
}

impl<'a> Best<'a> {
    /// `k` is not 0.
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

    /// How many objects are worth trying before the bound is looked at again.
    pub(super) fn appetite(&self) -> usize {
        if self.found.len() < self.k { self.k - self.found.len() } else { self.k }
    }

    #[inline]
    pub(super) fn offer(&mut self, neighbour: Neighbour<'a>) {
        if neighbour.distance <= self.bound {
            self.found.push(neighbour);
        }
    }

    /// Lowers the bound, if enough has been found since the last time.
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
                self.found.select_nth_unstable_by_key(self.k - 1, order);
                self.found.truncate(self.k);
            }
            (self.bound, self.trim_at) = (bound, self.found.len() + self.found.len() / 8 + 1);
        }
    }

    pub(super) fn finish(mut self) -> Vec<Neighbour<'a>> {
        // Whole numbers sort several times as fast, and leave only near ties out of order.
        if (FEW..=u16::MAX as usize).contains(&self.found.len()) {
            self.keys.clear();
            self.keys.extend(
                self.found
                    .iter()
                    .zip(0..)
                    .map(|(it, position)| it.distance.to_bits() & !0xFFFF | position),
            );
            self.keys.sort_unstable();
            self.found = self.keys.iter().map(|&key| self.found[key as u16 as usize]).collect();
            let is_near = |a: &Neighbour<'_>, b: &Neighbour<'_>| {
                a.distance.to_bits() >> 16 == b.distance.to_bits() >> 16
            };
            self.found.chunk_by_mut(is_near).for_each(|near| near.sort_unstable_by_key(order));
        } else {
            self.found.sort_unstable_by_key(order);
        }
        let last = self.found.get(self.k - 1).filter(|_| self.ties).map(|last| last.distance);
        self.found.truncate(
            last.map_or(self.k, |last| self.found.partition_point(|it| it.distance <= last)),
        );
        self.found
    }
}

/// No distance is negative, so their bits are in their order.
#[inline]
fn order(neighbour: &Neighbour<'_>) -> u128 {
    u128::from(neighbour.distance.to_bits()) << 64 | u128::from(neighbour.id())
}

//! The nearest objects so far.

use super::{Neighbour, Wanted};

pub(super) struct Best<'a> {
    /// In no order, and perhaps too many.
    found: Vec<Neighbour<'a>>,
    k: usize,
    ties: bool,
    /// Nothing that is further away is wanted.
    pub(super) bound: f64,
    /// Trimming waits for this many, so that its cost stays linear.
    trim_at: usize,
}

impl<'a> Best<'a> {
    /// `k` is not 0.
    pub(super) fn new(Wanted { k, ties, max_distance, .. }: Wanted) -> Self {
        Self {
            found: Vec::with_capacity(2 * k.min(512) + 2),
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
            let bound = self.found.select_nth_unstable_by_key(self.k - 1, order).1.distance;
            self.cut(bound);
            (self.bound, self.trim_at) = (bound, self.found.len() + self.found.len() / 8 + 1);
        }
    }

    pub(super) fn finish(mut self) -> Vec<Neighbour<'a>> {
        self.found.sort_unstable_by_key(order);
        if let Some(last) = self.found.get(self.k - 1) {
            self.cut(last.distance);
        }
        self.found
    }

    /// Drops those after the first `k`, the last of which is at `bound`.
    fn cut(&mut self, bound: f64) {
        if self.ties {
            self.found.retain(|neighbour| neighbour.distance <= bound);
        } else {
            self.found.truncate(self.k);
        }
    }
}

/// No distance is negative, so their bits are in their order.
#[inline]
fn order(neighbour: &Neighbour<'_>) -> u128 {
    u128::from(neighbour.distance.to_bits()) << 64 | u128::from(neighbour.id())
}

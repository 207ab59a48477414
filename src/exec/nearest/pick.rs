//! Choosing, by sketches, the entries of a tile that seem nearest.

use std::ops::Range;

use twolayer_format::Block;

use crate::exec::range::STEPS;
use crate::simd::{Boxes, DistanceBounds, Kernel, LANES, Simd, at_most};

/// Tries to find a limit that lets through about as many entries as are wanted.
const TRIES: usize = 10;

/// Up to [`STEPS`] steps of a tile, which are picked from in rounds.
pub(super) struct Pool {
    /// A lower bound for each entry, as a [`DistanceBounds`] gives it.
    lower: [[f32; LANES]; STEPS],
    /// The entries that have not been picked.
    left: [u32; STEPS],
}

impl Pool {
    pub(super) fn new() -> Self {
        Self { lower: [[0.0; LANES]; STEPS], left: [0; STEPS] }
    }
}

/// One round.
pub(super) struct Pick<'a> {
    pub(super) pool: &'a mut Pool,
    pub(super) block: &'a Block<'a>,
    pub(super) entries: Range<usize>,
    pub(super) ruler: &'a DistanceBounds,
    pub(super) is_first: bool,
    pub(super) bound: f64,
    pub(super) wanted: usize,
}

impl Kernel for Pick<'_> {
    /// The entries picked, and whether they are all that are left within the bound.
    type Output = ([u32; STEPS], bool);

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { pool, block, entries, ruler, wanted, .. } = self;
        let steps = entries.len().div_ceil(LANES).min(STEPS);
        if self.is_first {
            for step in 0..steps {
                let boxes = Boxes::of_block(simd, block, entries.start + step * LANES);
                ruler.store_lower(&boxes, &mut pool.lower[step]);
            }
            pool.lower.as_flattened_mut()[entries.len()..steps * LANES].fill(f32::MAX);
            pool.left = [u32::MAX; STEPS];
        }
        let (lower, left) = (&pool.lower[..steps], &mut pool.left);
        let mut high = ruler.outer(self.bound);
        let (mut picked, mut count) = up_to(simd, lower, left, high);
        let (all, most) = (count, wanted.saturating_add(wanted / 4 + 3));
        if count > most {
            // No bound is negative, so their bits are in their order.
            let least =
                lower.as_flattened().iter().fold(u32::MAX, |least, it| least.min(it.to_bits()));
            let (mut low, mut below) = (f32::from_bits(least), 0);
            let mut limit = if wanted == 1 { ruler.just_past(low) } else { f32::NAN };
            for _ in 0..TRIES {
                if !(low..high).contains(&limit) {
                    // Among even data, the count grows as the square of the distance does.
                    let aim = wanted.midpoint(most);
                    limit = low + (high - low) * (aim - below) as f32 / (count - below) as f32;
                }
                match up_to(simd, lower, left, limit) {
                    (_, found) if found < wanted => (low, below) = (limit, found),
                    (masks, found) => (picked, count, high) = (masks, found, limit),
                }
                if count <= most {
                    break;
                }
                limit = f32::NAN;
            }
        }
        left.iter_mut().zip(picked).for_each(|(left, picked)| *left &= !picked);
        (picked, count == all)
    }
}

/// Those that are left whose bounds are at most `limit`, and their number.
#[inline(always)]
fn up_to<S: Simd>(
    simd: S,
    lower: &[[f32; LANES]],
    left: &[u32; STEPS],
    limit: f32,
) -> ([u32; STEPS], usize) {
    let (mut masks, mut count) = ([0; STEPS], 0);
    for ((mask, lower), left) in masks.iter_mut().zip(lower).zip(left) {
        *mask = at_most(simd, lower, limit) & left;
        count += mask.count_ones() as usize;
    }
    (masks, count)
}

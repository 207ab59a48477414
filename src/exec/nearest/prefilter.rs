//! Choosing, from sketches alone, the entries of a tile that seem nearest.
//!
//! Entries are chosen in rounds. The caller measures the entries of each round exactly, which
//! tightens its bound, so that later rounds choose few entries or none.

use std::ops::Range;

use twolayer_format::Block;

use crate::simd::{Boxes, DistanceBounds, Kernel, LANES, MAX_STEPS, Simd, at_most};

/// The most attempts to find a limit that lets through about the wanted number of entries.
const MAX_ATTEMPTS: usize = 10;

/// The state that is kept between rounds, for up to [`MAX_STEPS`] steps of a tile.
pub(super) struct EntryBounds {
    /// A lower bound on each entry's squared distance, in the unit of [`DistanceBounds`].
    lower: [[f32; LANES]; MAX_STEPS],
    /// Masks of the entries that no round has chosen yet.
    remaining: [u32; MAX_STEPS],
}

impl EntryBounds {
    pub(super) fn new() -> Self {
        Self { lower: [[0.0; LANES]; MAX_STEPS], remaining: [0; MAX_STEPS] }
    }
}

/// The kernel for one round.
pub(super) struct ChooseNearest<'a> {
    pub(super) state: &'a mut EntryBounds,
    pub(super) block: &'a Block<'a>,
    pub(super) entries: Range<usize>,
    pub(super) distances: &'a DistanceBounds,
    /// In the first round, masks of the entries that may be chosen at all.
    pub(super) allowed: Option<&'a [u32; MAX_STEPS]>,
    /// Entries that are certainly farther away than this are never chosen.
    pub(super) bound: f64,
    /// About how many entries to choose.
    pub(super) wanted: usize,
}

impl Kernel for ChooseNearest<'_> {
    /// Masks of the chosen entries, and whether they are the last ones within the bound.
    type Output = ([u32; MAX_STEPS], bool);

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { state, block, entries, distances, wanted, .. } = self;
        let steps = entries.len().div_ceil(LANES).min(MAX_STEPS);
        if let Some(allowed) = self.allowed {
            for step in 0..steps {
                let boxes = Boxes::of_block(simd, block, entries.start + step * LANES);
                distances.store_lower(&boxes, &mut state.lower[step]);
            }
            state.lower.as_flattened_mut()[entries.len()..steps * LANES].fill(f32::MAX);
            state.remaining = *allowed;
        }
        let (lower, remaining) = (&state.lower[..steps], &mut state.remaining);
        let mut high = distances.threshold(self.bound);
        let (mut chosen, mut count) = up_to(simd, lower, remaining, high);
        let (within_bound, max_count) = (count, wanted.saturating_add(wanted / 4 + 3));
        if count > max_count {
            // Search between `low` and `high` for a limit that lets through `wanted..=max_count`
            // entries. The bounds are not negative, so their bit patterns have the same order.
            let smallest =
                lower.as_flattened().iter().fold(u32::MAX, |min, it| min.min(it.to_bits()));
            let (mut low, mut count_at_low) = (f32::from_bits(smallest), 0);
            let mut limit = if wanted == 1 { distances.threshold_above(low) } else { f32::NAN };
            for _ in 0..MAX_ATTEMPTS {
                if !(low..high).contains(&limit) {
                    // In evenly spread data, the count is linear in the squared distance.
                    let (aim, spread) = (wanted.midpoint(max_count), count - count_at_low);
                    limit = low + (high - low) * (aim - count_at_low) as f32 / spread as f32;
                }
                match up_to(simd, lower, remaining, limit) {
                    (_, found) if found < wanted => (low, count_at_low) = (limit, found),
                    (masks, found) => (chosen, count, high) = (masks, found, limit),
                }
                if count <= max_count {
                    break;
                }
                limit = f32::NAN;
            }
        }
        remaining.iter_mut().zip(chosen).for_each(|(remaining, chosen)| *remaining &= !chosen);
        (chosen, count == within_bound)
    }
}

/// Masks of the `remaining` entries whose lower bounds are at most `limit`, and their number.
#[inline(always)]
fn up_to<S: Simd>(
    simd: S,
    lower: &[[f32; LANES]],
    remaining: &[u32; MAX_STEPS],
    limit: f32,
) -> ([u32; MAX_STEPS], usize) {
    let (mut masks, mut count) = ([0; MAX_STEPS], 0);
    for ((mask, lower), remaining) in masks.iter_mut().zip(lower).zip(remaining) {
        *mask = at_most(simd, lower, limit) & remaining;
        count += mask.count_ones() as usize;
    }
    (masks, count)
}

//! Bit masks with one bit for each lane of a vector.

use twolayer_format::{SKETCH_PADDING, U16};

/// The entries in one step. A step's result is a `u32`, with a bit for each.
pub(crate) const LANES: usize = 32;

const _: () = assert!(LANES * size_of::<U16>() <= SKETCH_PADDING);

/// The positions of the set bits of a mask.
#[inline(always)]
pub(crate) fn lanes(mut mask: u32) -> impl Iterator<Item = usize> {
    // As a mapped range, it knows its length, and a `Vec` takes it without a check for each.
    (0..mask.count_ones()).map(
        #[inline(always)]
        move |_| {
            let lane = mask.trailing_zeros() as usize % LANES;
            mask &= mask.wrapping_sub(1);
            lane
        },
    )
}

/// The mask of the first `count` lanes, or of all. `count` is not 0.
#[inline(always)]
pub(crate) fn first_lanes(count: usize) -> u32 {
    u32::MAX >> LANES.saturating_sub(count)
}

//! Lane masks: `u32` values in which bit `n` describes the entry in lane `n` of a step.

use twolayer_format::{SKETCH_PADDING, U16};

/// The number of entries that a scan processes in one step. It is the same at every level: narrower
/// instruction sets use several registers for a step.
pub(crate) const LANES: usize = 32;

// The last step of a column loads a whole vector, which may extend past the column's end. The
// padding in the file must be large enough for that load.
const _: () = assert!(LANES * size_of::<U16>() <= SKETCH_PADDING);

/// Returns the positions of the set bits of a mask, in ascending order.
#[inline(always)]
pub(crate) fn lanes(mut mask: u32) -> impl Iterator<Item = usize> {
    // A mapped range has a trusted length, so `Vec::extend` checks its capacity only once.
    (0..mask.count_ones()).map(
        #[inline(always)]
        move |_| {
            // The remainder changes nothing, but lets the compiler omit callers' bounds checks.
            let lane = mask.trailing_zeros() as usize % LANES;
            mask &= mask.wrapping_sub(1);
            lane
        },
    )
}

/// Returns the mask of the first `count` lanes, or of all lanes if `count` exceeds [`LANES`].
/// `count` must not be 0.
#[inline(always)]
pub(crate) fn first_lanes(count: usize) -> u32 {
    u32::MAX >> LANES.saturating_sub(count)
}

//! Lane masks: `u32` values in which bit `n` describes the entry in lane `n` of a step.

use twolayer_format::{SKETCH_PADDING, U16};

/// The number of entries that a scan processes in one step. It is the same at every level: narrower
/// instruction sets use several registers for a step.
pub(crate) const LANES: usize = 32;

/// The most steps of [`LANES`] entries that a scan handles at once. This is also the most masks
/// that a collector or a condition is given in one call. It is enough for nearly every tile.
pub(crate) const MAX_STEPS: usize = 16;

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

/// Fills masks with a set bit for each of `count` consecutive rows, or for as many as fit. Returns
/// the masks that it filled.
#[inline(always)]
pub(crate) fn all_lanes(count: usize, masks: &mut [u32]) -> &mut [u32] {
    let steps = count.div_ceil(LANES).min(masks.len());
    (0..steps).for_each(|step| masks[step] = first_lanes(count - step * LANES));
    &mut masks[..steps]
}

/// Returns the row `first + LANES * step + lane` for each set bit `lane` of each `masks[step]`.
#[inline(always)]
pub(crate) fn set_lanes(first: usize, masks: &[u32]) -> impl Iterator<Item = usize> {
    let steps = (first..).step_by(LANES).zip(masks);
    steps.flat_map(|(first, &mask)| lanes(mask).map(move |lane| first + lane))
}

/// Calls `keep` with each of the [`set_lanes`], and clears the bit if it returns `false`.
#[inline(always)]
pub(crate) fn retain_lanes<E>(
    first: usize,
    masks: &mut [u32],
    mut keep: impl FnMut(usize) -> Result<bool, E>,
) -> Result<(), E> {
    for (first, mask) in (first..).step_by(LANES).zip(masks) {
        for lane in lanes(*mask) {
            *mask ^= u32::from(!keep(first + lane)?) << lane;
        }
    }
    Ok(())
}

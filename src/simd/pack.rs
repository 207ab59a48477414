//! Appending stored ids to a result vector: either those that lane masks select, or a whole slice.
//!
//! Both functions write directly into the vector's spare capacity and set its length once, which
//! avoids a capacity check for each id. Selected ids are moved together with a vector compress
//! operation, also known as left-packing, so there is no branch for each id.

use std::mem::MaybeUninit;

use fearless_simd::prelude::*;
use zerocopy::{Immutable, IntoBytes};

use super::level::IdSlots;
use super::prefetch::prefetch_line;
use super::{Ids, LANES, Simd, lanes};

/// Appends `ids[LANES * step + lane]` to `out` for each bit `lane` that is set in `masks[step]`.
/// There must be at most 32 masks.
///
/// It reallocates `out` only if the selected ids do not fit in its capacity.
#[inline(always)]
pub(crate) fn pack_ids<S: Simd>(simd: S, ids: Ids<'_>, masks: &[u32], out: &mut Vec<u64>) {
    let (mut total, mut non_empty_steps) = (0, 0);
    for (step, mask) in masks.iter().enumerate() {
        total += mask.count_ones() as usize;
        non_empty_steps |= u32::from(*mask != 0) << step;
    }
    out.reserve(total);
    let spare = out.spare_capacity_mut();
    let mut packed = 0;
    for step in lanes(non_empty_steps) {
        let (first, mask) = (LANES * step, masks[step]);
        // The vector path loads and stores a whole step. Near the end of the ids or of the capacity
        // there is no space for that, and the ids are copied one at a time.
        let step_slots = spare[packed..].first_chunk_mut().filter(|_| first + LANES <= ids.len());
        match (step_slots, ids) {
            (Some(step_slots), Ids::Narrow(ids)) => {
                simd.pack_narrow(ids[first..][..LANES].as_bytes(), mask, step_slots)
            }
            (Some(step_slots), Ids::Wide(ids)) => {
                pack_wide(simd, ids[first..][..LANES].as_bytes(), mask, step_slots)
            }
            (None, _) => {
                for (slot, lane) in (packed..).zip(lanes(mask)) {
                    spare[slot].write(ids.get(first + lane));
                }
            }
        }
        packed += mask.count_ones() as usize;
    }
    #[allow(unsafe_code)]
    // SAFETY: each step has written one slot for each set bit of its mask, starting where the
    // previous step ended. So the first `packed` spare slots exist and are initialised.
    unsafe {
        out.set_len(out.len() + packed);
    }
}

/// Appends all of `ids` to `out`. It reallocates `out` only if they do not fit in its capacity.
#[inline(always)]
pub(crate) fn copy_ids(ids: Ids<'_>, out: &mut Vec<u64>) {
    out.reserve(ids.len());
    let slots = &mut out.spare_capacity_mut()[..ids.len()];
    match ids {
        Ids::Narrow(ids) => widen(ids, |id| id.get().into(), slots),
        Ids::Wide(ids) => widen(ids, |id| id.get(), slots),
    }
    #[allow(unsafe_code)]
    // SAFETY: `widen` has initialised all of `slots`, which are the first `ids.len()` spare slots.
    unsafe {
        out.set_len(out.len() + ids.len());
    }
}

/// Converts each of `ids` to a `u64` with `get`, and writes it to the corresponding element of
/// `slots`. The two slices must have the same length.
#[inline(always)]
fn widen<T: IntoBytes + Immutable>(
    ids: &[T],
    get: impl Fn(&T) -> u64,
    slots: &mut [MaybeUninit<u64>],
) {
    /// The number of ids copied at a time. A fixed number lets the compiler vectorise the copy.
    const GROUP: usize = 16;
    /// How far ahead to prefetch, in bytes. The hardware prefetcher is not enough, because it
    /// starts again at each page boundary.
    const PREFETCH_DISTANCE: usize = 2048;
    let copy = |ids: &[T], slots: &mut [MaybeUninit<u64>]| {
        for (slot, id) in slots.iter_mut().zip(ids) {
            slot.write(get(id));
        }
    };
    let Some(last) = ids.len().checked_sub(GROUP) else { return copy(ids, slots) };
    let group = |ids: &[T], slots: &mut [MaybeUninit<u64>]| {
        let ids: [u64; GROUP] = std::array::from_fn(|n| get(&ids[..GROUP][n]));
        slots[..GROUP].copy_from_slice(&ids.map(MaybeUninit::new));
    };
    // The main loop starts at a cache-line boundary of the output, so that it stores whole lines.
    // One unaligned group at each end covers the remainder, and may overlap the main loop's groups.
    let first_aligned = slots.as_ptr().align_offset(64).min(last);
    group(ids, slots);
    for (ids, slots) in
        ids[first_aligned..].chunks_exact(GROUP).zip(slots[first_aligned..].chunks_exact_mut(GROUP))
    {
        for line in (0..GROUP * size_of::<T>()).step_by(64) {
            prefetch_line(ids.as_bytes().as_ptr().wrapping_add(PREFETCH_DISTANCE + line));
        }
        group(ids, slots);
    }
    group(&ids[last..], &mut slots[last..]);
}

/// The equivalent of [`Simd::pack_narrow`] for ids that are stored in 64 bits.
#[inline(always)]
fn pack_wide<S: Simd>(simd: S, ids: &[u8], mut mask: u32, step_slots: &mut IdSlots) {
    S::shared(
        #[inline(always)]
        || {
            let mut packed = 0;
            for ids in ids.chunks_exact(S::u8s::LEN) {
                let ids: S::u64s = S::u8s::from_slice(simd, ids).bitcast();
                let bits = mask & (u32::MAX >> (LANES - S::u64s::LEN));
                let ids = ids.compress(S::mask64s::from_bitmask(simd, bits.into()));
                for (slot, &id) in
                    step_slots[packed..][..S::u64s::LEN].iter_mut().zip(ids.as_slice())
                {
                    slot.write(id);
                }
                packed += bits.count_ones() as usize;
                mask >>= S::u64s::LEN;
            }
        },
    )
}

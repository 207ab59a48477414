//! Appending the ids that masks select.

use std::mem::MaybeUninit;

use fearless_simd::prelude::*;
use zerocopy::{Immutable, IntoBytes};

use super::level::Room;
use super::prefetch::prefetch_line;
use super::{Ids, LANES, Simd, lanes};

/// Appends `ids[LANES * step + lane]` for each set bit of each mask, of at most 32 masks.
///
/// It grows `out` only if they do not fit.
#[inline(always)]
pub(crate) fn pack_ids<S: Simd>(simd: S, ids: Ids<'_>, masks: &[u32], out: &mut Vec<u64>) {
    let (mut total, mut steps) = (0, 0);
    for (step, mask) in masks.iter().enumerate() {
        total += mask.count_ones() as usize;
        steps |= u32::from(*mask != 0) << step;
    }
    out.reserve(total);
    let spare = out.spare_capacity_mut();
    let mut packed = 0;
    for step in lanes(steps) {
        let (first, mask) = (LANES * step, masks[step]);
        // Vectors are loaded and stored whole, which takes ids and room to spare.
        let room = spare[packed..].first_chunk_mut().filter(|_| first + LANES <= ids.len());
        match (room, ids) {
            (Some(room), Ids::Narrow(ids)) => {
                simd.pack_narrow(ids[first..][..LANES].as_bytes(), mask, room)
            }
            (Some(room), Ids::Wide(ids)) => {
                wide(simd, ids[first..][..LANES].as_bytes(), mask, room)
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
    // SAFETY: each step has written one slot for each set bit of its mask, from where the step
    // before it ended. So the first `packed` spare slots exist and are initialised.
    unsafe {
        out.set_len(out.len() + packed);
    }
}

/// Appends all of `ids`. It grows `out` only if they do not fit.
#[inline(always)]
pub(crate) fn copy_ids(ids: Ids<'_>, out: &mut Vec<u64>) {
    out.reserve(ids.len());
    let slots = &mut out.spare_capacity_mut()[..ids.len()];
    match ids {
        Ids::Narrow(ids) => widen(ids, |id| id.get().into(), slots),
        Ids::Wide(ids) => widen(ids, |id| id.get(), slots),
    }
    #[allow(unsafe_code)]
    // SAFETY: `widen` has written all of `slots`, which are the first `ids.len()` spare ones.
    unsafe {
        out.set_len(out.len() + ids.len());
    }
}

/// Fills `slots` from as many `ids`.
#[inline(always)]
fn widen<T: IntoBytes + Immutable>(
    ids: &[T],
    get: impl Fn(&T) -> u64,
    slots: &mut [MaybeUninit<u64>],
) {
    const GROUP: usize = 16;
    /// How many bytes ahead to fetch. The CPU's own prefetcher starts anew on every page.
    const AHEAD: usize = 2048;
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
    // The first and last groups overlap the others, so that those can be stored on whole lines.
    let skew = slots.as_ptr().align_offset(64).min(last);
    group(ids, slots);
    for (ids, slots) in ids[skew..].chunks_exact(GROUP).zip(slots[skew..].chunks_exact_mut(GROUP)) {
        for line in (0..GROUP * size_of::<T>()).step_by(64) {
            prefetch_line(ids.as_bytes().as_ptr().wrapping_add(AHEAD + line));
        }
        group(ids, slots);
    }
    group(&ids[last..], &mut slots[last..]);
}

/// [`Simd::pack_narrow`] for ids of eight bytes.
#[inline(always)]
fn wide<S: Simd>(simd: S, ids: &[u8], mut mask: u32, room: &mut Room) {
    S::shared(
        #[inline(always)]
        || {
            let mut packed = 0;
            for ids in ids.chunks_exact(S::u8s::LEN) {
                let ids: S::u64s = S::u8s::from_slice(simd, ids).bitcast();
                let bits = mask & (u32::MAX >> (LANES - S::u64s::LEN));
                let ids = ids.compress(S::mask64s::from_bitmask(simd, bits.into()));
                for (slot, &id) in room[packed..][..S::u64s::LEN].iter_mut().zip(ids.as_slice()) {
                    slot.write(id);
                }
                packed += bits.count_ones() as usize;
                mask >>= S::u64s::LEN;
            }
        },
    )
}

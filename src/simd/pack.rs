//! Appending the ids that a mask selects.

use fearless_simd::prelude::*;
use fearless_simd::{mask32x8, mask64x8, u8x32, u8x64, u32x8, u64x8};
use zerocopy::IntoBytes;

use super::{LANES, lanes};
use crate::read::Ids;

/// Up to this many ids are quicker to take one by one.
const FEW: u32 = 3;

/// Appends the id at each set bit of `mask`. It grows `out` only if they do not fit.
#[inline(always)]
pub(crate) fn pack_ids<S: Simd>(simd: S, ids: Ids<'_>, mask: u32, out: &mut Vec<u64>) {
    // A vector is stored whole and then cut back, which needs room to spare.
    let worthwhile = mask.count_ones() > FEW && out.capacity() - out.len() >= LANES;
    match ids {
        Ids::Narrow(ids) if worthwhile && ids.len() == LANES => {
            for (ids, bits) in ids.chunks_exact(8).zip(mask.to_le_bytes()) {
                let ids: u32x8<S> = u8x32::from_slice(simd, ids.as_bytes()).bitcast();
                let (low, high) = ids.compress(mask32x8::from_bitmask(simd, bits.into())).widen();
                append(low.combine(high), bits, out);
            }
        }
        Ids::Wide(ids) if worthwhile && ids.len() == LANES => {
            for (ids, bits) in ids.chunks_exact(8).zip(mask.to_le_bytes()) {
                let ids: u64x8<S> = u8x64::from_slice(simd, ids.as_bytes()).bitcast();
                append(ids.compress(mask64x8::from_bitmask(simd, bits.into())), bits, out);
            }
        }
        _ => {
            for lane in lanes(mask) {
                out.push(ids.get(lane));
            }
        }
    }
}

#[inline(always)]
fn append<S: Simd>(packed: u64x8<S>, bits: u8, out: &mut Vec<u64>) {
    let len = out.len() + bits.count_ones() as usize;
    out.extend_from_slice(packed.as_slice());
    out.truncate(len);
}

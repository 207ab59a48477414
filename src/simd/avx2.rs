//! AVX2 implementations of the [`Simd`] operations whose generic versions are slow on AVX2.

use std::arch::x86_64::{
    _mm256_broadcastsi128_si256, _mm256_movemask_epi8, _mm256_packs_epi16,
    _mm256_permute4x64_epi64, _mm256_shuffle_epi8,
};

use fearless_simd::prelude::*;
use fearless_simd::x86::Avx2;
use fearless_simd::{Simd as _, kernel, mask16x32, u8x16, u8x32, u64x4};

use super::level::IdSlots;
use super::{LANES, Simd};

/// For each 4-bit mask, the byte shuffle that selects those of four 32-bit ids, moves them to the
/// front, and zero-extends each to 64 bits.
static SHUFFLES: ShuffleTable = {
    /// A shuffle index with its high bit set produces a zero byte.
    const ZERO: u8 = 0x80;
    let (mut shuffles, mut mask) = ([[ZERO; 32]; 16], 0);
    while mask < 16 {
        let mut byte = 0;
        while byte < 16 {
            // `lane` is the id that this input byte belongs to. `slot` is that id's position in the
            // output, which is the number of selected ids before it.
            let (lane, slot) =
                (byte / 4, (mask & ((1_usize << (byte / 4)) - 1)).count_ones() as usize);
            if mask >> lane & 1 != 0 {
                shuffles[mask][8 * slot + byte % 4] = byte as u8;
            }
            byte += 1;
        }
        mask += 1;
    }
    ShuffleTable(shuffles)
};

/// The shuffles, aligned so that loading one never crosses a cache line.
#[repr(align(32))]
struct ShuffleTable([[u8; 32]; 16]);

impl Simd for Avx2 {
    /// The generic version uses `pext`, which takes over a hundred cycles on AMD CPUs before Zen 3.
    #[inline(always)]
    fn bits(self, mask: mask16x32<Self>) -> u32 {
        bits(self, mask)
    }

    /// The generic version moves ids between the 128-bit halves of a register three times, which is
    /// slow. This version packs and widens four ids with a single shuffle.
    #[inline(always)]
    fn pack_narrow(self, ids: &[u8], mask: u32, slots: &mut IdSlots) {
        for first in (0..LANES / 4).map(|group| 4 * group) {
            let ids = u8x16::from_slice(self, &ids[4 * first..][..16]);
            let shuffle = u8x32::from_slice(self, &SHUFFLES.0[(mask >> first & 15) as usize]);
            let packed = (mask & ((1 << first) - 1)).count_ones() as usize;
            for (slot, &id) in
                slots[packed..][..4].iter_mut().zip(shuffle_ids(self, ids, shuffle).as_slice())
            {
                slot.write(id);
            }
        }
    }
}

// Applies a shuffle from `SHUFFLES` to four ids. An AVX2 byte shuffle cannot cross the 128-bit
// halves of a register, so the ids are first broadcast to both halves.
kernel!(
    #[inline(always)]
    fn shuffle_ids(simd: Avx2, bytes: u8x16<Avx2>, shuffle: u8x32<Avx2>) -> u64x4<Avx2> {
        _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(bytes.into()), shuffle.into())
            .simd_into(simd)
    }
);

// Narrows 32 mask lanes of 16 bits to bytes, and then takes one bit from each byte.
kernel!(
    #[inline(always)]
    fn bits(simd: Avx2, mask: mask16x32<Avx2>) -> u32 {
        let (low, high) = simd.split_mask16x32(mask);
        // Packing works within each 128-bit half, which leaves the second and third quarters of the
        // result exchanged. The permutation restores their order.
        let bytes = _mm256_packs_epi16(low.into(), high.into());
        _mm256_movemask_epi8(_mm256_permute4x64_epi64::<0b11_01_10_00>(bytes)) as u32
    }
);

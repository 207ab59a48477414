//! What AVX2 does its own way.

use std::arch::x86_64::{
    _mm256_broadcastsi128_si256, _mm256_movemask_epi8, _mm256_packs_epi16,
    _mm256_permute4x64_epi64, _mm256_shuffle_epi8,
};

use fearless_simd::prelude::*;
use fearless_simd::x86::Avx2;
use fearless_simd::{Simd as _, kernel, mask16x32, u8x16, u8x32, u64x4};

use super::level::Room;
use super::{LANES, Simd};

/// For each mask of four ids, the shuffle that packs them and widens them to eight bytes.
static SHUFFLES: Shuffles = {
    const ZERO: u8 = 0x80;
    let (mut shuffles, mut mask) = ([[ZERO; 32]; 16], 0);
    while mask < 16 {
        let mut byte = 0;
        while byte < 16 {
            let (lane, slot) =
                (byte / 4, (mask & ((1_usize << (byte / 4)) - 1)).count_ones() as usize);
            if mask >> lane & 1 != 0 {
                shuffles[mask][8 * slot + byte % 4] = byte as u8;
            }
            byte += 1;
        }
        mask += 1;
    }
    Shuffles(shuffles)
};

#[repr(align(32))]
struct Shuffles([[u8; 32]; 16]);

impl Simd for Avx2 {
    /// The default uses `pext`, which takes over a hundred cycles on AMD's CPUs before Zen 3.
    #[inline(always)]
    fn bits(self, mask: mask16x32<Self>) -> u32 {
        bits(self, mask)
    }

    /// The default moves ids between the halves of a vector three times over, which is slow.
    #[inline(always)]
    fn pack_narrow(self, ids: &[u8], mask: u32, room: &mut Room) {
        for first in (0..LANES / 4).map(|group| 4 * group) {
            let ids = u8x16::from_slice(self, &ids[4 * first..][..16]);
            let shuffle = u8x32::from_slice(self, &SHUFFLES.0[(mask >> first & 15) as usize]);
            let packed = (mask & ((1 << first) - 1)).count_ones() as usize;
            for (slot, &id) in
                room[packed..][..4].iter_mut().zip(spread(self, ids, shuffle).as_slice())
            {
                slot.write(id);
            }
        }
    }
}

kernel!(
    #[inline(always)]
    fn spread(simd: Avx2, bytes: u8x16<Avx2>, shuffle: u8x32<Avx2>) -> u64x4<Avx2> {
        _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(bytes.into()), shuffle.into())
            .simd_into(simd)
    }
);

kernel!(
    #[inline(always)]
    fn bits(simd: Avx2, mask: mask16x32<Avx2>) -> u32 {
        let (low, high) = simd.split_mask16x32(mask);
        // Packing leaves the second and third quarters swapped.
        let bytes = _mm256_packs_epi16(low.into(), high.into());
        _mm256_movemask_epi8(_mm256_permute4x64_epi64::<0b11_01_10_00>(bytes)) as u32
    }
);

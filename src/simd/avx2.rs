//! What AVX2 does its own way.

use std::arch::x86_64::{_mm256_movemask_epi8, _mm256_packs_epi16, _mm256_permute4x64_epi64};

use fearless_simd::x86::Avx2;
use fearless_simd::{Simd as _, kernel, mask16x32};

use super::Simd;

impl Simd for Avx2 {
    /// The default uses `pext`, which takes over a hundred cycles on AMD's CPUs before Zen 3.
    #[inline(always)]
    fn bits(self, mask: mask16x32<Self>) -> u32 {
        bits(self, mask)
    }
}

kernel!(
    #[inline(always)]
    fn bits(simd: Avx2, mask: mask16x32<Avx2>) -> u32 {
        let (low, high) = simd.split_mask16x32(mask);
        // Packing leaves the second and third quarters swapped.
        let bytes = _mm256_packs_epi16(low.into(), high.into());
        _mm256_movemask_epi8(_mm256_permute4x64_epi64::<0b11_01_10_00>(bytes)) as u32
    }
);

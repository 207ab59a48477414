//! Choosing the widest vectors that the CPU has.

use std::mem::MaybeUninit;
use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{Fallback, mask16x32};

use super::LANES;
use crate::{Error, Result};

const CAP_VARIABLE: &str = "TWOLAYER_SIMD";

/// Space for the ids of one step.
pub(super) type Room = [MaybeUninit<u64>; LANES];

/// A set of vector instructions. Holding one proves that the CPU has it.
#[derive(Clone, Copy)]
pub(crate) enum Level {
    Portable(Fallback),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::aarch64::Neon),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::x86::Avx512),
}

/// The instructions of one [`Level`], as a type.
pub(crate) trait Simd: fearless_simd::Simd {
    /// Runs some vector operations that a kernel uses in many places.
    #[inline(always)]
    fn shared<R>(operations: impl FnOnce() -> R) -> R {
        operations()
    }

    /// A bit for each lane.
    #[inline(always)]
    fn bits(self, mask: mask16x32<Self>) -> u32 {
        mask.to_bitmask() as u32
    }

    /// Writes those of a step's ids of four bytes that `mask` selects to the start of `room`, and
    /// anything after them.
    #[inline(always)]
    fn pack_narrow(self, ids: &[u8], mut mask: u32, room: &mut Room) {
        Self::shared(
            #[inline(always)]
            || {
                let mut packed = 0;
                for ids in ids.chunks_exact(Self::u8s::LEN) {
                    let ids: Self::u32s = Self::u8s::from_slice(self, ids).bitcast();
                    let bits = mask & (u32::MAX >> (LANES - Self::u32s::LEN));
                    let ids = ids.compress(Self::mask32s::from_bitmask(self, bits.into()));
                    for (slot, &id) in
                        room[packed..][..Self::u32s::LEN].iter_mut().zip(ids.as_slice())
                    {
                        slot.write(id.into());
                    }
                    packed += bits.count_ones() as usize;
                    mask >>= Self::u32s::LEN;
                }
            },
        )
    }
}

impl Simd for Fallback {
    /// This level spells out every lane. Inlined, that would be most of the library's code and of
    /// its time to compile.
    #[inline(never)]
    fn shared<R>(operations: impl FnOnce() -> R) -> R {
        operations()
    }
}

#[cfg(target_arch = "aarch64")]
impl Simd for fearless_simd::aarch64::Neon {}
#[cfg(target_arch = "x86_64")]
impl Simd for fearless_simd::x86::Avx512 {}

/// Work to be compiled once for each level.
///
/// Only code that is inlined into `run` gets the level's instructions, so `run` and all that it
/// calls on a hot path are `#[inline(always)]`.
pub(crate) trait Kernel {
    type Output;

    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

impl Level {
    /// The widest level that the CPU has and the environment allows. It is found once.
    pub(crate) fn current() -> Result<Self> {
        static CURRENT: LazyLock<Result<Level, String>> = LazyLock::new(|| {
            let cap = std::env::var_os(CAP_VARIABLE).unwrap_or_default();
            let level = Level::capped(&cap.to_string_lossy().to_ascii_lowercase());
            level.ok_or_else(|| format!("{cap:?}"))
        });
        CURRENT.clone().map_err(|found| Error::InvalidOption {
            option: CAP_VARIABLE,
            expected: "portable, neon, avx2 or avx512",
            found,
        })
    }

    /// The caps go by width, so that one setting serves machines of both architectures.
    fn capped(cap: &str) -> Option<Self> {
        let bits = match cap {
            "portable" => 0,
            "neon" => 128,
            "avx2" => 256,
            "avx512" | "" => 512,
            _ => return None,
        };
        let cpu = fearless_simd::Level::new();
        let levels = [
            #[cfg(target_arch = "x86_64")]
            (512, cpu.as_avx512().map(Self::Avx512)),
            #[cfg(target_arch = "x86_64")]
            (256, cpu.as_avx2().map(Self::Avx2)),
            #[cfg(target_arch = "aarch64")]
            (128, cpu.as_neon().map(Self::Neon)),
            (0, Some(Self::Portable(Fallback::new()))),
        ];
        levels.into_iter().find_map(|(width, level)| level.filter(|_| width <= bits))
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Portable(_) => "portable",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }

    #[inline]
    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        // The tests in `tests/` try every level. Those in here need not wait for all to compile.
        if cfg!(test) {
            return run_at(Fallback::new(), kernel);
        }
        match self {
            Self::Portable(simd) => run_at(simd, kernel),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => run_at(simd, kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => run_at(simd, kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => run_at(simd, kernel),
        }
    }
}

/// Not inlined, so that the caller does not pay for the stack frame of a level that it skips.
#[inline(never)]
fn run_at<S: Simd, K: Kernel>(simd: S, kernel: K) -> K::Output {
    simd.vectorize(
        #[inline(always)]
        || kernel.run(simd),
    )
}

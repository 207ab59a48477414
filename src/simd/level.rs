//! Run-time selection of the SIMD instruction set, and dispatch of kernels to it.
//!
//! [`Level::current`] detects the widest instruction set that the CPU supports. [`Level::run`] then
//! calls the copy of a [`Kernel`] that was compiled for that instruction set. Inside the kernel, a
//! value of a type that implements [`Simd`] gives access to the vector operations.

use std::mem::MaybeUninit;
use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{Fallback, mask16x32};

use super::LANES;
use crate::{Error, Result};

/// The environment variable that limits the instruction set, for tests and benchmarks.
const CAP_VARIABLE: &str = "TWOLAYER_SIMD";

/// Uninitialised output space for the ids of one step.
pub(super) type IdSlots = [MaybeUninit<u64>; LANES];

/// A SIMD instruction set. Each variant contains a token that can be obtained only if the CPU
/// supports those instructions, which makes it safe to use them.
#[derive(Clone, Copy)]
pub(crate) enum Level {
    /// Scalar code that runs on any CPU.
    Portable(Fallback),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::aarch64::Neon),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::x86::Avx512),
}

/// The token of one [`Level`], as a type that kernels are generic over.
///
/// It extends the trait of `fearless_simd` with operations that a level can override when it has a
/// faster implementation.
pub(crate) trait Simd: fearless_simd::Simd {
    /// Runs a group of vector operations that is used in many places. The SIMD levels inline the
    /// group. The portable level compiles it as a separate function, to limit code size.
    #[inline(always)]
    fn shared<R>(operations: impl FnOnce() -> R) -> R {
        operations()
    }

    /// Converts a vector mask to an integer with one bit for each lane. Lane 0 is the lowest bit.
    #[inline(always)]
    fn bits(self, mask: mask16x32<Self>) -> u32 {
        mask.to_bitmask() as u32
    }

    /// Widens the 32-bit ids that `mask` selects to 64 bits, and writes them contiguously to the
    /// start of `slots`. `ids` contains the bytes of [`LANES`] ids.
    ///
    /// Whole vectors are stored, so later slots may be overwritten with arbitrary values.
    #[inline(always)]
    fn pack_narrow(self, ids: &[u8], mut mask: u32, slots: &mut IdSlots) {
        Self::shared(
            #[inline(always)]
            || {
                let mut packed = 0;
                for ids in ids.chunks_exact(Self::u8s::LEN) {
                    let ids: Self::u32s = Self::u8s::from_slice(self, ids).bitcast();
                    let bits = mask & (u32::MAX >> (LANES - Self::u32s::LEN));
                    let ids = ids.compress(Self::mask32s::from_bitmask(self, bits.into()));
                    for (slot, &id) in
                        slots[packed..][..Self::u32s::LEN].iter_mut().zip(ids.as_slice())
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
    /// At this level, each vector operation expands to scalar code for every lane. If that were
    /// inlined everywhere, it would account for most of the library's code size and compile time.
    #[inline(never)]
    fn shared<R>(operations: impl FnOnce() -> R) -> R {
        operations()
    }
}

#[cfg(target_arch = "aarch64")]
impl Simd for fearless_simd::aarch64::Neon {}
#[cfg(target_arch = "x86_64")]
impl Simd for fearless_simd::x86::Avx512 {}

/// A computation that is compiled once for each [`Level`]. The implementing type contains the
/// arguments.
///
/// Only code that is inlined into `run` is compiled with the level's instructions. So `run`, and
/// every function that it calls on a hot path, must be `#[inline(always)]`.
pub(crate) trait Kernel {
    type Output;

    /// Runs the computation with the instructions of `S`.
    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

impl Level {
    /// Returns the widest level that the CPU supports and `TWOLAYER_SIMD` allows. The choice is
    /// made on the first call, and then cached.
    ///
    /// # Errors
    /// Returns [`Error::InvalidOption`] if the variable is not the name of a level.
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

    /// Returns the widest supported level that is no wider than the level named `cap`, or `None` if
    /// the name is unknown. An empty name sets no limit.
    ///
    /// Levels are compared by vector width, so the same setting works on both x86-64 and AArch64.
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

    /// Returns the level's name, as `TWOLAYER_SIMD` spells it.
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

    /// Runs a kernel with this level's instructions.
    #[inline]
    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        // Unit tests use only the portable level, which saves compiling every kernel for the
        // others. The integration tests in `tests/` cover every level.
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

/// Runs a kernel with the CPU features of `S` enabled.
///
/// It is never inlined, so that the caller does not reserve stack space for levels that it does not
/// use.
#[inline(never)]
fn run_at<S: Simd, K: Kernel>(simd: S, kernel: K) -> K::Output {
    simd.vectorize(
        #[inline(always)]
        || kernel.run(simd),
    )
}

//! Asking for memory ahead of its use. Small queries do little else than wait for it.

#![allow(unsafe_code)]

use std::ops::Range;

const LINE: usize = 64;
/// Past this many bytes, the CPU has noticed the pattern and fetches ahead by itself.
const MOST: usize = 32 * LINE;

/// Starts loading the first of `bytes[range]` into the cache. Any range is harmless.
#[inline(always)]
pub(crate) fn prefetch(bytes: &[u8], range: Range<usize>) {
    // Most ranges are short. They take no loop, whose end would be mispredicted.
    let last = range.end.min(range.start.wrapping_add(MOST)).saturating_sub(1).max(range.start);
    let mut at = range.start.wrapping_add(LINE).min(last);
    for at in [range.start, at, last] {
        prefetch_item(bytes, at);
    }
    while last - at > LINE {
        at += LINE;
        prefetch_item(bytes, at);
    }
}

/// Starts loading the line on which an item starts. Any position is harmless.
#[inline(always)]
pub(crate) fn prefetch_item<T>(items: &[T], position: usize) {
    prefetch_line(items.as_ptr().wrapping_add(position).cast());
}

/// It loads into the second-level cache, which can wait for more lines at once than the first.
#[inline(always)]
pub(super) fn prefetch_line(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that cannot fault at any address, and every x86-64 has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: PRFM is a hint that cannot fault at any address, and changes no register or memory.
    unsafe {
        std::arch::asm!(
            "prfm pldl2keep, [{}]",
            in(reg) address,
            options(nostack, readonly, preserves_flags)
        );
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

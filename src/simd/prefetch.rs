//! Software prefetching: asking the CPU to load memory into its cache before the memory is read.
//!
//! A small query spends most of its time waiting for cache misses, and prefetching lets those
//! misses overlap. A prefetch is only a hint and cannot fault, so these functions do not check
//! bounds.

#![allow(unsafe_code)]

use std::ops::Range;

/// The assumed size of a cache line, in bytes.
const CACHE_LINE: usize = 64;
/// The maximum number of bytes to prefetch from one range. By the time that many have been read,
/// the hardware prefetcher has detected the sequential access and takes over.
const MAX_PREFETCH: usize = 32 * CACHE_LINE;
/// Scattered items are prefetched this many ahead of the one that is being read.
const ITEMS_AHEAD: usize = 32;

/// Prefetches `bytes[range]`, up to [`MAX_PREFETCH`] bytes. The range may be empty or out of
/// bounds.
#[inline(always)]
pub(crate) fn prefetch(bytes: &[u8], range: Range<usize>) {
    // Most ranges span at most three cache lines. Three unconditional prefetches cover those, and
    // avoid a variable-length loop whose exit would be mispredicted.
    let last =
        range.end.min(range.start.wrapping_add(MAX_PREFETCH)).saturating_sub(1).max(range.start);
    let mut at = range.start.wrapping_add(CACHE_LINE).min(last);
    for at in [range.start, at, last] {
        prefetch_item(bytes, at);
    }
    while last - at > CACHE_LINE {
        at += CACHE_LINE;
        prefetch_item(bytes, at);
    }
}

/// Prefetches the cache line in which `items[position]` starts. The position may be out of bounds.
#[inline(always)]
pub(crate) fn prefetch_item<T>(items: &[T], position: usize) {
    prefetch_line(items.as_ptr().wrapping_add(position).cast());
}

/// Returns `positions`, and calls `prefetch` for each some time before it yields that position.
#[inline(always)]
pub(crate) fn prefetching(
    positions: impl Iterator<Item = usize> + Clone,
    prefetch: impl Fn(usize) + Copy,
) -> impl Iterator<Item = usize> {
    let mut ahead = positions.clone();
    ahead.by_ref().take(ITEMS_AHEAD).for_each(prefetch);
    positions.inspect(move |_| _ = ahead.next().map(prefetch))
}

/// Prefetches the cache line that contains `address`. It does nothing on architectures other than
/// x86-64 and AArch64.
///
/// The line goes to the L2 cache, which can have more misses outstanding than the L1 cache.
#[inline(always)]
pub(super) fn prefetch_line(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that cannot fault at any address, and every x86-64 CPU has SSE.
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

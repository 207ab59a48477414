//! Large allocations that use huge pages where the kernel offers them.
//!
//! A [`Slab`] is an array in its own anonymous mapping. [`reserve_in_huge_pages`] gives an ordinary
//! `Vec` the same benefit.

use std::io;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::Mapping;

pub(crate) const HUGE_PAGE_BYTES: usize = 2 << 20;

/// A fixed-length array that starts out filled with zeros.
///
/// Unlike a `Vec`, it returns an error when memory runs out instead of aborting. It can also use
/// huge pages. With ordinary pages, a build would take about one page fault for every hundred
/// boxes.
pub(crate) struct Slab<T> {
    map: MmapMut,
    len: usize,
    item: PhantomData<T>,
}

impl<T: FromBytes + IntoBytes + Immutable> Slab<T> {
    /// Allocates `len` zeroed items.
    pub(crate) fn new(len: usize) -> io::Result<Self> {
        let bytes = len * size_of::<T>();
        let use_huge_pages = bytes > HUGE_PAGE_BYTES / 4;
        // Linux aligns a mapping for huge pages only if its length is a multiple of their size.
        let map = MmapMut::map_anon(if use_huge_pages {
            bytes.next_multiple_of(HUGE_PAGE_BYTES)
        } else {
            bytes
        })?;
        #[cfg(target_os = "linux")]
        if use_huge_pages {
            // A kernel without huge pages rejects this advice, and uses ordinary pages.
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        Ok(Self { map, len, item: PhantomData })
    }
}

/// Reserves capacity for `additional` items. On Linux it asks for huge pages, so that filling the
/// vector takes few page faults.
pub(crate) fn reserve_in_huge_pages<T>(items: &mut Vec<T>, additional: usize) {
    items.reserve_exact(additional);
    #[cfg(target_os = "linux")]
    {
        let spare = items.spare_capacity_mut().as_mut_ptr_range();
        let start = spare.start.addr().next_multiple_of(HUGE_PAGE_BYTES);
        let length = spare.end.addr().saturating_sub(start) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
        #[allow(unsafe_code)]
        // SAFETY: the range is empty or lies within the vector's allocation, and this advice does
        // not change the contents of memory.
        unsafe {
            libc::madvise(spare.start.with_addr(start).cast(), length, libc::MADV_HUGEPAGE);
        }
    }
}

impl Slab<u8> {
    /// Makes the memory read-only, and returns a mapping whose contents are the first `length`
    /// bytes.
    pub(crate) fn freeze(self, length: usize) -> io::Result<Mapping> {
        Ok(Mapping::in_memory(self.map.make_read_only()?, length))
    }
}

impl<T: FromBytes + Immutable> Deref for Slab<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        let items = <[T]>::ref_from_prefix_with_elems(&self.map, self.len);
        items.unwrap_or_else(|_| unreachable!("a mapping is aligned and long enough")).0
    }
}

impl<T: FromBytes + IntoBytes + Immutable> DerefMut for Slab<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        let items = <[T]>::mut_from_prefix_with_elems(&mut self.map, self.len);
        items.unwrap_or_else(|_| unreachable!("a mapping is aligned and long enough")).0
    }
}

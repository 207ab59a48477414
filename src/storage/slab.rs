//! Large zeroed arrays, straight from the system.

use std::io;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::Mapping;

const HUGE_PAGE: usize = 2 << 20;

/// A zeroed array of fixed length.
///
/// Unlike a `Vec`, it reports a lack of memory as an error, and it can use huge pages, which
/// saves a build one page fault for every hundred boxes.
pub(crate) struct Slab<T> {
    map: MmapMut,
    len: usize,
    item: PhantomData<T>,
}

impl<T: FromBytes + IntoBytes + Immutable> Slab<T> {
    pub(crate) fn new(len: usize) -> io::Result<Self> {
        let bytes = len * size_of::<T>();
        let huge = bytes > HUGE_PAGE / 4;
        // Linux aligns a mapping for huge pages only if its length is a whole number of them.
        let map = MmapMut::map_anon(if huge { bytes.next_multiple_of(HUGE_PAGE) } else { bytes })?;
        #[cfg(target_os = "linux")]
        if huge {
            // Only advice: a kernel without huge pages refuses it, and all still works.
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        Ok(Self { map, len, item: PhantomData })
    }
}

/// Makes room for `more` items, which will take few page faults to fill.
pub(crate) fn reserve_in_huge_pages<T>(items: &mut Vec<T>, more: usize) {
    items.reserve_exact(more);
    #[cfg(target_os = "linux")]
    {
        let room = items.spare_capacity_mut().as_mut_ptr_range();
        let start = room.start.addr().next_multiple_of(HUGE_PAGE);
        let length = room.end.addr().saturating_sub(start) / HUGE_PAGE * HUGE_PAGE;
        #[allow(unsafe_code)]
        // SAFETY: the range is empty or lies in the vector's memory, and the advice changes no byte.
        unsafe {
            libc::madvise(room.start.with_addr(start).cast(), length, libc::MADV_HUGEPAGE);
        }
    }
}

impl Slab<u8> {
    /// The first `length` bytes, as those of a file.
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

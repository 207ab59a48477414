//! Large zeroed arrays, straight from the system.

use std::io;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;
use zerocopy::{FromBytes, Immutable, IntoBytes};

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
    /// An array that will be filled, so that huge pages waste nothing.
    pub(crate) fn dense(len: usize) -> io::Result<Self> {
        let slab = Self::sparse(len)?;
        #[cfg(target_os = "linux")]
        if slab.map.len() >= HUGE_PAGE {
            // Only advice: a kernel without huge pages refuses it, and all still works.
            let _ = slab.map.advise(memmap2::Advice::HugePage);
        }
        Ok(slab)
    }

    /// An array of which little may be used. Untouched pages cost nothing.
    pub(crate) fn sparse(len: usize) -> io::Result<Self> {
        let bytes = len * size_of::<T>();
        // Linux aligns a mapping for huge pages only if its length is a whole number of them.
        let bytes = if bytes > HUGE_PAGE { bytes.next_multiple_of(HUGE_PAGE) } else { bytes };
        Ok(Self { map: MmapMut::map_anon(bytes)?, len, item: PhantomData })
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

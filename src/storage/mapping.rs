//! Read-only memory mappings, and the advice that tells the kernel how they will be read.
//!
//! By default, a page fault makes the kernel read many neighbouring pages too. That helps a scan of
//! the whole file, but is almost all wasted on a small query. So a [`Mapping`] turns this
//! read-ahead off, except while a [`SequentialScan`] is active.

use std::fs::File;
use std::io;
use std::ops::{Deref, Range};
use std::sync::{Mutex, PoisonError};

use memmap2::{Mmap, MmapOptions};

/// The size of the smallest file for which the kernel is given advice. A smaller file is fastest
/// with the default read-ahead, which loads it in a few large reads.
const MIN_ADVISED_BYTES: usize = 2 << 20;

/// The bytes of a segment: either a mapped file, whose pages are read from the disk on first
/// access, or anonymous memory.
pub(crate) struct Mapping {
    map: Mmap,
    /// The length of the contents in bytes. A mapping of anonymous memory may be longer, and is
    /// then padded with zeros.
    pub(crate) length: usize,
    /// The number of active sequential scans. `None` if the kernel is given no advice: the file is
    /// small, or there is no backing file.
    active_scans: Option<Mutex<usize>>,
}

/// A guard that turns the kernel's read-ahead on for a mapping, until the last such guard is
/// dropped.
#[must_use]
pub(crate) struct SequentialScan<'a>(&'a Mapping);

/// What the kernel is told about a mapping.
enum Advice {
    /// Read only the page that faults.
    RandomAccess,
    /// Also read the pages around the page that faults, which is the kernel's default.
    SequentialAccess,
    /// Start reading this range of bytes now.
    ReadAhead(Range<usize>),
    /// Remove all pages from the process's resident memory.
    Release,
}

impl Mapping {
    /// Maps a published index file, or a spill file that will not be written again.
    pub(super) fn of(file: &File) -> io::Result<Self> {
        // Some FUSE file systems refuse a shared mapping. The file never changes, so a private
        // mapping shows the same bytes.
        #[allow(unsafe_code)]
        // SAFETY: the mapping is sound as long as the file's bytes and length do not change. Only
        // two kinds of file are mapped:
        // - A published index. twolayer never writes to it, and replaces it only by renaming a new
        //   file over it. `Index` documents that other programs must not change it either.
        // - A spill file. It has no name by which another program could open it, and
        //   `SpillFile::into_mapping` consumes the only handle that could write to it.
        let map =
            unsafe { Mmap::map(file).or_else(|_| MmapOptions::new().map_copy_read_only(file)) }?;
        let active_scans = (map.len() >= MIN_ADVISED_BYTES).then(Mutex::default);
        let mapping = Self { length: map.len(), map, active_scans };
        mapping.advise(Advice::RandomAccess);
        Ok(mapping)
    }

    /// Wraps anonymous memory whose first `length` bytes are the contents.
    pub(super) fn in_memory(map: Mmap, length: usize) -> Self {
        Self { map, length, active_scans: None }
    }

    /// Turns read-ahead on until the returned guard is dropped.
    pub(crate) fn sequential_scan(&self) -> SequentialScan<'_> {
        self.count_scans(1);
        SequentialScan(self)
    }

    /// Adds `change` to the number of active scans, and advises the kernel accordingly.
    fn count_scans(&self, change: isize) {
        let Some(active_scans) = &self.active_scans else { return };
        let mut active_scans = active_scans.lock().unwrap_or_else(PoisonError::into_inner);
        *active_scans = active_scans.saturating_add_signed(change);
        self.advise(if *active_scans > 0 {
            Advice::SequentialAccess
        } else {
            Advice::RandomAccess
        });
    }

    /// Asks the kernel to start loading a range of bytes into the page cache, without waiting for
    /// it.
    pub(crate) fn read_ahead(&self, bytes: Range<usize>) {
        self.advise(Advice::ReadAhead(bytes.start.min(self.length)..bytes.end.min(self.length)));
    }

    /// Removes the mapped pages from the process's resident memory. They stay in the page cache,
    /// and are mapped again on the next access.
    pub(crate) fn release(&self) {
        self.advise(Advice::Release);
    }

    #[cfg(unix)]
    fn advise(&self, advice: Advice) {
        use memmap2::Advice::{Normal, Random, WillNeed};
        if self.active_scans.is_none() {
            return;
        }
        // Advice affects only performance, so errors are ignored.
        let _ = match advice {
            Advice::RandomAccess => self.map.advise(Random),
            Advice::SequentialAccess => self.map.advise(Normal),
            Advice::ReadAhead(bytes) => self.map.advise_range(WillNeed, bytes.start, bytes.len()),
            #[allow(unsafe_code)]
            // SAFETY: `active_scans` is `Some` only for a shared mapping of a file. Discarded pages
            // are reloaded from that file with the same contents, so no borrowed byte changes.
            Advice::Release => unsafe {
                self.map.unchecked_advise(memmap2::UncheckedAdvice::DontNeed)
            },
        };
    }

    #[cfg(not(unix))]
    fn advise(&self, _: Advice) {}
}

impl Drop for SequentialScan<'_> {
    fn drop(&mut self) {
        self.0.count_scans(-1);
    }
}

impl Deref for Mapping {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        &self.map
    }
}

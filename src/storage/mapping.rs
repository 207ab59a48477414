//! A file, mapped for reading, and what the kernel is told of how it will be read.
//!
//! By default a fault reads far around its page, which for a look-up is nearly all waste. So a
//! mapping reads only the pages that are touched, except while a [`SequentialScan`] is under way.

use std::fs::File;
use std::io;
use std::ops::{Deref, Range};
use std::sync::{Mutex, PoisonError};

use memmap2::Mmap;

/// A smaller file is best read in a few large pieces, whatever is wanted of it.
const LEAST_ADVISED: usize = 2 << 20;

/// The bytes of a file, which are read from the disk as they are touched.
pub(crate) struct Mapping {
    map: Mmap,
    /// The length of the file. Zeros may follow it in the mapping.
    pub(crate) length: usize,
    /// How many are under way. `None` for a small file, and for bytes that are in memory only.
    sweeps: Option<Mutex<usize>>,
}

/// While one lives, faults read around their pages.
#[must_use]
pub(crate) struct SequentialScan<'a>(&'a Mapping);

enum Advice {
    LookUps,
    Sweeps,
    Soon(Range<usize>),
    Release,
}

impl Mapping {
    pub(super) fn of(file: &File) -> io::Result<Self> {
        #[allow(unsafe_code)]
        // SAFETY: the mapping is sound while the file's bytes and length stay the same. twolayer
        // never writes to a published index: it renames a new file over it. `Index` documents
        // that other programs must do likewise.
        let map = unsafe { Mmap::map(file) }?;
        let sweeps = (map.len() >= LEAST_ADVISED).then(Mutex::default);
        let mapping = Self { length: map.len(), map, sweeps };
        mapping.advise(Advice::LookUps);
        Ok(mapping)
    }

    pub(super) fn in_memory(map: Mmap, length: usize) -> Self {
        Self { map, length, sweeps: None }
    }

    pub(crate) fn sequential_scan(&self) -> SequentialScan<'_> {
        self.count_sweeps(1);
        SequentialScan(self)
    }

    fn count_sweeps(&self, change: isize) {
        let Some(sweeps) = &self.sweeps else { return };
        let mut sweeps = sweeps.lock().unwrap_or_else(PoisonError::into_inner);
        *sweeps = sweeps.saturating_add_signed(change);
        self.advise(if *sweeps > 0 { Advice::Sweeps } else { Advice::LookUps });
    }

    /// Starts reading some bytes from the disk, unless they are cached.
    pub(crate) fn read_ahead(&self, bytes: Range<usize>) {
        self.advise(Advice::Soon(bytes.start.min(self.length)..bytes.end.min(self.length)));
    }

    /// Takes the pages that were touched out of the process's memory. They stay in the cache.
    pub(crate) fn release(&self) {
        self.advise(Advice::Release);
    }

    #[cfg(unix)]
    fn advise(&self, advice: Advice) {
        use memmap2::Advice::{Normal, Random, WillNeed};
        if self.sweeps.is_none() {
            return;
        }
        // All works without it, so a refusal is of no interest.
        let _ = match advice {
            Advice::LookUps => self.map.advise(Random),
            Advice::Sweeps => self.map.advise(Normal),
            Advice::Soon(bytes) => self.map.advise_range(WillNeed, bytes.start, bytes.len()),
            #[allow(unsafe_code)]
            // SAFETY: only a shared mapping of a file has `sweeps`. Its pages come back from the
            // file as they were, so no borrowed byte changes.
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
        self.0.count_sweeps(-1);
    }
}

impl Deref for Mapping {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        &self.map
    }
}

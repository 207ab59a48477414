//! Bytes that are compared with their checksums the first time that they are read.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use twolayer_format::{PAGE_SIZE, checksum};

use super::{Damage, ReadResult};
use crate::storage::Mapping;

/// Where pages are used one after another, twice this many are asked for after each this many.
const RUN: usize = 32;

/// The bytes of a file, and which of its pages are known to be whole.
#[derive(Clone)]
pub(super) struct Pages {
    bytes: Arc<Mapping>,
    /// Where the table of checksums starts, which is also where the pages that it covers end.
    table: usize,
    /// A bit for each page. Relaxed order is enough: a bit vouches for bytes that never change,
    /// and a thread that misses it only checks the page again.
    whole: Arc<[AtomicU64]>,
}

impl Pages {
    /// `table` comes from a parsed header.
    pub(super) fn new(bytes: Mapping, table: usize) -> Self {
        let words = table / PAGE_SIZE / 64 + 1;
        Self { bytes: bytes.into(), table, whole: (0..words).map(|_| AtomicU64::new(0)).collect() }
    }

    pub(super) fn mapping(&self) -> &Mapping {
        &self.bytes
    }

    /// Takes every page as whole.
    pub(super) fn trust(&self) {
        self.whole.iter().for_each(|word| word.store(u64::MAX, Relaxed));
    }

    /// All the bytes, unchecked. Only those that [`check`](Self::check) passed may shape an answer.
    #[inline(always)]
    pub(super) fn unchecked(&self) -> &[u8] {
        &self.bytes
    }

    /// Makes sure that `range`, which lies in a section, is as it was written.
    #[inline(always)]
    pub(super) fn check(&self, range: Range<usize>) -> ReadResult<()> {
        let first = range.start / PAGE_SIZE;
        let whole = self.bits_from(first).trailing_ones() as usize;
        if range.end <= (first + whole) * PAGE_SIZE { Ok(()) } else { self.check_each(range) }
    }

    /// [`check`](Self::check) for bytes that lie on the page of `offset`.
    #[inline(always)]
    pub(super) fn check_at(&self, offset: usize) -> ReadResult<()> {
        let page = offset / PAGE_SIZE;
        if self.is_whole(page) { Ok(()) } else { self.first_use(page) }
    }

    #[inline(always)]
    fn is_whole(&self, page: usize) -> bool {
        self.bits_from(page) & 1 != 0
    }

    /// The bits of a page and of those after it in the same word.
    #[inline(always)]
    fn bits_from(&self, page: usize) -> u64 {
        self.whole.get(page / 64).map_or(0, |word| word.load(Relaxed) >> (page % 64))
    }

    #[inline(never)]
    fn check_each(&self, range: Range<usize>) -> ReadResult<()> {
        if range.is_empty() {
            return Ok(());
        }
        let pages = range.start / PAGE_SIZE..range.end.div_ceil(PAGE_SIZE);
        let Some(first) = pages.clone().find(|&page| !self.is_whole(page)) else { return Ok(()) };
        // Each would otherwise be a fault and a read of its own.
        if pages.end - first > 2 {
            self.bytes.read_ahead(first * PAGE_SIZE..range.end.min((first + 2 * RUN) * PAGE_SIZE));
        }
        (first..pages.end)
            .filter(|&page| !self.is_whole(page))
            .try_for_each(|page| self.first_use(page))
    }

    /// Checks a page, and reads ahead if those before it have all been used.
    #[cold]
    fn first_use(&self, page: usize) -> ReadResult<()> {
        if page.is_multiple_of(RUN)
            && (page.saturating_sub(RUN / 4)..page).all(|page| self.is_whole(page))
        {
            self.bytes.read_ahead(page * PAGE_SIZE..(page + 2 * RUN) * PAGE_SIZE);
        }
        self.check_page(page)
    }

    /// Compares a page with its checksum, even if it passed before.
    #[cold]
    pub(super) fn check_page(&self, page: usize) -> ReadResult<()> {
        let offset = page * PAGE_SIZE;
        let (pages, table) = self.bytes.split_at(self.table);
        // The header, which is page 0, has a checksum of its own and none in the table.
        let stored = table.as_chunks::<4>().0.get(page.wrapping_sub(1));
        let computed = pages.get(offset..offset + PAGE_SIZE).map(checksum);
        if computed.is_none() || computed != stored.copied().map(u32::from_le_bytes) {
            return Err(Damage { offset, detail: "a page does not match its checksum" });
        }
        self.whole[page / 64].fetch_or(1 << (page % 64), Relaxed);
        Ok(())
    }
}

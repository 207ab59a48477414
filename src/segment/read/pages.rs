//! Lazy verification of page checksums.
//!
//! Each page is compared with its checksum the first time that it is read, and a bitmap records
//! which pages have passed. Opening a file therefore does not read its data, and a later read of a
//! verified page costs only a bit test.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use twolayer_format::{PAGE_SIZE, checksum};

use super::{Damage, ReadResult};
use crate::storage::Mapping;

/// The read-ahead step, in pages. When pages are being read in sequence, the next two steps are
/// requested from the disk at each step boundary.
const READ_AHEAD_PAGES: usize = 32;

/// The bytes of a segment, and a record of which pages have been verified. Clones share both.
#[derive(Clone)]
pub(super) struct Pages {
    bytes: Arc<Mapping>,
    /// The file offset of the checksum table. The pages that the table covers end at the same
    /// offset.
    table_offset: usize,
    /// One bit for each page, set when the page has matched its checksum.
    ///
    /// Relaxed ordering is enough. The bytes never change, and a thread that does not see a bit yet
    /// only verifies the page a second time.
    verified: Arc<[AtomicU64]>,
}

impl Pages {
    /// Starts with no page verified. `table_offset` must come from a validated header, which
    /// guarantees that it lies within `bytes`.
    pub(super) fn new(bytes: Mapping, table_offset: usize) -> Self {
        let words = table_offset / PAGE_SIZE / 64 + 1;
        Self {
            bytes: bytes.into(),
            table_offset,
            verified: (0..words).map(|_| AtomicU64::new(0)).collect(),
        }
    }

    pub(super) fn mapping(&self) -> &Mapping {
        &self.bytes
    }

    /// Marks every page as verified, without computing any checksum.
    pub(super) fn trust(&self) {
        self.verified.iter().for_each(|word| word.store(u64::MAX, Relaxed));
    }

    /// Returns all the bytes, verified or not. A result may depend only on bytes that have passed
    /// [`check`](Self::check).
    #[inline(always)]
    pub(super) fn unchecked(&self) -> &[u8] {
        &self.bytes
    }

    /// Verifies the pages that contain a range of bytes. The range must lie within a section.
    #[inline(always)]
    pub(super) fn check(&self, range: Range<usize>) -> ReadResult<()> {
        // The fast path needs one word of the bitmap: it counts the verified pages from the first
        // on.
        let first = range.start / PAGE_SIZE;
        let verified = self.bits_from(first).trailing_ones() as usize;
        if range.end <= (first + verified) * PAGE_SIZE { Ok(()) } else { self.check_each(range) }
    }

    /// Verifies the one page that contains the byte at `offset`.
    #[inline(always)]
    pub(super) fn check_at(&self, offset: usize) -> ReadResult<()> {
        let page = offset / PAGE_SIZE;
        if self.is_verified(page) { Ok(()) } else { self.check_on_first_use(page) }
    }

    #[inline(always)]
    fn is_verified(&self, page: usize) -> bool {
        self.bits_from(page) & 1 != 0
    }

    /// Returns the bitmap word that contains a page's bit, shifted so that this bit is the lowest.
    #[inline(always)]
    fn bits_from(&self, page: usize) -> u64 {
        self.verified.get(page / 64).map_or(0, |word| word.load(Relaxed) >> (page % 64))
    }

    /// The slow path of [`check`](Self::check): verifies each page of the range that has not been
    /// verified yet.
    #[inline(never)]
    fn check_each(&self, range: Range<usize>) -> ReadResult<()> {
        if range.is_empty() {
            return Ok(());
        }
        let pages = range.start / PAGE_SIZE..range.end.div_ceil(PAGE_SIZE);
        let Some(first) = pages.clone().find(|&page| !self.is_verified(page)) else {
            return Ok(());
        };
        // Request the pages together. Otherwise each would cost a page fault and a disk read.
        if pages.end - first > 2 {
            self.bytes.read_ahead(
                first * PAGE_SIZE..range.end.min((first + 2 * READ_AHEAD_PAGES) * PAGE_SIZE),
            );
        }
        (first..pages.end)
            .filter(|&page| !self.is_verified(page))
            .try_for_each(|page| self.check_on_first_use(page))
    }

    /// Verifies a page on its first use. At a step boundary it also reads ahead, if the pages just
    /// before this one have all been used, because that suggests a sequential read.
    #[cold]
    fn check_on_first_use(&self, page: usize) -> ReadResult<()> {
        if page.is_multiple_of(READ_AHEAD_PAGES)
            && (page.saturating_sub(READ_AHEAD_PAGES / 4)..page).all(|page| self.is_verified(page))
        {
            self.bytes.read_ahead(page * PAGE_SIZE..(page + 2 * READ_AHEAD_PAGES) * PAGE_SIZE);
        }
        self.check_page(page)
    }

    /// Compares a page with its checksum, even if it has passed before, and marks it as verified.
    #[cold]
    pub(super) fn check_page(&self, page: usize) -> ReadResult<()> {
        let offset = page * PAGE_SIZE;
        let (pages, checksums) = self.bytes.split_at(self.table_offset);
        // The table starts with page 1. Page 0 is the header, which contains its own checksum.
        let stored = checksums.as_chunks::<4>().0.get(page.wrapping_sub(1));
        let computed = pages.get(offset..offset + PAGE_SIZE).map(checksum);
        if computed.is_none() || computed != stored.copied().map(u32::from_le_bytes) {
            return Err(Damage { offset, detail: "a page does not match its checksum" });
        }
        self.verified[page / 64].fetch_or(1 << (page % 64), Relaxed);
        Ok(())
    }
}

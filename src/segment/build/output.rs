//! Writing a stretch of the file, and keeping the checksums of its pages.

use std::io;

use twolayer_format::{PAGE_SIZE, U32, checksum};

use super::medium::Medium;
use crate::Result;
use crate::storage::Slab;

/// Writes are this long and start at its multiples. Linux can then cache the file in huge pages,
/// which makes both the writing and the queries on it faster.
pub(super) const WRITE_SIZE: usize = 2 << 20;
/// For a stream that fills no huge page, clearing one would be most of the work.
const SMALL_WRITE_SIZE: usize = 16 * PAGE_SIZE;

/// Consecutive pages of the file, written from first to last.
pub(super) struct Stream {
    /// Where the buffer goes in the file.
    offset: usize,
    buffer: Slab<u8>,
    filled: usize,
    checksums: Vec<U32>,
}

impl Stream {
    /// A stream from the first page that starts at `offset` or later, with writes that are `large`
    /// or small.
    pub(super) fn after(offset: usize, large: bool) -> io::Result<Self> {
        let offset = offset.next_multiple_of(PAGE_SIZE);
        let size = if large { WRITE_SIZE } else { SMALL_WRITE_SIZE };
        Ok(Self { offset, buffer: Slab::new(size)?, filled: 0, checksums: Vec::new() })
    }

    /// Where the next byte goes in the file.
    pub(super) fn position(&self) -> usize {
        self.offset + self.filled
    }

    pub(super) fn write(&mut self, file: &mut dyn Medium, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let room = self.buffer.len() - self.position() % self.buffer.len();
            let (now, later) = bytes.split_at(room.min(bytes.len()));
            self.buffer[self.filled..][..now.len()].copy_from_slice(now);
            self.filled += now.len();
            if now.len() == room {
                self.flush(file)?;
            }
            bytes = later;
        }
        Ok(())
    }

    /// Writes zeros up to a multiple of `alignment`, which is at most a page.
    pub(super) fn align(&mut self, file: &mut dyn Medium, alignment: usize) -> Result<()> {
        let padding = self.position().next_multiple_of(alignment) - self.position();
        self.write(file, &[0; PAGE_SIZE][..padding])
    }

    /// Fills the last page and returns the checksums of all.
    pub(super) fn finish(mut self, file: &mut dyn Medium) -> Result<Vec<U32>> {
        self.align(file, PAGE_SIZE)?;
        self.flush(file)?;
        Ok(self.checksums)
    }

    fn flush(&mut self, file: &mut dyn Medium) -> Result<()> {
        let bytes = &self.buffer[..self.filled];
        self.checksums.extend(bytes.chunks(PAGE_SIZE).map(|page| U32::new(checksum(page))));
        file.write_at(self.offset, bytes)?;
        self.offset += std::mem::take(&mut self.filled);
        Ok(())
    }
}

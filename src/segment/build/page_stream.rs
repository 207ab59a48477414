//! [`PageStream`]: buffered, sequential writing of one part of a segment, which also computes the
//! checksum of each page.

use std::io;
use std::ops::Range;

use twolayer_format::{PAGE_SIZE, SECTION_ALIGNMENT, U32, checksum};

use super::output::SegmentOutput;
use crate::Result;
use crate::storage::Slab;

/// The size of a large stream's buffer, in bytes. Writes end at multiples of this size, so that
/// Linux can cache the file in huge pages. That speeds up both the build and later queries.
pub(super) const WRITE_SIZE: usize = 2 << 20;
/// The size of a small stream's buffer, in bytes. For a stream that would not fill a huge page,
/// zeroing such a page would be most of the work.
const SMALL_WRITE_SIZE: usize = 16 * PAGE_SIZE;

/// Writes consecutive pages of a segment from first to last.
pub(super) struct PageStream {
    /// The file offset of the first byte in `buffer`.
    offset: usize,
    buffer: Slab<u8>,
    /// The number of bytes in `buffer` that are waiting to be written.
    filled: usize,
    /// The checksum of each page that has been written.
    checksums: Vec<U32>,
}

impl PageStream {
    /// Returns a stream that starts at the first page boundary at or after `offset`. `large`
    /// selects the size of its buffer.
    pub(super) fn after(offset: usize, large: bool) -> io::Result<Self> {
        let offset = offset.next_multiple_of(PAGE_SIZE);
        let size = if large { WRITE_SIZE } else { SMALL_WRITE_SIZE };
        Ok(Self { offset, buffer: Slab::new(size)?, filled: 0, checksums: Vec::new() })
    }

    /// Returns the file offset at which the next byte will be written.
    pub(super) fn position(&self) -> usize {
        self.offset + self.filled
    }

    /// Appends bytes. The buffer is flushed whenever the position reaches a multiple of its size.
    pub(super) fn write(&mut self, output: &mut dyn SegmentOutput, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let room = self.buffer.len() - self.position() % self.buffer.len();
            let (now, later) = bytes.split_at(room.min(bytes.len()));
            self.buffer[self.filled..][..now.len()].copy_from_slice(now);
            self.filled += now.len();
            if now.len() == room {
                self.flush(output)?;
            }
            bytes = later;
        }
        Ok(())
    }

    /// Appends zeros up to the next multiple of `alignment`, which must not exceed the page size.
    pub(super) fn align(&mut self, output: &mut dyn SegmentOutput, alignment: usize) -> Result<()> {
        let padding = self.position().next_multiple_of(alignment) - self.position();
        self.write(output, &[0; PAGE_SIZE][..padding])
    }

    /// Appends a whole section at the next aligned offset, and returns its byte range.
    pub(super) fn write_section(
        &mut self,
        output: &mut dyn SegmentOutput,
        bytes: &[u8],
    ) -> Result<Range<usize>> {
        self.align(output, SECTION_ALIGNMENT)?;
        self.write(output, bytes).map(|()| self.position() - bytes.len()..self.position())
    }

    /// Pads the last page with zeros, flushes the buffer, and returns the checksums of all the
    /// stream's pages.
    pub(super) fn finish(mut self, output: &mut dyn SegmentOutput) -> Result<Vec<U32>> {
        self.align(output, PAGE_SIZE)?;
        self.flush(output)?;
        Ok(self.checksums)
    }

    fn flush(&mut self, output: &mut dyn SegmentOutput) -> Result<()> {
        let bytes = &self.buffer[..self.filled];
        self.checksums.extend(bytes.chunks(PAGE_SIZE).map(|page| U32::new(checksum(page))));
        output.write_at(self.offset, bytes)?;
        self.offset += std::mem::take(&mut self.filled);
        Ok(())
    }
}

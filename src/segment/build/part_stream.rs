//! [`PartStream`]: buffered, sequential writing of one part of a column.
//!
//! A segment can have thousands of parts, which are all written at the same time. Unlike the large
//! sections, they do not start on page boundaries, because that would waste most of a small
//! segment. So several streams may write to one page, and [`SharedPages`] combines their checksums.

use std::ops::Range;

use twolayer_format::{PAGE_SIZE, U32, checksum};

use super::output::SegmentOutput;
use crate::Result;

/// The checksums of some consecutive pages, whose bytes are written in any order and at most once.
/// The bytes that are never written are zeros.
pub(super) struct SharedPages {
    first_page: usize,
    /// The checksum of each page as it is so far.
    pub(super) checksums: Vec<U32>,
    /// The checksum of a page of zeros.
    of_zeros: u32,
}

impl SharedPages {
    /// Starts with zeros in the pages that contain `bytes`, which starts on a page boundary.
    pub(super) fn new(bytes: &Range<usize>) -> Self {
        let of_zeros = checksum(&[0; PAGE_SIZE]);
        let checksums = vec![of_zeros.into(); bytes.len().div_ceil(PAGE_SIZE)];
        Self { first_page: bytes.start / PAGE_SIZE, checksums, of_zeros }
    }

    /// Updates the checksums for `bytes` that are written at the file offset `offset`.
    ///
    /// A CRC is affine: writing bytes over zeros flips the same bits of a page's checksum, whatever
    /// the rest of the page contains. So those bits can be computed from an otherwise empty page.
    fn record(&mut self, mut offset: usize, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let start = offset % PAGE_SIZE;
            let piece;
            (piece, bytes) = bytes.split_at(bytes.len().min(PAGE_SIZE - start));
            let alone = if piece.len() == PAGE_SIZE {
                checksum(piece)
            } else {
                let mut page = [0; PAGE_SIZE];
                page[start..][..piece.len()].copy_from_slice(piece);
                checksum(&page)
            };
            self.checksums[offset / PAGE_SIZE - self.first_page] ^= alone ^ self.of_zeros;
            offset += piece.len();
        }
    }
}

/// The destination of all the streams.
pub(super) struct PartOutput<'a> {
    pub(super) output: &'a mut dyn SegmentOutput,
    pub(super) pages: &'a mut SharedPages,
}

/// Writes one part from its first byte to its last.
pub(super) struct PartStream {
    /// The file offsets of the bytes that have not been flushed, starting with those in `buffer`.
    remaining: Range<usize>,
    buffer: Vec<u8>,
    /// Writes end at multiples of this size, and at the end of the part.
    write_size: usize,
}

impl PartStream {
    /// Returns a stream for the bytes at `part`, which buffers at most `write_size` bytes.
    pub(super) fn new(part: Range<usize>, write_size: usize) -> Self {
        Self { remaining: part, buffer: Vec::new(), write_size }
    }

    /// Appends bytes. The stream flushes itself when the part is complete.
    pub(super) fn write(&mut self, out: &mut PartOutput<'_>, mut bytes: &[u8]) -> Result<()> {
        assert!(self.buffer.len() + bytes.len() <= self.remaining.len(), "a part is too long");
        while !bytes.is_empty() {
            let Range { start, end } = self.remaining;
            let length = end.min((start + 1).next_multiple_of(self.write_size)) - start;
            let piece;
            (piece, bytes) = bytes.split_at(bytes.len().min(length - self.buffer.len()));
            self.buffer.reserve_exact(length - self.buffer.len());
            self.buffer.extend_from_slice(piece);
            if self.buffer.len() == length {
                out.pages.record(start, &self.buffer);
                out.output.write_at(start, &self.buffer)?;
                self.remaining.start += length;
                self.buffer.clear();
            }
        }
        Ok(())
    }
}

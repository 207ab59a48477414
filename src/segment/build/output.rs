//! The destinations that a build can write a segment to: an index file, an unnamed temporary file
//! or a buffer in memory.

use std::path::Path;

use super::chunk::{TUPLE, Totals};
use super::column_plan::ColumnPlan;
use super::errors::no_memory;
use crate::Result;
use crate::segment::Segment;
use crate::storage::{PendingFile, Slab, SpillFile};

/// An estimate of a segment's size in bytes per object, without shapes, payloads and attributes. It
/// is high enough for nearly any data. Overestimating is cheap, because pages that are never
/// written take no memory.
const BYTES_PER_OBJECT: usize = 60;
/// An estimate of the size of the header and the small sections, in bytes.
const FIXED_BYTES: usize = 1 << 16;

/// The destination of a segment's bytes.
pub(super) trait SegmentOutput: Send {
    /// Returns the name of the segment in error messages.
    fn path(&self) -> &Path;

    /// Writes all of `bytes` at `offset`. Writes may come in any order.
    fn write_at(&mut self, offset: usize, bytes: &[u8]) -> Result<()>;
}

impl SegmentOutput for PendingFile {
    fn path(&self) -> &Path {
        self.name()
    }

    fn write_at(&mut self, offset: usize, bytes: &[u8]) -> Result<()> {
        PendingFile::write_at(self, offset as u64, bytes)
    }
}

impl SegmentOutput for SpillFile {
    fn path(&self) -> &Path {
        self.index()
    }

    fn write_at(&mut self, offset: usize, bytes: &[u8]) -> Result<()> {
        SpillFile::write_at(self, offset, bytes)
    }
}

/// A buffer for a whole segment, which grows if the estimate of its size was too low.
pub(super) struct MemoryOutput<'a> {
    name: &'a Path,
    bytes: Slab<u8>,
    /// The offset just past the highest byte that has been written.
    length: usize,
}

impl<'a> MemoryOutput<'a> {
    /// Returns the number of bytes that [`new`](Self::new) reserves for these objects and columns.
    pub(super) fn estimate(totals: &Totals, columns: &ColumnPlan) -> usize {
        let attached = totals.attached_bytes() - totals.attached[TUPLE];
        totals.objects * BYTES_PER_OBJECT
            + attached * 5 / 4
            + columns.stored_bytes(totals.objects)
            + FIXED_BYTES
    }

    pub(super) fn new(name: &'a Path, totals: &Totals, columns: &ColumnPlan) -> Result<Self> {
        let bytes = Slab::new(Self::estimate(totals, columns)).map_err(no_memory(name))?;
        Ok(Self { name, bytes, length: 0 })
    }

    /// Opens the finished bytes for reading.
    pub(super) fn into_segment(self) -> Result<Segment> {
        Segment::trusted(self.name, self.bytes.freeze(self.length).map_err(no_memory(self.name))?)
    }
}

impl SegmentOutput for MemoryOutput<'_> {
    fn path(&self) -> &Path {
        self.name
    }

    fn write_at(&mut self, offset: usize, bytes: &[u8]) -> Result<()> {
        let end = offset + bytes.len();
        if end > self.bytes.len() {
            let mut larger = Slab::new(2 * end).map_err(no_memory(self.name))?;
            larger[..self.length].copy_from_slice(&self.bytes[..self.length]);
            self.bytes = larger;
        }
        self.bytes[offset..end].copy_from_slice(bytes);
        self.length = self.length.max(end);
        Ok(())
    }
}

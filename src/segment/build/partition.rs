//! [`RowPartition`]: objects in memory, indexed by the row in which each starts.

use rayon::prelude::*;

use super::chunk::{AttachmentRef, Chunk};
use super::layout::Layout;
use super::store::MemoryStore;
use crate::Result;
use crate::geometry::bbox::BBox;
use crate::simd::prefetch_item;
use crate::sort::Buckets;
use crate::storage::SpillFile;

/// The maximum number of bytes that are read at once from an attachment in the spill file.
const READ_BYTES: usize = 1 << 20;

/// Chunks of objects, with a list of each chunk's objects by row.
///
/// Partitioning moves no object. Each is copied out of its chunk once, when its row is gathered.
pub(super) struct RowPartition<'a> {
    chunks: Vec<Chunk>,
    /// For each chunk, the positions of its objects, in one bucket for each row.
    positions_by_row: Vec<Buckets<u16>>,
    /// Whether any object has attachments.
    has_attachments: bool,
    /// The file that contains the attachments that were not loaded into the chunks.
    spill: Option<&'a SpillFile>,
}

/// A list of objects, stored column by column.
#[derive(Default)]
pub(super) struct ObjectColumns {
    pub(super) boxes: Vec<BBox>,
    pub(super) ids: Vec<u64>,
    /// The location of each object's attachments. It may be empty if no object has any.
    pub(super) attachment_refs: Vec<AttachmentRef>,
}

impl<'a> RowPartition<'a> {
    /// Partitions the objects of `store` into the rows of `layout`, in parallel.
    pub(super) fn new(
        mut store: MemoryStore,
        layout: &Layout,
        spill: Option<&'a SpillFile>,
    ) -> Self {
        let partition_chunk = |row_numbers: &mut Vec<u32>, chunk: &Chunk| {
            row_numbers.clear();
            layout.find_rows(chunk.boxes(), row_numbers);
            Buckets::new(
                layout.rows.len(),
                row_numbers.iter().enumerate().map(|(position, &row)| (row, position as u16)),
            )
        };
        let chunks = store.take_chunks();
        let positions_by_row = chunks.par_iter().map_init(Vec::new, partition_chunk).collect();
        Self {
            positions_by_row,
            has_attachments: chunks.iter().any(Chunk::has_attachments),
            chunks,
            spill,
        }
    }

    /// Discards the partitioning and returns the objects.
    pub(super) fn into_store(self) -> MemoryStore {
        MemoryStore::from_chunks(self.chunks)
    }

    /// Returns the number of objects that start in a row.
    pub(super) fn len_of(&self, row: usize) -> usize {
        self.positions_by_row.iter().map(|buckets| buckets.of(row).len()).sum()
    }

    /// Replaces the contents of `out` with the objects that start in a row.
    pub(super) fn gather(&self, row: usize, out: &mut ObjectColumns) {
        let ObjectColumns { boxes, ids, attachment_refs } = out;
        boxes.clear();
        ids.clear();
        attachment_refs.clear();
        let pieces = (0..).zip(&self.chunks).zip(self.positions_by_row.iter().map(|it| it.of(row)));
        let mut pieces = pieces.filter(|(_, positions)| !positions.is_empty()).peekable();
        while let Some(((number, chunk), positions)) = pieces.next() {
            // The boxes are scattered, so prefetch the next chunk's while copying this chunk's.
            let (next, ahead) = pieces.peek().map_or((chunk, &[][..]), |it| (it.0.1, it.1));
            let (source, next, mut ahead) = (chunk.boxes(), next.boxes(), ahead.iter());
            let positions = positions.iter().map(|&position| usize::from(position));
            boxes.extend(positions.clone().map(|position| {
                if let Some(&later) = ahead.next() {
                    prefetch_item(next, later.into());
                }
                source[position]
            }));
            ids.extend(positions.clone().map(|position| chunk.id(position)));
            if self.has_attachments {
                let in_chunk = positions.map(|position| chunk.attachment_ref(position));
                // Record the chunk's number. `max` leaves `SPILLED` unchanged, as it is `u32::MAX`.
                attachment_refs.extend(in_chunk.map(|location| AttachmentRef {
                    source: location.source.max(number),
                    ..location
                }));
            }
        }
    }

    /// Prefetches the start and the end of one attachment, whose location came from
    /// [`gather`](Self::gather).
    #[inline]
    pub(super) fn prefetch(&self, location: &AttachmentRef, kind: usize) {
        if let Some(chunk) = self.chunks.get(location.source as usize) {
            let bytes = chunk.bytes(location.range_of(kind));
            prefetch_item(bytes, 0);
            prefetch_item(bytes, bytes.len().saturating_sub(1));
        }
    }

    /// Passes one of an object's attachments to `write`, in several pieces if it is large and in
    /// the spill file. The location must come from [`gather`](Self::gather).
    #[inline]
    pub(super) fn copy(
        &self,
        location: &AttachmentRef,
        kind: usize,
        mut write: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let (start, length) = (location.range_of(kind).start, location.lengths[kind] as usize);
        let Some(spill) = self.spill.filter(|_| location.source == AttachmentRef::SPILLED) else {
            return write(self.chunks[location.source as usize].bytes(start..start + length));
        };
        let mut buffer = vec![0; length.min(READ_BYTES)];
        (0..length).step_by(READ_BYTES).try_for_each(|done| {
            let piece = &mut buffer[..READ_BYTES.min(length - done)];
            spill.read_at(start + done, piece).and_then(|()| write(piece))
        })
    }
}

//! [`SpillRun`]: one chunk of objects in the spill file, sorted by ymin.
//!
//! The rows have not been chosen yet when a run is written. But rows are ranges of y, so with this
//! order any band of consecutive rows is one contiguous part of each run. An object therefore has
//! to be spilled only once.
//!
//! In the file, a run consists of its candidates for the sample, followed by all its objects.

use std::ops::{ControlFlow, Range};

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::chunk::{Chunk, Totals};
use super::sample;
use super::store::ObjectData;
use crate::Result;
use crate::geometry::bbox::BBox;
use crate::sort::Sorter;
use crate::storage::SpillFile;

/// The approximate distance between fences, in bytes. A read of a y range may fetch this many
/// unwanted bytes at each end.
const FENCE_SPACING_BYTES: usize = 8 << 10;
/// The approximate size of one read or write, in bytes. It is small enough to fit a core's cache.
const IO_BYTES: usize = 256 << 10;

/// The fixed part of an object in the spill file.
///
/// The record is followed by the length of each of the object's attachments as a `u32`, and then by
/// their bytes. A length is left out if no object of the run has that kind of attachment.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct SpillRecord {
    bbox: BBox,
    /// The object's id. In a candidate for the sample, it is the sampling hash instead.
    id_or_hash: u64,
}

/// Whether the objects of a run store a length for each kind of attachment.
type StoredLengths = [bool; 3];

/// An entry of a run's sparse index: the ymin of one object, and that object's offset in the file.
struct Fence {
    ymin: f64,
    offset: usize,
}

/// The location of a run in the spill file, with the sparse index that is kept in memory for it.
pub(super) struct SpillRun {
    pub(super) totals: Totals,
    /// The byte range of the candidates for the sample.
    sample: Range<usize>,
    /// The sparse index. The first fence is at the first object. The last fence is at the end of
    /// the run, and its ymin is infinite.
    fences: Vec<Fence>,
}

/// An object that has been read back from a run.
pub(super) struct SpilledObject<'a> {
    pub(super) object: ObjectData<'a>,
    /// The offset of the object's record in the spill file.
    pub(super) offset: usize,
    /// The offset of the object's attachments.
    pub(super) attached_at: usize,
}

impl SpillRun {
    /// Sorts a chunk and appends it to the spill file. `first` is the position of the chunk's first
    /// object in the whole input.
    pub(super) fn write(chunk: &Chunk, first: usize, file: &SpillFile) -> Result<Self> {
        let (boxes, totals, mut buffer) = (chunk.boxes(), chunk.totals(), Vec::new());
        for (&bbox, id_or_hash) in
            sample::candidates(boxes, first, sample::threshold(first + boxes.len()))
        {
            buffer.extend_from_slice(SpillRecord { bbox, id_or_hash }.as_bytes());
        }
        let has_length = stored_lengths(&totals);
        let fixed_bytes = fixed_bytes(has_length);
        let mut write_offset =
            file.reserve(buffer.len() + fixed_bytes * boxes.len() + totals.attached_bytes());
        let (sample, mut fences) = (write_offset..write_offset + buffer.len(), Vec::<Fence>::new());

        for position in Sorter::default().order(boxes, |bbox| bbox[1], |_| 0) {
            let (bbox, offset) = (boxes[position], write_offset + buffer.len());
            if fences.last().is_none_or(|last| offset >= last.offset + FENCE_SPACING_BYTES) {
                fences.push(Fence { ymin: bbox[1], offset });
            }
            buffer
                .extend_from_slice(SpillRecord { bbox, id_or_hash: chunk.id(position) }.as_bytes());
            // Large attachments are written directly, without being copied into the buffer.
            let mut large = &[][..];
            if has_length.contains(&true) {
                let location = chunk.attachment_ref(position);
                for (length, _) in location.lengths.iter().zip(has_length).filter(|it| it.1) {
                    buffer.extend_from_slice(length.as_bytes());
                }
                match chunk.bytes(location.start..location.start + location.len()) {
                    bytes if bytes.len() < IO_BYTES => buffer.extend_from_slice(bytes),
                    bytes => large = bytes,
                }
            }
            if buffer.len() + large.len() >= IO_BYTES {
                for bytes in [&buffer, large] {
                    file.write_at(write_offset, bytes)?;
                    write_offset += bytes.len();
                }
                buffer.clear();
            }
        }
        file.write_at(write_offset, &buffer)?;
        fences.push(Fence { ymin: f64::INFINITY, offset: write_offset + buffer.len() });
        fences.shrink_to_fit();
        Ok(Self { totals, sample, fences })
    }

    /// Appends this run's part of the sample to `out`. `objects` is the final number of objects in
    /// the whole input.
    pub(super) fn sample(
        &self,
        file: &SpillFile,
        objects: usize,
        out: &mut Vec<BBox>,
    ) -> Result<()> {
        let mut bytes = vec![0; self.sample.len()];
        file.read_at(self.sample.start, &mut bytes)?;
        let records = bytes.chunks(size_of::<SpillRecord>()).flat_map(SpillRecord::read_from_bytes);
        out.extend(
            records.filter(|it| it.id_or_hash <= sample::threshold(objects)).map(|it| it.bbox),
        );
        Ok(())
    }

    /// Calls `take` with each object whose ymin is in `ymins`, in the run's order, until `take`
    /// breaks. Returns the break, if there was one.
    ///
    /// To resume an earlier read, set `from` to the offset of an object, and otherwise to 0.
    /// `buffer` is scratch space that the caller can reuse.
    pub(super) fn read<B>(
        &self,
        file: &SpillFile,
        (ymins, from): (Range<f64>, usize),
        buffer: &mut Vec<u8>,
        mut take: impl FnMut(SpilledObject<'_>) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>> {
        let first_at = |ymin: f64| self.fences.partition_point(|fence| fence.ymin < ymin);
        let mut start = self.fences[first_at(ymins.start).saturating_sub(1)].offset.max(from);
        let last = self.fences[first_at(ymins.end)].offset;
        let has_length = stored_lengths(&self.totals);
        let fixed_bytes = fixed_bytes(has_length);
        while start < last {
            // End each read at a fence, so that the buffer contains only complete objects.
            let next =
                self.fences.partition_point(|fence| fence.offset < last.min(start + IO_BYTES));
            let end = self.fences[next].offset;
            if buffer.len() < end - start {
                buffer.resize(end - start, 0);
            }
            file.read_at(start, &mut buffer[..end - start])?;
            let mut rest = &buffer[..end - start];
            while !rest.is_empty() {
                let offset = end - rest.len();
                let object = parse(&mut rest, has_length).ok_or_else(|| file.corruption_error())?;
                let attached_at = offset + fixed_bytes;
                if ymins.contains(&object.1[1])
                    && let ControlFlow::Break(reason) =
                        take(SpilledObject { object, offset, attached_at })
                {
                    return Ok(ControlFlow::Break(reason));
                }
            }
            start = end;
        }
        Ok(ControlFlow::Continue(()))
    }
}

fn stored_lengths(totals: &Totals) -> StoredLengths {
    totals.attached.map(|bytes| bytes > 0)
}

/// Returns the size of an object's record together with the lengths that follow it.
fn fixed_bytes(has_length: StoredLengths) -> usize {
    size_of::<SpillRecord>() + has_length.iter().filter(|&&it| it).count() * size_of::<u32>()
}

/// Parses the object at the start of `rest` and advances past it. Returns `None` if it is
/// incomplete.
#[inline(always)]
fn parse<'a>(rest: &mut &'a [u8], has_length: StoredLengths) -> Option<ObjectData<'a>> {
    let record;
    (record, *rest) = SpillRecord::read_from_prefix(rest).ok()?;
    let (mut lengths, mut attached) = ([0; 3], [&[][..]; 3]);
    if has_length.contains(&true) {
        for (length, _) in lengths.iter_mut().zip(has_length).filter(|it| it.1) {
            (*length, *rest) = u32::read_from_prefix(rest).ok()?;
        }
        for (attachment, length) in attached.iter_mut().zip(lengths) {
            *attachment = rest.split_off(..length as usize)?;
        }
    }
    Some((record.id_or_hash, record.bbox, attached))
}

//! A chunk of objects in the spill file, in order of ymin.
//!
//! The rows are not known when a run is written. In this order, whichever rows they turn out to be,
//! each band of them is one stretch of the run.

use std::ops::{ControlFlow, Range};

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::chunk::{Chunk, Totals};
use super::sample;
use super::store::Item;
use crate::Result;
use crate::geometry::bbox::BBox;
use crate::sort::Sorter;
use crate::storage::SpillFile;

/// Fences are about this far apart. A read takes up to that much too much at either end.
const BETWEEN_FENCES: usize = 8 << 10;
/// Reads and writes take about this much at once, which fits a core's cache.
const PIECE: usize = 256 << 10;

/// How each object starts. In a run that has any shapes or payloads, their two lengths follow, and
/// then their bytes.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Record {
    bbox: BBox,
    /// The id; or in the sample, the ticket.
    number: u64,
}

type Lengths = [u32; 2];

/// Where an object starts in the file, and its ymin.
struct Fence {
    ymin: f64,
    offset: usize,
}

pub(super) struct Run {
    pub(super) totals: Totals,
    /// Where the objects are that may be in the sample. All the objects follow.
    sample: Range<usize>,
    /// The first is at the first object, and the last, at infinity, past the last.
    fences: Vec<Fence>,
}

/// An object, as it is read.
pub(super) struct Spilled<'a> {
    pub(super) item: Item<'a>,
    /// Where it starts in the file, and where its shape does.
    pub(super) offset: usize,
    pub(super) attached_at: usize,
}

impl Run {
    /// Writes a chunk whose first object has the position `first` in the input.
    pub(super) fn write(chunk: &Chunk, first: usize, file: &SpillFile) -> Result<Self> {
        let (boxes, totals, mut buffer) = (chunk.boxes(), chunk.totals(), Vec::new());
        for (&bbox, number) in sample::passing(boxes, first, sample::bar(first + boxes.len())) {
            buffer.extend_from_slice(Record { bbox, number }.as_bytes());
        }
        let has_lengths = totals.attached_bytes() > 0;
        let each = size_of::<Record>() + if has_lengths { size_of::<Lengths>() } else { 0 };
        let mut written = file.reserve(buffer.len() + each * boxes.len() + totals.attached_bytes());
        let (sample, mut fences) = (written..written + buffer.len(), Vec::<Fence>::new());

        for position in Sorter::default().order(boxes, |bbox| bbox[1], |_| 0) {
            let (bbox, offset) = (boxes[position], written + buffer.len());
            if fences.last().is_none_or(|last| offset >= last.offset + BETWEEN_FENCES) {
                fences.push(Fence { ymin: bbox[1], offset });
            }
            buffer.extend_from_slice(Record { bbox, number: chunk.id(position) }.as_bytes());
            let mut large = &[][..];
            if has_lengths {
                let span = chunk.span(position);
                buffer.extend_from_slice(span.lengths.as_bytes());
                match &chunk.bytes()[span.start..][..span.len()] {
                    bytes if bytes.len() < PIECE => buffer.extend_from_slice(bytes),
                    bytes => large = bytes,
                }
            }
            if buffer.len() + large.len() >= PIECE {
                for bytes in [&buffer, large] {
                    file.write_at(written, bytes)?;
                    written += bytes.len();
                }
                buffer.clear();
            }
        }
        file.write_at(written, &buffer)?;
        fences.push(Fence { ymin: f64::INFINITY, offset: written + buffer.len() });
        fences.shrink_to_fit();
        Ok(Self { totals, sample, fences })
    }

    /// Appends its part of the sample of so many objects.
    pub(super) fn sample(
        &self,
        file: &SpillFile,
        objects: usize,
        out: &mut Vec<BBox>,
    ) -> Result<()> {
        let mut bytes = vec![0; self.sample.len()];
        file.read_at(self.sample.start, &mut bytes)?;
        let records = bytes.chunks(size_of::<Record>()).flat_map(Record::read_from_bytes);
        out.extend(records.filter(|it| it.number <= sample::bar(objects)).map(|it| it.bbox));
        Ok(())
    }

    /// Gives `take` the objects whose ymin is in a range, from that at the offset `from` on, until
    /// it breaks.
    pub(super) fn read<B>(
        &self,
        file: &SpillFile,
        (ymins, from): (Range<f64>, usize),
        buffer: &mut Vec<u8>,
        mut take: impl FnMut(Spilled<'_>) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>> {
        let first_at = |ymin: f64| self.fences.partition_point(|fence| fence.ymin < ymin);
        let mut start = self.fences[first_at(ymins.start).saturating_sub(1)].offset.max(from);
        let last = self.fences[first_at(ymins.end)].offset;
        let has_lengths = self.totals.attached_bytes() > 0;
        while start < last {
            let next = self.fences.partition_point(|fence| fence.offset < last.min(start + PIECE));
            let end = self.fences[next].offset;
            if buffer.len() < end - start {
                buffer.resize(end - start, 0);
            }
            file.read_at(start, &mut buffer[..end - start])?;
            let mut rest = &buffer[..end - start];
            while !rest.is_empty() {
                let offset = end - rest.len();
                let item = parse(&mut rest, has_lengths).ok_or_else(|| file.garbled())?;
                let attached_at = offset + size_of::<Record>() + size_of::<Lengths>();
                if ymins.contains(&item.1[1])
                    && let ControlFlow::Break(why) = take(Spilled { item, offset, attached_at })
                {
                    return Ok(ControlFlow::Break(why));
                }
            }
            start = end;
        }
        Ok(ControlFlow::Continue(()))
    }
}

/// Takes an object off the front of `rest`.
#[inline(always)]
fn parse<'a>(rest: &mut &'a [u8], has_lengths: bool) -> Option<Item<'a>> {
    let (record, lengths);
    (record, *rest) = Record::read_from_prefix(rest).ok()?;
    if !has_lengths {
        return Some((record.number, record.bbox, [&[]; 2]));
    }
    (lengths, *rest) = Lengths::read_from_prefix(rest).ok()?;
    let shape = rest.split_off(..lengths[0] as usize)?;
    Some((record.number, record.bbox, [shape, rest.split_off(..lengths[1] as usize)?]))
}

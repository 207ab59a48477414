//! Some objects in memory, in the order in which they came.

use std::io;

use crate::geometry::bbox::BBox;
use crate::storage::Slab;

/// The most objects of a chunk. Their boxes fill a huge page, and a position takes 16 bits.
pub(crate) const CHUNK: usize = 1 << 16;

/// Where an object's shape is, with its payload after it.
#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    /// The number of its chunk, once it has left that; or [`Span::SPILLED`].
    pub(super) source: u32,
    pub(super) start: usize,
    pub(super) lengths: [u32; 2],
}

impl Span {
    /// The source of bytes that were left in the spill file.
    pub(super) const SPILLED: u32 = u32::MAX;

    pub(super) fn len(&self) -> usize {
        self.lengths[0] as usize + self.lengths[1] as usize
    }
}

/// What a file must know of its objects before it takes the first.
#[derive(Clone, Copy)]
pub(super) struct Totals {
    pub(super) objects: usize,
    pub(super) min_id: u64,
    pub(super) max_id: u64,
    /// The bytes of all shapes, and of all payloads.
    pub(super) attached: [usize; 2],
}

impl Totals {
    pub(super) const NONE: Self =
        Self { objects: 0, min_id: u64::MAX, max_id: 0, attached: [0; 2] };

    pub(super) fn and(self, other: Self) -> Self {
        Self {
            objects: self.objects + other.objects,
            min_id: self.min_id.min(other.min_id),
            max_id: self.max_id.max(other.max_id),
            attached: [0, 1].map(|kind| self.attached[kind] + other.attached[kind]),
        }
    }

    pub(super) fn attached_bytes(&self) -> usize {
        self.attached[0] + self.attached[1]
    }
}

pub(super) struct Chunk {
    boxes: Slab<BBox>,
    len: usize,
    first_id: u64,
    /// Empty for as long as the ids count up from the first, as row numbers do.
    ids: Vec<u64>,
    /// They stop at the last object that has a shape or a payload, so boxes pay nothing for them.
    spans: Vec<Span>,
    bytes: Vec<u8>,
}

impl Chunk {
    pub(super) fn new(boxes: Slab<BBox>, first_id: u64) -> Self {
        Self { boxes, len: 0, first_id, ids: Vec::new(), spans: Vec::new(), bytes: Vec::new() }
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.len == self.boxes.len()
    }

    /// After a failure, it is as it was.
    #[inline(always)]
    pub(super) fn push(&mut self, id: u64, bbox: BBox) -> io::Result<()> {
        let position = self.len;
        if self.ids.is_empty() && id != self.counted_id(position) {
            self.list_ids()?;
        }
        if !self.ids.is_empty() {
            self.ids.push(id);
        }
        self.boxes[position] = bbox;
        self.len = position + 1;
        Ok(())
    }

    /// Like [`push`](Self::push), with a shape and a payload. If they are `spilled` at some offset,
    /// it keeps only that.
    pub(super) fn push_with(
        &mut self,
        id: u64,
        bbox: BBox,
        attached: [&[u8]; 2],
        spilled: Option<usize>,
    ) -> io::Result<()> {
        let (position, lengths) = (self.len, attached.map(|own| own.len() as u32));
        let (span, kept) = match spilled {
            Some(start) => (Span { source: Span::SPILLED, start, lengths }, [&[][..]; 2]),
            None => (Span { source: 0, start: self.bytes.len(), lengths }, attached),
        };
        self.spans.try_reserve(position + 1 - self.spans.len())?;
        self.bytes.try_reserve(kept[0].len() + kept[1].len())?;
        self.push(id, bbox)?;
        self.spans.resize(position, Span::default());
        self.spans.push(span);
        kept.iter().for_each(|own| self.bytes.extend_from_slice(own));
        Ok(())
    }

    #[cold]
    fn list_ids(&mut self) -> io::Result<()> {
        let mut ids = Vec::new();
        ids.try_reserve_exact(self.boxes.len())?;
        ids.extend((0..self.len).map(|position| self.counted_id(position)));
        self.ids = ids;
        Ok(())
    }

    #[inline]
    fn counted_id(&self, position: usize) -> u64 {
        self.first_id.wrapping_add(position as u64)
    }

    #[inline]
    pub(super) fn boxes(&self) -> &[BBox] {
        &self.boxes[..self.len]
    }

    #[inline]
    pub(super) fn id(&self, position: usize) -> u64 {
        if self.ids.is_empty() { self.counted_id(position) } else { self.ids[position] }
    }

    pub(super) fn has_spans(&self) -> bool {
        !self.spans.is_empty()
    }

    #[inline]
    pub(super) fn span(&self, position: usize) -> Span {
        self.spans.get(position).copied().unwrap_or_default()
    }

    /// The shapes and payloads that it holds.
    #[inline]
    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The memory that it takes, with its listing by row.
    pub(super) fn weight(&self) -> usize {
        size_of_val(&self.boxes[..])
            + self.len * size_of::<u16>()
            + size_of_val(&self.ids[..])
            + size_of_val(&self.spans[..])
            + self.bytes.len()
    }

    pub(super) fn totals(&self) -> Totals {
        let Some(last) = self.len.checked_sub(1) else { return Totals::NONE };
        let (first, last) = (self.id(0), self.id(last));
        let (min_id, max_id) = if self.ids.is_empty() && first <= last {
            (first, last)
        } else {
            let ids = (0..self.len).map(|position| self.id(position));
            ids.fold((first, first), |(min, max), id| (min.min(id), max.max(id)))
        };
        let length = |kind: usize| self.spans.iter().map(|span| span.lengths[kind] as usize).sum();
        Totals { objects: self.len, min_id, max_id, attached: [0, 1].map(length) }
    }
}

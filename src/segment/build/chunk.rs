//! [`Chunk`]: a fixed-capacity block of objects in arrival order.
//!
//! A chunk is the unit in which a build allocates memory, divides work between threads and spills
//! to the disk. It stores ids and attachments (shapes and payloads) only when it has to, so a plain
//! box with a consecutive id takes just its 32 bytes.

use std::io;

use crate::geometry::bbox::BBox;
use crate::storage::Slab;

/// The maximum number of objects in a chunk. That many boxes fill one 2 MiB huge page, and a
/// position in a chunk fits in 16 bits.
pub(crate) const CHUNK_OBJECTS: usize = 1 << 16;

/// The location of an object's attachments: its shape, directly followed by its payload.
#[derive(Clone, Copy, Default)]
pub(super) struct AttachmentRef {
    /// Where the bytes are: the number of a chunk, or [`AttachmentRef::SPILLED`]. A chunk does not
    /// know its own number and stores 0 here. The number is filled in when a row is gathered.
    pub(super) source: u32,
    /// The offset of the shape in the chunk's bytes, or in the spill file.
    pub(super) start: usize,
    /// The length of the shape and the length of the payload, in bytes.
    pub(super) lengths: [u32; 2],
}

impl AttachmentRef {
    /// The `source` of attachments that are in the spill file.
    pub(super) const SPILLED: u32 = u32::MAX;

    /// Returns the combined length of the shape and the payload.
    pub(super) fn len(&self) -> usize {
        self.lengths[0] as usize + self.lengths[1] as usize
    }
}

/// Statistics of a set of objects. They determine the sizes of most sections, so they must be known
/// before the first row is written.
#[derive(Clone, Copy)]
pub(super) struct Totals {
    pub(super) objects: usize,
    pub(super) min_id: u64,
    pub(super) max_id: u64,
    /// The total length of the shapes and the total length of the payloads, in bytes.
    pub(super) attached: [usize; 2],
}

impl Totals {
    /// The totals of an empty set.
    pub(super) const EMPTY: Self =
        Self { objects: 0, min_id: u64::MAX, max_id: 0, attached: [0; 2] };

    /// Returns the totals of both sets together.
    pub(super) fn merge(self, other: Self) -> Self {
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

/// Up to [`CHUNK_OBJECTS`] objects, stored column by column.
pub(super) struct Chunk {
    /// The boxes. The slab's length is the chunk's capacity, and the first `len` items are in use.
    boxes: Slab<BBox>,
    len: usize,
    first_id: u64,
    /// The ids. This stays empty as long as they count up from `first_id`, as the row numbers of an
    /// input table do.
    ids: Vec<u64>,
    /// The location of each object's attachments. The list ends at the last object that has any, so
    /// it stays empty in a chunk of plain boxes.
    attachment_refs: Vec<AttachmentRef>,
    /// The shapes and payloads, concatenated.
    bytes: Vec<u8>,
}

impl Chunk {
    /// Returns an empty chunk that stores its boxes in `boxes`. Its first object will have
    /// `first_id`.
    pub(super) fn new(boxes: Slab<BBox>, first_id: u64) -> Self {
        Self {
            boxes,
            len: 0,
            first_id,
            ids: Vec::new(),
            attachment_refs: Vec::new(),
            bytes: Vec::new(),
        }
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.len == self.boxes.len()
    }

    /// Appends an object that has no attachments. The chunk must not be full. If an allocation
    /// fails, the chunk is unchanged.
    #[inline(always)]
    pub(super) fn push(&mut self, id: u64, bbox: BBox) -> io::Result<()> {
        let position = self.len;
        if self.ids.is_empty() && id != self.consecutive_id(position) {
            self.store_ids_explicitly()?;
        }
        if !self.ids.is_empty() {
            self.ids.push(id);
        }
        self.boxes[position] = bbox;
        self.len = position + 1;
        Ok(())
    }

    /// Appends an object with a shape and a payload, under the same conditions as
    /// [`push`](Self::push).
    ///
    /// If `spilled` gives the offset of the attachments in the spill file, the chunk records that
    /// offset instead of copying the bytes.
    pub(super) fn push_with(
        &mut self,
        id: u64,
        bbox: BBox,
        attached: [&[u8]; 2],
        spilled: Option<usize>,
    ) -> io::Result<()> {
        let (position, lengths) = (self.len, attached.map(|attachment| attachment.len() as u32));
        let (location, kept) = match spilled {
            Some(start) => {
                (AttachmentRef { source: AttachmentRef::SPILLED, start, lengths }, [&[][..]; 2])
            }
            None => (AttachmentRef { source: 0, start: self.bytes.len(), lengths }, attached),
        };
        // Reserve all the memory first, so that a failure leaves the chunk unchanged.
        self.attachment_refs.try_reserve(position + 1 - self.attachment_refs.len())?;
        self.bytes.try_reserve(kept[0].len() + kept[1].len())?;
        self.push(id, bbox)?;
        self.attachment_refs.resize(position, AttachmentRef::default());
        self.attachment_refs.push(location);
        kept.iter().for_each(|attachment| self.bytes.extend_from_slice(attachment));
        Ok(())
    }

    /// Starts storing the ids explicitly, because the next id breaks the consecutive sequence.
    #[cold]
    fn store_ids_explicitly(&mut self) -> io::Result<()> {
        let mut ids = Vec::new();
        ids.try_reserve_exact(self.boxes.len())?;
        ids.extend((0..self.len).map(|position| self.consecutive_id(position)));
        self.ids = ids;
        Ok(())
    }

    /// Returns the id that the object at `position` has if the ids are consecutive.
    #[inline]
    fn consecutive_id(&self, position: usize) -> u64 {
        self.first_id.wrapping_add(position as u64)
    }

    #[inline]
    pub(super) fn boxes(&self) -> &[BBox] {
        &self.boxes[..self.len]
    }

    #[inline]
    pub(super) fn id(&self, position: usize) -> u64 {
        if self.ids.is_empty() { self.consecutive_id(position) } else { self.ids[position] }
    }

    pub(super) fn has_attachments(&self) -> bool {
        !self.attachment_refs.is_empty()
    }

    /// Returns the location of an object's attachments, with lengths of 0 if it has none.
    #[inline]
    pub(super) fn attachment_ref(&self, position: usize) -> AttachmentRef {
        self.attachment_refs.get(position).copied().unwrap_or_default()
    }

    /// Returns the concatenated shapes and payloads.
    #[inline]
    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Returns the memory that the chunk takes, including the two bytes per object that
    /// partitioning it by row will add.
    pub(super) fn memory_bytes(&self) -> usize {
        size_of_val(&self.boxes[..])
            + self.len * size_of::<u16>()
            + size_of_val(&self.ids[..])
            + size_of_val(&self.attachment_refs[..])
            + self.bytes.len()
    }

    pub(super) fn totals(&self) -> Totals {
        let Some(last) = self.len.checked_sub(1) else { return Totals::EMPTY };
        let (first, last) = (self.id(0), self.id(last));
        let (min_id, max_id) = if self.ids.is_empty() && first <= last {
            (first, last)
        } else {
            let ids = (0..self.len).map(|position| self.id(position));
            ids.fold((first, first), |(min, max), id| (min.min(id), max.max(id)))
        };
        let length = |kind: usize| {
            self.attachment_refs.iter().map(|location| location.lengths[kind] as usize).sum()
        };
        Totals { objects: self.len, min_id, max_id, attached: [0, 1].map(length) }
    }
}

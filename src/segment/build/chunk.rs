//! [`Chunk`]: a fixed-capacity block of objects in arrival order.
//!
//! A chunk is the unit in which a build allocates memory, divides work between threads and spills
//! to the disk. It stores ids and attachments (shapes, payloads and tuples of attribute values)
//! only when it has to, so a plain box with a consecutive id takes just its 32 bytes.

use std::io;
use std::ops::Range;

use super::chunk_bytes::ChunkBytes;
use crate::geometry::bbox::BBox;
use crate::storage::Slab;

/// The maximum number of objects in a chunk. That many boxes fill one 2 MiB huge page, and a
/// position in a chunk fits in 16 bits.
pub(crate) const CHUNK_OBJECTS: usize = 1 << 16;

/// An object's shape, its payload and its tuple, in that order. Each may be empty.
pub(super) type Attachments<'a> = [&'a [u8]; 3];
/// The position of the tuple among the [`Attachments`].
pub(super) const TUPLE: usize = 2;

/// The location of an object's attachments, which directly follow each other.
#[derive(Clone, Copy, Default)]
pub(super) struct AttachmentRef {
    /// Where the bytes are: the number of a chunk, or [`AttachmentRef::SPILLED`]. A chunk does not
    /// know its own number and stores 0 here. The number is filled in when a row is gathered.
    pub(super) source: u32,
    /// The offset of the shape in the chunk's bytes, or in the spill file.
    pub(super) start: usize,
    /// The length of each attachment, in bytes.
    pub(super) lengths: [u32; 3],
}

impl AttachmentRef {
    /// The `source` of attachments that are in the spill file.
    pub(super) const SPILLED: u32 = u32::MAX;

    /// Returns the combined length of the attachments.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.lengths.iter().sum::<u32>() as usize
    }

    /// Returns the offsets of one of the attachments.
    #[inline]
    pub(super) fn range_of(&self, kind: usize) -> Range<usize> {
        let start = self.start + self.lengths[..kind].iter().sum::<u32>() as usize;
        start..start + self.lengths[kind] as usize
    }
}

/// Statistics of a set of objects. They determine the sizes of most sections, so they must be known
/// before the first row is written.
#[derive(Clone, Copy)]
pub(super) struct Totals {
    pub(super) objects: usize,
    pub(super) min_id: u64,
    pub(super) max_id: u64,
    /// The total length of each kind of attachment, in bytes.
    pub(super) attached: [usize; 3],
    /// Whether both corners of every box are the same, down to the sign of a zero.
    pub(super) are_points: bool,
}

impl Totals {
    /// The totals of an empty set.
    pub(super) const EMPTY: Self =
        Self { objects: 0, min_id: u64::MAX, max_id: 0, attached: [0; 3], are_points: true };

    /// Returns the totals of both sets together.
    pub(super) fn merge(self, other: Self) -> Self {
        Self {
            objects: self.objects + other.objects,
            min_id: self.min_id.min(other.min_id),
            max_id: self.max_id.max(other.max_id),
            attached: [0, 1, 2].map(|kind| self.attached[kind] + other.attached[kind]),
            are_points: self.are_points && other.are_points,
        }
    }

    pub(super) fn attached_bytes(&self) -> usize {
        self.attached.iter().sum()
    }
}

/// Up to [`CHUNK_OBJECTS`] objects, stored column by column.
pub(super) struct Chunk {
    /// The boxes. The slab's length is the chunk's capacity, and the first `len` items are in use.
    boxes: Slab<BBox>,
    len: usize,
    /// See [`Totals::are_points`].
    are_points: bool,
    first_id: u64,
    /// The ids. This stays empty as long as they count up from `first_id`, as the row numbers of an
    /// input table do.
    ids: Vec<u64>,
    /// The number of objects at the start whose attachments all have `uniform_lengths`, so that
    /// their locations can be computed. Points with numeric attributes are such objects.
    uniform: usize,
    uniform_lengths: [u32; 3],
    /// The location of each later object's attachments. The list ends at the last object that has
    /// any, so it stays empty in a chunk of plain boxes.
    attachment_refs: Vec<AttachmentRef>,
    /// The attachments, concatenated.
    bytes: ChunkBytes,
}

impl Chunk {
    /// Returns an empty chunk that stores its boxes in `boxes`. Its first object will have
    /// `first_id`.
    pub(super) fn new(boxes: Slab<BBox>, first_id: u64) -> Self {
        Self {
            boxes,
            len: 0,
            are_points: true,
            first_id,
            ids: Vec::new(),
            uniform: 0,
            uniform_lengths: [0; 3],
            attachment_refs: Vec::new(),
            bytes: ChunkBytes::default(),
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
        let [xmin, ymin, xmax, ymax] = bbox.map(f64::to_bits);
        self.are_points &= (xmin == xmax) & (ymin == ymax);
        self.boxes[position] = bbox;
        self.len = position + 1;
        Ok(())
    }

    /// Appends an object with attachments, under the same conditions as [`push`](Self::push).
    ///
    /// If `spilled` gives the offset of the attachments in the spill file, the chunk records that
    /// offset instead of copying the bytes.
    #[inline]
    pub(super) fn push_with(
        &mut self,
        id: u64,
        bbox: BBox,
        attached: Attachments<'_>,
        spilled: Option<usize>,
    ) -> io::Result<()> {
        let (position, lengths) = (self.len, attached.map(|attachment| attachment.len() as u32));
        let (location, kept) = match spilled {
            Some(start) => {
                (AttachmentRef { source: AttachmentRef::SPILLED, start, lengths }, [&[][..]; 3])
            }
            None => (AttachmentRef { source: 0, start: self.bytes.len(), lengths }, attached),
        };
        if position == 0 && !kept[TUPLE].is_empty() {
            self.bytes = ChunkBytes::expecting(self.boxes.len() * location.len())?;
        }
        // If a later step fails, these bytes stay behind, but no object refers to them.
        self.bytes.push(&kept)?;
        let later = position - self.uniform;
        if later == 0
            && spilled.is_none()
            && (position == 0 || lengths == self.uniform_lengths)
            && location.start == position * location.len()
        {
            self.push(id, bbox)?;
            (self.uniform, self.uniform_lengths) = (position + 1, lengths);
        } else {
            self.attachment_refs.try_reserve(later + 1 - self.attachment_refs.len())?;
            self.push(id, bbox)?;
            self.attachment_refs.resize(later, AttachmentRef::default());
            self.attachment_refs.push(location);
        }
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
        self.uniform > 0 || !self.attachment_refs.is_empty()
    }

    /// Returns the location of an object's attachments, with lengths of 0 if it has none.
    #[inline]
    pub(super) fn attachment_ref(&self, position: usize) -> AttachmentRef {
        if let Some(later) = position.checked_sub(self.uniform) {
            return self.attachment_refs.get(later).copied().unwrap_or_default();
        }
        let first = AttachmentRef { source: 0, start: 0, lengths: self.uniform_lengths };
        AttachmentRef { start: position * first.len(), ..first }
    }

    /// Returns the tuple of each object. None may have been left in the spill file.
    #[inline]
    pub(super) fn tuples(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len).map(|position| self.bytes(self.attachment_ref(position).range_of(TUPLE)))
    }

    /// Returns the bytes at a range of offsets, which must lie within one object's attachments.
    #[inline(always)]
    pub(super) fn bytes(&self, offsets: Range<usize>) -> &[u8] {
        &self.bytes.starting_at(offsets.start)[..offsets.len()]
    }

    /// Returns the memory that the chunk takes, including the two bytes per object that
    /// partitioning it by row will add.
    pub(super) fn memory_bytes(&self) -> usize {
        size_of_val(&self.boxes[..])
            + self.len * size_of::<u16>()
            + size_of_val(&self.ids[..])
            + size_of_val(&self.attachment_refs[..])
            + self.bytes.memory_bytes()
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
            let later = self.attachment_refs.iter().map(|it| it.lengths[kind] as usize);
            self.uniform * self.uniform_lengths[kind] as usize + later.sum::<usize>()
        };
        Totals {
            objects: self.len,
            min_id,
            max_id,
            attached: [0, 1, 2].map(length),
            are_points: self.are_points,
        }
    }
}

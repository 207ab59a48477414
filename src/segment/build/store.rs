//! [`MemoryStore`]: the objects of a build that are in memory, as a list of chunks.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use twolayer_format::Attachment;

use super::chunk::{Attachments, CHUNK_OBJECTS, Chunk, Totals};
use super::errors::no_memory;
use crate::Result;
use crate::attribute::Value;
use crate::geometry::bbox::BBox;
use crate::segment::Segment;
use crate::storage::Slab;

/// Objects in memory, in arrival order. It grows by adding chunks, so it never moves a box.
///
/// It has no memory limit. [`SpillingStore`](super::spilling_store::SpillingStore) wraps it and
/// enforces one.
#[derive(Default)]
pub(crate) struct MemoryStore {
    /// Every chunk contains at least one object.
    chunks: Vec<Chunk>,
    len: usize,
    /// The expected number of objects, or 0 if it is unknown. It lets a small store allocate less
    /// than a full chunk.
    expected: usize,
    /// A pool of buffers for future chunks. A background job fills it, and touches the buffers'
    /// pages so that the thread that adds objects does not wait for page faults.
    buffer_pool: Arc<Mutex<Vec<Slab<BBox>>>>,
}

/// An object's id, its box and its attachments.
pub(crate) type ObjectData<'a> = (u64, BBox, Attachments<'a>);

/// Reads the objects of a segment in the form in which a store takes them.
pub(super) struct ObjectReader<'a> {
    segment: &'a Segment,
    /// Scratch space for one object's values, and for their tuple.
    values: Vec<Value<'a>>,
    tuple: Vec<u8>,
}

impl<'a> ObjectReader<'a> {
    pub(super) fn new(segment: &'a Segment) -> Self {
        Self { segment, values: Vec::new(), tuple: Vec::new() }
    }

    /// Reads and validates the object at `home`. Returns `None` if the object has been removed.
    #[inline]
    pub(super) fn read(&mut self, home: usize) -> Result<Option<ObjectData<'_>>> {
        let segment = self.segment;
        if segment.is_removed(home) {
            return Ok(None);
        }
        if !segment.schema().is_empty() {
            self.read_tuple(home)?;
        }
        let read = || {
            let [shape, payload] = if Attachment::ALL.iter().any(|&kind| segment.has(kind)) {
                [segment.checked_shape(home)?, segment.attached(Attachment::Payload, home)?]
            } else {
                [&[][..]; 2]
            };
            Ok(Some((segment.id(home)?, segment.rect(home)?.0, [shape, payload, &self.tuple[..]])))
        };
        read().map_err(|damage| segment.error(damage))
    }

    fn read_tuple(&mut self, home: usize) -> Result<()> {
        self.values.clear();
        for view in self.segment.attribute_views() {
            self.values.push(view.value(home).map_err(|damage| self.segment.error(damage))?);
        }
        self.segment.schema().encode(&self.values, &mut self.tuple)
    }
}

impl MemoryStore {
    /// Returns an empty store that will allocate room for `expected` objects. It can still take
    /// more.
    pub(crate) fn expecting(expected: usize) -> Self {
        Self { expected, ..Self::default() }
    }

    /// Returns a store that consists of these chunks, none of which may be empty.
    pub(super) fn from_chunks(chunks: Vec<Chunk>) -> Self {
        let len = chunks.iter().map(|chunk| chunk.boxes().len()).sum();
        Self { chunks, len, ..Self::default() }
    }

    /// Divides the positions `0..count` into ranges, and calls `fill` in parallel with each range
    /// and an empty store. Returns the objects of all those stores, in order of position.
    pub(super) fn from_ranges(
        count: usize,
        fill: impl Fn(Range<usize>, &mut Self) -> Result<()> + Sync,
    ) -> Result<Self> {
        let parts = (0..count).into_par_iter().step_by(CHUNK_OBJECTS).map(|first| {
            let mut part = Self::expecting(CHUNK_OBJECTS.min(count - first));
            fill(first..first + part.expected, &mut part)?;
            Ok(part)
        });
        let mut store = Self::default();
        parts
            .collect::<Vec<Result<_>>>()
            .into_iter()
            .try_for_each(|part| part.map(|part| store.append(part)))?;
        Ok(store)
    }

    /// Appends a copy of each object of `segment` that has not been removed.
    pub(crate) fn add_segment(&mut self, segment: &Segment) -> Result<()> {
        let more = Self::from_ranges(segment.objects(), |homes, part| {
            let mut reader = ObjectReader::new(segment);
            for home in homes {
                if let Some(object) = reader.read(home)? {
                    part.push(object).map_err(no_memory(segment.path()))?;
                }
            }
            Ok(())
        });
        more.map(|more| self.append(more))
    }

    /// Moves the objects of `other` to the end of this store, without copying them.
    pub(super) fn append(&mut self, other: Self) {
        self.chunks.extend(other.chunks);
        self.len += other.len;
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn chunks(&self) -> &[Chunk] {
        &self.chunks
    }

    /// Returns the chunks and leaves the store empty.
    pub(super) fn take_chunks(&mut self) -> Vec<Chunk> {
        std::mem::take(self).chunks
    }

    pub(super) fn totals(&self) -> Totals {
        self.chunks.par_iter().map(Chunk::totals).reduce(|| Totals::EMPTY, Totals::merge)
    }

    /// Returns the memory that the objects take.
    pub(super) fn memory_bytes(&self) -> usize {
        self.chunks.iter().map(Chunk::memory_bytes).sum()
    }

    /// Returns whether the next object will need a new chunk.
    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.chunks.last().is_none_or(Chunk::is_full)
    }

    /// Appends an object. If an allocation fails, the store is unchanged.
    #[inline(always)]
    pub(crate) fn push(&mut self, object: ObjectData<'_>) -> io::Result<()> {
        self.push_or_refer(object, None)
    }

    /// Appends an object as [`push`](Self::push) does. If `spilled` gives the offset of its
    /// attachments in the spill file, the store records that offset instead of copying the bytes.
    #[inline(always)]
    pub(super) fn push_or_refer(
        &mut self,
        (id, bbox, attached): ObjectData<'_>,
        spilled: Option<usize>,
    ) -> io::Result<()> {
        if self.is_full() {
            self.grow(id)?;
        }
        let last = self.chunks.len() - 1;
        let chunk = &mut self.chunks[last];
        if attached.iter().all(|attachment| attachment.is_empty()) {
            chunk.push(id, bbox)?;
        } else if let Err(error) = chunk.push_with(id, bbox, attached, spilled) {
            self.chunks.pop_if(|chunk| chunk.boxes().is_empty());
            return Err(error);
        }
        self.len += 1;
        Ok(())
    }

    /// Adds an empty chunk for the object with `first_id`.
    #[cold]
    fn grow(&mut self, first_id: u64) -> io::Result<()> {
        let pooled = self.buffer_pool.lock().ok().and_then(|mut buffer_pool| buffer_pool.pop());
        let remaining =
            if self.expected > self.len { self.expected - self.len } else { usize::MAX };
        let boxes = pooled.map_or_else(|| Slab::new(remaining.min(CHUNK_OBJECTS)), Ok)?;
        self.chunks.push(Chunk::new(boxes, first_id));
        // The kernel takes as long to zero new pages as we take to fill them, and the other threads
        // are idle while objects are being added. So in a large build, one of them prepares the
        // next buffers. A running job owns a clone of the `Arc`, so a count of 1 means that none is
        // running.
        if self.chunks.len() > 3
            && remaining > 2 * CHUNK_OBJECTS
            && Arc::strong_count(&self.buffer_pool) == 1
            && rayon::current_num_threads() > 1
        {
            let buffer_pool = Arc::clone(&self.buffer_pool);
            rayon::spawn(move || refill_pool(&buffer_pool).unwrap_or_default());
        }
        Ok(())
    }
}

/// Fills the pool with buffers whose pages have been touched.
///
/// It gives up if an allocation fails. The thread that needs a buffer then allocates its own, and
/// reports the error if that fails too.
fn refill_pool(buffer_pool: &Mutex<Vec<Slab<BBox>>>) -> Option<()> {
    const POOL_SIZE: usize = 2;
    const BOXES_PER_PAGE: usize = 128;
    while buffer_pool.lock().ok()?.len() < POOL_SIZE {
        let mut slab = Slab::<BBox>::new(CHUNK_OBJECTS).ok()?;
        slab.iter_mut().step_by(BOXES_PER_PAGE).for_each(|bbox| bbox[0] = 1.0);
        buffer_pool.lock().ok()?.push(slab);
    }
    Some(())
}

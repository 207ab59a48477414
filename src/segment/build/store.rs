//! The objects of a build that are in memory.

use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use twolayer_format::Attachment;

use super::chunk::{CHUNK, Chunk, Totals};
use super::limits::no_memory;
use crate::Result;
use crate::geometry::bbox::BBox;
use crate::segment::Segment;
use crate::storage::Slab;

/// Objects in the order in which they came. Growing never moves their boxes.
#[derive(Default)]
pub(crate) struct Store {
    /// None is empty.
    chunks: Vec<Chunk>,
    len: usize,
    /// How many objects there will be, if that is known. A few then take little memory.
    expected: usize,
    /// Memory for later chunks, which another thread has already had the system provide.
    spare: Arc<Mutex<Vec<Slab<BBox>>>>,
}

/// An id, a box, and a shape and a payload, which may be empty.
pub(crate) type Item<'a> = (u64, BBox, [&'a [u8]; 2]);

/// The object at a home, unless it has been removed.
#[inline]
pub(super) fn item_at(segment: &Segment, home: usize) -> Result<Option<Item<'_>>> {
    let read = || {
        let attached = if Attachment::ALL.iter().any(|&kind| segment.has(kind)) {
            [segment.checked_shape(home)?, segment.attached(Attachment::Payload, home)?]
        } else {
            [&[][..]; 2]
        };
        Ok((segment.id(home)?, segment.rect(home)?.0, attached))
    };
    (!segment.is_removed(home)).then(read).transpose().map_err(|damage| segment.error(damage))
}

impl Store {
    pub(crate) fn expecting(expected: usize) -> Self {
        Self { expected, ..Self::default() }
    }

    pub(super) fn of_chunks(chunks: Vec<Chunk>) -> Self {
        let len = chunks.iter().map(|chunk| chunk.boxes().len()).sum();
        Self { chunks, len, ..Self::default() }
    }

    /// The objects that `object` gives for the positions below `count`, gathered on all threads.
    pub(super) fn of_each<'a>(
        path: &Path,
        count: usize,
        object: impl Fn(usize) -> Result<Option<Item<'a>>> + Sync,
    ) -> Result<Self> {
        let pieces = (0..count).into_par_iter().step_by(CHUNK).map(|first| {
            let mut piece = Self::expecting(CHUNK.min(count - first));
            for position in first..first + piece.expected {
                if let Some(item) = object(position)? {
                    piece.push(item).map_err(no_memory(path))?;
                }
            }
            Ok(piece)
        });
        let mut store = Self::default();
        pieces
            .collect::<Vec<Result<_>>>()
            .into_iter()
            .try_for_each(|piece| piece.map(|piece| store.append(piece)))?;
        Ok(store)
    }

    /// Adds the objects that a segment has left.
    pub(crate) fn add_segment(&mut self, segment: &Segment) -> Result<()> {
        let more = Self::of_each(segment.path(), segment.objects(), |home| item_at(segment, home));
        more.map(|more| self.append(more))
    }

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

    /// Leaves it empty.
    pub(super) fn take_chunks(&mut self) -> Vec<Chunk> {
        std::mem::take(self).chunks
    }

    pub(super) fn totals(&self) -> Totals {
        self.chunks.par_iter().map(Chunk::totals).reduce(|| Totals::NONE, Totals::and)
    }

    /// The memory that it takes.
    pub(super) fn weight(&self) -> usize {
        self.chunks.iter().map(Chunk::weight).sum()
    }

    /// Whether the next object starts a chunk.
    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.chunks.last().is_none_or(Chunk::is_full)
    }

    /// After a failure, it is as it was.
    #[inline(always)]
    pub(crate) fn push(&mut self, item: Item<'_>) -> io::Result<()> {
        self.push_or_refer(item, None)
    }

    /// Like [`push`](Self::push). If the shape and the payload are `spilled` at some offset, it
    /// keeps only that.
    #[inline(always)]
    pub(super) fn push_or_refer(
        &mut self,
        (id, bbox, attached): Item<'_>,
        spilled: Option<usize>,
    ) -> io::Result<()> {
        if self.is_full() {
            self.grow(id)?;
        }
        let last = self.chunks.len() - 1;
        let chunk = &mut self.chunks[last];
        if attached[0].is_empty() && attached[1].is_empty() {
            chunk.push(id, bbox)?;
        } else if let Err(error) = chunk.push_with(id, bbox, attached, spilled) {
            self.chunks.pop_if(|chunk| chunk.boxes().is_empty());
            return Err(error);
        }
        self.len += 1;
        Ok(())
    }

    #[cold]
    fn grow(&mut self, first_id: u64) -> io::Result<()> {
        let spare = self.spare.lock().ok().and_then(|mut spare| spare.pop());
        let room = if self.expected > self.len { self.expected - self.len } else { usize::MAX };
        let boxes = spare.map_or_else(|| Slab::new(room.min(CHUNK)), Ok)?;
        self.chunks.push(Chunk::new(boxes, first_id));
        // Clearing pages takes as long as filling them, and the other threads are idle for now.
        // One such job at a time is enough, and the job's clone shows whether it has ended.
        if self.chunks.len() > 3
            && room > 2 * CHUNK
            && Arc::strong_count(&self.spare) == 1
            && rayon::current_num_threads() > 1
        {
            let spare = Arc::clone(&self.spare);
            rayon::spawn(move || stock_up(&spare).unwrap_or_default());
        }
        Ok(())
    }
}

/// Brings the spare slabs up to a few. A failure is left for the thread that needs one to meet.
fn stock_up(spare: &Mutex<Vec<Slab<BBox>>>) -> Option<()> {
    const STOCK: usize = 2;
    const BOXES_PER_PAGE: usize = 128;
    while spare.lock().ok()?.len() < STOCK {
        let mut slab = Slab::<BBox>::new(CHUNK).ok()?;
        slab.iter_mut().step_by(BOXES_PER_PAGE).for_each(|bbox| bbox[0] = 1.0);
        spare.lock().ok()?.push(slab);
    }
    Some(())
}

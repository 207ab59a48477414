//! The objects of a build, held in chunks and found by row.

use std::io;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use twolayer_format::Attachment;

use super::attachments::Attachments;
use super::builder::no_memory;
use crate::Result;
use crate::fs::Slab;
use crate::read::Image;
use crate::rect::Sides;
use crate::simd::prefetch_item;
use crate::sort::Buckets;

/// The most objects of a chunk. Their boxes fill a huge page, and a position takes 16 bits.
const CHUNK: usize = 1 << 16;

struct Chunk {
    boxes: Slab<Sides>,
    len: usize,
    first_id: u64,
    /// Empty for as long as the ids count up from the first, as row numbers do.
    ids: Vec<u64>,
}

impl Chunk {
    fn boxes(&self) -> &[Sides] {
        &self.boxes[..self.len]
    }

    #[inline]
    fn counted_id(&self, position: usize) -> u64 {
        self.first_id.wrapping_add(position as u64)
    }

    #[cold]
    fn list_ids(&mut self) -> io::Result<()> {
        let mut ids = Vec::new();
        ids.try_reserve_exact(self.boxes.len())?;
        ids.extend((0..self.len).map(|position| self.counted_id(position)));
        self.ids = ids;
        Ok(())
    }
}

/// Objects in the order in which they came. Growing never moves them.
#[derive(Default)]
pub(crate) struct Store {
    /// None is empty.
    chunks: Vec<Chunk>,
    len: usize,
    /// How many objects there will be, if that is known. A few then take little memory.
    expected: usize,
    /// Memory for later chunks, which another thread has already had the system provide.
    spare: Arc<Mutex<Vec<Slab<Sides>>>>,
    pub(super) attachments: Attachments,
}

/// An id, a box, and a shape and a payload, which may be empty.
pub(crate) type Item<'a> = (u64, Sides, [&'a [u8]; 2]);

impl Store {
    pub(crate) fn expecting(expected: usize) -> Self {
        Self { expected, ..Self::default() }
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

    /// Adds the objects that an image has left.
    pub(crate) fn add_image(&mut self, image: &Image) -> Result<()> {
        let is_bare = !Attachment::ALL.iter().any(|&kind| image.has(kind));
        let attached =
            |home| Ok([image.checked_shape(home)?, image.attached(Attachment::Payload, home)?]);
        let read = |home| {
            Ok((
                image.id(home)?,
                image.rect(home)?.0,
                if is_bare { [&[][..]; 2] } else { attached(home)? },
            ))
        };
        let object = |home| {
            let object = (!image.is_removed(home)).then(|| read(home));
            object.transpose().map_err(|damage| image.error(damage))
        };
        Self::of_each(image.path(), image.objects(), object).map(|more| self.append(more))
    }

    pub(super) fn append(&mut self, other: Self) {
        self.chunks.extend(other.chunks);
        self.len += other.len;
        self.attachments.append(other.attachments);
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The least and the greatest id, or `0..=0` if there are none.
    pub(super) fn ids(&self) -> RangeInclusive<u64> {
        let widest =
            |(low, high): (u64, u64), (min, max): (u64, u64)| (low.min(min), high.max(max));
        let of_chunk = |chunk: &Chunk| {
            let (first, last) = (chunk.first_id, chunk.counted_id(chunk.len - 1));
            match (chunk.ids.is_empty(), first <= last) {
                (true, true) => (first, last),
                (true, false) => (0, u64::MAX),
                (false, _) => chunk.ids.iter().map(|&id| (id, id)).fold((first, first), widest),
            }
        };
        let (min, max) =
            self.chunks.par_iter().map(of_chunk).reduce_with(widest).unwrap_or_default();
        min..=max
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, (id, sides, attached): Item<'_>) -> io::Result<()> {
        if attached[0].is_empty() && attached[1].is_empty() {
            return self.push_box(id, sides);
        }
        self.attachments.reserve(attached)?;
        self.push_box(id, sides).map(|()| self.attachments.push(id, attached))
    }

    #[inline(always)]
    fn push_box(&mut self, id: u64, sides: Sides) -> io::Result<()> {
        if self.chunks.last().is_none_or(|last| last.len == last.boxes.len()) {
            self.grow(id)?;
        }
        let last = self.chunks.len() - 1;
        let chunk = &mut self.chunks[last];
        let position = chunk.len;
        if chunk.ids.is_empty() && id != chunk.counted_id(position) {
            chunk.list_ids()?;
        }
        if !chunk.ids.is_empty() {
            chunk.ids.push(id);
        }
        chunk.boxes[position] = sides;
        chunk.len = position + 1;
        self.len += 1;
        Ok(())
    }

    #[cold]
    fn grow(&mut self, first_id: u64) -> io::Result<()> {
        let spare = self.spare.lock().ok().and_then(|mut spare| spare.pop());
        let room = if self.expected > self.len { self.expected - self.len } else { usize::MAX };
        let boxes = spare.map_or_else(|| Slab::new(room.min(CHUNK)), Ok)?;
        self.chunks.push(Chunk { boxes, len: 0, first_id, ids: Vec::new() });
        // Clearing pages takes as long as filling them, and the other threads are idle for now.
        // One such job at a time is enough, and the job's clone shows whether it has ended.
        if self.chunks.len() > 1
            && room > 2 * CHUNK
            && Arc::strong_count(&self.spare) == 1
            && rayon::current_num_threads() > 1
        {
            let spare = Arc::clone(&self.spare);
            rayon::spawn(move || stock_up(&spare).unwrap_or_default());
        }
        Ok(())
    }

    pub(super) fn par_chunks(&self) -> impl IndexedParallelIterator<Item = &[Sides]> {
        self.chunks.par_iter().map(Chunk::boxes)
    }

    /// Up to `size` boxes in random order. The same objects always give the same sample.
    pub(super) fn sample(&self, size: usize) -> Vec<Sides> {
        let mut random = fastrand::Rng::with_seed(0);
        let size = size.min(self.len);
        // One from each stretch of the input, so that none is taken twice.
        let edge = |stretch: usize| stretch * self.len / size;
        let picks = (0..size).map(|stretch| random.usize(edge(stretch)..edge(stretch + 1)));
        let (mut chunks, mut passed) = (&self.chunks[..], 0);
        let pick = |at: usize| {
            while at >= passed + chunks[0].len {
                (passed, chunks) = (passed + chunks[0].len, &chunks[1..]);
            }
            chunks[0].boxes[at - passed]
        };
        let mut sample: Vec<_> = picks.map(pick).collect();
        random.shuffle(&mut sample);
        sample
    }

    /// Lists each chunk's objects by row. `find_rows` appends the row of each box that it gets.
    ///
    /// The objects stay where they are. Each is fetched once, when its row's turn comes.
    pub(super) fn into_rows(
        self,
        rows: usize,
        find_rows: impl Fn(&[Sides], &mut Vec<u32>) + Sync,
    ) -> Rows {
        let list = |row_numbers: &mut Vec<u32>, boxes: &[Sides]| {
            row_numbers.clear();
            find_rows(boxes, row_numbers);
            Buckets::new(
                rows,
                row_numbers.iter().enumerate().map(|(position, &row)| (row, position as u16)),
            )
        };
        Rows { listings: self.par_chunks().map_init(Vec::new, list).collect(), chunks: self.chunks }
    }
}

/// Brings the spare slabs up to a few. A failure is left for the thread that needs one to meet.
fn stock_up(spare: &Mutex<Vec<Slab<Sides>>>) -> Option<()> {
    const STOCK: usize = 2;
    const BOXES_PER_PAGE: usize = 128;
    while spare.lock().ok()?.len() < STOCK {
        let mut slab = Slab::<Sides>::new(CHUNK).ok()?;
        slab.iter_mut().step_by(BOXES_PER_PAGE).for_each(|sides| sides[0] = 1.0);
        spare.lock().ok()?.push(slab);
    }
    Some(())
}

/// The objects, by the row in which they start.
pub(super) struct Rows {
    chunks: Vec<Chunk>,
    /// The positions of each chunk's objects, by row.
    listings: Vec<Buckets<u16>>,
}

impl Rows {
    /// Appends the objects of a row, in the order in which they came.
    pub(super) fn gather(&self, row: usize, boxes: &mut Vec<Sides>, ids: &mut Vec<u64>) {
        let pieces =
            self.chunks.iter().zip(&self.listings).map(|(chunk, listing)| (chunk, listing.of(row)));
        let mut pieces = pieces.filter(|(_, positions)| !positions.is_empty()).peekable();
        while let Some((chunk, positions)) = pieces.next() {
            // The next chunk's boxes are on their way while this one's are copied.
            let (next, ahead) = pieces.peek().map_or((chunk, &[][..]), |&piece| piece);
            let (source, next, mut ahead) = (chunk.boxes(), next.boxes(), ahead.iter());
            let positions = positions.iter().map(|&position| usize::from(position));
            boxes.extend(positions.clone().map(|position| {
                if let Some(&later) = ahead.next() {
                    prefetch_item(next, later.into());
                }
                source[position]
            }));
            if chunk.ids.is_empty() {
                ids.extend(positions.map(|position| chunk.counted_id(position)));
            } else {
                ids.extend(positions.map(|position| chunk.ids[position]));
            }
        }
    }

    pub(super) fn len_of(&self, row: usize) -> usize {
        self.listings.iter().map(|listing| listing.of(row).len()).sum()
    }
}

//! Building the id-order section, which lists the homes sorted by id so that a reader can look up
//! an id. Sorting the ids also finds any duplicates.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io;
use std::ops::Range;

use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::chunk::Totals;
use crate::Result;
use crate::simd::prefetch_item;
use crate::storage::{Slab, SpillFile};

/// The maximum number of homes that are written at once, and of pairs that are read at once.
const ITEMS_PER_IO: usize = 1 << 14;

/// An id and the home of its object.
type IdAndHome = [u64; 2];

/// The ids and homes of the objects that have been written so far.
pub(super) enum IdOrder<'a> {
    /// A direct-address table for dense ids, such as row numbers, which needs no sorting. The slot
    /// `id - min_id` contains the object's home plus one, or 0 if no object has that id.
    /// `duplicate` is the smallest id that has occurred twice.
    Slots { slots: Slab<u32>, min_id: u64, duplicate: Option<u64> },
    /// A list of pairs, for any other ids. If there is a `spill` file, the list is sorted and
    /// written to that file whenever it is full. `runs` has the byte range of each such write.
    Pairs { pairs: Vec<IdAndHome>, spill: Option<&'a SpillFile>, runs: Vec<Range<usize>> },
}

impl<'a> IdOrder<'a> {
    /// Allocates the table or the list for objects with these totals.
    ///
    /// If `limit` gives a number of bytes and a spill file, it allocates no more than that many
    /// bytes and spills whatever does not fit.
    pub(super) fn new(totals: &Totals, limit: Option<(usize, &'a SpillFile)>) -> io::Result<Self> {
        let Totals { objects, min_id, max_id, .. } = *totals;
        let bytes = limit.map_or(usize::MAX, |(bytes, _)| bytes);
        let capacity = objects.min(bytes / size_of::<IdAndHome>()).max(1);
        let id_range = max_id.saturating_sub(min_id) as usize;
        // Use the table if it takes no more memory than the list would.
        if id_range < size_of::<IdAndHome>() / size_of::<u32>() * capacity {
            return Ok(Self::Slots { slots: Slab::new(id_range + 1)?, min_id, duplicate: None });
        }
        let mut pairs = Vec::new();
        pairs.try_reserve_exact(capacity)?;
        Ok(Self::Pairs { pairs, spill: limit.map(|(_, file)| file), runs: Vec::new() })
    }

    /// Returns the memory that has been allocated.
    pub(super) fn memory_bytes(&self) -> usize {
        match self {
            Self::Slots { slots, .. } => size_of_val(&slots[..]),
            Self::Pairs { pairs, .. } => pairs.capacity() * size_of::<IdAndHome>(),
        }
    }

    /// Records the ids of objects that have consecutive homes from `first_home`.
    pub(super) fn extend(&mut self, first_home: usize, ids: &[u64]) -> Result<()> {
        let new = ids.iter().zip(first_home as u64..);
        match self {
            Self::Pairs { pairs, spill, runs } => {
                for (&id, home) in new {
                    if let Some(file) = spill.filter(|_| pairs.len() == pairs.capacity()) {
                        runs.push(write_run(pairs, file)?);
                    }
                    pairs.push([id, home]);
                }
            }
            Self::Slots { slots, min_id, duplicate } => {
                let slots = &mut slots[..];
                for (number, (&id, home)) in new.enumerate() {
                    if let Some(later) = ids.get(number + 32) {
                        prefetch_item(slots, (later - *min_id) as usize);
                    }
                    let slot = &mut slots[(id - *min_id) as usize];
                    if std::mem::replace(slot, home as u32 + 1) != 0 {
                        *duplicate = Some(duplicate.map_or(id, |earlier| earlier.min(id)));
                    }
                }
            }
        }
        Ok(())
    }

    /// Passes all the homes to `take` in order of id, in pieces, and returns `None`. If any id
    /// occurs twice, it stops early and returns the smallest such id.
    pub(super) fn write(self, mut take: impl FnMut(&[u32]) -> Result<()>) -> Result<Option<u64>> {
        match self {
            Self::Slots { duplicate: Some(id), .. } => Ok(Some(id)),
            Self::Slots { slots, .. } => {
                let mut homes = Vec::new();
                for piece in slots.chunks(ITEMS_PER_IO) {
                    homes.clear();
                    homes.extend(piece.iter().filter_map(|slot| slot.checked_sub(1)));
                    take(&homes)?;
                }
                Ok(None)
            }
            Self::Pairs { mut pairs, spill: Some(file), mut runs } if !runs.is_empty() => {
                runs.push(write_run(&mut pairs, file)?);
                let pairs_per_read = (pairs.capacity() / runs.len()).clamp(1, ITEMS_PER_IO);
                drop(pairs);
                let mut merge = RunMerger::new(file, runs, pairs_per_read)?;
                write_sorted(|| merge.next(), take)
            }
            Self::Pairs { mut pairs, .. } => {
                pairs.par_sort_unstable_by_key(|&[id, _]| id);
                let mut pairs = pairs.into_iter();
                write_sorted(|| Ok(pairs.next()), take)
            }
        }
    }
}

/// Sorts `pairs`, moves them to the spill file, and returns the byte range that they occupy there.
fn write_run(pairs: &mut Vec<IdAndHome>, file: &SpillFile) -> Result<Range<usize>> {
    pairs.par_sort_unstable_by_key(|&[id, _]| id);
    let length = pairs.as_bytes().len();
    let start = file.reserve(length);
    file.write_at(start, pairs.as_bytes())?;
    pairs.clear();
    Ok(start..start + length)
}

/// Does the work of [`IdOrder::write`] for pairs that `next` yields in order of id.
fn write_sorted(
    mut next: impl FnMut() -> Result<Option<IdAndHome>>,
    mut take: impl FnMut(&[u32]) -> Result<()>,
) -> Result<Option<u64>> {
    let (mut homes, mut previous) = (Vec::new(), None);
    while let Some([id, home]) = next()? {
        if previous.replace(id) == Some(id) {
            return Ok(Some(id));
        }
        homes.push(home as u32);
        if homes.len() == ITEMS_PER_IO {
            take(&homes)?;
            homes.clear();
        }
    }
    take(&homes).map(|()| None)
}

/// A k-way merge of sorted runs of pairs in the spill file.
struct RunMerger<'a> {
    file: &'a SpillFile,
    /// For each run, the byte range that has not been read yet, and a buffer of pairs that have
    /// been read but are not in the heap yet. The buffer is in reverse order.
    runs: Vec<(Range<usize>, Vec<IdAndHome>)>,
    /// The number of pairs that are read from a run at once.
    pairs_per_read: usize,
    /// The smallest remaining pair of each run, with the run's number.
    heap: BinaryHeap<Reverse<(IdAndHome, usize)>>,
}

impl<'a> RunMerger<'a> {
    fn new(file: &'a SpillFile, runs: Vec<Range<usize>>, pairs_per_read: usize) -> Result<Self> {
        let mut runs: Vec<_> = runs.into_iter().map(|run| (run, Vec::new())).collect();
        let mut heap = BinaryHeap::new();
        for (number, run) in runs.iter_mut().enumerate() {
            heap.extend(
                next_in_run(run, file, pairs_per_read)?.map(|pair| Reverse((pair, number))),
            );
        }
        Ok(Self { file, runs, pairs_per_read, heap })
    }

    /// Removes and returns the smallest remaining pair.
    fn next(&mut self) -> Result<Option<IdAndHome>> {
        let Some(mut smallest) = self.heap.peek_mut() else { return Ok(None) };
        let (pair, number) = smallest.0;
        match next_in_run(&mut self.runs[number], self.file, self.pairs_per_read)? {
            Some(next) => smallest.0.0 = next,
            None => drop(PeekMut::pop(smallest)),
        }
        Ok(Some(pair))
    }
}

/// Removes and returns the next pair of one run, and refills the run's buffer if it is empty.
fn next_in_run(
    (unread, read): &mut (Range<usize>, Vec<IdAndHome>),
    file: &SpillFile,
    pairs_per_read: usize,
) -> Result<Option<IdAndHome>> {
    if read.is_empty() {
        read.resize(pairs_per_read.min(unread.len() / size_of::<IdAndHome>()), [0; 2]);
        file.read_at(unread.start, read.as_mut_bytes())?;
        unread.start += read.as_bytes().len();
        read.reverse();
    }
    Ok(read.pop())
}

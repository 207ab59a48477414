//! Ordering homes by id, which also finds repeated ids.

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

/// The homes that are worth a write.
const PIECE: usize = 1 << 14;

/// An id and its home.
type IndexFiles = [u64; 2];

/// The homes of the objects seen so far.
pub(super) enum IdOrder<'a> {
    /// For ids with few gaps, as row numbers are: a slot for each id, so nothing is sorted. A slot
    /// holds its home plus one, or 0 while it is free.
    Slots { slots: Slab<u32>, min_id: u64, repeated: Option<u64> },
    /// For any other ids. Whenever the pairs fill their memory, they are sorted and spilled as a run.
    Pairs { pairs: Vec<IndexFiles>, spill: Option<&'a SpillFile>, runs: Vec<Range<usize>> },
}

impl<'a> IdOrder<'a> {
    /// With a `limit`, it takes no more bytes than that, and spills the rest.
    pub(super) fn new(totals: &Totals, limit: Option<(usize, &'a SpillFile)>) -> io::Result<Self> {
        let Totals { objects, min_id, max_id, .. } = *totals;
        let bytes = limit.map_or(usize::MAX, |(bytes, _)| bytes);
        let room = objects.min(bytes / size_of::<IndexFiles>()).max(1);
        let width = max_id.saturating_sub(min_id) as usize;
        if width < size_of::<IndexFiles>() / size_of::<u32>() * room {
            return Ok(Self::Slots { slots: Slab::new(width + 1)?, min_id, repeated: None });
        }
        let mut pairs = Vec::new();
        pairs.try_reserve_exact(room)?;
        Ok(Self::Pairs { pairs, spill: limit.map(|(_, file)| file), runs: Vec::new() })
    }

    /// The memory that it takes.
    pub(super) fn weight(&self) -> usize {
        match self {
            Self::Slots { slots, .. } => size_of_val(&slots[..]),
            Self::Pairs { pairs, .. } => pairs.capacity() * size_of::<IndexFiles>(),
        }
    }

    /// Takes the ids of the homes from `first_home` on.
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
            Self::Slots { slots, min_id, repeated } => {
                let slots = &mut slots[..];
                for (number, (&id, home)) in new.enumerate() {
                    if let Some(later) = ids.get(number + 32) {
                        prefetch_item(slots, (later - *min_id) as usize);
                    }
                    let slot = &mut slots[(id - *min_id) as usize];
                    if std::mem::replace(slot, home as u32 + 1) != 0 {
                        *repeated = Some(repeated.map_or(id, |least| least.min(id)));
                    }
                }
            }
        }
        Ok(())
    }

    /// Gives the homes to `take` in order, some at a time. If an id came twice, it stops and returns
    /// the least such.
    pub(super) fn write(self, mut take: impl FnMut(&[u32]) -> Result<()>) -> Result<Option<u64>> {
        match self {
            Self::Slots { repeated: Some(id), .. } => Ok(Some(id)),
            Self::Slots { slots, .. } => {
                let mut homes = Vec::new();
                for piece in slots.chunks(PIECE) {
                    homes.clear();
                    homes.extend(piece.iter().filter_map(|slot| slot.checked_sub(1)));
                    take(&homes)?;
                }
                Ok(None)
            }
            Self::Pairs { mut pairs, spill: Some(file), mut runs } if !runs.is_empty() => {
                runs.push(write_run(&mut pairs, file)?);
                let each = (pairs.capacity() / runs.len()).clamp(1, PIECE);
                drop(pairs);
                let mut merge = Merge::new(file, runs, each)?;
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

fn write_run(pairs: &mut Vec<IndexFiles>, file: &SpillFile) -> Result<Range<usize>> {
    pairs.par_sort_unstable_by_key(|&[id, _]| id);
    let length = pairs.as_bytes().len();
    let start = file.reserve(length);
    file.write_at(start, pairs.as_bytes())?;
    pairs.clear();
    Ok(start..start + length)
}

fn write_sorted(
    mut next: impl FnMut() -> Result<Option<IndexFiles>>,
    mut take: impl FnMut(&[u32]) -> Result<()>,
) -> Result<Option<u64>> {
    let (mut homes, mut previous) = (Vec::new(), None);
    while let Some([id, home]) = next()? {
        if previous.replace(id) == Some(id) {
            return Ok(Some(id));
        }
        homes.push(home as u32);
        if homes.len() == PIECE {
            take(&homes)?;
            homes.clear();
        }
    }
    take(&homes).map(|()| None)
}

/// The pairs of some runs, in order.
struct Merge<'a> {
    file: &'a SpillFile,
    /// Of each run, what has not been read; and what has but is not in the heap, last first.
    runs: Vec<(Range<usize>, Vec<IndexFiles>)>,
    /// How many pairs are read at once.
    each: usize,
    /// The next pair of each run, with the run's number.
    heap: BinaryHeap<Reverse<(IndexFiles, usize)>>,
}

impl<'a> Merge<'a> {
    fn new(file: &'a SpillFile, runs: Vec<Range<usize>>, each: usize) -> Result<Self> {
        let mut runs: Vec<_> = runs.into_iter().map(|run| (run, Vec::new())).collect();
        let mut heap = BinaryHeap::new();
        for (number, run) in runs.iter_mut().enumerate() {
            heap.extend(next_of(run, file, each)?.map(|pair| Reverse((pair, number))));
        }
        Ok(Self { file, runs, each, heap })
    }

    fn next(&mut self) -> Result<Option<IndexFiles>> {
        let Some(mut least) = self.heap.peek_mut() else { return Ok(None) };
        let (pair, number) = least.0;
        match next_of(&mut self.runs[number], self.file, self.each)? {
            Some(next) => least.0.0 = next,
            None => drop(PeekMut::pop(least)),
        }
        Ok(Some(pair))
    }
}

fn next_of(
    (unread, read): &mut (Range<usize>, Vec<IndexFiles>),
    file: &SpillFile,
    each: usize,
) -> Result<Option<IndexFiles>> {
    if read.is_empty() {
        read.resize(each.min(unread.len() / size_of::<IndexFiles>()), [0; 2]);
        file.read_at(unread.start, read.as_mut_bytes())?;
        unread.start += read.as_bytes().len();
        read.reverse();
    }
    Ok(read.pop())
}

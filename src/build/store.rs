//! The objects of a build, held in chunks that are later sorted by row.

use std::io;
use std::ops::RangeInclusive;

use rayon::prelude::*;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::fs::Slab;
use crate::rect::Sides;

/// The records of a chunk: as many as fit in two huge pages.
const CHUNK: usize = (4 << 20) / size_of::<Record>();

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Record {
    pub(super) sides: Sides,
    pub(super) id: u64,
}

/// Records in the order in which they came. Growing never moves them.
pub(super) struct Store {
    chunks: Vec<Slab<Record>>,
    len: usize,
    min_id: u64,
    max_id: u64,
}

impl Store {
    pub(super) fn new() -> Self {
        Self { chunks: Vec::new(), len: 0, min_id: u64::MAX, max_id: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The least and the greatest id, or `0..=0` if there are none.
    pub(super) fn ids(&self) -> RangeInclusive<u64> {
        self.min_id.min(self.max_id)..=self.max_id
    }

    #[inline]
    pub(super) fn push(&mut self, record: Record) -> io::Result<()> {
        let (chunk, position) = (self.len / CHUNK, self.len % CHUNK);
        if position == 0 {
            // A small build should not pay for clearing a huge page.
            self.chunks.push(if chunk == 0 { Slab::sparse(CHUNK) } else { Slab::dense(CHUNK) }?);
        }
        self.chunks[chunk][position] = record;
        self.len += 1;
        self.min_id = self.min_id.min(record.id);
        self.max_id = self.max_id.max(record.id);
        Ok(())
    }

    pub(super) fn par_chunks(&self) -> impl IndexedParallelIterator<Item = &[Record]> {
        let chunks = self.chunks.par_iter().enumerate();
        chunks.map(|(number, chunk)| &chunk[..filled(self.len, number)])
    }

    /// Up to `size` boxes in random order. The same records always give the same sample.
    pub(super) fn sample(&self, size: usize) -> Vec<Sides> {
        let mut random = fastrand::Rng::with_seed(0);
        let size = size.min(self.len);
        // One from each stretch of the input, so that none is taken twice.
        let edge = |stretch: usize| stretch * self.len / size;
        let picks = (0..size).map(|stretch| random.usize(edge(stretch)..edge(stretch + 1)));
        let mut sample: Vec<_> =
            picks.map(|at| self.chunks[at / CHUNK][at % CHUNK].sides).collect();
        random.shuffle(&mut sample);
        sample
    }

    /// Sorts each chunk by row, keeping the order within a row.
    ///
    /// A chunk is sorted within the cache, and no second copy of all the records is needed.
    pub(super) fn into_rows(
        mut self,
        rows: usize,
        row_of: impl Fn(&Sides) -> usize + Sync,
    ) -> Rows {
        let len = self.len;
        let scratch = || (Vec::<u32>::new(), Vec::<Record>::new());
        let chunks = self.chunks.par_iter_mut().enumerate().with_min_len(8);
        let starts = chunks.map_init(scratch, |(row_numbers, unsorted), (number, chunk)| {
            let records = &mut chunk[..filled(len, number)];
            unsorted.clear();
            unsorted.extend_from_slice(records);
            row_numbers.clear();
            row_numbers.extend(unsorted.iter().map(|record| row_of(&record.sides) as u32));

            // Each row's end, which becomes its start as the row is filled from the back.
            let mut starts = vec![0_u32; rows + 1];
            for &row in row_numbers.iter() {
                starts[row as usize] += 1;
            }
            for row in 1..=rows {
                starts[row] += starts[row - 1];
            }
            for (record, &row) in unsorted.iter().zip(row_numbers.iter()).rev() {
                starts[row as usize] -= 1;
                records[starts[row as usize] as usize] = *record;
            }
            starts
        });
        Rows { starts: starts.collect(), chunks: self.chunks }
    }
}

/// How many of `len` records are in a chunk.
fn filled(len: usize, chunk: usize) -> usize {
    (len - chunk * CHUNK).min(CHUNK)
}

/// The records, by the row in which they start.
pub(super) struct Rows {
    chunks: Vec<Slab<Record>>,
    /// For each chunk, where each row starts in it, and where the last one ends.
    starts: Vec<Vec<u32>>,
}

impl Rows {
    /// The records of a row, in pieces, in the order in which they came.
    pub(super) fn pieces(&self, row: usize) -> impl Iterator<Item = &[Record]> {
        let chunks = self.chunks.iter().zip(&self.starts);
        chunks.map(move |(chunk, starts)| &chunk[starts[row] as usize..starts[row + 1] as usize])
    }

    pub(super) fn len_of(&self, row: usize) -> usize {
        self.starts.iter().map(|starts| (starts[row + 1] - starts[row]) as usize).sum()
    }
}

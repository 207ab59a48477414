//! Taking the rows through sorting, encoding and writing, a wave of them at a time.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use twolayer_format::Metadata;

use super::budget::MemoryBudget;
use super::layout::Layout;
use super::row::{Copied, Scratch, SortedRow};
use super::rows::Rows;
use super::sections::Sections;
use super::tiles::{Encode, EncodedRow};
use crate::Result;
use crate::simd::Level;

/// A wave of rows has about this many objects for each thread, and at most this many rows.
const OBJECTS_PER_THREAD: usize = 50_000;
const ROWS_PER_THREAD: usize = 32;
/// A small build has small waves, whose buffers are used again rather than faulted in afresh.
const LEAST_WAVES: usize = 16;

type Wave = Vec<(SortedRow, EncodedRow)>;

/// An index that is being written, row by row. Its bytes do not depend on the number of threads.
pub(super) struct Assembly<'a> {
    sections: Sections<'a>,
    budget: &'a MemoryBudget,
    level: Level,
    /// Three are under way at once, so that no thread waits for the one that writes.
    waves: [Wave; 3],
    sorting: Sorting,
}

/// What sorting keeps from one wave to the next.
struct Sorting {
    objects: usize,
    most_in_a_wave: usize,
    next_home: usize,
    /// The boxes that reach the next row from below.
    carried: Vec<Copied>,
    /// One for each thread.
    scratch: Vec<Mutex<Scratch>>,
}

impl<'a> Assembly<'a> {
    pub(super) fn new(sections: Sections<'a>, budget: &'a MemoryBudget) -> Result<Self> {
        let objects = sections.objects();
        let sorting = Sorting {
            objects,
            most_in_a_wave: budget.shares(objects).row,
            next_home: 0,
            carried: Vec::new(),
            scratch: (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect(),
        };
        Ok(Self { sections, budget, level: Level::current()?, waves: Default::default(), sorting })
    }

    /// Writes the whole index, from objects that are all in memory.
    pub(super) fn complete(
        mut self,
        rows: Rows<'_>,
        layout: &Layout,
        metadata: &Metadata,
    ) -> Result<()> {
        self.add(&rows, layout, 0..layout.rows.len())?;
        if layout.rows.len() == 1 {
            return self.finish(metadata);
        }
        rayon::join(|| self.finish(metadata), || drop(rows)).0
    }

    /// Writes the next rows.
    pub(super) fn add(
        &mut self,
        rows: &Rows<'_>,
        layout: &Layout,
        mut numbers: Range<usize>,
    ) -> Result<()> {
        let Self { sections, budget, level, waves, sorting } = self;
        let encode = |wave: &mut Wave| {
            wave.par_iter_mut().for_each(|(row, tiles)| level.run(Encode(row, layout, tiles)));
        };
        let mut write = |wave: &Wave| {
            budget.check_cancelled()?;
            wave.iter().try_for_each(|(row, tiles)| sections.push_row(row, tiles, rows))
        };
        // One row wakes no other thread, and waits for none.
        if numbers.len() == 1 {
            let [wave, ..] = waves;
            sorting.next(wave, rows, layout, &mut numbers);
            encode(wave);
            return write(wave);
        }
        // Whether the second and the third wave are new, or only buffers.
        let mut are_new = [false; 2];
        // Inside the pool, handing work to a thread costs no wake-up of this one.
        rayon::scope(|_| {
            while !numbers.is_empty() || are_new != [false; 2] {
                let ([first, second, third], is_more) = (&mut *waves, !numbers.is_empty());
                let sort = || is_more.then(|| sorting.next(first, rows, layout, &mut numbers));
                let others = || rayon::join(sort, || are_new[0].then(|| encode(second)));
                rayon::join(|| if are_new[1] { write(third) } else { Ok(()) }, others).0?;
                are_new = [is_more, are_new[0]];
                waves.rotate_right(1);
            }
            Ok(())
        })
    }

    pub(super) fn finish(self, metadata: &Metadata) -> Result<()> {
        drop((self.waves, self.sorting));
        self.sections.finish(metadata, self.budget)
    }
}

impl Sorting {
    /// Fills `wave` with the first of some rows, sorted.
    fn next(
        &mut self,
        wave: &mut Wave,
        rows: &Rows<'_>,
        layout: &Layout,
        numbers: &mut Range<usize>,
    ) {
        let (threads, most, first_home) = (self.scratch.len(), self.most_in_a_wave, self.next_home);
        let enough = (OBJECTS_PER_THREAD * threads).min(self.objects / LEAST_WAVES + 1);
        let mut len = 0;
        for number in numbers.clone().take(ROWS_PER_THREAD * threads) {
            let (before, own) = (self.next_home - first_home, rows.len_of(number));
            if len > 0 && (before >= enough || before + own > most) {
                break;
            }
            if len == wave.len() {
                wave.push(Default::default());
            } else if wave[len].0.objects.boxes.capacity() > 4 * own + 256 {
                // Or each place in a wave would come to keep the buffers of the largest row.
                wave[len] = Default::default();
            }
            let (row, _) = &mut wave[len];
            (row.number, row.low, row.first_home) = (number, layout.rows[number], self.next_home);
            self.next_home += own;
            len += 1;
        }
        numbers.start += len;
        wave.truncate(len);

        let scratch = &self.scratch;
        wave.par_iter_mut().with_max_len(1).for_each(|(row, _)| {
            let own = &scratch[rayon::current_thread_index().unwrap_or(0) % threads];
            let mut own = own.lock().unwrap_or_else(PoisonError::into_inner);
            row.sort(rows, layout.top_of(row.number), &mut own);
            if row.objects.boxes.len() > most / threads {
                *own = Scratch::default();
            }
        });
        // A copy names its home, which is known only once the row where it starts is sorted.
        for (row, _) in wave.iter_mut() {
            row.carry(&mut self.carried, layout.top_of(row.number));
        }
    }
}

//! Taking the rows through sorting, encoding and writing, a wave of them at a time.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use twolayer_format::{Header, Metadata};

use super::layout::Layout;
use super::output::Medium;
use super::row::{Copied, Scratch, SortedRow};
use super::sections::Sections;
use super::store::{Rows, Store};
use super::tiles::{Encode, EncodedRow};
use crate::Result;
use crate::simd::Level;

/// A wave of rows has about this many objects for each thread, and at most this many rows.
const OBJECTS_PER_THREAD: usize = 50_000;
const ROWS_PER_THREAD: usize = 32;
/// A small build has small waves, whose buffers are used again rather than faulted in afresh.
const LEAST_WAVES: usize = 16;

type Wave = Vec<(SortedRow, EncodedRow)>;

/// Writes the whole index to `file`. Its bytes do not depend on the number of threads.
pub(super) fn assemble(
    mut store: Store,
    layout: &Layout,
    header: Header,
    metadata: &Metadata,
    file: &mut dyn Medium,
) -> Result<()> {
    let level = Level::current()?;
    let mut sections = Sections::new(file, header, layout, &mut store)?;
    if layout.rows.len() == 1 {
        let rows = store.into_rows(1, |boxes, out| layout.find_rows(boxes, out));
        let (mut row, mut tiles) = (SortedRow::default(), EncodedRow::default());
        row.sort(&rows, f64::INFINITY, &mut Scratch::default());
        level.run(Encode(&row, layout, &mut tiles));
        sections.push_row(&row, &tiles)?;
        return sections.finish(metadata);
    }
    // Inside the pool, handing work to a thread costs no wake-up of this one.
    rayon::scope(|_| in_waves(Source::new(store, layout), sections, level, metadata))
}

fn in_waves(
    mut source: Source<'_>,
    mut sections: Sections<'_>,
    level: Level,
    metadata: &Metadata,
) -> Result<()> {
    let layout = source.layout;
    // Three waves are under way at once, so that no thread waits for the one that writes.
    let mut waves: [Wave; 3] = Default::default();
    loop {
        let [sorting, encoding, writing] = &mut waves;
        let write = || writing.iter().try_for_each(|(row, tiles)| sections.push_row(row, tiles));
        let encode = || {
            encoding.par_iter_mut().for_each(|(row, tiles)| level.run(Encode(row, layout, tiles)));
        };
        rayon::join(write, || rayon::join(|| source.sort_next(sorting), encode)).0?;
        if sorting.is_empty() && encoding.is_empty() {
            break;
        }
        waves.rotate_right(1);
    }
    rayon::join(|| sections.finish(metadata), || drop((source, waves))).0
}

/// The rows that are still to be sorted.
struct Source<'a> {
    layout: &'a Layout,
    rows: Rows,
    wave_objects: usize,
    next_row: usize,
    next_home: usize,
    /// The boxes that reach the next row from below.
    carried: Vec<Copied>,
    /// One for each thread.
    scratch: Vec<Mutex<Scratch>>,
}

impl<'a> Source<'a> {
    fn new(store: Store, layout: &'a Layout) -> Self {
        let threads = rayon::current_num_threads();
        Self {
            layout,
            wave_objects: (OBJECTS_PER_THREAD * threads).min(store.len() / LEAST_WAVES + 1),
            rows: store.into_rows(layout.rows.len(), |boxes, out| layout.find_rows(boxes, out)),
            next_row: 0,
            next_home: 0,
            carried: Vec::new(),
            scratch: (0..threads).map(|_| Mutex::default()).collect(),
        }
    }

    /// Fills `wave` with the next rows, sorted, or empties it if there are none.
    fn sort_next(&mut self, wave: &mut Wave) {
        let Self { layout, ref rows, ref scratch, .. } = *self;
        let end_row = layout.rows.len().min(self.next_row + ROWS_PER_THREAD * scratch.len());
        let end_home = self.next_home + self.wave_objects;
        let mut len = 0;
        while self.next_row < end_row && self.next_home < end_home {
            if len == wave.len() {
                wave.push(Default::default());
            }
            let (row, _) = &mut wave[len];
            (row.number, row.first_home) = (self.next_row, self.next_home);
            self.next_home += rows.len_of(self.next_row);
            self.next_row += 1;
            len += 1;
        }
        wave.truncate(len);

        wave.par_iter_mut().with_max_len(1).for_each(|(row, _)| {
            let own = &scratch[rayon::current_thread_index().unwrap_or(0) % scratch.len()];
            let mut own = own.lock().unwrap_or_else(PoisonError::into_inner);
            row.sort(rows, layout.top_of(row.number), &mut own);
        });
        // A copy names its home, which is known only once the row where it starts is sorted.
        for (row, _) in wave.iter_mut() {
            row.carry(&mut self.carried, layout.top_of(row.number));
        }
    }
}

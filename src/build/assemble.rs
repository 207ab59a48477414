//! Taking the rows through sorting and encoding, while those before them are being written.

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
const OBJECTS_PER_THREAD: usize = 25_000;
const ROWS_PER_THREAD: usize = 32;
/// A small build has small waves, whose buffers are used again rather than faulted in afresh.
const LEAST_WAVES: usize = 12;

/// Writes the whole index to `file`. Its bytes do not depend on the number of threads.
pub(super) fn assemble(
    store: Store,
    layout: &Layout,
    header: Header,
    metadata: &Metadata,
    file: &mut dyn Medium,
) -> Result<()> {
    let mut sections = Sections::new(file, header, layout, store.len(), store.ids())?;
    let threads = rayon::current_num_threads();
    let wave_objects = (OBJECTS_PER_THREAD * threads).min(store.len() / LEAST_WAVES + 1);
    let rows = store.into_rows(layout.rows.len(), |boxes, out| layout.find_rows(boxes, out));
    let mut waves = Waves {
        level: Level::current()?,
        layout,
        rows,
        wave_objects,
        next_row: 0,
        next_home: 0,
        carried: Vec::new(),
        scratch: (0..threads).map(|_| Mutex::default()).collect(),
    };
    let (mut ready, mut next) = (Vec::new(), Vec::new());
    loop {
        let write = || ready.iter().try_for_each(|(row, tiles)| sections.push_row(row, tiles));
        rayon::join(write, || waves.prepare(&mut next)).0?;
        if next.is_empty() {
            break;
        }
        std::mem::swap(&mut ready, &mut next);
    }
    rayon::join(|| sections.finish(metadata), || drop((waves, ready))).0
}

/// The rows that are still to be prepared.
struct Waves<'a> {
    level: Level,
    layout: &'a Layout,
    rows: Rows,
    wave_objects: usize,
    next_row: usize,
    next_home: usize,
    /// The boxes that reach the next row from below.
    carried: Vec<Copied>,
    scratch: Vec<Mutex<Scratch>>,
}

impl Waves<'_> {
    /// Fills `wave` with the next rows, or empties it if there are none.
    fn prepare(&mut self, wave: &mut Vec<(SortedRow, EncodedRow)>) {
        let Self { level, layout, ref rows, .. } = *self;
        let threads = rayon::current_num_threads();
        let end_row = layout.rows.len().min(self.next_row + ROWS_PER_THREAD * threads);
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

        wave.par_iter_mut().for_each(|(row, _)| {
            let scratch =
                &self.scratch[rayon::current_thread_index().unwrap_or(0) % self.scratch.len()];
            let mut scratch = scratch.lock().unwrap_or_else(PoisonError::into_inner);
            row.sort(rows, layout.top_of(row.number), &mut scratch);
        });
        // A copy names its home, which is known only once the row where it starts is sorted.
        for (row, _) in wave.iter_mut() {
            row.carry(&mut self.carried, layout.top_of(row.number));
        }
        wave.par_iter_mut().for_each(|(row, tiles)| level.run(Encode(row, layout, tiles)));
    }
}

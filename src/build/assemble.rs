//! Taking the rows through sorting and encoding, while those before them are being written.

use rayon::prelude::*;
use twolayer_format::{Header, Metadata};

use super::layout::Layout;
use super::row::{Copied, SortedRow};
use super::sections::Sections;
use super::store::{Rows, Store};
use super::tiles::EncodedRow;
use crate::Result;
use crate::fs::Draft;

/// A wave of rows has about this many objects for each thread, and at most this many rows.
const OBJECTS_PER_THREAD: usize = 100_000;
const ROWS_PER_THREAD: usize = 32;

/// Writes the whole index to `file`. Its bytes do not depend on the number of threads.
pub(super) fn assemble(
    store: Store,
    layout: &Layout,
    header: Header,
    metadata: &Metadata,
    file: &mut Draft<'_>,
) -> Result<()> {
    let mut sections = Sections::new(file, header, layout, store.len(), store.ids())?;
    let rows = store.into_rows(layout.rows.len(), |sides| layout.row_of(sides));
    let mut waves = Waves { layout, rows, next_row: 0, next_home: 0, carried: Vec::new() };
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
    layout: &'a Layout,
    rows: Rows,
    next_row: usize,
    next_home: usize,
    /// The boxes that reach the next row from below.
    carried: Vec<Copied>,
}

impl Waves<'_> {
    /// Fills `wave` with the next rows, or empties it if there are none.
    fn prepare(&mut self, wave: &mut Vec<(SortedRow, EncodedRow)>) {
        let Self { layout, ref rows, .. } = *self;
        let threads = rayon::current_num_threads();
        let end_row = layout.rows.len().min(self.next_row + ROWS_PER_THREAD * threads);
        let end_home = self.next_home + OBJECTS_PER_THREAD * threads;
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

        wave.par_iter_mut().for_each(|(row, _)| row.sort(rows, layout.top_of(row.number)));
        // A copy names its home, which is known only once the row where it starts is sorted.
        for (row, _) in wave.iter_mut() {
            row.carry(&mut self.carried, layout.top_of(row.number));
        }
        wave.par_iter_mut().for_each(|(row, tiles)| tiles.encode(row, layout));
    }
}

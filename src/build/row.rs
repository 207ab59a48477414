//! Putting a row's objects in the order of their homes.

use rayon::prelude::*;

use super::store::{Record, Rows};
use crate::rect::Sides;

/// A row this long has much of the data in it, so other threads may have nothing else to do.
const SORT_IN_PARALLEL: usize = 1 << 18;

/// A box on its way into a tile other than the one where it starts.
#[derive(Clone, Copy)]
pub(super) struct Copied {
    pub(super) sides: Sides,
    pub(super) home: u32,
}

/// The entries of a row. Its buffers are used again for later rows.
#[derive(Default)]
pub(super) struct SortedRow {
    pub(super) number: usize,
    pub(super) first_home: usize,
    /// The objects that start in the row, in order of xmin.
    pub(super) boxes: Vec<Sides>,
    pub(super) ids: Vec<u64>,
    /// Those of them that reach the next row.
    pub(super) rising: Vec<Copied>,
    /// The objects that reach the row from below, in order of xmin.
    pub(super) from_below: Vec<Copied>,
    unsorted: Vec<Record>,
    keys: Vec<u64>,
}

impl SortedRow {
    /// Gathers and sorts the objects of the row, whose high edge is `top`.
    pub(super) fn sort(&mut self, rows: &Rows, top: f64) {
        let Self { unsorted, keys, boxes, ids, rising, .. } = self;
        unsorted.clear();
        rows.pieces(self.number).for_each(|piece| unsorted.extend_from_slice(piece));

        // Sorting one word for each record is several times faster than sorting records. The
        // position takes the place of the lowest bits of xmin, which seldom matter.
        let position_mask = unsorted.len().next_power_of_two() as u64 - 1;
        let record = |key: u64| &unsorted[(key & position_mask) as usize];
        let xmin = |record: &Record| ordered_bits(record.sides[0]);
        keys.clear();
        keys.extend(
            (0..).zip(unsorted.iter()).map(|(at, record)| xmin(record) & !position_mask | at),
        );
        if keys.len() < SORT_IN_PARALLEL {
            keys.sort_unstable();
        } else {
            keys.par_sort_unstable();
        }
        for close in keys.chunk_by_mut(|a, b| a ^ b <= position_mask).filter(|run| run.len() > 1) {
            close.sort_by_key(|&key| xmin(record(key)));
        }

        boxes.clear();
        boxes.extend(keys.iter().map(|&key| record(key).sides));
        ids.clear();
        ids.extend(keys.iter().map(|&key| record(key).id));
        rising.clear();
        rising.extend(reaching(boxes, self.first_home, 3, top));
    }

    /// Takes the boxes that reach this row, and leaves in `carried` those that reach the next.
    pub(super) fn carry(&mut self, carried: &mut Vec<Copied>, top: f64) {
        self.from_below.clone_from(carried);
        carried.retain(|copy| copy.sides[3] >= top);
        carried.extend_from_slice(&self.rising);
        sort_copies(carried, 0);
    }
}

/// Those of `boxes`, which have homes from `first_home` on, whose `side` is at least `edge`.
pub(super) fn reaching(
    boxes: &[Sides],
    first_home: usize,
    side: usize,
    edge: f64,
) -> impl Iterator<Item = Copied> {
    let copies = boxes.iter().zip(first_home..).filter(move |(sides, _)| sides[side] >= edge);
    copies.map(|(&sides, home)| Copied { sides, home: home as u32 })
}

/// Puts copies in the order of a run: by one side, then by home.
pub(super) fn sort_copies(copies: &mut [Copied], side: usize) {
    // The stable sort merges parts that are in order already, as most of these are.
    copies.sort_by_key(|copy| (ordered_bits(copy.sides[side]), copy.home));
}

/// An integer that sorts as the number does. Both zeros give the same.
#[inline]
pub(crate) fn ordered_bits(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

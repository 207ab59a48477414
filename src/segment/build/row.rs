//! Putting a row's objects in the order of their homes.

use super::rows::{Columns, Rows};
use crate::geometry::bbox::BBox;
use crate::sort::{Sorter, ordered_bits};

/// A box on its way into a tile other than the one where it starts.
#[derive(Clone, Copy)]
pub(super) struct Copied {
    pub(super) bbox: BBox,
    pub(super) home: u32,
}

/// The entries of a row. Its buffers are used again for later rows.
#[derive(Default)]
pub(super) struct SortedRow {
    pub(super) number: usize,
    pub(super) low: f64,
    pub(super) first_home: usize,
    /// The objects that start in the row, in order of xmin and then of id.
    pub(super) objects: Columns,
    /// Those of them that reach the next row.
    pub(super) rising: Vec<Copied>,
    /// The objects that reach the row from below, in order of xmin.
    pub(super) from_below: Vec<Copied>,
}

/// What sorting a row needs for a moment. Each thread has one, which stays in its cache.
#[derive(Default)]
pub(super) struct Scratch {
    unsorted: Columns,
    sorter: Sorter,
}

impl SortedRow {
    /// Gathers and sorts the objects of the row, whose high edge is `top`.
    pub(super) fn sort(&mut self, rows: &Rows<'_>, top: f64, scratch: &mut Scratch) {
        let Self { objects: Columns { boxes, ids, spans }, rising, .. } = self;
        let Scratch { unsorted, sorter } = scratch;
        rows.gather(self.number, unsorted);
        let order = sorter.order(&unsorted.boxes, |bbox| bbox[0], |at| unsorted.ids[at]);
        arrange(&unsorted.boxes, order.clone(), boxes);
        arrange(&unsorted.ids, order.clone(), ids);
        arrange(&unsorted.spans, order, spans);
        rising.clear();
        rising.extend(reaching(boxes, self.first_home, 3, top));
    }

    /// Takes the boxes that reach this row, and leaves in `carried` those that reach the next.
    pub(super) fn carry(&mut self, carried: &mut Vec<Copied>, top: f64) {
        self.from_below.clone_from(carried);
        carried.retain(|copy| copy.bbox[3] >= top);
        carried.extend_from_slice(&self.rising);
        sort_copies(carried, 0);
    }
}

fn arrange<T: Copy>(column: &[T], order: impl Iterator<Item = usize>, out: &mut Vec<T>) {
    out.clear();
    if !column.is_empty() {
        out.extend(order.map(|position| column[position]));
    }
}

/// Those of `boxes`, which have homes from `first_home` on, whose `side` is at least `edge`.
pub(super) fn reaching(
    boxes: &[BBox],
    first_home: usize,
    side: usize,
    edge: f64,
) -> impl Iterator<Item = Copied> {
    let copies = boxes.iter().zip(first_home..).filter(move |(bbox, _)| bbox[side] >= edge);
    copies.map(|(&bbox, home)| Copied { bbox, home: home as u32 })
}

/// Puts copies in the order of a run: by one side, then by home.
pub(super) fn sort_copies(copies: &mut [Copied], side: usize) {
    // The stable sort merges parts that are in order already, as most of these are.
    copies.sort_by_key(|copy| (ordered_bits(copy.bbox[side]), copy.home));
}

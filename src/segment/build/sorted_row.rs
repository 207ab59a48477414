//! Sorting the objects of a row, and finding the boxes that reach the row from below.
//!
//! The objects that start in a row are sorted by xmin and then by id. They are stored in that
//! order, so the sort determines their homes.

use super::partition::{ObjectColumns, RowPartition};
use crate::geometry::bbox::BBox;
use crate::sort::{Sorter, ordered_bits};

/// A copy: the entry of a box in a tile other than the one in which the box starts.
#[derive(Clone, Copy)]
pub(super) struct CopyEntry {
    pub(super) bbox: BBox,
    pub(super) home: u32,
}

/// All the entries of one row, ready to be cut into tiles. Its buffers are reused for later rows.
#[derive(Default)]
pub(super) struct SortedRow {
    /// The row's number in the layout.
    pub(super) number: usize,
    /// The row's bottom edge.
    pub(super) low: f64,
    /// The home of the first of `objects`.
    pub(super) first_home: usize,
    /// The objects that start in the row, in order of xmin and then of id.
    pub(super) objects: ObjectColumns,
    /// The objects that start in the row and also reach the row above.
    pub(super) reaching_above: Vec<CopyEntry>,
    /// The objects that start in a lower row and reach this row, in order of xmin.
    pub(super) from_below: Vec<CopyEntry>,
}

/// Temporary buffers for sorting a row. Each thread has its own, so that they stay in its cache.
#[derive(Default)]
pub(super) struct SortScratch {
    unsorted: ObjectColumns,
    sorter: Sorter,
}

impl SortedRow {
    /// Gathers and sorts the objects that start in the row. `top` is the row's top edge. The fields
    /// `number` and `first_home` must already be set.
    pub(super) fn sort(&mut self, rows: &RowPartition<'_>, top: f64, scratch: &mut SortScratch) {
        let Self { objects: ObjectColumns { boxes, ids, attachment_refs }, reaching_above, .. } =
            self;
        let SortScratch { unsorted, sorter } = scratch;
        rows.gather(self.number, unsorted);
        let order = sorter.order(&unsorted.boxes, |bbox| bbox[0], |at| unsorted.ids[at]);
        permute(&unsorted.boxes, order.clone(), boxes);
        permute(&unsorted.ids, order.clone(), ids);
        permute(&unsorted.attachment_refs, order, attachment_refs);
        reaching_above.clear();
        reaching_above.extend(reaching(boxes, self.first_home, 3, top));
    }

    /// Sets `from_below` to `carried`, and then updates `carried` to the boxes that reach the row
    /// above. It must be called on each sorted row in turn, from bottom to top.
    pub(super) fn carry(&mut self, carried: &mut Vec<CopyEntry>, top: f64) {
        self.from_below.clone_from(carried);
        carried.retain(|copy| copy.bbox[3] >= top);
        carried.extend_from_slice(&self.reaching_above);
        sort_copies(carried, 0);
    }
}

/// Replaces the contents of `out` with the items of `column` in the given order. An empty column
/// stays empty.
fn permute<T: Copy>(column: &[T], order: impl Iterator<Item = usize>, out: &mut Vec<T>) {
    out.clear();
    if !column.is_empty() {
        out.extend(order.map(|position| column[position]));
    }
}

/// Returns a copy of each box whose coordinate number `side` (2 for xmax, 3 for ymax) is at least
/// `edge`. The boxes have consecutive homes from `first_home`.
pub(super) fn reaching(
    boxes: &[BBox],
    first_home: usize,
    side: usize,
    edge: f64,
) -> impl Iterator<Item = CopyEntry> {
    let copies = boxes.iter().zip(first_home..).filter(move |(bbox, _)| bbox[side] >= edge);
    copies.map(|(&bbox, home)| CopyEntry { bbox, home: home as u32 })
}

/// Sorts copies as the format requires within a run: by coordinate number `side`, and then by home.
pub(super) fn sort_copies(copies: &mut [CopyEntry], side: usize) {
    // The list mostly consists of sorted parts, which the stable sort detects and merges.
    copies.sort_by_key(|copy| (ordered_bits(copy.bbox[side]), copy.home));
}

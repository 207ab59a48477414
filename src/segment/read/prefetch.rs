//! Hints about which parts of a segment will be read next.
//!
//! The `prefetch_` methods ask the CPU to load bytes into its cache, so that a query can work on
//! one tile while the next is loading. The other hints advise the kernel about the mapped file. No
//! method here reads or verifies any bytes, so a position from a damaged file does no harm.

use std::ops::Range;

use twolayer_format::{Frame, PAGE_SIZE};

use super::column::{Column, IdColumn};
use super::{Segment, TileRuns};
use crate::simd::{LANES, SideSet, lanes, prefetch, prefetch_item};
use crate::storage::SequentialScan;

/// The number of pages that can be read sequentially from a disk in about the time that one look-up
/// takes to read its scattered pages.
const PAGES_PER_LOOK_UP: usize = 64;

impl Segment {
    /// Advises the kernel that much of the file will be read, until the returned guard is dropped.
    pub(crate) fn sequential_scan(&self) -> SequentialScan<'_> {
        self.pages.mapping().sequential_scan()
    }

    /// Starts a [sequential scan](Self::sequential_scan) if reading the whole file is likely to be
    /// faster than doing `look_ups` random look-ups. Returns `None` otherwise.
    pub(crate) fn sequential_scan_for(&self, look_ups: usize) -> Option<SequentialScan<'_>> {
        let pages = self.pages.mapping().length / PAGE_SIZE;
        (look_ups >= pages / PAGES_PER_LOOK_UP).then(|| self.sequential_scan())
    }

    /// Removes the pages that have been read from the process's resident memory. They stay in the
    /// kernel's page cache, and the segment remains usable.
    pub(crate) fn release(&self) {
        self.pages.mapping().release();
    }

    /// Returns whether the segment is large enough for prefetching its tiles to pay off. A smaller
    /// segment tends to stay in the CPU's cache, so prefetching would cost more than it saves.
    #[inline(always)]
    pub(crate) fn is_worth_prefetching(&self) -> bool {
        self.objects() > 1 << 18
    }

    /// Prefetches a range of bytes, counted from the start of a tile's block.
    #[inline(always)]
    pub(crate) fn prefetch_block(&self, tile: &TileRuns, bytes: Range<usize>) {
        let start = self.sketches.offset(tile.block);
        prefetch(self.pages.unchecked(), start + bytes.start..start + bytes.end);
    }

    /// Prefetches what a scan of a tile will read.
    ///
    /// `sides` selects the sketch columns that the scan compares. `class_a` and `copies` are the
    /// positions of the entries to be scanned. With `with_ids`, this also prefetches the ids of
    /// those class A entries and the homes of the copies.
    #[inline(always)]
    pub(crate) fn prefetch_scan(
        &self,
        tile: &TileRuns,
        sides: SideSet,
        class_a: Range<usize>,
        copies: Range<usize>,
        with_ids: bool,
    ) {
        let runs = &tile.runs;
        if sides != 0 {
            self.prefetch_item(&self.sketches, tile.block);
            self.prefetch_item(&self.sketches, tile.block + size_of::<Frame>() - 1);
        }
        for entries in [&class_a, &copies] {
            if !entries.is_empty() {
                // A scan always loads `LANES` sketches at a time.
                let bytes = entries.len().next_multiple_of(LANES) * size_of::<u16>();
                for side in lanes(sides.into()) {
                    let start = runs.column_offset(side) + entries.start * size_of::<u16>();
                    self.prefetch_block(tile, start..start + bytes);
                }
            }
        }
        self.prefetch_removed(tile.homes());
        if with_ids && !class_a.is_empty() {
            self.prefetch_ids(tile.first_home + class_a.start..tile.first_home + class_a.end);
        }
        if with_ids && !copies.is_empty() {
            self.prefetch_block(tile, runs.column_offset(4)..runs.block_size());
        }
    }

    /// Prefetches a tile's whole block. It makes two requests, because a typical block is longer
    /// than the most that one call of [`prefetch`] loads.
    #[inline(always)]
    pub(crate) fn prefetch_whole_block(&self, tile: &TileRuns) {
        let (middle, end) = (tile.runs.column_offset(2), tile.runs.block_size());
        self.prefetch_block(tile, 0..middle);
        self.prefetch_block(tile, middle..end);
    }

    /// Prefetches the ids of a range of homes.
    #[inline(always)]
    pub(crate) fn prefetch_ids(&self, homes: Range<usize>) {
        match &self.ids {
            IdColumn::Narrow(column) => self.prefetch(column, homes),
            IdColumn::Wide(column) => self.prefetch(column, homes),
        }
    }

    /// Prefetches the bitmap of removed objects at both ends of a range of homes.
    #[inline(always)]
    pub(crate) fn prefetch_removed(&self, homes: Range<usize>) {
        if let Some(removed) = self.removed() {
            removed.prefetch(homes.start);
            removed.prefetch(homes.end);
        }
    }

    /// Prefetches the exact box of the object at `home`.
    #[inline(always)]
    pub(crate) fn prefetch_box(&self, home: usize) {
        self.prefetch_item(&self.boxes.corners, self.boxes.first_corner(home));
    }

    /// Prefetches the cache line in which an item of a column starts.
    #[inline(always)]
    pub(super) fn prefetch_item<T>(&self, column: &Column<T>, position: usize) {
        prefetch_item(self.pages.unchecked(), column.offset(position));
    }

    /// Prefetches a range of a column's items.
    #[inline(always)]
    pub(super) fn prefetch<T>(&self, column: &Column<T>, items: Range<usize>) {
        prefetch(self.pages.unchecked(), column.offset(items.start)..column.offset(items.end));
    }
}

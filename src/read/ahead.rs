//! Asking for parts of an image before they are read. Nothing here checks or returns any bytes.

use std::ops::Range;

use twolayer_format::{Frame, PAGE_SIZE};

use super::image::{Column, IdColumn};
use super::{Image, Tile};
use crate::fs::Sweep;
use crate::simd::{SideSet, lanes, prefetch, prefetch_item};

/// Reading this many pages in one piece takes about as long as the scattered ones of a look-up.
const PAGES_PER_LOOK_UP: usize = 64;

impl Image {
    /// Tells the system, for as long as the result lives, that much of the file will be read.
    pub(crate) fn sweep(&self) -> Sweep<'_> {
        self.pages.mapping().sweep()
    }

    /// The same, if that is faster than so many look-ups.
    pub(crate) fn sweep_for(&self, look_ups: usize) -> Option<Sweep<'_>> {
        let pages = self.pages.mapping().length / PAGE_SIZE;
        (look_ups >= pages / PAGES_PER_LOOK_UP).then(|| self.sweep())
    }

    /// Stops the pages that have been read from counting as the process's memory.
    pub(crate) fn release(&self) {
        self.pages.mapping().release();
    }

    /// Starts fetching some bytes of a tile's block.
    #[inline(always)]
    pub(crate) fn prefetch_block(&self, tile: &Tile, bytes: Range<usize>) {
        let start = self.sketches.offset(tile.block);
        prefetch(self.pages.unchecked(), start + bytes.start..start + bytes.end);
    }

    /// Starts fetching what a scan of some sides of a tile will read. Of the sketches of y, and of
    /// the ids, it takes only those of the `likely` entries.
    #[inline(always)]
    pub(crate) fn prefetch_scan(
        &self,
        tile: &Tile,
        sides: SideSet,
        likely: Range<usize>,
        with_ids: bool,
    ) {
        if sides != 0 {
            self.prefetch_block(tile, 0..size_of::<Frame>());
        }
        for side in lanes(sides.into()) {
            let entries = if side % 2 == 0 { 0..tile.runs.entries() } else { likely.clone() };
            let at = |entry: usize| tile.runs.column_offset(side) + entry * size_of::<u16>();
            self.prefetch_block(tile, at(entries.start)..at(entries.end));
        }
        let homes = tile.homes();
        self.prefetch_removed(homes.clone());
        if with_ids {
            self.prefetch_ids(homes.start + likely.start..homes.end.min(homes.start + likely.end));
        }
    }

    /// Starts fetching a tile's block, in two parts, as one request stops short of a usual one.
    #[inline(always)]
    pub(crate) fn prefetch_whole_block(&self, tile: &Tile) {
        let (middle, end) = (tile.runs.column_offset(2), tile.runs.block_size());
        self.prefetch_block(tile, 0..middle);
        self.prefetch_block(tile, middle..end);
    }

    #[inline(always)]
    pub(crate) fn prefetch_ids(&self, homes: Range<usize>) {
        match &self.ids {
            IdColumn::Narrow(column) => self.prefetch(column, homes),
            IdColumn::Wide(column) => self.prefetch(column, homes),
        }
    }

    /// Starts fetching whether the first and the last of some homes have been removed.
    #[inline(always)]
    pub(crate) fn prefetch_removed(&self, homes: Range<usize>) {
        if let Some(removed) = self.removed() {
            removed.prefetch(homes.start);
            removed.prefetch(homes.end);
        }
    }

    #[inline(always)]
    pub(crate) fn prefetch_box(&self, home: usize) {
        prefetch_item(self.pages.unchecked(), self.boxes.offset(home));
    }

    #[inline(always)]
    pub(super) fn prefetch<T>(&self, column: &Column<T>, items: Range<usize>) {
        prefetch(self.pages.unchecked(), column.offset(items.start)..column.offset(items.end));
    }
}

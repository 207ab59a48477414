//! Asking for parts of a segment before they are read. Nothing here checks or returns any bytes.

use std::ops::Range;

use twolayer_format::{Frame, PAGE_SIZE};

use super::columns::{Column, IdColumn};
use super::{Segment, Tile};
use crate::simd::{LANES, SideSet, lanes, prefetch, prefetch_item};
use crate::storage::SequentialScan;

/// Reading this many pages in one piece takes about as long as the scattered ones of a look-up.
const PAGES_PER_LOOK_UP: usize = 64;

impl Segment {
    /// Tells the system, for as long as the result lives, that much of the file will be read.
    pub(crate) fn sequential_scan(&self) -> SequentialScan<'_> {
        self.pages.mapping().sequential_scan()
    }

    /// The same, if that is faster than so many look-ups.
    pub(crate) fn sequential_scan_for(&self, look_ups: usize) -> Option<SequentialScan<'_>> {
        let pages = self.pages.mapping().length / PAGE_SIZE;
        (look_ups >= pages / PAGES_PER_LOOK_UP).then(|| self.sequential_scan())
    }

    /// Stops the pages that have been read from counting as the process's memory.
    pub(crate) fn release(&self) {
        self.pages.mapping().release();
    }

    /// Whether its tiles are worth fetching ahead. For fewer, the asking costs more than the waiting.
    #[inline(always)]
    pub(crate) fn outgrows_cache(&self) -> bool {
        self.objects() > 1 << 18
    }

    /// Starts fetching some bytes of a tile's block.
    #[inline(always)]
    pub(crate) fn prefetch_block(&self, tile: &Tile, bytes: Range<usize>) {
        let start = self.sketches.offset(tile.block);
        prefetch(self.pages.unchecked(), start + bytes.start..start + bytes.end);
    }

    /// Starts fetching what a scan by some sides reads, for these positions in run A and of copies.
    #[inline(always)]
    pub(crate) fn prefetch_scan(
        &self,
        tile: &Tile,
        sides: SideSet,
        own: Range<usize>,
        copies: Range<usize>,
        with_ids: bool,
    ) {
        let runs = &tile.runs;
        if sides != 0 {
            self.prefetch_item(&self.sketches, tile.block);
            self.prefetch_item(&self.sketches, tile.block + size_of::<Frame>() - 1);
        }
        for entries in [&own, &copies] {
            if !entries.is_empty() {
                // A scan loads whole steps.
                let bytes = entries.len().next_multiple_of(LANES) * size_of::<u16>();
                for side in lanes(sides.into()) {
                    let start = runs.column_offset(side) + entries.start * size_of::<u16>();
                    self.prefetch_block(tile, start..start + bytes);
                }
            }
        }
        self.prefetch_removed(tile.homes());
        if with_ids && !own.is_empty() {
            self.prefetch_ids(tile.first_home + own.start..tile.first_home + own.end);
        }
        if with_ids && !copies.is_empty() {
            self.prefetch_block(tile, runs.column_offset(4)..runs.block_size());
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
        self.prefetch_item(&self.boxes, home);
    }

    #[inline(always)]
    pub(super) fn prefetch_item<T>(&self, column: &Column<T>, position: usize) {
        prefetch_item(self.pages.unchecked(), column.offset(position));
    }

    #[inline(always)]
    fn prefetch<T>(&self, column: &Column<T>, items: Range<usize>) {
        prefetch(self.pages.unchecked(), column.offset(items.start)..column.offset(items.end));
    }
}

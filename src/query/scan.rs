//! Scanning one tile's sketches.

use std::ops::Range;

use twolayer_format::Block;

use super::sink::STEPS;
use super::{Flow, Plan, Sink};
use crate::read::{Image, Read, Tile};
use crate::rect::{Sides, meet};
use crate::simd::{LANES, Simd, Tests, first_lanes, lanes};

/// Gives `sink` the tile's share of the window's hits.
#[inline(always)]
pub(crate) fn scan<S: Simd, K: Sink>(
    simd: S,
    image: &Image,
    plan: &Plan,
    window: &Sides,
    sink: &mut K,
) -> Flow {
    let tile = &plan.tile;
    if !plan.taken().is_empty() {
        match image.removed() {
            None => sink.run(simd, image, plan.taken())?,
            Some(removed) => sink.run_without(simd, image, plan.taken(), removed)?,
        }
    }
    if plan.tested().is_empty() & plan.copies().is_empty() {
        return Ok(());
    }
    let scan = Scan { simd, image, tile, block: image.block(tile)?, window };
    match plan.sides.count_ones() {
        1 => scan.with_tests::<1, K>(plan, sink),
        2 => scan.with_tests::<2, K>(plan, sink),
        3 => scan.with_tests::<3, K>(plan, sink),
        4 => scan.with_tests::<4, K>(plan, sink),
        _ => {
            for position in plan.copies() {
                scan.take_copy(position, sink)?;
            }
            Ok(())
        }
    }
}

#[derive(Clone, Copy)]
struct Scan<'a, S> {
    simd: S,
    image: &'a Image,
    tile: &'a Tile,
    block: Block<'a>,
    window: &'a Sides,
}

impl<S: Simd> Scan<'_, S> {
    #[inline(always)]
    fn take_copy<K: Sink>(self, position: usize, sink: &mut K) -> Flow {
        let home = self.tile.home(position, self.block.homes);
        if self.image.is_removed(home) { Ok(()) } else { sink.one(self.image, home) }
    }

    /// Scans with `N` comparisons for each entry. The other columns are not read.
    #[inline(always)]
    fn with_tests<const N: usize, K: Sink>(self, plan: &Plan, sink: &mut K) -> Flow {
        let Self { simd, image, tile, block, window } = self;
        let tests = Tests::<S, N>::new(simd, &block, plan.sides, window);
        let mut masks = [0; STEPS];
        let mut homes = plan.tested();
        while homes.start < homes.end {
            let hits = self.hits(&tests, homes.clone(), &mut masks, sink)?;
            let first = tile.first_home + homes.start;
            if let Some(removed) = image.removed() {
                for (step, mask) in hits.iter_mut().enumerate().filter(|(_, mask)| **mask != 0) {
                    *mask &= !removed.mask(first + step * LANES);
                }
            }
            sink.masked(simd, image, first, hits)?;
            homes.start += STEPS * LANES;
        }

        let mut copies = plan.copies();
        while copies.start < copies.end {
            for &mut mask in self.hits(&tests, copies.clone(), &mut masks, sink)? {
                for lane in lanes(mask) {
                    self.take_copy(copies.start + lane, sink)?;
                }
                copies.start += LANES;
            }
        }
        Ok(())
    }

    /// The hits among as many of `entries` as the masks have room for. `entries` is not empty.
    #[inline(always)]
    fn hits<'m, const N: usize, K: Sink>(
        self,
        tests: &Tests<'_, S, N>,
        entries: Range<usize>,
        masks: &'m mut [u32; STEPS],
        sink: &mut K,
    ) -> Read<&'m mut [u32]> {
        let count = (entries.end - entries.start).min(STEPS * LANES);
        let last = (count - 1) / LANES;
        let masks = &mut masks[..last + 1];
        let tied = tests.compare(entries.start, masks);
        masks[last] &= first_lanes(count - last * LANES);
        let exact_boxes = if tied { self.settle(tests, entries.start, masks)? } else { 0 };
        sink.note_work(N * count, exact_boxes);
        Ok(masks)
    }

    /// Removes the entries that passed by a tie, but whose exact boxes miss the window. Returns
    /// how many boxes it read.
    #[inline(always)]
    fn settle<const N: usize>(
        self,
        tests: &Tests<'_, S, N>,
        start: usize,
        masks: &mut [u32],
    ) -> Read<u32> {
        let mut exact_boxes = 0;
        for (first, mask) in (start..).step_by(LANES).zip(masks) {
            for lane in lanes(*mask & tests.ties(first)) {
                let sides = self.image.sides(self.tile.home(first + lane, self.block.homes))?;
                *mask ^= u32::from(!meet(&sides, self.window)) << lane;
                exact_boxes += 1;
            }
        }
        Ok(exact_boxes)
    }
}

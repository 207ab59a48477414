//! Scanning one tile's sketches.

use std::ops::Range;

use twolayer_format::{Block, Class};

use super::{Flow, Plan, Sink};
use crate::read::{Image, Read, Tile};
use crate::rect::{Sides, meet};
use crate::simd::{Comparer, LANES, Simd, lanes};

/// In a longer run of class A, a binary search for the window's end saves more than it costs.
const LONG_RUN: usize = 1024;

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
    if plan.sides == 0 && plan.copies().is_empty() {
        return sink.run(simd, image, tile.homes());
    }
    let scan = Scan { simd, image, tile, block: image.block(tile)?, window };
    match plan.sides.count_ones() {
        0 => scan.take_all(plan, sink),
        1 => scan.compare::<1, K>(plan, sink),
        2 => scan.compare::<2, K>(plan, sink),
        3 => scan.compare::<3, K>(plan, sink),
        _ => scan.compare::<4, K>(plan, sink),
    }
}

struct Scan<'a, S> {
    simd: S,
    image: &'a Image,
    tile: &'a Tile,
    block: Block<'a>,
    window: &'a Sides,
}

impl<S: Simd> Scan<'_, S> {
    #[inline(always)]
    fn take_all<K: Sink>(&self, plan: &Plan, sink: &mut K) -> Flow {
        sink.run(self.simd, self.image, self.tile.homes())?;
        for position in plan.copies() {
            sink.one(self.image, self.tile.home(position, self.block.homes))?;
        }
        Ok(())
    }

    /// Scans with `N` comparisons for each entry. The other columns are not read.
    #[inline(always)]
    fn compare<const N: usize, K: Sink>(&self, plan: &Plan, sink: &mut K) -> Flow {
        let Self { simd, image, tile, block, window } = *self;
        // Each side of a box is compared with the opposite side of the window.
        let limits = block.frame.sketch([window[2], window[3], window[0], window[1]]);
        let mut tests = [Comparer::new(simd, &[], 0, 0); N];
        let mut sides = plan.sides;
        for test in &mut tests {
            let side = sides.trailing_zeros() as usize % 4;
            *test = Comparer::new(simd, block.column(side), side, limits[side]);
            sides &= sides.wrapping_sub(1);
        }

        let homes = tile.runs.of(Class::A).len();
        let end = if homes > LONG_RUN && plan.sides & 1 != 0 {
            block.column(0)[..homes].partition_point(|xmin| xmin.get() <= limits[0])
        } else {
            homes
        };
        for start in (0..end).step_by(LANES) {
            let hits = self.hits(&tests, start..end, sink)?;
            sink.masked(simd, image, tile.first_home + start, hits)?;
        }

        let copies = plan.copies();
        for start in copies.clone().step_by(LANES) {
            for lane in lanes(self.hits(&tests, start..copies.end, sink)?) {
                sink.one(image, tile.home(start + lane, block.homes))?;
            }
        }
        Ok(())
    }

    /// The hits among the first [`LANES`] of `entries`, as a mask.
    #[inline(always)]
    fn hits<const N: usize, K: Sink>(
        &self,
        tests: &[Comparer<'_, S>; N],
        entries: Range<usize>,
        sink: &mut K,
    ) -> Read<u32> {
        let present = u32::MAX >> LANES.saturating_sub(entries.len());
        let (maybe, surely) = Comparer::all(self.simd, tests, entries.start);
        let ties = maybe & !surely & present;
        sink.note_work(N * entries.len().min(LANES), ties.count_ones());
        if ties == 0 {
            return Ok(maybe & present);
        }
        Ok(surely & present | self.settle(entries.start, ties)?)
    }

    /// The hits among entries whose sketches leave the answer open.
    #[inline(never)]
    fn settle(&self, start: usize, ties: u32) -> Read<u32> {
        lanes(ties).try_fold(0, |hits, lane| {
            let sides = self.image.sides(self.tile.home(start + lane, self.block.homes))?;
            Ok(hits | u32::from(meet(&sides, self.window)) << lane)
        })
    }
}

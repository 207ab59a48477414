//! Finding the hits in one tile on the rim.

use std::ops::Range;

use twolayer_format::{Block, Class};

use super::give::Hits;
use super::{Rim, Walked};
use crate::exec::range::question::NO_SPAN;
use crate::exec::range::sift::{Sift, SketchedDisk};
use crate::exec::range::{Flow, STEPS, Stop};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::Tile;
use crate::simd::{DistanceBounds, LANES, SideSet, lanes};

/// What is to be done in a tile.
#[derive(Clone, Copy, Default)]
pub(super) struct Visit {
    pub(super) tile: Tile,
    /// The row's part of the window.
    pub(super) window: BBox,
    pub(super) inner_x_span: [f64; 2],
    /// The chord of the row below.
    pub(super) below: [f64; 2],
    /// Whether boxes are read that start before the tile in x, and in y.
    pub(super) before: [bool; 2],
    /// The sides of a box that can keep it from being a hit.
    pub(super) sides: SideSet,
    /// The positions in run A that are left to look at.
    pub(super) near: [usize; 2],
}

impl Rim<'_> {
    pub(super) fn visit(&mut self, visit: &Visit) -> Walked {
        let block = &self.segment.block(&visit.tile).map_err(Stop::in_segment(self.segment))?;
        let disk = self.question.planar_disk();
        let disk = disk.map(|([x, y], radius)| {
            let ruler = DistanceBounds::new(block.frame, &[x, y, x, y], [0.0; 2], [1.0; 2])?;
            let ([left, right], scale) = (visit.inner_x_span, block.frame.0[0]);
            let inner_x_span = (left <= right).then(|| [scale.sketch(left), scale.sketch(right)]);
            Some(SketchedDisk { ruler, limits: ruler.limits(radius), inner_x_span })
        });
        let can_be_sure = self.by_boxes && !matches!(disk, Some(None));
        let (window, disk) =
            (block.frame.sketch(visit.window), disk.as_ref().and_then(Option::as_ref));
        let below =
            (visit.below != NO_SPAN).then(|| visit.below.map(|x| block.frame.0[0].sketch(x)));
        let [in_x, in_y] = visit.before;
        for (class, is_read) in Class::ALL.into_iter().zip([true, in_y, in_x, in_x && in_y]) {
            let run = if class == Class::A {
                visit.near[0]..visit.near[1]
            } else {
                visit.tile.runs.of(class)
            };
            let is_from_below = matches!(class, Class::B | Class::D);
            let met_before = below.filter(|_| is_from_below);
            for start in run.clone().step_by(STEPS * LANES).take_while(|_| is_read) {
                let (entries, sides) = (start..run.end, visit.sides);
                let steps = entries.len().div_ceil(LANES).min(STEPS);
                let [maybe, sure] =
                    self.level.run(Sift { block, entries, sides, window, met_before, disk });
                let hits = &mut if can_be_sure { sure } else { [0; STEPS] }[..steps];
                if maybe.iter().zip(&*hits).any(|(maybe, sure)| maybe != sure)
                    || self.segment.removed().is_some()
                {
                    self.settle(visit, block, (start, is_from_below), &maybe[..steps], hits)?;
                }
                self.give_hits(&visit.tile, block, start, hits)
                    .map_err(Stop::in_segment(self.segment))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn give_hits(&mut self, tile: &Tile, block: &Block<'_>, start: usize, hits: &[u32]) -> Flow {
        let Some(first) = hits.iter().position(|&mask| mask != 0) else { return Ok(()) };
        let end = hits.len() - hits.iter().rev().take_while(|&&mask| mask == 0).count();
        let (start, hits) = (start + first * LANES, &hits[first..end]);
        if start < tile.homes().len() {
            return (self.give)(self.segment, Hits::Masked(tile.first_home + start, hits));
        }
        for (first, &hits) in (start..).step_by(LANES).zip(hits) {
            lanes(hits).try_for_each(|lane| {
                (self.give)(self.segment, Hits::One(tile.home(first + lane, block.homes)))
            })?;
        }
        Ok(())
    }

    /// Adds to `hits` the other entries of `maybe` that are hits, and drops the removed ones.
    fn settle(
        &mut self,
        visit: &Visit,
        block: &Block<'_>,
        (start, is_from_below): (usize, bool),
        maybe: &[u32],
        hits: &mut [u32],
    ) -> Walked {
        let (segment, tile) = (self.segment, &visit.tile);
        let home_of =
            |step: usize, lane: usize| tile.home(start + step * LANES + lane, block.homes);
        for (step, (maybe, sure)) in maybe.iter().zip(&*hits).enumerate() {
            lanes(maybe & !sure).for_each(|lane| segment.prefetch_box(home_of(step, lane)));
        }
        for (step, (&maybe, hits)) in
            maybe.iter().zip(&mut *hits).enumerate().filter(|(_, (maybe, _))| **maybe != 0)
        {
            let first = start + step * LANES;
            let present = maybe
                & !segment.removed_among(
                    tile,
                    block,
                    first..first + LANES - maybe.leading_zeros() as usize,
                );
            *hits &= present;
            for lane in lanes(present & !*hits) {
                *hits |=
                    u32::from(self.is_new_hit(visit, home_of(step, lane), is_from_below)?) << lane;
            }
        }
        Ok(())
    }

    #[inline]
    fn is_new_hit(
        &mut self,
        visit: &Visit,
        home: usize,
        is_from_below: bool,
    ) -> Result<bool, Stop> {
        let sides = self.segment.bbox(home).map_err(Stop::in_segment(self.segment))?;
        let met_below = is_from_below && sides[0] <= visit.below[1] && sides[2] >= visit.below[0];
        let is_new = intersects(&sides, &visit.window)
            && !met_below
            && !self.earlier.iter().any(|it| intersects(it, &sides));
        Ok(is_new && self.question.is_hit(self.segment, home, self.tests)?)
    }
}

impl Visit {
    #[inline]
    pub(super) fn copies(&self) -> Range<usize> {
        self.tile.copies(self.before)
    }
}

//! Walking the tiles of any region, so that each box is met once.
//!
//! In each row, the region has a *chord*: a range in x that holds it. A box is taken in the lowest
//! row where it meets the chord, and there in the first tile of the chord that it has. So classes C
//! and D are read in a row's first tile only, and B and D only where the chord has grown.
//!
//! Tiles inside a disk give their class A whole, and those outside its chords are not looked at.

use std::ops::Range;

use twolayer_format::{Block, Class};

use super::question::{Chords, Question};
use super::sift::Sift;
use super::{Flow, STEPS, Sink, Stop};
use crate::Tally;
use crate::read::{Grid, Image, Tile};
use crate::rect::{Sides, meet};
use crate::simd::{Kernel, LANES, Level, Ruler, Simd, lanes};

/// The tiles whose blocks may be on their way while another is sifted.
const TILES_AHEAD: usize = 8;
/// The chord of a row that the region does not reach.
const NO_CHORD: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

type Walked = Result<(), Stop>;

/// Gives `sink` the hits of a question.
pub(super) fn walk<K: Sink>(
    level: Level,
    images: &[Image],
    question: &Question<'_>,
    sink: &mut K,
    tally: &mut Tally,
) -> Walked {
    let give =
        &mut |image: &Image, hits: Hits<'_>| level.run(Give { sink: &mut *sink, image, hits });
    for (window, earlier) in question.windows.each() {
        for image in images {
            let by_boxes = question.goes_by_boxes(image);
            let mut rim = Rim {
                level,
                image,
                question,
                window,
                earlier,
                by_boxes,
                reads_ids: K::READS_IDS,
                give,
                tally,
            };
            image
                .grids()
                .filter(|grid| meet(&grid.extent(), window))
                .try_for_each(|grid| rim.walk(grid))?;
        }
    }
    Ok(())
}

/// A walk through one image, for one of the question's windows.
struct Rim<'a> {
    level: Level,
    image: &'a Image,
    question: &'a Question<'a>,
    window: &'a Sides,
    earlier: &'a [Sides],
    by_boxes: bool,
    reads_ids: bool,
    /// A dynamic call, so that the walk is compiled once for all sinks and levels.
    give: &'a mut dyn FnMut(&Image, Hits<'_>) -> Flow,
    tally: &'a mut Tally,
}

/// What is to be done in a tile.
#[derive(Clone, Copy, Default)]
struct Visit {
    tile: Tile,
    /// The row's part of the window.
    window: Sides,
    /// The chord of the row below.
    below: [f64; 2],
    /// Whether boxes are read that start before the tile in x, and in y.
    before: [bool; 2],
    /// Whether class A has been given whole.
    is_whole: bool,
}

impl Rim<'_> {
    fn walk(&mut self, grid: Grid<'_>) -> Walked {
        let (window, damaged) = (self.window, Stop::in_image(self.image));
        let rows = grid.rows().map_err(&damaged)?;
        let (mut queue, mut planned, mut below) = ([Visit::default(); TILES_AHEAD], 0, NO_CHORD);
        for number in Grid::rows_meeting(rows, window[1], window[3]) {
            let row = grid.row(&rows[number]).map_err(&damaged)?;
            let [_, low, _, high] = Grid::cell(rows, number, row.cuts, 0);
            let may_have_inner = self.by_boxes && below != NO_CHORD && high <= window[3];
            let Chords { outer, inner } = self.question.chords(window, [low, high], may_have_inner);
            let columns = row.columns_meeting(outer[0], outer[1]);
            let inner = inner.filter(|_| columns.len() > 2).map_or(0..0, |[left, right]| {
                let met = row.columns_meeting(left, right);
                met.start.max(columns.start) + 1..met.end.min(columns.end) - 1
            });
            let has_grown = outer[0] < below[0] || outer[1] > below[1];

            let mut column = columns.start;
            while column < columns.end {
                let first = row.first_tile;
                if inner.contains(&column) {
                    self.give_run(
                        grid.homes_of(first + column..first + inner.end).map_err(&damaged)?,
                    )?;
                    column = inner.end;
                }
                let (tile, bounds) = grid.tile(first + column).map_err(&damaged)?;
                let (window, before) = (
                    [outer[0], window[1], outer[1], window[3]],
                    [column == columns.start, has_grown],
                );
                if let Some(visit) =
                    self.plan(Visit { tile, window, below, before, is_whole: false }, &bounds)?
                {
                    let earlier = std::mem::replace(&mut queue[planned % TILES_AHEAD], visit);
                    if planned >= TILES_AHEAD {
                        self.visit(&earlier)?;
                    }
                    planned += 1;
                }
                column += 1;
            }
            below = outer;
        }
        (planned.saturating_sub(TILES_AHEAD)..planned)
            .try_for_each(|next| self.visit(&queue[next % TILES_AHEAD]))
    }

    /// Does what a tile's bounds decide, and starts fetching for what is left, if anything is.
    #[inline(always)]
    fn plan(&mut self, mut visit: Visit, bounds: &Sides) -> Result<Option<Visit>, Stop> {
        if !meet(bounds, &visit.window) || visit.tile.runs.entries() == 0 {
            return Ok(None);
        }
        let tile = &visit.tile;
        match self.question.of_all_in(bounds)? {
            Some(false) => return Ok(None),
            Some(true) => {
                self.give_run(tile.homes())?;
                visit.is_whole = true;
                if visit.copies().is_empty() {
                    return Ok(None);
                }
            }
            None if self.reads_ids => self.image.prefetch_ids(tile.homes()),
            None => {}
        }
        self.image.prefetch_whole_block(tile);
        Ok(Some(visit))
    }

    fn give_run(&mut self, homes: Range<usize>) -> Walked {
        let removed = self.image.removed().map_or(0, |removed| removed.count_in(&homes));
        *self.tally += Tally::of_boxes(homes.len().saturating_sub(removed) as u64);
        (self.give)(self.image, Hits::Run(homes)).map_err(Stop::in_image(self.image))
    }

    fn visit(&mut self, visit: &Visit) -> Walked {
        let block = &self.image.block(&visit.tile).map_err(Stop::in_image(self.image))?;
        let disk = self.question.planar_disk();
        let ruler = disk.and_then(|([x, y], radius)| {
            let ruler = Ruler::new(block.frame, &[x, y, x, y], [0.0; 2], [1.0; 2])?;
            Some((ruler, [ruler.outer(radius), ruler.inner(radius)]))
        });
        let can_be_sure = self.by_boxes && disk.is_some() == ruler.is_some();
        let (window, ruler) = (block.frame.sketch(visit.window), ruler.as_ref());
        let own = if visit.is_whole { 0..0 } else { visit.tile.runs.of(Class::A) };
        for (mut entries, are_copies) in [(own, false), (visit.copies(), true)] {
            while !entries.is_empty() {
                let [maybe, mut sure] =
                    self.level.run(Sift { block, entries: entries.clone(), window, ruler });
                // A copy from below may have met the chord there.
                if !can_be_sure || (are_copies && visit.before[1] && visit.below != NO_CHORD) {
                    sure = [0; STEPS];
                }
                let steps = entries.len().div_ceil(LANES).min(STEPS);
                self.settle(visit, block, entries.start, &maybe[..steps], &mut sure[..steps])?;
                entries.start += STEPS * LANES;
            }
        }
        Ok(())
    }

    /// Adds to `hits` those of the other entries in `maybe` that are hits, and gives them all.
    fn settle(
        &mut self,
        visit: &Visit,
        block: &Block<'_>,
        start: usize,
        maybe: &[u32],
        hits: &mut [u32],
    ) -> Walked {
        let (image, tile) = (self.image, &visit.tile);
        let home_of =
            |step: usize, lane: usize| tile.home(start + step * LANES + lane, block.homes);
        for (step, (maybe, sure)) in maybe.iter().zip(&*hits).enumerate() {
            lanes(maybe & !sure).for_each(|lane| image.prefetch_box(home_of(step, lane)));
        }
        let mut count = 0;
        for (step, (&maybe, hits)) in
            maybe.iter().zip(&mut *hits).enumerate().filter(|(_, (maybe, _))| **maybe != 0)
        {
            let first = start + step * LANES;
            let present = maybe
                & !image.removed_among(
                    tile,
                    block,
                    first..first + LANES - maybe.leading_zeros() as usize,
                );
            *hits &= present;
            self.tally.candidates += u64::from(hits.count_ones());
            for lane in lanes(present & !*hits) {
                let is_from_below = [Class::B, Class::D]
                    .iter()
                    .any(|&it| tile.runs.of(it).contains(&(first + lane)));
                *hits |=
                    u32::from(self.is_new_hit(visit, home_of(step, lane), is_from_below)?) << lane;
            }
            count += hits.count_ones();
        }
        self.tally.results += u64::from(count);
        let given = if count == 0 {
            Ok(())
        } else if start < tile.homes().len() {
            (self.give)(image, Hits::Masked(tile.first_home + start, hits))
        } else {
            let mut homes = hits
                .iter()
                .enumerate()
                .flat_map(|(step, &hits)| lanes(hits).map(move |lane| home_of(step, lane)));
            homes.try_for_each(|home| (self.give)(image, Hits::One(home)))
        };
        given.map_err(Stop::in_image(image))
    }

    #[inline]
    fn is_new_hit(
        &mut self,
        visit: &Visit,
        home: usize,
        is_from_below: bool,
    ) -> Result<bool, Stop> {
        let sides = self.image.sides(home).map_err(Stop::in_image(self.image))?;
        let met_below = is_from_below && sides[0] <= visit.below[1] && sides[2] >= visit.below[0];
        let is_new = meet(&sides, &visit.window)
            && !met_below
            && !self.earlier.iter().any(|it| meet(it, &sides));
        Ok(is_new && self.question.is_hit(self.image, home, self.tally)?)
    }
}

impl Visit {
    #[inline]
    fn copies(&self) -> Range<usize> {
        self.tile.copies(self.before)
    }
}

enum Hits<'a> {
    /// Those of them that have not been removed.
    Run(Range<usize>),
    Masked(usize, &'a [u32]),
    One(usize),
}

struct Give<'a, K> {
    sink: &'a mut K,
    image: &'a Image,
    hits: Hits<'a>,
}

impl<K: Sink> Kernel for Give<'_, K> {
    type Output = Flow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Flow {
        let Self { sink, image, hits } = self;
        match (hits, image.removed()) {
            (Hits::Run(homes), None) => sink.run(simd, image, homes),
            (Hits::Run(homes), Some(removed)) => sink.run_without(simd, image, homes, removed),
            (Hits::Masked(first, masks), _) => sink.masked(simd, image, first, masks),
            (Hits::One(home), _) => sink.one(image, home),
        }
    }
}

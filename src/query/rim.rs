//! Walking the tiles of any region, so that each box is met once.
//!
//! In each row, the region has a *chord*: a range in x that holds it. A box is taken in the lowest
//! row where it meets the chord, and there in the first tile of the chord that it has. So classes C
//! and D are read in a row's first tile only, and B and D only where the chord has grown.
//!
//! Tiles inside a disk give their class A whole, and those outside its chords are not looked at.

use std::ops::Range;

use twolayer_format::{Block, Class, RowEntry};

use super::plan::only_if;
use super::question::{Chords, NO_CHORD, Question, Tests};
use super::sift::{Sift, SketchedDisk};
use super::{Flow, STEPS, Sink, Stop};
use crate::read::{Grid, Image, Read, Row, Tile};
use crate::rect::{Sides, meet};
use crate::simd::{Kernel, LANES, Level, Ruler, SideSet, Simd, XMAX, XMIN, YMAX, YMIN, lanes};

/// The tiles whose blocks may be on their way while another is sifted.
const TILES_AHEAD: usize = 8;

type Walked = Result<(), Stop>;

/// Gives `sink` the hits of a question.
pub(super) fn walk<K: Sink>(
    level: Level,
    images: &[Image],
    question: &Question<'_>,
    sink: &mut K,
    tests: &mut Tests,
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
                tests,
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
    tests: &'a mut Tests,
}

/// The part of a row that the region meets.
#[derive(Clone)]
struct Stretch<'a> {
    row: Row<'a>,
    heights: [f64; 2],
    chord: [f64; 2],
    inner_chord: [f64; 2],
    /// The chord of the row below.
    below: [f64; 2],
    columns: Range<usize>,
    /// Those of them whose cells lie in the region. They are neither the first nor the last.
    inner: Range<usize>,
}

/// The latest tiles that have been planned.
struct Queue {
    visits: [Visit; TILES_AHEAD],
    planned: usize,
}

/// What is to be done in a tile.
#[derive(Clone, Copy, Default)]
struct Visit {
    tile: Tile,
    /// The row's part of the window.
    window: Sides,
    inner_chord: [f64; 2],
    /// The chord of the row below.
    below: [f64; 2],
    /// Whether boxes are read that start before the tile in x, and in y.
    before: [bool; 2],
    /// The sides of a box that can keep it from being a hit.
    sides: SideSet,
    /// Whether class A has been given whole.
    is_whole: bool,
}

impl Rim<'_> {
    fn walk(&mut self, grid: Grid<'_>) -> Walked {
        let damaged = Stop::in_image(self.image);
        let rows = grid.rows().map_err(&damaged)?;
        let met = Grid::rows_meeting(rows, self.window[1], self.window[3]);
        let mut queue = Queue { visits: [Visit::default(); TILES_AHEAD], planned: 0 };
        // Each row is located one turn early, so that its directory entries have time to arrive.
        let mut next = self.locate(grid, rows, met.start, NO_CHORD).map_err(&damaged)?;
        for number in met.clone() {
            let stretch = next.clone();
            if number + 1 < met.end {
                next = self.locate(grid, rows, number + 1, stretch.chord).map_err(&damaged)?;
            }
            self.plan_row(grid, &stretch, &mut queue)?;
        }
        let waiting = queue.planned.saturating_sub(TILES_AHEAD)..queue.planned;
        waiting.into_iter().try_for_each(|next| self.visit(&queue.visits[next % TILES_AHEAD]))
    }

    #[inline(always)]
    fn locate<'g>(
        &self,
        grid: Grid<'g>,
        rows: &[RowEntry],
        number: usize,
        below: [f64; 2],
    ) -> Read<Stretch<'g>> {
        let row = grid.row(&rows[number])?;
        let [_, low, _, high] = Grid::cell(rows, number, row.cuts, 0);
        let Chords { outer, inner: inner_chord @ [left, right] } =
            self.question.chords(self.window, [low, high]);
        let (columns, mut inner) = (row.columns_meeting(outer[0], outer[1]), 0..0);
        if self.by_boxes && below != NO_CHORD && left < right && columns.len() > 2 {
            let cuts = row.cuts[columns.start + 1..columns.end].iter().map(|cut| cut.get());
            let before = cuts.clone().take_while(|&cut| cut <= left).count();
            let after = cuts.rev().take_while(|&cut| cut > right).count();
            inner = columns.start + 1 + before..columns.end - 1 - after;
        }
        grid.prefetch_tile(row.first_tile + columns.start);
        grid.prefetch_tile(row.first_tile + columns.end - 1);
        Ok(Stretch { row, heights: [low, high], chord: outer, inner_chord, below, columns, inner })
    }

    #[inline(always)]
    fn plan_row(&mut self, grid: Grid<'_>, stretch: &Stretch<'_>, queue: &mut Queue) -> Walked {
        let Stretch { row, heights, chord, inner_chord, below, ref columns, ref inner } = *stretch;
        let (window, damaged) =
            ([chord[0], self.window[1], chord[1], self.window[3]], Stop::in_image(self.image));
        let has_grown = chord[0] < below[0] || chord[1] > below[1];
        // A side of a box counts only in a cell that reaches past the heart of the region.
        let heart = self.question.planar_disk().map_or(window, |([x, y], _)| [x, y, x, y]);
        let in_y = only_if(heights[1] > heart[3], YMIN) | only_if(heights[0] < heart[1], YMAX);
        let mut column = columns.start;
        while column < columns.end {
            let first = row.first_tile;
            if inner.contains(&column) {
                self.give_run(grid.homes_of(first + column..first + inner.end).map_err(&damaged)?)?;
                column = inner.end;
            }
            let (tile, bounds) = grid.tile(first + column).map_err(&damaged)?;
            let reaches_past = row.cuts.get(column + 1).is_none_or(|right| right.get() > heart[2]);
            let sides = in_y
                | only_if(reaches_past, XMIN)
                | only_if(row.cuts[column].get() < heart[0], XMAX);
            let before = [column == columns.start, has_grown];
            let mut visit =
                Visit { tile, window, inner_chord, below, before, sides, is_whole: false };
            if self.plan(&mut visit, &bounds)? {
                let slot = &mut queue.visits[queue.planned % TILES_AHEAD];
                if queue.planned >= TILES_AHEAD {
                    self.visit(slot)?;
                }
                (*slot, queue.planned) = (visit, queue.planned + 1);
            }
            column += 1;
        }
        Ok(())
    }

    /// Does what a tile's bounds decide. If anything is left, it says so and starts fetching for it.
    #[inline(always)]
    fn plan(&mut self, visit: &mut Visit, bounds: &Sides) -> Result<bool, Stop> {
        let (image, tile) = (self.image, &visit.tile);
        if !meet(bounds, &visit.window) || tile.runs.entries() == 0 {
            return Ok(false);
        }
        match self.question.of_all_in(bounds)? {
            Some(false) => return Ok(false),
            Some(true) => {
                self.give_run(tile.homes())?;
                visit.is_whole = true;
                return Ok(!visit.copies().is_empty());
            }
            None => {}
        }
        // Run A is in order of x, so even data has about this part of it in the chord.
        let (own, width) = (tile.homes().len(), bounds[2] - bounds[0]);
        let position = |x: f64| (((x - bounds[0]) / width * own as f64) as usize).min(own);
        let start = position(visit.window[0]).saturating_sub(LANES / 2) / LANES * LANES;
        let end = (position(visit.window[2]) + LANES / 2).next_multiple_of(LANES).min(own);
        image.prefetch_scan(tile, visit.sides, start..end, self.reads_ids);
        Ok(true)
    }

    fn give_run(&mut self, homes: Range<usize>) -> Walked {
        (self.give)(self.image, Hits::Run(homes)).map_err(Stop::in_image(self.image))
    }

    fn visit(&mut self, visit: &Visit) -> Walked {
        let block = &self.image.block(&visit.tile).map_err(Stop::in_image(self.image))?;
        let disk = self.question.planar_disk();
        let disk = disk.map(|([x, y], radius)| {
            let ruler = Ruler::new(block.frame, &[x, y, x, y], [0.0; 2], [1.0; 2])?;
            let ([left, right], scale) = (visit.inner_chord, block.frame.0[0]);
            let inner_chord = (left <= right).then(|| [scale.sketch(left), scale.sketch(right)]);
            Some(SketchedDisk { ruler, limits: ruler.limits(radius), inner_chord })
        });
        let can_be_sure = self.by_boxes && !matches!(disk, Some(None));
        let (window, disk) =
            (block.frame.sketch(visit.window), disk.as_ref().and_then(Option::as_ref));
        let own = if visit.is_whole { 0..0 } else { visit.tile.runs.of(Class::A) };
        for (mut entries, are_copies) in [(own, false), (visit.copies(), true)] {
            while !entries.is_empty() {
                let [maybe, mut sure] = self.level.run(Sift {
                    block,
                    entries: entries.clone(),
                    sides: visit.sides,
                    window,
                    disk,
                });
                // A copy from below may have met the chord there.
                if !can_be_sure || (are_copies && visit.before[1] && visit.below != NO_CHORD) {
                    sure = [0; STEPS];
                }
                let steps = entries.len().div_ceil(LANES).min(STEPS);
                let (start, hits) = (entries.start, &mut sure[..steps]);
                if maybe.iter().zip(&*hits).any(|(maybe, sure)| maybe != sure)
                    || self.image.removed().is_some()
                {
                    self.settle(visit, block, start, &maybe[..steps], hits)?;
                }
                self.give_hits(&visit.tile, block, start, hits)
                    .map_err(Stop::in_image(self.image))?;
                entries.start += STEPS * LANES;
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
            return (self.give)(self.image, Hits::Masked(tile.first_home + start, hits));
        }
        for (first, &hits) in (start..).step_by(LANES).zip(hits) {
            lanes(hits).try_for_each(|lane| {
                (self.give)(self.image, Hits::One(tile.home(first + lane, block.homes)))
            })?;
        }
        Ok(())
    }

    /// Adds to `hits` the other entries of `maybe` that are hits, and drops the removed ones.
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
            for lane in lanes(present & !*hits) {
                let is_from_below = [Class::B, Class::D]
                    .iter()
                    .any(|&it| tile.runs.of(it).contains(&(first + lane)));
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
        let sides = self.image.sides(home).map_err(Stop::in_image(self.image))?;
        let met_below = is_from_below && sides[0] <= visit.below[1] && sides[2] >= visit.below[0];
        let is_new = meet(&sides, &visit.window)
            && !met_below
            && !self.earlier.iter().any(|it| meet(it, &sides));
        Ok(is_new && self.question.is_hit(self.image, home, self.tests)?)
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

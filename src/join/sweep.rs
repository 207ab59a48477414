//! Joining one tile with its visitors: the nine mini-joins.
//!
//! Two boxes that both start before a tile in one dimension also meet in an earlier tile. That
//! leaves nine of the sixteen pairs of classes, and each pair of boxes comes in one tile only.
//!
//! The sweep goes forward along a run, a step of 32 entries at a time. A step stays in registers,
//! and is tested only against the visitors that reach its bounds.

use std::cmp::Ordering::{Equal, Greater, Less};

use rayon::prelude::*;
use twolayer_format::{Block, Class};

use super::batch::{BATCH, Batch, Source};
use super::pairs::{Flow, Pairs, Run, Stop};
use super::target::{Step, Target, steps_meeting};
use crate::rect::meet;
use crate::simd::{Boxes, Kernel, LANES, Simd, lanes};

/// A tile with more entries times visitors than this is shared among the threads.
const HEAVY: usize = 1 << 21;

/// The sides of the tile's entries that a mini-join compares.
const XMIN: u8 = 1;
const YMIN: u8 = 2;
const XMAX: u8 = 4;
const YMAX: u8 = 8;
const ALL: u8 = XMIN | YMIN | XMAX | YMAX;

/// The visitors of a tile.
#[derive(Clone, Copy)]
pub(super) struct Visitors<'a> {
    pub(super) source: Source<'a>,
    pub(super) numbers: &'a [u32],
    /// If they are the tile's own entries, the position of the first. Each is then joined only
    /// with the entries after it.
    pub(super) own_from: Option<usize>,
}

/// The buffers of a task, which are used again for each of its tiles.
pub(super) struct Sweeper {
    batch: Batch,
    /// The visitors that may meet the current step, each with the lanes that it may meet.
    candidates: [(u32, u32); BATCH],
}

impl Sweeper {
    pub(super) fn new() -> Self {
        Self { batch: Batch::new(), candidates: [(0, 0); BATCH] }
    }

    pub(super) fn sweep(
        &mut self,
        run: &Run<'_>,
        target: &Target<'_>,
        visitors: Visitors<'_>,
        pairs: &mut Pairs<'_>,
    ) -> Flow {
        let batches = visitors.numbers.len().div_ceil(BATCH);
        let sweep = |sweeper: &mut Self, batch: usize, pairs: &mut Pairs<'_>| {
            let numbers = &visitors.numbers[batch * BATCH..];
            let visitors = Visitors {
                numbers: &numbers[..numbers.len().min(BATCH)],
                own_from: visitors.own_from.map(|first| first + batch * BATCH),
                ..visitors
            };
            run.target.level.run(Sweep { sweeper, target, visitors, pairs })
        };
        if target.tile.runs.entries() * visitors.numbers.len() <= HEAVY {
            return (0..batches).try_for_each(|batch| sweep(self, batch, pairs));
        }
        let batches = (0..batches).into_par_iter().with_max_len(1);
        batches.try_for_each(|batch| run.task(|pairs| sweep(&mut Self::new(), batch, pairs)))
    }
}

/// One tile and one batch.
struct Sweep<'a, 'b> {
    sweeper: &'a mut Sweeper,
    target: &'a Target<'a>,
    visitors: Visitors<'a>,
    pairs: &'a mut Pairs<'b>,
}

impl Kernel for Sweep<'_, '_> {
    type Output = Flow;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> Flow {
        let (target, Visitors { source, numbers, own_from }) = (self.target, self.visitors);
        if own_from.is_none() {
            self.sweeper.batch.load(simd, target, source, numbers)?;
            if !self.take_covered()? {
                return Ok(());
            }
        }
        let block = target.image.block(&target.tile).map_err(Stop::in_image(target.image))?;
        match own_from {
            Some(start) => self.sweeper.batch.load_own(simd, target, &block, start, numbers.len()),
            None => self.sweeper.batch.scale(*block.frame),
        }
        let range = self.sweeper.batch.x_range();
        let mut steps = target.steps(simd, &block);
        for class in Class::ALL {
            let run;
            (run, steps) = steps.split_at(target.tile.runs.of(class).len().div_ceil(LANES));
            for step in &run[steps_meeting(run, range)] {
                let entries = Boxes::of_block(simd, &block, step.start);
                let found = self.find_candidates(simd, step, &entries);
                if found > 0 {
                    self.deliver(&block, step, &entries, found)?;
                }
            }
        }
        Ok(())
    }
}

impl Sweep<'_, '_> {
    /// Gives each visitor that covers the tile its class A in bulk. Returns whether any visitor
    /// still needs the tile's sketches.
    #[inline(always)]
    fn take_covered(&mut self) -> Flow<bool> {
        let (Target { image, tile, .. }, mut more) = (self.target, false);
        for (word, numbers) in
            self.sweeper.batch.words().iter().zip(self.visitors.numbers.chunks(LANES))
        {
            let [a, b, c, d] = word.classes;
            more |= a | b | c | d & !word.covering != 0;
            for lane in lanes(word.covering) {
                if self.pairs.only_counts() {
                    self.pairs.add_count(tile.homes().len() as u64);
                } else {
                    let ids = image.ids(tile.homes()).map_err(Stop::in_image(image))?;
                    self.pairs.add_all(ids, self.visitors.source.id(numbers[lane])?)?;
                }
            }
        }
        Ok(more)
    }

    /// Lists the visitors whose sketches meet some of a step's entries, and returns how many.
    ///
    /// A box that starts before the tile starts before every box that starts in it. So for class B,
    /// C or D on either side, one comparison of that dimension, or of both, is dropped.
    #[inline(always)]
    fn find_candidates<S: Simd>(&mut self, simd: S, step: &Step, entries: &Boxes<S>) -> usize {
        let Sweeper { batch, candidates } = self.sweeper;
        let own_from = self.visitors.own_from;
        let mut test = MiniJoin { batch, entries, present: step.present, candidates, found: 0 };
        for (number, word) in batch.words().iter().enumerate() {
            let first = number * LANES;
            // Own entries meet only those after them. Batches and the steps of run A both start
            // on multiples of `LANES`, so a word lies before a step, on it, or after it.
            let place = own_from.map_or(Less, |own| (own + first).cmp(&step.start));
            if place == Greater {
                break;
            }
            let near = batch.boxes(simd, number).may_meet::<ALL>(step.bounds);
            if near == 0 {
                continue;
            }
            let [a, b, c, d] = word.classes.map(|class| class & near);
            match step.class {
                Class::A if place == Equal => test.run::<ALL, true>(first, a),
                Class::A => {
                    let open = !word.covering;
                    test.run::<ALL, false>(first, a & open);
                    if (b | c | d) & open != 0 {
                        test.run::<{ XMIN | YMIN | XMAX }, false>(first, b & open);
                        test.run::<{ XMIN | YMIN | YMAX }, false>(first, c & open);
                        test.run::<{ XMIN | YMIN }, false>(first, d & open);
                    }
                }
                Class::B => {
                    test.run::<{ XMIN | XMAX | YMAX }, false>(first, a);
                    if own_from.is_none() {
                        test.run::<{ XMIN | YMAX }, false>(first, c);
                    }
                }
                Class::C => {
                    test.run::<{ YMIN | XMAX | YMAX }, false>(first, a);
                    test.run::<{ YMIN | XMAX }, false>(first, b);
                }
                Class::D => test.run::<{ XMAX | YMAX }, false>(first, a),
            }
        }
        test.found
    }

    /// Settles the candidates' ties by exact boxes, and hands their pairs on.
    #[inline(always)]
    fn deliver<S: Simd>(
        &mut self,
        block: &Block<'_>,
        step: &Step,
        entries: &Boxes<S>,
        found: usize,
    ) -> Flow {
        let (Target { image, tile, .. }, source) = (self.target, self.visitors.source);
        let (damaged, home) =
            (Stop::in_image(image), |lane| tile.home(step.start + lane, block.homes));
        // Class A has its ids side by side.
        let ids = if step.class == Class::A && !self.pairs.only_counts() {
            Some(
                image
                    .ids(home(0)..home(0) + step.present.count_ones() as usize)
                    .map_err(&damaged)?,
            )
        } else {
            None
        };
        for &(position, mut hits) in &self.sweeper.candidates[..found] {
            let visitor = self.visitors.numbers[position as usize];
            let ties = hits & entries.ties(self.sweeper.batch.sketch(position as usize));
            if ties != 0 {
                let exact = source.sides(visitor)?;
                for lane in lanes(ties) {
                    hits ^= u32::from(!meet(&image.sides(home(lane)).map_err(&damaged)?, &exact))
                        << lane;
                }
            }
            if self.pairs.only_counts() {
                self.pairs.add_count(hits.count_ones().into());
            } else if let Some(ids) = ids {
                self.pairs.add_masked(ids, hits, source.id(visitor)?)?;
            } else {
                let other = source.id(visitor)?;
                for lane in lanes(hits) {
                    self.pairs.add(image.id(home(lane)).map_err(&damaged)?, other)?;
                }
            }
        }
        Ok(())
    }
}

/// The inner loop, between one step and some visitors of one class.
struct MiniJoin<'a, S: Simd> {
    batch: &'a Batch,
    entries: &'a Boxes<S>,
    present: u32,
    candidates: &'a mut [(u32, u32); BATCH],
    found: usize,
}

impl<S: Simd> MiniJoin<'_, S> {
    /// Tests the visitors `first + lane` for each set bit of `visitors`, by these `SIDES`. If they
    /// are the step's `OWN` entries, each is tested against the later lanes only.
    #[inline(always)]
    fn run<const SIDES: u8, const OWN: bool>(&mut self, first: usize, visitors: u32) {
        for lane in lanes(visitors) {
            let position = first + lane;
            let allowed = if OWN { self.present & !1 << lane } else { self.present };
            let hits = self.entries.may_meet::<SIDES>(self.batch.sketch(position)) & allowed;
            // Stored in any case and kept if there are hits: a branch would be mispredicted.
            self.candidates[self.found % BATCH] = (position as u32, hits);
            self.found += usize::from(hits != 0);
        }
    }
}

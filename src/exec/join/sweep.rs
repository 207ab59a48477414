//! Joining one tile with its visitors: the nine mini-joins.
//!
//! Two boxes that both start before a tile in one dimension also meet in an earlier tile. That
//! leaves nine of the sixteen pairs of classes, and each pair of boxes comes in one tile only.
//!
//! The sweep goes forward along a run, a step of 32 entries at a time. A step stays in registers,
//! and is tested only against the visitors that reach its bounds.

use rayon::prelude::*;
use twolayer_format::Class;

use super::batch::{Batch, ROOM};
use super::deliver::{Candidates, Delivery, Place};
use super::pairs::{Flow, Pairs, Run, Stop};
use super::target::{Step, Target, steps_intersecting};
use super::visitors::{BATCH, Visitors};
use crate::simd::{
    Boxes, Centred, Kernel, LANES, SideSet, Simd, XMAX, XMIN, YMAX, YMIN, grown, lanes,
    store_numbers,
};

/// A tile with more entries times visitors than this is shared among the threads.
const HEAVY: usize = 1 << 21;

const ALL: SideSet = XMIN | YMIN | XMAX | YMAX;

/// The buffers of a task, which are used again for each of its tiles.
pub(super) struct Sweeper {
    batch: Batch,
    /// The visitors that may meet the current step, each with the lanes that it may meet.
    candidates: Candidates,
    /// The positions of the class A visitors that reach the current step's bounds.
    near: [u32; ROOM],
    delivery: Delivery,
    /// The candidates of the last tile.
    last_found: usize,
}

impl Sweeper {
    pub(super) fn new() -> Box<Self> {
        Box::new(Self {
            batch: Batch::new(),
            candidates: Candidates::new(),
            near: [0; ROOM],
            delivery: Delivery::new(),
            last_found: 0,
        })
    }

    /// Whether the next tile is likely to need most of its ids, and of its visitors'.
    pub(super) fn expects_pairs(&self, pairs: &Pairs<'_>) -> bool {
        self.last_found >= LANES && !pairs.only_counts() && !pairs.by_home()
    }

    pub(super) fn sweep(
        &mut self,
        run: &Run<'_>,
        target: &Target<'_>,
        visitors: Visitors<'_>,
        pairs: &mut Pairs<'_>,
    ) -> Flow {
        if visitors.most() == 0 {
            return Ok(());
        }
        self.last_found = 0;
        let sweep = |sweeper: &mut Self, visitors, pairs: &mut Pairs<'_>| {
            run.level.run(Sweep { sweeper, target, visitors, pairs })
        };
        if target.tile.runs.entries() * visitors.most() <= HEAVY {
            return visitors.batches().try_for_each(|batch| sweep(self, batch, pairs));
        }
        let batches = visitors.batches().collect::<Vec<_>>().into_par_iter().with_max_len(1);
        batches
            .try_for_each(|batch| run.sweeping_task(|sweeper, pairs| sweep(sweeper, batch, pairs)))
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
        let (target, visitors, batch) = (self.target, self.visitors, &mut self.sweeper.batch);
        let block = target.segment.block(&target.tile).map_err(Stop::in_segment(target.segment))?;
        match visitors.own_from {
            Some(start) => batch.load_own(simd, target, &block, start, visitors.numbers),
            None => batch.load(simd, target, *block.frame, &visitors)?,
        }
        let (slack, range) = (batch.slack, batch.x_range());
        if !self.take_covered()? {
            return Ok(());
        }
        let mut steps = target.steps(simd, &block);
        for class in Class::ALL {
            let run;
            (run, steps) = steps.split_at(target.tile.runs.of(class).len().div_ceil(LANES));
            for step in &run[steps_intersecting(run, grown(range, slack))] {
                let entries = Centred::new(&Boxes::of_block(simd, &block, step.start));
                self.find_candidates(simd, step, &entries);
                let Sweeper { batch, candidates, delivery, last_found, .. } = self.sweeper;
                if candidates.len() > 0 {
                    *last_found += candidates.len();
                    let place = Place { target, block: &block, step, source: visitors.source };
                    delivery.deliver(&place, batch, candidates, self.pairs)?;
                }
            }
        }
        self.sweeper.delivery.settle(target.segment, visitors.source, self.pairs)
    }
}

impl Sweep<'_, '_> {
    /// Gives each visitor that covers the tile its class A in bulk. Returns whether any visitor
    /// still needs the tile's sketches.
    #[inline(always)]
    fn take_covered(&mut self) -> Flow<bool> {
        let (Target { segment, tile, .. }, mut more) = (self.target, false);
        let batch = &self.sweeper.batch;
        for (number, word) in batch.words().iter().enumerate() {
            let [a, b, c, d] = word.classes;
            more |= a | b | c | d & !word.covering != 0;
            for lane in lanes(word.covering) {
                let homes = tile.homes();
                let removed = segment.removed().map_or(0, |removed| removed.count_in(&homes));
                if self.pairs.only_counts() {
                    self.pairs.add_count((homes.len() - removed) as u64);
                    continue;
                }
                let visitor =
                    self.visitors.source.label(batch.number(number * LANES + lane), self.pairs)?;
                let mut start = homes.start;
                for end in segment
                    .removed()
                    .filter(|_| removed > 0)
                    .into_iter()
                    .flat_map(|removed| removed.within(&homes))
                {
                    self.pairs.add_all(start..end, visitor)?;
                    start = end + 1;
                }
                self.pairs.add_all(start..homes.end, visitor)?;
            }
        }
        Ok(more)
    }

    /// Lists the visitors whose sketches meet some of a step's entries.
    ///
    /// A box that starts before the tile starts before every box that starts in it. So for class B,
    /// C or D on either side, one comparison of that dimension, or of both, is dropped.
    #[inline(always)]
    fn find_candidates<S: Simd>(&mut self, simd: S, step: &Step, entries: &Centred<S>) {
        let Sweeper { batch, candidates, near: listed, .. } = self.sweeper;
        let (own_from, bounds) = (self.visitors.own_from, grown(step.bounds, batch.slack));
        let mut test = MiniJoin { batch, entries, present: step.present, candidates };
        // Own entries meet only those after them. Batches and the steps of run A both start on
        // multiples of `LANES`, so a word lies before a step, on it, or after it.
        let words_before = own_from.map(|own| (step.start + 1).saturating_sub(own).div_ceil(LANES));
        let covered = if step.class == Class::A { u32::MAX } else { 0 };
        let (mut words, mut near_words, mut count) = ([(0, 0); BATCH / LANES], 0, 0);
        for (number, word) in batch.words().iter().enumerate().take(words_before.unwrap_or(BATCH)) {
            let near =
                batch.boxes(simd, number).may_intersect::<ALL>(bounds) & !(word.covering & covered);
            words[near_words % words.len()] = (number, near);
            near_words += usize::from(near != 0);
        }
        for &(number, near) in &words[..near_words] {
            let (word, first) = (&batch.words()[number], number * LANES);
            let [a, b, c, d] = word.classes.map(|class| class & near);
            if step.class == Class::A && own_from.is_some_and(|own| own + first == step.start) {
                for lane in lanes(a) {
                    test.one::<ALL>(first + lane, !1 << lane);
                }
                continue;
            }
            // Class A is nearly all. One list of it saves a mispredicted loop for each word.
            store_numbers(simd, first as u32, a, &mut listed[count..]);
            count += a.count_ones() as usize;
            match step.class {
                _ if b | c | d == 0 => {}
                Class::A => {
                    test.each::<{ XMIN | YMIN | XMAX }>(first, b);
                    test.each::<{ XMIN | YMIN | YMAX }>(first, c);
                    test.each::<{ XMIN | YMIN }>(first, d);
                }
                Class::B if own_from.is_none() => test.each::<{ XMIN | YMAX }>(first, c),
                Class::C => test.each::<{ YMIN | XMAX }>(first, b),
                Class::B | Class::D => {}
            }
        }
        match step.class {
            Class::A => test.listed::<ALL>(&listed[..count]),
            Class::B => test.listed::<{ XMIN | XMAX | YMAX }>(&listed[..count]),
            Class::C => test.listed::<{ YMIN | XMAX | YMAX }>(&listed[..count]),
            Class::D => test.listed::<{ XMAX | YMAX }>(&listed[..count]),
        }
    }
}

/// The inner loop, between one step and some visitors of one class.
struct MiniJoin<'a, S: Simd> {
    batch: &'a Batch,
    entries: &'a Centred<S>,
    present: u32,
    candidates: &'a mut Candidates,
}

impl<S: Simd> MiniJoin<'_, S> {
    /// Tests the visitors `first + lane` for each set bit of `visitors`, by these `SIDES`.
    #[inline(always)]
    fn each<const SIDES: SideSet>(&mut self, first: usize, visitors: u32) {
        for lane in lanes(visitors) {
            self.one::<SIDES>(first + lane, u32::MAX);
        }
    }

    #[inline(always)]
    fn listed<const SIDES: SideSet>(&mut self, positions: &[u32]) {
        for &position in positions {
            self.one::<SIDES>(position as usize, u32::MAX);
        }
    }

    #[inline(always)]
    fn one<const SIDES: SideSet>(&mut self, position: usize, lanes: u32) {
        let [near, sure] =
            self.entries.intersects::<SIDES>(self.batch.centred(position), self.batch.slack);
        let near = near & self.present & lanes;
        self.candidates.offer(position as u32, near, near & sure);
    }
}

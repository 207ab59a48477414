//! The plane sweep, which joins one tile of the build side with the probe boxes that reach it.
//!
//! If two boxes both start before a tile in one dimension, they also intersect in an earlier tile.
//! Skipping those pairs of classes leaves nine of the sixteen, which the paper calls *mini-joins*,
//! and makes each pair of boxes come in exactly one tile.
//!
//! The [`probe_boxes`] are loaded a batch at a time into a [`scaled`] batch, with the help of
//! [`rescale`]. The sweep then goes from left to right through each class of the [`build_tile`], a
//! step of 32 entries at a time. A step stays in registers, and is compared only with the probe
//! boxes that intersect its bounds. [`candidates`] turns the outcome into pairs.
//!
//! The code uses four more terms. A *step* is 32 entries of the build tile, and a *group* is 32
//! probe boxes. The tile's *core* is the intersection of its cell with the bounds of its entries.
//! The *slack* is the greatest error of any rescaled sketch in the batch.

mod build_tile;
mod candidates;
mod probe_boxes;
mod rescale;
mod scaled;

use rayon::prelude::*;
use twolayer_format::Class;

pub(super) use self::build_tile::{BuildRow, BuildTile, RowTask, list_row_tasks};
use self::build_tile::{SweepStep, steps_intersecting};
use self::candidates::{CandidateList, Candidates, ComparedStep};
use self::probe_boxes::MAX_BATCH;
pub(super) use self::probe_boxes::{GrownBoxes, ProbeBoxes, ProbeSource, WindowHits};
use self::scaled::{CAPACITY, ScaledBatch};
use super::pair_buffer::{PairBuffer, PassContext};
use crate::exec::collect::PerThread;
use crate::exec::stop::{Flow, Stop};
use crate::segment::Segment;
use crate::simd::{
    ALL_SIDES, Boxes, Kernel, LANES, SideSet, SignedBoxes, Simd, XMAX, XMIN, YMAX, YMIN, grown,
    lanes, store_numbers,
};

/// If a tile's entries times its probe boxes exceed this, all threads share the tile's batches.
const MAX_WORK_FOR_ONE_THREAD: usize = 1 << 21;

/// A pass that sweeps tiles, with the buffers that its threads need for that.
#[derive(Clone, Copy)]
pub(super) struct SweepContext<'a> {
    pub(super) pass: &'a PassContext<'a>,
    pub(super) sweepers: &'a PerThread<'a, Sweeper>,
}

impl SweepContext<'_> {
    /// Works like [`PassContext::task`], and also lends `work` this thread's [`Sweeper`].
    pub(super) fn task(
        self,
        probe: Option<&Segment>,
        work: impl FnOnce(&mut Sweeper, &mut PairBuffer<'_>) -> Flow,
    ) -> Flow {
        self.pass.task(probe, |pairs| self.sweepers.with(|sweeper| work(sweeper, pairs)))
    }
}

/// The buffers of the sweep, which a thread reuses for every tile.
pub(super) struct Sweeper {
    batch: ScaledBatch,
    candidates: Candidates,
    /// The positions in the batch of the class A boxes that intersect the current step's bounds.
    class_a: [u32; CAPACITY],
    /// The number of candidates that the latest tile had.
    latest_candidates: usize,
}

impl Sweeper {
    pub(super) fn new() -> Self {
        Self {
            batch: ScaledBatch::new(),
            candidates: Candidates::new(),
            class_a: [0; CAPACITY],
            latest_candidates: 0,
        }
    }

    /// Whether the next tile is likely to have so many pairs that its ids are worth prefetching.
    pub(super) fn expects_ids(&self, pass: &PassContext<'_>) -> bool {
        pass.reads_ids && self.latest_candidates >= LANES
    }

    /// Adds to `pairs` the pairs of `tile` and `probes` that belong to this tile.
    pub(super) fn sweep(
        &mut self,
        context: SweepContext<'_>,
        tile: &BuildTile<'_>,
        probes: ProbeBoxes<'_>,
        pairs: &mut PairBuffer<'_>,
    ) -> Flow {
        if probes.max_len() == 0 {
            return Ok(());
        }
        self.latest_candidates = 0;
        let sweep = |sweeper: &mut Self, probes, pairs: &mut PairBuffer<'_>| {
            context.pass.level.run(SweepBatch { sweeper, tile, probes, pairs })
        };
        if tile.tile.runs.entries() * probes.max_len() <= MAX_WORK_FOR_ONE_THREAD {
            return probes.batches().try_for_each(|batch| sweep(self, batch, pairs));
        }
        let probe = pairs.probe;
        let batches = probes.batches().collect::<Vec<_>>().into_par_iter().with_max_len(1);
        batches.try_for_each(|batch| {
            context.task(probe, |sweeper, pairs| sweep(sweeper, batch, pairs))
        })
    }
}

/// The kernel that sweeps one tile with one batch of probe boxes.
struct SweepBatch<'a, 'b> {
    sweeper: &'a mut Sweeper,
    tile: &'a BuildTile<'a>,
    probes: ProbeBoxes<'a>,
    pairs: &'a mut PairBuffer<'b>,
}

impl Kernel for SweepBatch<'_, '_> {
    type Output = Flow;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> Flow {
        let (tile, probes, batch) = (self.tile, self.probes, &mut self.sweeper.batch);
        let block = &tile.segment.block(&tile.tile).map_err(Stop::in_segment(tile.segment))?;
        match probes.own_from {
            Some(start) => batch.load_own(simd, tile, block, start, probes.numbers),
            None => batch.load(simd, tile, *block.frame, &probes)?,
        }
        let x_range = grown(batch.x_range(), batch.slack);
        if !self.pair_covering_boxes()? {
            return Ok(());
        }
        let mut later_steps = tile.steps(simd, block);
        for class in Class::ALL {
            let steps;
            (steps, later_steps) =
                later_steps.split_at(tile.tile.runs.of(class).len().div_ceil(LANES));
            for step in &steps[steps_intersecting(steps, x_range)] {
                let entries = SignedBoxes::new(&Boxes::of_block(simd, block, step.start));
                let candidates = self.find_candidates(simd, step, &entries);
                if candidates > 0 {
                    self.sweeper.latest_candidates += candidates;
                    let (batch, source) = (&self.sweeper.batch, probes.source);
                    let compared = ComparedStep { tile, block, step, batch, source, candidates };
                    self.sweeper.candidates.end_step(&compared, self.pairs)?;
                }
            }
        }
        if self.sweeper.candidates.has_ties() {
            self.sweeper.candidates.resolve_ties(tile.segment, probes.source, self.pairs)?;
        }
        Ok(())
    }
}

impl SweepBatch<'_, '_> {
    /// Pairs each probe box that covers the tile's core with all of the tile's class A entries.
    ///
    /// Returns whether any box still has to be compared with sketches. A covering box of class D
    /// does not, because class D is joined only with class A.
    #[inline(always)]
    fn pair_covering_boxes(&mut self) -> Flow<bool> {
        let (batch, mut needs_sketches) = (&self.sweeper.batch, false);
        for (group, masks) in batch.groups().iter().enumerate() {
            let [a, b, c, d] = masks.classes;
            needs_sketches |= (a | b | c | (d & !masks.covering)) != 0;
            for lane in lanes(masks.covering) {
                let partner = self.probes.source.partner(batch.number(group * LANES + lane));
                self.pairs.add_run(self.tile.tile.homes(), partner)?;
            }
        }
        Ok(needs_sketches)
    }

    /// Lists the probe boxes whose sketches intersect some of a step's entries, and returns
    /// how many there are.
    ///
    /// A box that starts before the tile starts before every box that starts in the tile. So when
    /// either box is of class B, C or D, one comparison is dropped for each such dimension.
    #[inline(always)]
    fn find_candidates<S: Simd>(
        &mut self,
        simd: S,
        step: &SweepStep,
        entries: &SignedBoxes<S>,
    ) -> usize {
        let Sweeper { batch, candidates, class_a, .. } = self.sweeper;
        let (own_from, bounds) = (self.probes.own_from, grown(step.bounds, batch.slack));
        let mut join = MiniJoin {
            batch,
            entries,
            live: step.live,
            slack: batch.slack,
            candidates: candidates.start_step(),
        };
        // `own_from` is set when a self-join pairs the tile with its own entries. An entry is then
        // paired only with later entries, so only the groups up to this step are needed. Batches
        // and class A steps both start at multiples of `LANES`, so a group lies wholly before such
        // a step, on it, or after it.
        let group_count = own_from.map(|own| (step.start + 1).saturating_sub(own).div_ceil(LANES));
        let already_paired = if step.class == Class::A { u32::MAX } else { 0 };
        let (mut near_groups, mut near_len) = ([(0, 0); MAX_BATCH / LANES], 0);
        for (group, masks) in
            batch.groups().iter().enumerate().take(group_count.unwrap_or(MAX_BATCH))
        {
            let near = batch.boxes(simd, group).may_intersect::<ALL_SIDES>(bounds)
                & !(masks.covering & already_paired);
            near_groups[near_len % near_groups.len()] = (group, near);
            near_len += usize::from(near != 0);
        }
        let mut class_a_len = 0;
        for &(group, near) in &near_groups[..near_len] {
            let first = group * LANES;
            let [a, b, c, d] = batch.groups()[group].classes.map(|class| class & near);
            if step.class == Class::A && own_from.is_some_and(|own| own + first == step.start) {
                // The group is the step itself, so each entry is compared with the lanes after it.
                for lane in lanes(a) {
                    join.compare::<ALL_SIDES>(first + lane, !1 << lane);
                }
                continue;
            }
            // Nearly all boxes are of class A. One list of them for all groups saves a mispredicted
            // loop in each group.
            store_numbers(simd, first as u32, a, &mut class_a[class_a_len..]);
            class_a_len += a.count_ones() as usize;
            match step.class {
                _ if b | c | d == 0 => {}
                Class::A => {
                    join.compare_masked::<{ XMIN | YMIN | XMAX }>(first, b);
                    join.compare_masked::<{ XMIN | YMIN | YMAX }>(first, c);
                    join.compare_masked::<{ XMIN | YMIN }>(first, d);
                }
                // In a self-join, the steps of class C find the same pairs.
                Class::B if own_from.is_none() => join.compare_masked::<{ XMIN | YMAX }>(first, c),
                Class::C => join.compare_masked::<{ YMIN | XMAX }>(first, b),
                Class::B | Class::D => {}
            }
        }
        let class_a = &class_a[..class_a_len];
        match step.class {
            Class::A => join.compare_listed::<ALL_SIDES>(class_a),
            Class::B => join.compare_listed::<{ XMIN | XMAX | YMAX }>(class_a),
            Class::C => join.compare_listed::<{ YMIN | XMAX | YMAX }>(class_a),
            Class::D => join.compare_listed::<{ XMAX | YMAX }>(class_a),
        }
        join.candidates.len
    }
}

/// The innermost loops, which compare one step with probe boxes of one class. `SIDES` are the sides
/// of the step's entries that the two classes leave to be compared.
struct MiniJoin<'a, S: Simd> {
    batch: &'a ScaledBatch,
    entries: &'a SignedBoxes<S>,
    /// See [`SweepStep::live`].
    live: u32,
    /// A copy of [`ScaledBatch::slack`], which can stay in a register.
    slack: u16,
    candidates: CandidateList<'a>,
}

impl<S: Simd> MiniJoin<'_, S> {
    /// Compares the probe box at `first + lane` for each set bit of `mask`.
    #[inline(always)]
    fn compare_masked<const SIDES: SideSet>(&mut self, first: usize, mask: u32) {
        for lane in lanes(mask) {
            self.compare::<SIDES>(first + lane, u32::MAX);
        }
    }

    #[inline(always)]
    fn compare_listed<const SIDES: SideSet>(&mut self, positions: &[u32]) {
        for &position in positions {
            self.compare::<SIDES>(position as usize, u32::MAX);
        }
    }

    /// Compares the probe box at `position` with the step's entries in these `lanes`.
    #[inline(always)]
    fn compare<const SIDES: SideSet>(&mut self, position: usize, lanes: u32) {
        let [possible, certain] =
            self.entries.intersects::<SIDES>(self.batch.signed(position), self.slack);
        let possible = possible & self.live & lanes;
        self.candidates.offer(position as u32, possible, possible & certain);
    }
}

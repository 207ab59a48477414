//! Turning the outcome of sketch comparisons into pairs.
//!
//! Sketches show most pairs to be certain. The rest are *ties*: pairs so close to touching that
//! their exact boxes must decide. Which is which follows no pattern that a CPU can predict. So
//! these loops write each item first and then decide whether to keep it, instead of branching.

use twolayer_format::Block;

use super::build_tile::{BuildTile, SweepStep};
use super::probe_boxes::{MAX_BATCH, ProbeSource};
use super::scaled::ScaledBatch;
use crate::exec::collect::PartnerMask;
use crate::exec::join::pair_buffer::{FLUSH_AT, PairBuffer};
use crate::exec::stop::{Flow, Stop};
use crate::geometry::bbox::intersects;
use crate::segment::Segment;

/// Ties are resolved once this many are waiting. Their boxes then fit the first-level cache.
const MAX_TIES: usize = 256;

// A step's candidates go to the pair buffer in one call.
const _: () = assert!(MAX_BATCH <= FLUSH_AT);

/// A probe box that may intersect some entries of a step.
#[derive(Clone, Copy, Default)]
struct Candidate {
    /// The box's position in the batch.
    position: u32,
    /// The lanes that it may intersect.
    possible: u32,
    /// Those of the lanes that it certainly intersects.
    certain: u32,
}

/// The candidates of the current step, and the ties of earlier steps.
pub(super) struct Candidates {
    items: [Candidate; MAX_BATCH],
    /// Scratch space for the number of each probe box that has ties, with the lanes of those ties.
    tied_lanes: [(u32, u32); MAX_BATCH],
    /// Each tie, as a home of the build side and the number of a probe box. Ties wait here while
    /// their boxes are prefetched.
    ties: Vec<(u32, u32)>,
}

/// The candidates of the current step, while they are being found. This is a separate value so that
/// the innermost loops can keep its length in a register.
pub(super) struct CandidateList<'a> {
    items: &'a mut [Candidate; MAX_BATCH],
    pub(super) len: usize,
}

impl CandidateList<'_> {
    /// Adds the probe box at `position` in the batch, unless `possible` is zero.
    #[inline(always)]
    pub(super) fn offer(&mut self, position: u32, possible: u32, certain: u32) {
        self.items[self.len % MAX_BATCH] = Candidate { position, possible, certain };
        self.len += usize::from(possible != 0);
    }
}

/// A step of a build tile, with the batch of probe boxes that it was compared with.
pub(super) struct ComparedStep<'a> {
    pub(super) tile: &'a BuildTile<'a>,
    pub(super) block: &'a Block<'a>,
    pub(super) step: &'a SweepStep,
    pub(super) batch: &'a ScaledBatch,
    pub(super) source: ProbeSource<'a>,
    /// The final length of the step's [`CandidateList`].
    pub(super) candidates: usize,
}

impl ComparedStep<'_> {
    #[inline(always)]
    fn home(&self, lane: usize) -> usize {
        self.tile.tile.home(self.step.start + lane, self.block.homes)
    }
}

impl Candidates {
    pub(super) fn new() -> Self {
        let items = [Candidate::default(); MAX_BATCH];
        Self { items, tied_lanes: [(0, 0); MAX_BATCH], ties: Vec::new() }
    }

    /// Starts a step, with no candidates.
    #[inline(always)]
    pub(super) fn start_step(&mut self) -> CandidateList<'_> {
        CandidateList { items: &mut self.items, len: 0 }
    }

    #[inline(always)]
    pub(super) fn has_ties(&self) -> bool {
        !self.ties.is_empty()
    }

    /// Ends the current step. Its certain pairs go to `pairs`, and its ties wait for
    /// [`resolve_ties`](Self::resolve_ties).
    #[inline(always)]
    pub(super) fn end_step(
        &mut self,
        compared: &ComparedStep<'_>,
        pairs: &mut PairBuffer<'_>,
    ) -> Flow {
        let ComparedStep { tile, step, batch, source, .. } = *compared;
        let (mut tied, mut kept, mut lanes) = (0, 0, 0);
        let (candidates, partners) = (&self.items[..compared.candidates], pairs.room());
        for &Candidate { position, possible, certain } in candidates {
            let number = batch.number(position as usize);
            self.tied_lanes[tied % MAX_BATCH] = (number, possible ^ certain);
            tied += usize::from(possible != certain);
            partners[kept % FLUSH_AT] = PartnerMask { partner: number, mask: certain };
            kept += usize::from(certain != 0);
            lanes |= certain;
        }
        if let ProbeSource::List { .. } = source {
            partners[..kept].iter_mut().for_each(|it| it.partner = source.partner(it.partner));
        }
        // Only class A entries have consecutive homes. The tile lists the homes of the others.
        match step.start.checked_sub(tile.tile.homes().len()) {
            None => pairs.add_group(tile.tile.first_home + step.start, lanes, kept)?,
            Some(copy) => {
                pairs.add_listed_group(&compared.block.homes[copy..][..step.len], lanes, kept)?
            }
        }
        // Each round takes one lane from every box, so no loop depends on how many lanes a box has.
        while tied > 0 {
            for next in 0..std::mem::take(&mut tied) {
                let (number, lanes) = self.tied_lanes[next % MAX_BATCH];
                let home = compared.home(lanes.trailing_zeros() as usize);
                tile.segment.prefetch_box(home);
                source.prefetch_box(number);
                self.ties.push((home as u32, number));
                self.tied_lanes[tied % MAX_BATCH] = (number, lanes & (lanes - 1));
                tied += usize::from(lanes & (lanes - 1) != 0);
            }
        }
        if self.ties.len() < MAX_TIES {
            Ok(())
        } else {
            self.resolve_ties(tile.segment, source, pairs)
        }
    }

    /// Compares the exact boxes of all the waiting ties, and adds those that intersect to `pairs`.
    pub(super) fn resolve_ties(
        &mut self,
        build: &Segment,
        source: ProbeSource<'_>,
        pairs: &mut PairBuffer<'_>,
    ) -> Flow {
        let (damaged, ties, mut kept) = (Stop::in_segment(build), &mut self.ties[..], 0);
        for next in 0..ties.len() {
            let (home, number) = ties[next];
            let bbox = build.bbox(home as usize).map_err(&damaged)?;
            ties[kept] = (home, number);
            kept += usize::from(intersects(&bbox, &source.bbox(number)?));
        }
        for &(home, number) in &ties[..kept] {
            pairs.add_single(home, source.partner(number))?;
        }
        self.ties.clear();
        Ok(())
    }
}

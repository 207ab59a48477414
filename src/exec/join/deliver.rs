//! From the candidates that sketches leave to pairs of ids.
//!
//! Most candidates have one to four lanes, in no pattern that a CPU can predict. So these loops
//! store first and decide afterwards whether to keep what they stored, rather than branch.

use twolayer_format::{Block, Class};

use super::batch::Batch;
use super::pairs::{Flow, Hit, Pairs, Stop};
use super::target::{Step, Target};
use super::visitors::{BATCH, Source};
use crate::geometry::bbox::intersects;
use crate::segment::Segment;
use crate::simd::{LANES, lanes};

/// The ties that may wait. Their boxes then fit the first-level cache.
const MOST_TIES: usize = 256;

/// A visitor that may meet some entries of a step.
#[derive(Clone, Copy, Default)]
struct Candidate {
    /// Its position in the batch.
    position: u32,
    /// The lanes that it may meet, and those of them that it does.
    near: u32,
    sure: u32,
}

/// The candidates of one step.
pub(super) struct Candidates {
    items: [Candidate; BATCH],
    len: usize,
}

impl Candidates {
    pub(super) fn new() -> Self {
        Self { items: [Candidate::default(); BATCH], len: 0 }
    }

    /// Keeps a visitor if it is near any lanes.
    #[inline(always)]
    pub(super) fn offer(&mut self, position: u32, near: u32, sure: u32) {
        self.items[self.len % BATCH] = Candidate { position, near, sure };
        self.len += usize::from(near != 0);
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len
    }
}

/// One step of the target, with where its visitors come from.
pub(super) struct Place<'a> {
    pub(super) target: &'a Target<'a>,
    pub(super) block: &'a Block<'a>,
    pub(super) step: &'a Step,
    pub(super) source: Source<'a>,
}

impl Place<'_> {
    #[inline(always)]
    fn home(&self, lane: usize) -> usize {
        self.target.tile.home(self.step.start + lane, self.block.homes)
    }

    /// The [labels](Pairs::label) of at least these lanes.
    #[inline(always)]
    fn labels(&self, wanted: u32, pairs: &Pairs<'_>) -> Flow<[u64; LANES]> {
        let (segment, mut ids) = (self.target.segment, [0; LANES]);
        if self.step.class == Class::A && !pairs.by_home() {
            let homes = self.home(0)..self.home(0) + self.step.len;
            segment.ids(homes).map_err(Stop::in_segment(segment))?.widen_into(&mut ids);
        } else {
            for lane in lanes(wanted) {
                ids[lane] = pairs.label(segment, self.home(lane))?;
            }
        }
        Ok(ids)
    }
}

/// The buffers of a task, which are used again for each step.
pub(super) struct Delivery {
    hits: [Hit; BATCH],
    /// Visitors, each with the lanes that sketches leave in doubt.
    tied: [(u32, u32); BATCH],
    /// Pairs so close to touching that sketches cannot decide them, each as a home of the target
    /// and a visitor. They wait here while their boxes are fetched.
    ties: Vec<(u32, u32)>,
}

impl Delivery {
    pub(super) fn new() -> Self {
        Self { hits: [(0, 0); BATCH], tied: [(0, 0); BATCH], ties: Vec::new() }
    }

    /// Takes `candidates`. Their sure pairs are handed on, and the others kept for
    /// [`settle`](Self::settle).
    #[inline(always)]
    pub(super) fn deliver(
        &mut self,
        place: &Place<'_>,
        batch: &Batch,
        candidates: &mut Candidates,
        pairs: &mut Pairs<'_>,
    ) -> Flow {
        let (segment, source) = (place.target.segment, place.source);
        let (mut tied, mut kept, mut all_hits) = (0, 0, 0);
        for &Candidate { position, near, sure } in
            &candidates.items[..std::mem::take(&mut candidates.len)]
        {
            let visitor = batch.number(position as usize);
            self.tied[tied % BATCH] = (visitor, near ^ sure);
            tied += usize::from(near != sure);
            self.hits[kept % BATCH] = (visitor.into(), sure);
            kept += usize::from(sure != 0);
            all_hits |= sure;
        }
        // Each round takes one lane of each, so that no loop depends on how many it has.
        while tied > 0 {
            for next in 0..std::mem::take(&mut tied) {
                let (visitor, left) = self.tied[next % BATCH];
                let home = place.home(left.trailing_zeros() as usize);
                segment.prefetch_box(home);
                source.prefetch_box(visitor);
                self.ties.push((home as u32, visitor));
                self.tied[tied % BATCH] = (visitor, left & (left - 1));
                tied += usize::from(left & (left - 1) != 0);
            }
        }
        let hits = &mut self.hits[..kept];
        if pairs.only_counts() {
            pairs.add_count(hits.iter().map(|(_, lanes)| u64::from(lanes.count_ones())).sum());
        } else if !hits.is_empty() {
            source.label_each(hits, pairs)?;
            pairs.add_hits(&place.labels(all_hits, pairs)?, hits)?;
        }
        if self.ties.len() < MOST_TIES { Ok(()) } else { self.settle(segment, source, pairs) }
    }

    /// Hands on the ties whose exact boxes meet, and forgets all.
    pub(super) fn settle(
        &mut self,
        segment: &Segment,
        source: Source<'_>,
        pairs: &mut Pairs<'_>,
    ) -> Flow {
        let (damaged, ties, mut kept) = (Stop::in_segment(segment), &mut self.ties[..], 0);
        for next in 0..ties.len() {
            let (home, visitor) = ties[next];
            let bbox = segment.bbox(home as usize).map_err(&damaged)?;
            ties[kept] = (home, visitor);
            kept += usize::from(intersects(&bbox, &source.bbox(visitor)?));
        }
        if pairs.only_counts() {
            pairs.add_count(kept as u64);
        } else {
            for &(home, visitor) in &ties[..kept] {
                pairs.add(pairs.label(segment, home as usize)?, source.label(visitor, pairs)?)?;
            }
        }
        self.ties.clear();
        Ok(())
    }
}

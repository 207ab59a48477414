//! From the candidates that sketches leave to pairs of ids.
//!
//! Most candidates have one to four lanes, in no pattern that a CPU can predict. So these loops
//! store first and decide afterwards whether to keep what they stored, rather than branch.

use twolayer_format::{Block, Class};

use super::batch::Batch;
use super::pairs::{Flow, Pairs, Stop};
use super::target::{Step, Target};
use super::visitors::{BATCH, Source};
use crate::read::Image;
use crate::rect::meet;
use crate::simd::{Boxes, LANES, Simd, lanes};

/// The ties that may wait. Their boxes then fit the first-level cache.
const MOST_TIES: usize = 256;

/// Visitors, each with some lanes of one step.
pub(super) struct Candidates {
    items: [(u32, u32); BATCH],
    len: usize,
}

impl Candidates {
    pub(super) fn new() -> Self {
        Self { items: [(0, 0); BATCH], len: 0 }
    }

    /// Keeps a visitor if it has any lanes.
    #[inline(always)]
    pub(super) fn offer(&mut self, visitor: u32, lanes: u32) {
        self.items[self.len % BATCH] = (visitor, lanes);
        self.len += usize::from(lanes != 0);
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn take(&mut self) -> &[(u32, u32)] {
        &self.items[..std::mem::take(&mut self.len)]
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
        let (image, mut ids) = (self.target.image, [0; LANES]);
        if self.step.class == Class::A && !pairs.by_home() {
            let homes = self.home(0)..self.home(0) + self.step.len;
            image.ids(homes).map_err(Stop::in_image(image))?.widen_into(&mut ids);
        } else {
            for lane in lanes(wanted) {
                ids[lane] = pairs.label(image, self.home(lane))?;
            }
        }
        Ok(ids)
    }
}

/// The buffers of a task, which are used again for each step.
pub(super) struct Delivery {
    sure: Candidates,
    tied: Candidates,
    /// Pairs so close to touching that sketches cannot decide them, each as a home of the target
    /// and a visitor. They wait here while their boxes are fetched.
    ties: Vec<(u32, u32)>,
}

impl Delivery {
    pub(super) fn new() -> Self {
        Self { sure: Candidates::new(), tied: Candidates::new(), ties: Vec::new() }
    }

    /// Takes `candidates`, which are positions in `batch`. Their pairs are handed on where
    /// `entries` prove them, and else kept for [`settle`](Self::settle).
    #[inline(always)]
    pub(super) fn deliver<S: Simd>(
        &mut self,
        place: &Place<'_>,
        entries: &Boxes<S>,
        batch: &Batch,
        candidates: &mut Candidates,
        pairs: &mut Pairs<'_>,
    ) -> Flow {
        let (image, source, mut all_hits) = (place.target.image, place.source, 0);
        for &(position, near) in candidates.take() {
            let hits = near & entries.overlap(batch.sketch(position as usize));
            self.sure.offer(batch.number(position as usize), hits);
            self.tied.offer(batch.number(position as usize), near ^ hits);
            all_hits |= hits;
        }
        // Each round takes one lane of each, so that no loop depends on how many it has.
        while self.tied.len > 0 {
            for next in 0..std::mem::take(&mut self.tied.len) {
                let (visitor, left) = self.tied.items[next % BATCH];
                let home = place.home(left.trailing_zeros() as usize);
                image.prefetch_box(home);
                source.prefetch_box(visitor);
                self.ties.push((home as u32, visitor));
                self.tied.offer(visitor, left & (left - 1));
            }
        }
        let sure = self.sure.take();
        if pairs.only_counts() {
            pairs.add_count(sure.iter().map(|(_, hits)| u64::from(hits.count_ones())).sum());
        } else if !sure.is_empty() {
            let ids = place.labels(all_hits, pairs)?;
            for &(visitor, hits) in sure {
                pairs.add_masked(&ids, hits, source.label(visitor, pairs)?)?;
            }
        }
        if self.ties.len() < MOST_TIES { Ok(()) } else { self.settle(image, source, pairs) }
    }

    /// Hands on the ties whose exact boxes meet, and forgets all.
    pub(super) fn settle(
        &mut self,
        image: &Image,
        source: Source<'_>,
        pairs: &mut Pairs<'_>,
    ) -> Flow {
        let (damaged, ties, mut kept) = (Stop::in_image(image), &mut self.ties[..], 0);
        for next in 0..ties.len() {
            let (home, visitor) = ties[next];
            let sides = image.sides(home as usize).map_err(&damaged)?;
            ties[kept] = (home, visitor);
            kept += usize::from(meet(&sides, &source.sides(visitor)?));
        }
        if pairs.only_counts() {
            pairs.add_count(kept as u64);
        } else {
            for &(home, visitor) in &ties[..kept] {
                pairs.add(pairs.label(image, home as usize)?, source.label(visitor, pairs)?)?;
            }
        }
        self.ties.clear();
        Ok(())
    }
}

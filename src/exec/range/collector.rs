//! Where hits go: into a count, a list of ids, or a visitor.

use std::ops::{ControlFlow, Range};

use crate::segment::{Damage, Removed, Segment, Tile};
use crate::simd::{Ids, LANES, Simd, copy_ids, first_lanes, pack_ids};
use crate::{Index, Result};

/// The most masks that a sink is given at once. Most runs need fewer.
pub(crate) const STEPS: usize = 16;

/// Why a query ended early.
pub(crate) enum Halt {
    /// Its visitor had seen enough.
    Stopped,
    Damaged(Damage),
}

impl From<Damage> for Halt {
    #[inline(always)]
    fn from(damage: Damage) -> Self {
        Self::Damaged(damage)
    }
}

impl Halt {
    /// The outcome as the user sees it: stopping is no error.
    pub(crate) fn outcome(flow: Flow, index: &Index) -> Result<()> {
        match flow {
            Ok(()) | Err(Self::Stopped) => Ok(()),
            Err(Self::Damaged(damage)) => Err(index.error(damage)),
        }
    }
}

/// Whether a query goes on.
pub(crate) type Flow = Result<(), Halt>;

/// A receiver of hits, which come as homes.
pub(crate) trait Collector {
    /// Whether ids are worth fetching ahead.
    const READS_IDS: bool;

    /// Takes consecutive homes.
    fn run<S: Simd>(&mut self, simd: S, segment: &Segment, homes: Range<usize>) -> Flow;

    /// Takes those of some consecutive homes that are not `removed`.
    #[inline(always)]
    fn run_without<S: Simd>(
        &mut self,
        simd: S,
        segment: &Segment,
        homes: Range<usize>,
        removed: &Removed,
    ) -> Flow {
        run_by_masks(self, simd, segment, homes, removed)
    }

    /// Takes `first + LANES * step + lane` for each set bit of each mask. There may be none.
    fn masked<S: Simd>(&mut self, simd: S, segment: &Segment, first: usize, masks: &[u32]) -> Flow;

    /// Takes one home.
    fn one(&mut self, segment: &Segment, home: usize) -> Flow;

    /// Hears which tile a [`Cursor`](super::Cursor) is about to scan.
    #[inline(always)]
    fn enter(&mut self, _tile: &Tile) {}

    /// Hears how many sketches a step compared, and how many exact boxes it needed.
    #[inline(always)]
    fn note_work(&mut self, _comparisons: usize, _exact_boxes: u32) {}
}

/// A sink that knows how many hits it has had.
pub(super) trait Counted: Collector {
    fn hits(&self) -> u64;
}

#[inline(always)]
fn run_by_masks<S: Simd, K: Collector + ?Sized>(
    collector: &mut K,
    simd: S,
    segment: &Segment,
    homes: Range<usize>,
    removed: &Removed,
) -> Flow {
    segment.check_homes(&homes)?;
    let mut masks = [0; STEPS];
    for start in homes.clone().step_by(STEPS * LANES) {
        let masks = &mut masks[..(homes.end - start).div_ceil(LANES).min(STEPS)];
        for (first, mask) in (start..).step_by(LANES).zip(&mut *masks) {
            *mask = first_lanes(homes.end - first) & !removed.mask(first);
        }
        collector.masked(simd, segment, start, masks)?;
    }
    Ok(())
}

/// Counts hits, without reading their ids.
pub(crate) struct Count(pub(crate) u64);

impl Collector for Count {
    const READS_IDS: bool = false;

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, _: &Segment, homes: Range<usize>) -> Flow {
        self.0 += homes.len() as u64;
        Ok(())
    }

    #[inline(always)]
    fn run_without<S: Simd>(
        &mut self,
        _: S,
        _: &Segment,
        homes: Range<usize>,
        removed: &Removed,
    ) -> Flow {
        self.0 += (homes.len() - removed.count_in(&homes)) as u64;
        Ok(())
    }

    #[inline(always)]
    fn masked<S: Simd>(&mut self, _: S, _: &Segment, _: usize, masks: &[u32]) -> Flow {
        for mask in masks {
            self.0 += u64::from(mask.count_ones());
        }
        Ok(())
    }

    #[inline(always)]
    fn one(&mut self, _: &Segment, _: usize) -> Flow {
        self.0 += 1;
        Ok(())
    }
}

impl Counted for Count {
    #[inline(always)]
    fn hits(&self) -> u64 {
        self.0
    }
}

impl Counted for Vec<u64> {
    #[inline(always)]
    fn hits(&self) -> u64 {
        self.len() as u64
    }
}

/// Appends the ids of hits.
impl Collector for Vec<u64> {
    const READS_IDS: bool = true;

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, segment: &Segment, homes: Range<usize>) -> Flow {
        copy_ids(segment.ids(homes)?, self);
        Ok(())
    }

    /// Where few are removed, it is faster to copy all and then fill their places with others.
    #[inline(always)]
    fn run_without<S: Simd>(
        &mut self,
        simd: S,
        segment: &Segment,
        homes: Range<usize>,
        removed: &Removed,
    ) -> Flow {
        let start = self.len();
        if removed.count_in(&homes) * LANES > homes.len() || start + homes.len() > self.capacity() {
            return run_by_masks(self, simd, segment, homes, removed);
        }
        self.run(simd, segment, homes.clone())?;
        // The first ids fill the places, as none of those is removed once its turn has passed.
        let mut gone = 0;
        removed.within(&homes).for_each(|home| {
            self[start + home - homes.start] = self[start + gone];
            gone += 1;
        });
        // That leaves a gap at the start, which the last ids fill.
        let end = self.len() - gone;
        self.copy_within(end.., start);
        self.truncate(end);
        Ok(())
    }

    #[inline(always)]
    fn masked<S: Simd>(&mut self, simd: S, segment: &Segment, first: usize, masks: &[u32]) -> Flow {
        pack_ids(simd, ids_under(segment, first, masks)?, masks, self);
        Ok(())
    }

    #[inline(always)]
    fn one(&mut self, segment: &Segment, home: usize) -> Flow {
        self.push(segment.id(home)?);
        Ok(())
    }
}

/// Up to [`LANES`] hits: `first + lane` for each set bit of `mask`, with the id `ids[lane]`.
pub(crate) struct Step<'a> {
    pub(crate) segment: &'a Segment,
    pub(crate) first: usize,
    pub(crate) mask: u32,
    pub(crate) ids: Ids<'a>,
}

/// Calls a function for each step.
///
/// The call is dynamic so that the scan is compiled here, once, and not again for each of the
/// user's closures. It is paid once for a step, not for each hit.
pub(crate) struct Visit<'a>(pub(crate) &'a mut dyn FnMut(Step<'_>) -> ControlFlow<()>);

impl Visit<'_> {
    #[inline(always)]
    fn step(&mut self, segment: &Segment, first: usize, mask: u32, ids: Ids<'_>) -> Flow {
        match (self.0)(Step { segment, first, mask, ids }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Halt::Stopped),
        }
    }
}

impl Collector for Visit<'_> {
    const READS_IDS: bool = true;

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, segment: &Segment, homes: Range<usize>) -> Flow {
        for first in homes.clone().step_by(LANES) {
            let end = homes.end.min(first + LANES);
            self.step(segment, first, first_lanes(end - first), segment.ids(first..end)?)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn masked<S: Simd>(&mut self, _: S, segment: &Segment, first: usize, masks: &[u32]) -> Flow {
        for (first, &mask) in (first..).step_by(LANES).zip(masks).filter(|(_, mask)| **mask != 0) {
            self.step(segment, first, mask, ids_under(segment, first, &[mask])?)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn one(&mut self, segment: &Segment, home: usize) -> Flow {
        self.step(segment, home, 1, segment.ids(home..home + 1)?)
    }
}

/// The ids of whole steps where the column has that many left, and always those under the masks.
#[inline(always)]
fn ids_under<'a>(segment: &'a Segment, first: usize, masks: &[u32]) -> Result<Ids<'a>, Damage> {
    let mut end = first + LANES * masks.len();
    if end > segment.objects() {
        end -= masks.last().map_or(0, |mask| mask.leading_zeros() as usize);
    }
    segment.ids(first..end)
}

//! Where hits go: into a count, a list of ids, or a visitor.

use std::ops::{ControlFlow, Range};

use crate::Result;
use crate::read::{Damage, Ids, Image, Tile};
use crate::simd::{LANES, Simd, copy_ids, first_lanes, pack_ids};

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
    pub(crate) fn outcome(flow: Flow, image: &Image) -> Result<()> {
        match flow {
            Ok(()) | Err(Self::Stopped) => Ok(()),
            Err(Self::Damaged(damage)) => Err(image.error(damage)),
        }
    }
}

/// Whether a query goes on.
pub(crate) type Flow = Result<(), Halt>;

/// A receiver of hits, which come as homes.
pub(crate) trait Sink {
    /// Whether ids are worth fetching ahead.
    const READS_IDS: bool;

    /// Takes consecutive homes.
    fn run<S: Simd>(&mut self, simd: S, image: &Image, homes: Range<usize>) -> Flow;

    /// Takes `first + LANES * step + lane` for each set bit of each mask. There may be none.
    fn masked<S: Simd>(&mut self, simd: S, image: &Image, first: usize, masks: &[u32]) -> Flow;

    /// Takes one home.
    fn one(&mut self, image: &Image, home: usize) -> Flow;

    /// Hears which tile a [`Cursor`](super::Cursor) is about to scan.
    #[inline(always)]
    fn enter(&mut self, _tile: &Tile) {}

    /// Hears how many sketches a step compared, and how many exact boxes it needed.
    #[inline(always)]
    fn note_work(&mut self, _comparisons: usize, _exact_tests: u32) {}
}

/// Counts hits, without reading their ids.
pub(crate) struct Count(pub(crate) u64);

impl Sink for Count {
    const READS_IDS: bool = false;

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, _: &Image, homes: Range<usize>) -> Flow {
        self.0 += homes.len() as u64;
        Ok(())
    }

    #[inline(always)]
    fn masked<S: Simd>(&mut self, _: S, _: &Image, _: usize, masks: &[u32]) -> Flow {
        for mask in masks {
            self.0 += u64::from(mask.count_ones());
        }
        Ok(())
    }

    #[inline(always)]
    fn one(&mut self, _: &Image, _: usize) -> Flow {
        self.0 += 1;
        Ok(())
    }
}

/// Appends the ids of hits.
impl Sink for Vec<u64> {
    const READS_IDS: bool = true;

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, image: &Image, homes: Range<usize>) -> Flow {
        copy_ids(image.ids(homes)?, self);
        Ok(())
    }

    #[inline(always)]
    fn masked<S: Simd>(&mut self, simd: S, image: &Image, first: usize, masks: &[u32]) -> Flow {
        pack_ids(simd, ids_under(image, first, masks)?, masks, self);
        Ok(())
    }

    #[inline(always)]
    fn one(&mut self, image: &Image, home: usize) -> Flow {
        self.push(image.id(home)?);
        Ok(())
    }
}

/// Up to [`LANES`] hits: `first + lane` for each set bit of `mask`, with the id `ids[lane]`.
pub(crate) struct Step<'a> {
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
    fn step(&mut self, first: usize, mask: u32, ids: Ids<'_>) -> Flow {
        match (self.0)(Step { first, mask, ids }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Halt::Stopped),
        }
    }
}

impl Sink for Visit<'_> {
    const READS_IDS: bool = true;

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, image: &Image, homes: Range<usize>) -> Flow {
        for first in homes.clone().step_by(LANES) {
            let end = homes.end.min(first + LANES);
            self.step(first, first_lanes(end - first), image.ids(first..end)?)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn masked<S: Simd>(&mut self, _: S, image: &Image, first: usize, masks: &[u32]) -> Flow {
        for (first, &mask) in (first..).step_by(LANES).zip(masks).filter(|(_, mask)| **mask != 0) {
            self.step(first, mask, ids_under(image, first, &[mask])?)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn one(&mut self, image: &Image, home: usize) -> Flow {
        self.step(home, 1, image.ids(home..home + 1)?)
    }
}

/// The ids of whole steps where the column has that many left, and always those under the masks.
#[inline(always)]
fn ids_under<'a>(image: &'a Image, first: usize, masks: &[u32]) -> Result<Ids<'a>, Damage> {
    let mut end = first + LANES * masks.len();
    if end > image.objects() {
        end -= masks.last().map_or(0, |mask| mask.leading_zeros() as usize);
    }
    image.ids(first..end)
}

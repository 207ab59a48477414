//! Collectors, which receive the results of every kind of query.
//!
//! A query reports each result as a *hit*: an object, given as its segment and its home. It reads
//! no ids, so a collector pays only for what it needs. In a join or a batch of range queries, each
//! hit also has a [`Partner`]: the object or the query that it matches.
//!
//! | Collector | Makes |
//! |---|---|
//! | [`Count`] | The number of hits |
//! | `Vec<u64>` | The ids of the hits |
//! | `Vec<Neighbour>` | The hits with their distances |
//! | [`ForEachGroup`] | Calls of a function, with up to 32 hits at a time |
//! | [`IdPairs`] | Chunks of a join's pairs of ids |
//! | [`RowPairCollector`] | Chunks of a join's pairs of row numbers, for tables and aggregates |
//! | [`ByQuery`] | A count or a list of ids for each query of a batch |
//!
//! A collector is never shared. A parallel query gives each thread an instance of its own through
//! [`PerThread`], and the caller merges the instances at the end.

mod by_query;
mod count;
mod for_each;
mod hits;
mod id_pairs;
mod ids;
mod neighbours;
mod pairs;
mod per_thread;
mod row_pairs;

use std::ops::Range;

pub(crate) use self::by_query::{ByQuery, CountsHits};
pub(crate) use self::count::Count;
pub(crate) use self::for_each::{ForEachGroup, ObjectGroup};
pub(crate) use self::hits::{CollectHits, Hits};
pub(crate) use self::id_pairs::{IdPairs, PairRow};
pub use self::neighbours::Neighbour;
pub(crate) use self::pairs::{
    GroupHomes, HitGroup, Order, Pair, PairBatch, PairRun, Partner, PartnerMask, expand_mask,
};
pub(crate) use self::per_thread::PerThread;
pub use self::row_pairs::RowPairs;
pub(crate) use self::row_pairs::{RowPairCollector, RowPairOptions};
use super::stop::{Flow, ScanFlow, Stop};
use crate::Object;
use crate::segment::{ReadResult, Removed, Segment, TileRuns};
use crate::simd::{Ids, LANES, MAX_STEPS, Simd, first_lanes, lanes};

/// A receiver of hits in segments that live for `'a`.
///
/// Only [`hit`](Self::hit) must be implemented. Queries find most hits in bulk, as ranges of homes
/// or as bit masks, and each bulk form has a method that a collector can override for speed.
///
/// The methods that take a `simd` argument are inlined into vector kernels. If a method reports
/// damage, the caller attributes it to the segment that contains the hits.
pub(crate) trait Collector<'a> {
    /// Whether the collector reads the ids of hits. If so, queries prefetch them.
    const READS_IDS: bool;

    /// Whether the collector uses distances. If not, a query may report a distance as 0, which
    /// lets it stop measuring as soon as it knows that an object is near enough.
    #[inline(always)]
    fn reads_distances(&self) -> bool {
        false
    }

    /// Whether a scan should prefetch ids. A collector that only passes hits on can decide that at
    /// run time.
    #[inline(always)]
    fn wants_ids(&self) -> bool {
        Self::READS_IDS
    }

    /// Prefetches what the collector will read for any hits among these homes, besides their ids.
    #[inline(always)]
    fn prefetch(&self, _segment: &Segment, _homes: Range<usize>) {}

    /// Announces the partner of the hits that follow. A partner may be announced more than once.
    /// `order` says whether the user sees the partner or the hit on the left of a pair.
    #[inline(always)]
    fn begin(&mut self, _partner: Partner<'a>, _order: Order) -> Flow {
        Ok(())
    }

    /// Takes one hit. The distance is 0 unless the query measures distances.
    fn hit(&mut self, segment: &'a Segment, home: usize, distance: f64) -> ScanFlow;

    /// Takes the home `first + LANES * step + lane` for each set bit `lane` of each `masks[step]`.
    /// Any mask may be zero.
    #[inline(always)]
    fn masked<S: Simd>(
        &mut self,
        _simd: S,
        segment: &'a Segment,
        first: usize,
        masks: &[u32],
    ) -> ScanFlow {
        for (first, &mask) in (first..).step_by(LANES).zip(masks) {
            lanes(mask).try_for_each(|lane| self.hit(segment, first + lane, 0.0))?;
        }
        Ok(())
    }

    /// Takes all of a range of homes, none of which has been removed.
    #[inline(always)]
    fn run<S: Simd>(
        &mut self,
        _simd: S,
        segment: &'a Segment,
        mut homes: Range<usize>,
    ) -> ScanFlow {
        segment.check_homes(&homes)?;
        homes.try_for_each(|home| self.hit(segment, home, 0.0))
    }

    /// Takes the homes of a range that are not in `removed`.
    #[inline(always)]
    fn run_without<S: Simd>(
        &mut self,
        simd: S,
        segment: &'a Segment,
        homes: Range<usize>,
        removed: &Removed,
    ) -> ScanFlow {
        run_by_masks(self, simd, segment, homes, removed)
    }

    /// Takes the result of a nearest-neighbour search, in order of distance.
    #[inline]
    fn neighbours(&mut self, mut neighbours: impl Iterator<Item = Neighbour<'a>>) -> Flow {
        neighbours.try_for_each(|Neighbour { object: Object { segment, home, .. }, distance }| {
            self.hit(segment, home, distance).map_err(Stop::in_segment(segment))
        })
    }

    /// Takes a batch of a join's results, each with its own partner.
    #[inline(always)]
    fn pairs<S: Simd>(&mut self, simd: S, batch: &PairBatch<'a, '_>) -> ScanFlow {
        let PairBatch { segment, order, .. } = *batch;
        for (homes, _, partners) in batch.groups() {
            for &PartnerMask { partner, mask } in partners {
                self.begin(batch.partner(partner), order)?;
                match homes {
                    GroupHomes::From(first) => self.masked(simd, segment, first, &[mask])?,
                    GroupHomes::Listed(homes) => {
                        lanes(mask)
                            .try_for_each(|lane| self.hit(segment, homes[lane] as usize, 0.0))?;
                    }
                }
            }
        }
        for pair in batch.singles {
            self.begin(batch.partner(pair.partner), order)?;
            self.hit(segment, pair.home as usize, 0.0)?;
        }
        collect_pair_runs(self, simd, batch)
    }

    /// Passes on any results that the collector has buffered. A parallel query calls this whenever
    /// a thread finishes a piece of work.
    #[inline(always)]
    fn flush(&mut self) -> Flow {
        Ok(())
    }

    /// Announces the tile that a [`Cursor`](super::range::Cursor) is about to scan.
    #[inline(always)]
    fn enter_tile(&mut self, _tile: &TileRuns) {}

    /// Reports how many sketches a scan compared and how many exact boxes it read, for `explain`.
    #[inline(always)]
    fn note_work(&mut self, _comparisons: usize, _exact_boxes: u32) {}
}

/// Gives `collector` the homes of a range, apart from any that the log has removed.
#[inline(always)]
pub(crate) fn collect_live<'a, S: Simd, C: Collector<'a> + ?Sized>(
    collector: &mut C,
    simd: S,
    segment: &'a Segment,
    homes: Range<usize>,
) -> ScanFlow {
    match segment.removed() {
        None => collector.run(simd, segment, homes),
        Some(removed) => collector.run_without(simd, segment, homes, removed),
    }
}

/// Gives `collector` the ranges of homes in a batch.
#[inline(always)]
fn collect_pair_runs<'a, S: Simd, C: Collector<'a> + ?Sized>(
    collector: &mut C,
    simd: S,
    batch: &PairBatch<'a, '_>,
) -> ScanFlow {
    for run in batch.runs {
        collector.begin(batch.partner(run.partner), batch.order)?;
        collect_live(collector, simd, batch.segment, run.homes.clone())?;
    }
    Ok(())
}

/// Gives `collector` the homes of a range that are not in `removed`, as masks.
#[inline(always)]
fn run_by_masks<'a, S: Simd, C: Collector<'a> + ?Sized>(
    collector: &mut C,
    simd: S,
    segment: &'a Segment,
    homes: Range<usize>,
    removed: &Removed,
) -> ScanFlow {
    segment.check_homes(&homes)?;
    let mut masks = [0; MAX_STEPS];
    for start in homes.clone().step_by(MAX_STEPS * LANES) {
        let masks = &mut masks[..(homes.end - start).div_ceil(LANES).min(MAX_STEPS)];
        for (first, mask) in (start..).step_by(LANES).zip(&mut *masks) {
            *mask = first_lanes(homes.end - first) & !removed.mask(first);
        }
        collector.masked(simd, segment, start, masks)?;
    }
    Ok(())
}

/// The ids of the homes from `first` on, at least up to the last set bit of `masks`.
///
/// Vector code loads [`LANES`] ids at a time, so the slice covers the last mask in full unless the
/// segment ends sooner.
#[inline(always)]
fn ids_for_masks<'a>(segment: &'a Segment, first: usize, masks: &[u32]) -> ReadResult<Ids<'a>> {
    let mut end = first + LANES * masks.len();
    if end > segment.objects() {
        end -= masks.last().map_or(0, |mask| mask.leading_zeros() as usize);
    }
    segment.ids(first..end)
}

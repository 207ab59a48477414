//! Answering a list of range queries on all threads, with the results in the order of the list.
//!
//! The list is answered a *round* at a time, and the caller consumes one round while the next is
//! being answered. Within a round, each thread takes a few dozen queries at a time.
//!
//! There are three [methods](BatchMethod), and a sample of the queries chooses among them. For very
//! many small windows, the fastest method is the batch join in [`joined`].

mod answers;
mod joined;

use std::ops::{ControlFlow, Range};
use std::sync::atomic::AtomicBool;

use rayon::prelude::*;

use self::answers::{Answers, Round};
use self::joined::{BUCKET, JoinedHits};
use super::collect::{ByQuery, Collector, Count, CountsHits, Order, Partner};
use super::filter::Filter;
use super::range::{MultiWindowQuery, RangeOptions, RangeQuery, SpanList, order_by_tile};
use super::stop::{Flow, Stop, check_cancelled, into_result};
use crate::geometry::bbox::BBox;
use crate::storage::reserve_in_huge_pages;
use crate::wal::Snapshot;
use crate::{Rect, Region, Result};

/// The number of queries that a thread takes at a time. It is small enough to balance the load when
/// a few queries are much larger than the rest.
const QUERIES_PER_TASK: usize = 64;
/// The number of queries in a round of [`BatchMethod::SortedByTile`].
const SORTED_ROUND: usize = 1 << 20;

/// A list of range queries on one snapshot.
pub(crate) struct QueryList<'a, 'b> {
    pub(crate) snapshot: &'a Snapshot,
    pub(crate) filter: Option<&'a Filter>,
    pub(crate) options: RangeOptions,
    /// A distance for each query, which takes the place of `options.distance`.
    pub(crate) distances: Option<&'a [f64]>,
    pub(crate) cancel: Option<&'a AtomicBool>,
    pub(crate) len: usize,
    /// Gives the region at a position. The call is dynamic, so that this module is compiled once
    /// for all types of region.
    pub(crate) region: &'b (dyn Fn(usize) -> Region<'a> + Sync),
}

/// How a list is answered.
enum BatchMethod {
    /// The queries run in the order of the list.
    InOrder,
    /// The queries run in the order of their tiles, so that consecutive ones share cached data.
    SortedByTile,
    /// A join has already found all the hits, and they only have to be put in order.
    Joined(JoinedHits),
}

/// The conditions under which a method is faster than [`BatchMethod::InOrder`]. The queries must be
/// dense enough to share tiles, and have few enough hits that reordering those costs little.
struct Thresholds {
    max_objects_per_query: usize,
    max_mean_hits: f64,
    /// The number of queries that are counted to estimate the mean.
    samples: usize,
}

/// The buffers that a thread reuses from one task to the next.
#[derive(Default)]
struct TaskBuffers<'a> {
    regions: Vec<Region<'a>>,
    windows: Vec<BBox>,
    spans: SpanList<'a>,
}

impl<'a> QueryList<'a, '_> {
    /// Returns the number of hits of each query.
    pub(crate) fn counts(self) -> Result<Vec<u64>> {
        let mut counts = Vec::with_capacity(self.len);
        self.for_each_round(&self.choose_method()?, false, &mut |round| {
            counts.extend(round.answers().map(|(.., hits)| hits.len() as u64));
            ControlFlow::Continue(())
        })?;
        Ok(counts)
    }

    /// Returns each hit as the position of its query and its id.
    pub(crate) fn pairs(self) -> Result<Vec<(u64, u64)>> {
        let (method, mut pairs) = (self.choose_method()?, Vec::new());
        if let BatchMethod::Joined(hits) = &method {
            reserve_in_huge_pages(&mut pairs, hits.len());
        }
        self.for_each_round(&method, true, &mut |round| {
            for (position, ids, hits) in round.answers() {
                pairs.extend(ids[hits].iter().map(|&id| (position, id)));
            }
            ControlFlow::Continue(())
        })?;
        Ok(pairs)
    }

    /// Calls `visitor` on this thread with each query's position and the ids of its hits.
    pub(crate) fn visit(
        self,
        visitor: &mut impl FnMut(u64, &[u64]) -> ControlFlow<()>,
    ) -> Result<()> {
        self.for_each_round(&self.choose_method()?, true, &mut |round| {
            round.answers().try_for_each(|(position, ids, hits)| visitor(position, &ids[hits]))
        })
    }

    fn choose_method(&self) -> Result<BatchMethod> {
        const SORTING: Thresholds =
            Thresholds { max_objects_per_query: 1024, max_mean_hits: 256.0, samples: 16 };
        const JOINING: Thresholds =
            Thresholds { max_objects_per_query: 64, max_mean_hits: 32.0, samples: 256 };
        /// A smaller index fits in the cache, so the order of the queries does not matter.
        const MIN_OBJECTS_TO_SORT: u64 = 1 << 19;
        /// Fewer windows do not repay the cost of setting up a join.
        const MIN_WINDOWS_TO_JOIN: usize = 1 << 16;

        if self.len > 0 && self.query_at(0).plain_window().is_none() {
            let is_large = self.snapshot.len() >= MIN_OBJECTS_TO_SORT;
            let sorts = is_large && self.mean_hits_within(SORTING)?.is_some();
            return Ok(if sorts { BatchMethod::SortedByTile } else { BatchMethod::InOrder });
        }
        if self.len >= MIN_WINDOWS_TO_JOIN
            && let Some(mean_hits) = self.mean_hits_within(JOINING)?
        {
            // A join takes only finite windows. Any other query is marked by an infinite one.
            let window = |at| *(self.region)(at).as_window().unwrap_or(&Rect::EVERYWHERE);
            let mut windows = Vec::new();
            reserve_in_huge_pages(&mut windows, self.len);
            (0..self.len).into_par_iter().map(window).collect_into_vec(&mut windows);
            if windows.par_iter().all(|window| window.0.iter().all(|side| side.is_finite())) {
                let hits = JoinedHits::find(self.snapshot, &windows, mean_hits, self.cancel)?;
                return Ok(BatchMethod::Joined(hits));
            }
        }
        Ok(BatchMethod::InOrder)
    }

    /// Estimates the mean number of hits, and returns it if the list meets the `thresholds`.
    fn mean_hits_within(&self, thresholds: Thresholds) -> Result<Option<f64>> {
        let Thresholds { max_objects_per_query, max_mean_hits, samples } = thresholds;
        if self.snapshot.len() as usize > max_objects_per_query * self.len {
            return Ok(None);
        }
        let positions = (0..self.len).step_by(self.len / samples).take(samples);
        let count = |at| check_cancelled(self.cancel).and_then(|()| self.query_at(at).count());
        let mean = positions.map(count).sum::<Result<u64>>()? as f64 / samples as f64;
        Ok((mean <= max_mean_hits).then_some(mean))
    }

    /// Calls `consume` with each round, while the thread pool answers the next round.
    fn for_each_round(
        &self,
        method: &BatchMethod,
        with_ids: bool,
        consume: &mut dyn FnMut(&Round) -> ControlFlow<()>,
    ) -> Result<()> {
        let size = match method {
            BatchMethod::SortedByTile => SORTED_ROUND,
            BatchMethod::InOrder | BatchMethod::Joined(_) => BUCKET * rayon::current_num_threads(),
        };
        let round = |start: usize| self.round(start..self.len.min(start + size), method, with_ids);
        let mut current = round(0)?;
        while current.positions.end < self.len {
            let mut next = None;
            let flow = rayon::in_place_scope(|scope| {
                scope.spawn(|_| next = Some(round(current.positions.end)));
                consume(&current)
            });
            let Some(next) = next.filter(|_| flow.is_continue()) else { return Ok(()) };
            current = next?;
        }
        let _ = consume(&current);
        Ok(())
    }

    /// Answers the queries at `positions`.
    fn round(
        &self,
        positions: Range<usize>,
        method: &BatchMethod,
        with_ids: bool,
    ) -> Result<Round> {
        let (first, len) = (positions.start, positions.len());
        if let BatchMethod::Joined(hits) = method {
            let buckets = (first / BUCKET..positions.end.div_ceil(BUCKET)).into_par_iter();
            let parts = buckets.map(|bucket| hits.answers(bucket)).collect();
            check_cancelled(self.cancel)?;
            return Ok(Round::new(positions, None, parts, BUCKET));
        }
        let point_of = |number| (self.region)(first + number).anchor_point();
        let order = matches!(method, BatchMethod::SortedByTile)
            .then(|| order_by_tile(self.snapshot.base(), len, point_of));
        let order = order.transpose().map_err(|damage| self.snapshot.error(damage))?;
        let position_of = |turn: usize| first + order.as_ref().map_or(turn, |order| order[turn]);
        let task = |(buffers, ids): &mut (TaskBuffers<'a>, Vec<u64>), start: usize| {
            let positions = (start..len.min(start + QUERIES_PER_TASK)).map(position_of);
            ids.clear();
            let offsets = if with_ids {
                self.run_task(positions, buffers, ids)
            } else {
                self.run_task(positions, buffers, &mut Count(0))
            };
            Ok(Answers { offsets: offsets?, ids: ids.clone() })
        };
        let starts = (0..len).into_par_iter().step_by(QUERIES_PER_TASK);
        let parts = starts.map_init(Default::default, task).collect::<Result<_>>()?;
        Ok(Round::new(positions, order, parts, QUERIES_PER_TASK))
    }

    /// Gives an empty collector the hits of the queries at `positions`, one query after another.
    /// Returns the [offsets](Answers::offsets) of the queries' hits.
    fn run_task(
        &self,
        positions: impl Iterator<Item = usize> + Clone,
        buffers: &mut TaskBuffers<'a>,
        collector: &mut (impl Collector<'a> + CountsHits),
    ) -> Result<Vec<u64>> {
        // Fetching all the regions first lets their cache misses overlap.
        buffers.regions.clear();
        buffers.regions.extend(positions.clone().map(self.region));
        let mut by_query = ByQuery::new(collector, buffers.regions.len());
        into_result(self.run_queries(positions, buffers, &mut by_query))?;
        Ok(by_query.into_offsets())
    }

    fn run_queries(
        &self,
        positions: impl Iterator<Item = usize>,
        TaskBuffers { regions, windows, spans }: &mut TaskBuffers<'a>,
        collector: &mut impl Collector<'a>,
    ) -> Flow {
        windows.clear();
        if self.distances.is_none()
            && self.filter.is_none()
            && self.options.needs_only_boxes(self.snapshot)
        {
            windows.extend(regions.iter().map_while(|region| Some(region.as_window()?.0)));
        }
        if windows.len() == regions.len() {
            check_cancelled(self.cancel)?;
            let base = self.snapshot.base();
            spans.find(&self.snapshot.segments, windows).map_err(Stop::in_segment(base))?;
            let query = MultiWindowQuery { spans, windows, collector };
            return self.snapshot.level.run(query).map_err(Stop::in_segment(base));
        }
        for (number, (&region, position)) in regions.iter().zip(positions).enumerate() {
            check_cancelled(self.cancel)?;
            collector.begin(Partner::Position(number), Order::PartnerFirst)?;
            self.query(region, position).run(collector)?;
        }
        Ok(())
    }

    #[inline]
    fn query_at(&self, position: usize) -> RangeQuery<'a, 'a> {
        self.query((self.region)(position), position)
    }

    #[inline]
    fn query(&self, region: Region<'a>, position: usize) -> RangeQuery<'a, 'a> {
        let distance = self.distances.map(|all| all[position]).or(self.options.distance);
        let options = RangeOptions { distance, ..self.options };
        RangeQuery { snapshot: self.snapshot, filter: self.filter, region, options }
    }
}

//! Nearest-neighbour searches for a group of nearby queries, which share their candidates.
//!
//! Any `k` objects bound the `k`th distance of every query in the group, by the farthest that they
//! can be from the group's bounds. So one search from the group's centre gives such a bound, and one
//! window query then lists all the objects within it. The group is halved recursively, and each half
//! keeps only the candidates within its own, tighter bound. When a part is small, its queries
//! choose from that [`shortlist`](super::shortlist).
//!
//! If the list would be long, because objects are much denser than queries, each query gets a search
//! of its own.

use std::cmp::Ordering;

use super::options::NearestOptions;
use super::search::{NearestFilters, find_neighbours};
use super::shortlist::{Distances, Listed, QUERY_LANES, Walk};
use crate::error::BoxedResult;
use crate::exec::collect::Neighbour;
use crate::exec::range::{Candidate, find_candidates};
use crate::exec::refine::Operand;
use crate::exec::stop::Flow;
use crate::geometry::bbox::{BBox, EMPTY, centre, is_point, union};
use crate::geometry::metric::{Metric, farthest};
use crate::segment::Segment;
use crate::simd::Level;

/// The most neighbours that a group searches for. Keeping more of them in order is too slow.
const MAX_K: usize = 64;
/// Fewer queries than this do not repay a shared search.
const MIN_SHARING: usize = 32;
/// The most candidates that a group lists, for each query and for each neighbour that is wanted.
const MAX_CANDIDATES_PER_QUERY: usize = 4;
const MAX_CANDIDATES_PER_NEIGHBOUR: usize = 16;
/// A part with at most this many queries is not halved again.
const MAX_PART_LEN: usize = 48;

/// Returns whether searches with these options can share their candidates. On the sphere, measuring
/// the shared candidates costs more than the searches that it saves.
pub(crate) fn can_share(options: NearestOptions) -> bool {
    options.metric == Metric::Plane && (1..=MAX_K).contains(&options.k)
}

/// The bounding box of a query, and the number by which the caller knows the query.
#[derive(Clone, Copy)]
pub(crate) struct GroupQuery {
    pub(crate) bbox: BBox,
    pub(crate) number: u32,
}

/// The memory that the parts of a group reuse.
#[derive(Default)]
struct Buffers<'a> {
    operands: Vec<Operand<'a>>,
    distances: Distances,
    neighbours: Vec<Neighbour<'a>>,
}

/// The searches for the neighbours of some queries among the objects of `segments`.
pub(crate) struct GroupSearch<'s, 'a> {
    pub(crate) level: Level,
    pub(crate) segments: &'a [Segment],
    pub(crate) options: NearestOptions,
    /// Returns the geometry of the query with this number.
    pub(crate) geometry_of: &'s dyn Fn(u32) -> BoxedResult<Operand<'a>>,
    /// Takes the number of a query and its neighbours, as [`find_neighbours`] returns them.
    pub(crate) found: &'s mut dyn FnMut(u32, &[Neighbour<'a>]) -> Flow,
}

impl<'a> GroupSearch<'_, 'a> {
    /// Finds the neighbours of each query, with shared candidates wherever that is faster.
    pub(crate) fn search_together(&mut self, queries: &mut [GroupQuery]) -> Flow {
        if queries.len() < MIN_SHARING || !can_share(self.options) {
            return self.search_each(queries);
        }
        let bounds = union_of(queries);
        if let Some(candidates) = self.candidates(&bounds, queries.len())? {
            let list =
                Vec::from_iter(candidates.iter().map(|it| Listed { gap: 0.0, candidate: it }));
            return self.search_among(queries, &list, &mut Buffers::default());
        }
        match halve(queries, &bounds) {
            Some(halves) => halves.into_iter().try_for_each(|half| self.search_together(half)),
            None => self.search_each(queries),
        }
    }

    /// Runs a search of the index for each query.
    pub(crate) fn search_each(&mut self, queries: &mut [GroupQuery]) -> Flow {
        // Many objects may lie at one place, where each search would have to read all of them.
        // Sorting brings equal boxes together, so that they share one search.
        queries.sort_unstable_by(|a, b| a.bbox.partial_cmp(&b.bbox).unwrap_or(Ordering::Equal));
        let (mut neighbours, mut previous_box) = (Vec::new(), None);
        for query in queries {
            let from = self.operand(query)?;
            let own_box = from.is_known_box().then_some(from.bbox);
            if own_box.is_none() || own_box != previous_box {
                neighbours = find_neighbours(
                    self.level,
                    self.segments,
                    &from,
                    self.options,
                    NearestFilters::NONE,
                )?;
            }
            previous_box = own_box;
            (self.found)(query.number, &neighbours)?;
        }
        Ok(())
    }

    /// Lists every object that may be a neighbour of a query in `bounds`, unless there are too many.
    fn candidates(&self, bounds: &BBox, queries: usize) -> BoxedResult<Option<Vec<Candidate<'a>>>> {
        let Self { level, segments, options, .. } = *self;
        let NearestOptions { k, metric, max_distance, boxes, .. } = options;
        let [x, y] = centre(bounds);
        let by_boxes = NearestOptions { ties: false, boxes: true, ..options };
        let nearest = find_neighbours(
            level,
            segments,
            &Operand::of_box([x, y, x, y]),
            by_boxes,
            NearestFilters::NONE,
        )?;
        let mut reach = if nearest.len() < k { f64::INFINITY } else { 0.0 };
        for neighbour in nearest {
            reach = farthest(bounds, &neighbour.object.rect()?.0).max(reach);
        }
        let windows = metric.windows(bounds, reach.min(max_distance));
        let limit = MAX_CANDIDATES_PER_QUERY * queries + MAX_CANDIDATES_PER_NEIGHBOUR * k;
        find_candidates(level, segments, &windows, boxes, limit)
    }

    /// Finds the neighbours of each query, all of which are in `list`.
    fn search_among(
        &mut self,
        queries: &mut [GroupQuery],
        list: &[Listed<'_, 'a>],
        buffers: &mut Buffers<'a>,
    ) -> Flow {
        let bounds = union_of(queries);
        let mut list = self.narrow(list, &bounds);
        if queries.len() > MAX_PART_LEN
            && list.len() > self.options.k + 1
            && let Some(halves) = halve(queries, &bounds)
        {
            return halves.into_iter().try_for_each(|half| self.search_among(half, &list, buffers));
        }
        list.sort_unstable_by_key(|listed| listed.gap.to_bits());
        let Buffers { operands, distances, neighbours } = buffers;
        for queries in queries.chunks(QUERY_LANES) {
            operands.clear();
            for query in queries {
                operands.push(self.operand(query)?);
            }
            self.level.run(Walk {
                queries: operands,
                list: &list,
                options: self.options,
                distances,
            })?;
            for (lane, query) in queries.iter().enumerate() {
                distances.neighbours(lane, &list, self.options, neighbours);
                (self.found)(query.number, neighbours)?;
            }
        }
        Ok(())
    }

    /// Returns the candidates of `list` that may be a neighbour of a query in `bounds`.
    fn narrow<'c>(&self, list: &[Listed<'c, 'a>], bounds: &BBox) -> Vec<Listed<'c, 'a>> {
        let NearestOptions { k, max_distance, .. } = self.options;
        let mut reach = max_distance;
        if list.len() > k {
            // Distances are never negative, so their bits sort in the same order.
            let to_farthest = |it: &Listed<'_, '_>| farthest(bounds, &it.candidate.operand.bbox);
            let mut bits = Vec::from_iter(list.iter().map(|it| to_farthest(it).to_bits()));
            reach = reach.min(f64::from_bits(*bits.select_nth_unstable(k - 1).1));
        }
        let (mut near, mut len) = (list.to_vec(), 0);
        for &Listed { candidate, .. } in list {
            let gap = Metric::Plane.between(bounds, &candidate.operand.bbox);
            near[len] = Listed { gap, candidate };
            len += usize::from(gap <= reach);
        }
        near.truncate(len);
        near
    }

    #[inline]
    fn operand(&self, query: &GroupQuery) -> BoxedResult<Operand<'a>> {
        if is_point(&query.bbox) {
            return Ok(Operand::of_box(query.bbox));
        }
        (self.geometry_of)(query.number)
    }
}

fn union_of(queries: &[GroupQuery]) -> BBox {
    queries.iter().map(|query| query.bbox).fold(EMPTY, union)
}

/// Divides queries at the middle of the longer side of their `bounds`. Returns `None` if they all
/// start in the same half.
fn halve<'q>(queries: &'q mut [GroupQuery], bounds: &BBox) -> Option<[&'q mut [GroupQuery]; 2]> {
    let axis = usize::from(bounds[3] - bounds[1] > bounds[2] - bounds[0]);
    let (middle, mut lower) = (centre(bounds)[axis], 0);
    for at in 0..queries.len() {
        // Always swapping avoids a branch that the CPU could not predict.
        let is_lower = queries[at].bbox[axis] < middle;
        queries.swap(at, lower);
        lower += usize::from(is_lower);
    }
    (0 < lower && lower < queries.len()).then(|| queries.split_at_mut(lower).into())
}

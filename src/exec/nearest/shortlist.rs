//! Choosing the neighbours of a few nearby queries from a short list of candidates that they share.
//!
//! The queries take one vector lane each, and the list is walked nearest first. Each candidate is
//! measured from all the queries at once, and a sorting network keeps each query's `k` smallest
//! distances. The walk ends when the next candidate is beyond every query's `k`th distance.

use super::options::NearestOptions;
use crate::error::BoxedResult;
use crate::exec::collect::Neighbour;
use crate::exec::range::Candidate;
use crate::exec::refine::{Operand, distance};
use crate::geometry::bbox::{BBox, intersects, is_point};
use crate::geometry::exact::{NodeRole, Prepared};
use crate::geometry::metric::{square_between, square_to_nearest_end};
use crate::simd::{Kernel, Simd};

/// The number of queries that walk a list together.
pub(super) const QUERY_LANES: usize = 8;

/// A number for each query.
type PerQuery = [f64; QUERY_LANES];

/// A candidate, with a lower bound on its distance from any of the queries.
#[derive(Clone, Copy)]
pub(super) struct Listed<'c, 'a> {
    pub(super) gap: f64,
    pub(super) candidate: &'c Candidate<'a>,
}

/// The outcome of a [`Walk`]. Its buffers are reused by the next walk.
#[derive(Default)]
pub(super) struct Distances {
    /// The position in the list of each candidate that was measured, and its distances. One that is
    /// beyond the query's `k`th distance may be any greater number.
    to_candidates: Vec<(usize, PerQuery)>,
    /// The `k` smallest distances in ascending order, none of them above the maximum distance.
    smallest: Vec<PerQuery>,
}

impl Distances {
    /// Replaces `found` with the neighbours of the query in `lane`, sorted by distance and then id.
    #[inline]
    pub(super) fn neighbours<'a>(
        &self,
        lane: usize,
        list: &[Listed<'_, 'a>],
        NearestOptions { k, ties, .. }: NearestOptions,
        found: &mut Vec<Neighbour<'a>>,
    ) {
        let bound = self.smallest[k - 1][lane];
        found.clear();
        for &(at, ref distances) in &self.to_candidates {
            if distances[lane] <= bound {
                found.push(Neighbour {
                    object: list[at].candidate.object,
                    distance: distances[lane],
                });
            }
        }
        found.sort_unstable_by_key(|it| (it.distance.to_bits(), it.id()));
        found.truncate(if ties { usize::MAX } else { k });
    }
}

/// The kernel that measures the candidates of `list`, which is sorted by gap, from `queries`. The
/// metric must be that of the plane.
pub(super) struct Walk<'w, 'c, 'a> {
    /// From 1 to [`QUERY_LANES`] queries.
    pub(super) queries: &'w [Operand<'a>],
    pub(super) list: &'w [Listed<'c, 'a>],
    pub(super) options: NearestOptions,
    pub(super) distances: &'w mut Distances,
}

impl Kernel for Walk<'_, '_, '_> {
    type Output = BoxedResult<()>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> BoxedResult<()> {
        let Self { queries, list, options, distances: Distances { to_candidates, smallest } } =
            self;
        let NearestOptions { k, metric, max_distance, .. } = options;
        to_candidates.clear();
        smallest.clear();
        smallest.resize(k, [max_distance; QUERY_LANES]);
        // Spare lanes repeat the last query.
        let last = queries.len() - 1;
        let points = [0, 1].map(|axis| per_query(|lane| queries[lane.min(last)].bbox[axis]));
        let are_points = queries.iter().all(|it| is_point(&it.bbox));

        for (at, &Listed { gap, candidate: Candidate { operand, .. } }) in list.iter().enumerate() {
            let bounds = smallest[k - 1];
            if bounds.iter().fold(true, |all, &bound| all & (gap > bound)) {
                break;
            }
            let mut measured = [f64::NAN; QUERY_LANES];
            if are_points {
                measured = roots(squares_to_box(&points, &operand.bbox));
                if (0..QUERY_LANES).fold(true, |all, lane| all & (measured[lane] > bounds[lane])) {
                    continue;
                }
                if !operand.is_box()? {
                    measured = roots(squares_to_shape(&points, operand.prepared()?));
                }
            }
            if measured.iter().fold(false, |any, it| any | it.is_nan()) {
                for lane in 0..QUERY_LANES {
                    if lane > last {
                        measured[lane] = measured[last];
                    } else if measured[lane].is_nan() {
                        measured[lane] = distance(metric, &queries[lane], operand, bounds[lane])?;
                    }
                }
            }
            to_candidates.push((at, measured));
            for kept in smallest.iter_mut() {
                let (a, b) = (*kept, measured);
                *kept = per_query(|lane| if a[lane] < b[lane] { a[lane] } else { b[lane] });
                measured = per_query(|lane| if a[lane] > b[lane] { a[lane] } else { b[lane] });
            }
        }
        Ok(())
    }
}

/// Returns the square of the distance from each point to a box. A negative result, whose root is
/// NaN, means that the general search must measure that distance.
#[inline(always)]
fn squares_to_box([xs, ys]: &[PerQuery; 2], bbox: &BBox) -> PerQuery {
    per_query(|lane| {
        square_between(&[xs[lane], ys[lane], xs[lane], ys[lane]], bbox).unwrap_or(-1.0)
    })
}

/// Works like [`squares_to_box`], for a shape. It measures only shapes of a few edges.
#[inline(always)]
fn squares_to_shape([xs, ys]: &[PerQuery; 2], shape: &Prepared) -> PerQuery {
    let (bbox, point_box) =
        (shape.bounds(), |lane: usize| [xs[lane], ys[lane], xs[lane], ys[lane]]);
    if shape.root().role != NodeRole::Leaf {
        return [-1.0; QUERY_LANES];
    }
    // A point in the shape's box may be inside the shape.
    let mut least =
        per_query(|lane| if intersects(&point_box(lane), &bbox) { -1.0 } else { f64::INFINITY });
    for edge in shape.edge_ends(shape.root()) {
        least = per_query(
            #[inline(always)]
            |lane| {
                let square = square_to_nearest_end([xs[lane], ys[lane]], edge).unwrap_or(-1.0);
                if square < least[lane] { square } else { least[lane] }
            },
        );
    }
    least
}

/// Returns the square root of each number.
#[inline(always)]
fn roots(squares: PerQuery) -> PerQuery {
    per_query(|lane| squares[lane].sqrt())
}

/// Like `array::from_fn`, but always inlined, so that the compiler vectorises the loop.
#[inline(always)]
fn per_query(value: impl Fn(usize) -> f64) -> PerQuery {
    let mut values = [0.0; QUERY_LANES];
    for (lane, slot) in values.iter_mut().enumerate() {
        *slot = value(lane);
    }
    values
}

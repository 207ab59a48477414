//! The distance between two prepared shapes.
//!
//! The distance between disjoint shapes is the distance between their nearest edges.
//! [`ClosestEdgeSearch`] finds those by a branch-and-bound traversal of both shapes' trees. The
//! caller must first check whether the shapes intersect, since their distance is then 0.

use super::edges::split_larger;
use super::locate::Incidence;
use super::prepared::Node;
use super::{Prepared, relate};
use crate::geometry::bbox::{BBox, intersects};
use crate::geometry::metric::Metric;

/// Returns whether two shapes in longitude and latitude intersect after one is shifted by 360° or
/// 720°, in either direction. For example, longitudes 190° and −170° are the same place.
///
/// It does not test the shapes without a shift.
pub(crate) fn intersect_modulo_360([a, b]: [&Prepared; 2]) -> bool {
    // Shifting makes a copy, so shift the shape with fewer vertices.
    let (small, large) = if a.vertices.len() <= b.vertices.len() { (a, b) } else { (b, a) };
    let [xmin, ymin, xmax, ymax] = small.bounds();
    [-720.0, -360.0, 360.0, 720.0].into_iter().any(|shift| {
        intersects(&[xmin + shift, ymin, xmax + shift, ymax], &large.bounds())
            && relate::intersects(large, &small.shifted(shift))
    })
}

/// Returns the minimum distance between an edge of one shape and an edge of the other. The shapes
/// must not intersect.
///
/// Two arguments let the search end early. If the distance exceeds `limit`, the result is some
/// value above `limit`, possibly infinity. Once the search finds a distance of at most `stop_at`,
/// it returns that distance, which may not be the minimum.
pub(crate) fn distance_between_edges(
    metric: Metric,
    shapes: [&Prepared; 2],
    limit: f64,
    stop_at: f64,
) -> f64 {
    let mut search = ClosestEdgeSearch {
        metric,
        shapes,
        limit,
        stop_at,
        only_rings: false,
        best: f64::INFINITY,
    };
    search.descend(shapes.map(Prepared::root));
    search.best
}

/// Returns the distance from a point inside a shape's polygons to the nearest ring, or 0 if the
/// point is in no polygon. A disk around the point with at most that radius lies inside the shape.
pub(crate) fn clearance(metric: Metric, point: &BBox, shape: &Prepared) -> f64 {
    let mut is_inside = false;
    shape.locate(&[point[0], point[1]], &mut |incidence| {
        is_inside |= matches!(incidence, Incidence::Inside(_))
    });
    if is_inside { distance_to_rings(metric, &Prepared::of_boxes(&[*point]), shape) } else { 0.0 }
}

/// Returns the distance from the shape `from` to the nearest polygon ring of the shape `to`.
fn distance_to_rings(metric: Metric, from: &Prepared, to: &Prepared) -> f64 {
    let (shapes, limit) = ([from, to], f64::INFINITY);
    let mut search =
        ClosestEdgeSearch { metric, shapes, limit, stop_at: 0.0, only_rings: true, best: limit };
    search.descend(shapes.map(Prepared::root));
    search.best
}

/// The state of a depth-first search for the nearest pair of edges of two shapes.
struct ClosestEdgeSearch<'a> {
    metric: Metric,
    shapes: [&'a Prepared; 2],
    /// Nodes and edges whose boxes are farther apart than this are skipped.
    limit: f64,
    /// The search ends once it has found a distance of at most this.
    stop_at: f64,
    /// Whether to ignore the points and lines of the second shape.
    only_rings: bool,
    /// The smallest distance found so far, which is infinite at first.
    best: f64,
}

impl ClosestEdgeSearch<'_> {
    /// Searches the pairs of edges under one node of each shape.
    fn descend(&mut self, nodes @ [a, b]: [&Node; 2]) {
        let Self { metric, shapes, .. } = *self;
        if self.only_rings && b.dimension < 2 {
            return;
        }
        if let Some(pairs) = split_larger(shapes, nodes) {
            let gaps = pairs.map(|[a, b]| metric.between(&a.bounds, &b.bounds));
            // Searching the nearer pair first makes it likelier that the other can be pruned.
            let nearer = usize::from(gaps[1] < gaps[0]);
            for next in [nearer, 1 - nearer] {
                if self.may_improve(gaps[next]) {
                    self.descend(pairs[next]);
                }
            }
            return;
        }
        for one in shapes[0].edges_of(a) {
            if !self.may_improve(metric.between(&one.bounds(), &b.bounds)) {
                continue;
            }
            for other in shapes[1].edges_of(b) {
                let gap = metric.between(&one.bounds(), &other.bounds());
                if self.may_improve(gap) {
                    self.best = self.best.min(metric.between_segments(one.ends, other.ends, gap));
                }
            }
        }
    }

    /// Returns whether to search the edges in two boxes that are `gap` apart. The boxes are skipped
    /// if their edges must be beyond the limit, or no nearer than the best pair so far. They are
    /// also skipped once a distance of at most `stop_at` has been found.
    fn may_improve(&self, gap: f64) -> bool {
        let lower_bound = self.metric.lower_bound(gap);
        lower_bound <= self.limit
            && lower_bound < self.best
            && (self.best > self.stop_at || self.best.is_infinite())
    }
}

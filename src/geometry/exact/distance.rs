//! The distance between two shapes.

use super::edges::split;
use super::locate::Sighting;
use super::prepared::Node;
use super::{Prepared, relate};
use crate::geometry::bbox::{BBox, intersects};
use crate::geometry::metric::Metric;

/// Whether shapes meet once their longitudes are counted alike.
pub(crate) fn intersect_modulo_360([a, b]: [&Prepared; 2]) -> bool {
    let (small, large) = if a.vertices.len() <= b.vertices.len() { (a, b) } else { (b, a) };
    let [xmin, ymin, xmax, ymax] = small.bounds();
    [-720.0, -360.0, 360.0, 720.0].into_iter().any(|turns| {
        intersects(&[xmin + turns, ymin, xmax + turns, ymax], &large.bounds())
            && relate::intersects(large, &small.shifted(turns))
    })
}

/// The least distance between edges that do not meet, if it is at most `limit`. Any that is at most
/// `enough` will do.
pub(crate) fn distance_between_edges(
    metric: Metric,
    shapes: [&Prepared; 2],
    limit: f64,
    enough: f64,
) -> f64 {
    let mut closest =
        Closest { metric, shapes, limit, enough, only_rings: false, found: f64::INFINITY };
    closest.descend(shapes.map(Prepared::root));
    closest.found
}

/// How far a point lies inside the edges of a shape's polygons, or 0 if it is in none.
pub(crate) fn clearance(metric: Metric, point: &BBox, shape: &Prepared) -> f64 {
    let mut is_inside = false;
    shape.survey(&[point[0], point[1]], &mut |sighting| {
        is_inside |= matches!(sighting, Sighting::Inside(_))
    });
    if is_inside { to_rings(metric, &Prepared::of_boxes(&[*point]), shape) } else { 0.0 }
}

/// The distance from a shape to the rings of another.
fn to_rings(metric: Metric, from: &Prepared, to: &Prepared) -> f64 {
    let (shapes, limit) = ([from, to], f64::INFINITY);
    let mut closest =
        Closest { metric, shapes, limit, enough: 0.0, only_rings: true, found: limit };
    closest.descend(shapes.map(Prepared::root));
    closest.found
}

struct Closest<'a> {
    metric: Metric,
    shapes: [&'a Prepared; 2],
    limit: f64,
    enough: f64,
    /// Whether the points and lines of the second shape are passed over.
    only_rings: bool,
    found: f64,
}

impl Closest<'_> {
    fn descend(&mut self, nodes @ [a, b]: [&Node; 2]) {
        let Self { metric, shapes, .. } = *self;
        if self.only_rings && b.dimension < 2 {
            return;
        }
        if let Some(pairs) = split(shapes, nodes) {
            let gaps = pairs.map(|[a, b]| metric.between(&a.bounds, &b.bounds));
            let nearer = usize::from(gaps[1] < gaps[0]);
            for next in [nearer, 1 - nearer] {
                if self.is_worth(gaps[next]) {
                    self.descend(pairs[next]);
                }
            }
            return;
        }
        for one in shapes[0].edges_of(a) {
            if !self.is_worth(metric.between(&one.bounds(), &b.bounds)) {
                continue;
            }
            for other in shapes[1].edges_of(b) {
                let gap = metric.between(&one.bounds(), &other.bounds());
                if self.is_worth(gap) {
                    self.found = self.found.min(metric.between_segments(one.ends, other.ends, gap));
                }
            }
        }
    }

    /// Whether boxes this far apart may hold better edges.
    fn is_worth(&self, gap: f64) -> bool {
        let least = self.metric.at_least(gap);
        least <= self.limit
            && least < self.found
            && (self.found > self.enough || self.found.is_infinite())
    }
}

//! The distance in the plane from a point to the edges of a prepared shape.
//!
//! This gives the same bits as [`distance_between_edges`](super::distance_between_edges) does for a
//! point. It is faster, because the point need not be prepared, and because most edges are nearest
//! to the point at one of their ends.

use super::Prepared;
use super::prepared::{Node, NodeRole};
use crate::geometry::bbox::{Xy, bounds_of};
use crate::geometry::metric::{Metric, square_to_nearest_end};

/// Returns the distance from a point to the nearest edge of a shape. The point must not lie on an
/// edge. `limit` and `stop_at` are as for [`distance_between_edges`](super::distance_between_edges).
#[inline]
pub(crate) fn distance_to_edges(point: Xy, shape: &Prepared, limit: f64, stop_at: f64) -> f64 {
    let mut search = PointSearch { point, shape, limit, stop_at, best: f64::INFINITY };
    match shape.root() {
        leaf if leaf.role == NodeRole::Leaf => search.measure(leaf),
        root => search.descend(root),
    }
    search.best
}

/// The state of a depth-first search for the edge that is nearest to a point.
struct PointSearch<'a> {
    point: Xy,
    shape: &'a Prepared,
    limit: f64,
    stop_at: f64,
    /// The smallest distance found so far, which is infinite at first.
    best: f64,
}

impl PointSearch<'_> {
    /// Searches the children of a node, the nearer one first.
    fn descend(&mut self, node: &Node) {
        let (children, [x, y]) = (self.shape.children(node), self.point);
        let gaps = children.map(|child| Metric::Plane.between(&[x, y, x, y], &child.bounds));
        let nearer = usize::from(gaps[1] < gaps[0]);
        for next in [nearer, 1 - nearer] {
            let is_finished = self.best <= self.stop_at && self.best.is_finite();
            if gaps[next] <= self.limit && gaps[next] < self.best && !is_finished {
                match children[next] {
                    leaf if leaf.role == NodeRole::Leaf => self.measure(leaf),
                    inner => self.descend(inner),
                }
            }
        }
    }

    /// Measures the edges of a leaf.
    #[inline(always)]
    fn measure(&mut self, leaf: &Node) {
        let (point @ [x, y], mut least_square) = (self.point, f64::INFINITY);
        for edge in self.shape.edge_ends(leaf) {
            if let Some(square) = square_to_nearest_end(point, edge) {
                least_square = if square < least_square { square } else { least_square };
                continue;
            }
            let gap = Metric::Plane.between(&[x, y, x, y], &bounds_of(edge));
            if gap <= self.limit && gap < self.best {
                self.best = self.best.min(Metric::Plane.between_segments([point; 2], edge, gap));
            }
        }
        self.best = self.best.min(least_square.sqrt());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Shape;
    use crate::geometry::exact::distance_between_edges;

    #[test]
    fn the_distance_has_the_bits_of_the_general_search_at_every_scale() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut measured = 0;
        for case in 0..20_000 {
            // Whole numbers give ties and axis-aligned edges. A far point sees both ends as equal.
            let scale = libm::scalbn(1.0, [0, random.i32(-1070..960)][case % 2]);
            let mut number = |size: f64| match case % 3 {
                0 => f64::from(random.i32(-6..=6)) * size,
                _ => (random.f64() - 0.5) * size,
            };
            let mut vertex = || format!("{:e} {:e}", number(scale), number(scale));
            let vertices = Vec::from_iter((0..2 + case % 23).map(|_| vertex())).join(", ");
            let line = Shape::from_wkt(&format!("LINESTRING ({vertices})")).unwrap();
            let line = Prepared::of_wkb(&line.wkb).unwrap();
            let far = scale * [1.0, 3.0, 1e4, 1e8, 1e16][case % 5];
            let [x, y] = [number(far), number([scale, far][case % 7 % 2])];
            if line.encloses(&[x, y, x, y]).is_some() {
                let shapes = [&Prepared::of_boxes(&[[x, y, x, y]]), &line];
                let expected = distance_between_edges(Metric::Plane, shapes, f64::INFINITY, 0.0);
                for limit in [f64::INFINITY, expected] {
                    let found = distance_to_edges([x, y], &line, limit, 0.0);
                    assert_eq!(found, expected, "{x:e} {y:e} to {vertices}");
                }
                let limit = expected.next_down();
                assert!(distance_to_edges([x, y], &line, limit, limit) > limit);
                measured += 1;
            }
        }
        assert!(measured > 19_000);
    }
}

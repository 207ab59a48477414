//! Point location: finding the edges that a point lies on, and the polygons that it lies in.
//!
//! The test is ray casting with the even-odd rule. A point is inside a polygon if a ray from the
//! point to the right crosses the polygon's rings an odd number of times. A vertex at exactly the
//! height of the ray counts as below it, so a crossing at a vertex is counted once.
//!
//! Most edges are never read. If a chain of edges lies entirely to the right of the point, it
//! crosses the ray an odd number of times exactly when its two ends are on opposite sides of the
//! ray. So the search descends only into the nodes whose bounding boxes contain the point.

use std::cmp::Ordering;
use std::ops::ControlFlow::{Break, Continue};

use super::Prepared;
use super::edges::Edge;
use super::orient::{compare, orient};
use super::prepared::{Node, NodeRole};
use crate::geometry::bbox::{BBox, Xy, intersects, is_point};

/// A point on which exact comparisons can be made: either a pair of floating-point coordinates, or
/// a [`CrossingPoint`](super::crossing::CrossingPoint), which floating point cannot represent.
pub(super) trait ExactPoint {
    /// Compares the point's coordinate on `axis` (0 for x, 1 for y) with `value`.
    fn compare(&self, axis: usize, value: f64) -> Ordering;

    /// Returns the side of the line from `a` to `b` on which the point lies, as [`orient`] does.
    fn orientation(&self, a: Xy, b: Xy) -> Ordering;

    /// Returns whether the point lies in a box, including its boundary.
    #[inline(always)]
    fn is_in(&self, bounds: &BBox) -> bool {
        (0..2).all(|n| self.compare(n, bounds[n]).is_ge() && self.compare(n, bounds[n + 2]).is_le())
    }
}

impl ExactPoint for Xy {
    #[inline(always)]
    fn compare(&self, axis: usize, value: f64) -> Ordering {
        compare(self[axis], value)
    }

    #[inline(always)]
    fn orientation(&self, a: Xy, b: Xy) -> Ordering {
        orient(a, b, *self)
    }

    #[inline(always)]
    fn is_in(&self, bounds: &BBox) -> bool {
        intersects(&[self[0], self[1], self[0], self[1]], bounds)
    }
}

/// One thing that [`Prepared::locate`] finds at a point.
pub(super) enum Incidence {
    /// The point lies on this edge.
    Edge(Edge),
    /// The point is inside the polygon with this part number.
    ///
    /// For a point on the polygon's boundary, this describes a perturbed point instead: one moved
    /// an infinitesimal distance to the right, and then a far smaller distance up.
    Inside(u32),
}

impl Prepared {
    /// Calls `report` for each edge that `point` lies on, and for each polygon that it is inside.
    #[inline]
    pub(super) fn locate(&self, point: &impl ExactPoint, report: &mut impl FnMut(Incidence)) {
        self.locate_in_parts(self.root(), point, report);
    }

    /// Does the work of [`locate`](Self::locate) for the parts under `node`.
    fn locate_in_parts(
        &self,
        node: &Node,
        point: &impl ExactPoint,
        report: &mut impl FnMut(Incidence),
    ) {
        if !point.is_in(&node.bounds) {
        } else if node.role == NodeRole::Parts {
            self.children(node)
                .into_iter()
                .for_each(|child| self.locate_in_parts(child, point, report));
        } else if self.has_odd_crossings(node, point, report) && node.dimension == 2 {
            report(Incidence::Inside(node.part));
        }
    }

    /// Returns whether the ray from `point` crosses the edges under `node` an odd number of times.
    /// Edges that the point lies on are reported instead of counted.
    ///
    /// The node must belong to a single part, and its bounding box must contain the point.
    fn has_odd_crossings(
        &self,
        node: &Node,
        point: &impl ExactPoint,
        report: &mut impl FnMut(Incidence),
    ) -> bool {
        let is_above = |vertex: Xy| point.compare(1, vertex[1]).is_lt();
        let mut odd = false;
        if node.role != NodeRole::Leaf {
            for child in self.children(node) {
                if point.is_in(&child.bounds) {
                    odd ^= self.has_odd_crossings(child, point, report);
                } else if node.role == NodeRole::Chain {
                    // The chain's ends decide. A whole ring needs no such test: if its box does not
                    // contain the point, it crosses the ray an even number of times.
                    let [first, last] = self.ends(child);
                    odd ^= point.compare(0, first[0]).is_lt() & (is_above(first) != is_above(last));
                }
            }
            return odd;
        }
        for edge @ Edge { ends: [a, b], .. } in self.edges_of(node) {
            let straddles = is_above(a) != is_above(b);
            if !point.is_in(&edge.bounds()) {
                odd ^= straddles & point.compare(0, a[0]).is_lt();
                continue;
            }
            match point.orientation(a, b) {
                Ordering::Equal => report(Incidence::Edge(edge)),
                // The ray crosses an upward edge if the point is on its left, and a downward edge
                // if the point is on its right.
                side => odd ^= straddles & (side.is_gt() == is_above(b)),
            }
        }
        odd
    }

    /// Classifies a finite box against the shape. Returns `None` if any edge of the shape
    /// intersects the box. Otherwise the box is either entirely inside a polygon, which gives
    /// `Some(true)`, or entirely outside the shape, which gives `Some(false)`.
    pub(crate) fn encloses(&self, bbox: &BBox) -> Option<bool> {
        let mut stop_at =
            |edge: Edge| if edge.intersects_box(bbox) { Break(()) } else { Continue(()) };
        if !is_point(bbox) && self.edges_in(self.root(), bbox, &mut stop_at).is_break() {
            return None;
        }
        // The box is a point or no edge intersects it, so one corner decides for the whole box.
        let (mut touched, mut inside) = (false, false);
        self.locate(&[bbox[0], bbox[1]], &mut |incidence| match incidence {
            Incidence::Edge(_) => touched = true,
            Incidence::Inside(_) => inside = true,
        });
        (!touched).then_some(inside)
    }
}

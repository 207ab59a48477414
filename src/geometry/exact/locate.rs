//! Where a point or a box lies in a shape.
//!
//! A point is inside a polygon if a ray from it to the right crosses the rings an odd number of
//! times. For a chain that lies wholly to the right, its two ends tell that. So only the nodes
//! whose boxes hold the point are opened.

use std::cmp::Ordering;
use std::ops::ControlFlow::{Break, Continue};

use super::Prepared;
use super::edges::Edge;
use super::orient::{compare, orient};
use super::prepared::{Node, Role};
use crate::geometry::bbox::Xy;
use crate::geometry::bbox::{BBox, is_point};

/// A point, which floating point may not be able to hold.
pub(super) trait Site {
    /// Its coordinate on an axis, against `value`.
    fn compare(&self, axis: usize, value: f64) -> Ordering;

    /// As [`orient`].
    fn side(&self, a: Xy, b: Xy) -> Ordering;

    #[inline(always)]
    fn is_in(&self, bounds: &BBox) -> bool {
        (0..2).all(|n| self.compare(n, bounds[n]).is_ge() && self.compare(n, bounds[n + 2]).is_le())
    }
}

impl Site for Xy {
    #[inline(always)]
    fn compare(&self, axis: usize, value: f64) -> Ordering {
        compare(self[axis], value)
    }

    #[inline(always)]
    fn side(&self, a: Xy, b: Xy) -> Ordering {
        orient(a, b, *self)
    }

    #[inline(always)]
    fn is_in(&self, bounds: &BBox) -> bool {
        crate::geometry::bbox::intersects(&[self[0], self[1], self[0], self[1]], bounds)
    }
}

/// What there is at a site.
pub(super) enum Sighting {
    /// An edge that holds it.
    Edge(Edge),
    /// The number of a polygon that holds the points just to its right, and up by far less.
    Inside(u32),
}

impl Prepared {
    /// Tells all that there is at a site.
    #[inline]
    pub(super) fn survey(&self, site: &impl Site, tell: &mut impl FnMut(Sighting)) {
        self.survey_parts(self.root(), site, tell);
    }

    fn survey_parts(&self, node: &Node, site: &impl Site, tell: &mut impl FnMut(Sighting)) {
        if !site.is_in(&node.bounds) {
        } else if node.role == Role::Parts {
            self.children(node).into_iter().for_each(|child| self.survey_parts(child, site, tell));
        } else if self.crosses_oddly(node, site, tell) && node.dimension == 2 {
            tell(Sighting::Inside(node.part));
        }
    }

    /// The node's bounds hold the site.
    fn crosses_oddly(
        &self,
        node: &Node,
        site: &impl Site,
        tell: &mut impl FnMut(Sighting),
    ) -> bool {
        let is_above = |vertex: Xy| site.compare(1, vertex[1]).is_lt();
        let mut odd = false;
        if node.role != Role::Leaf {
            for child in self.children(node) {
                if site.is_in(&child.bounds) {
                    odd ^= self.crosses_oddly(child, site, tell);
                } else if node.role == Role::Chain {
                    let [first, last] = child.ends.map(|end| self.vertices[end as usize]);
                    odd ^= site.compare(0, first[0]).is_lt() & (is_above(first) != is_above(last));
                }
            }
            return odd;
        }
        for edge @ Edge { ends: [a, b], .. } in self.edges_of(node) {
            let straddles = is_above(a) != is_above(b);
            if !site.is_in(&edge.bounds()) {
                odd ^= straddles & site.compare(0, a[0]).is_lt();
                continue;
            }
            match site.side(a, b) {
                Ordering::Equal => tell(Sighting::Edge(edge)),
                side => odd ^= straddles & (side.is_gt() == is_above(b)),
            }
        }
        odd
    }

    /// Whether a finite box lies inside the shape or outside it, or `None` if an edge meets it.
    pub(crate) fn encloses(&self, bbox: &BBox) -> Option<bool> {
        let mut stop_at = |edge: Edge| if edge.reaches(bbox) { Break(()) } else { Continue(()) };
        if !is_point(bbox) && self.edges_in(self.root(), bbox, &mut stop_at).is_break() {
            return None;
        }
        let (mut touched, mut inside) = (false, false);
        self.survey(&[bbox[0], bbox[1]], &mut |sighting| match sighting {
            Sighting::Edge(_) => touched = true,
            Sighting::Inside(_) => inside = true,
        });
        (!touched).then_some(inside)
    }
}

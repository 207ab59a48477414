//! Finding the edges of shapes in a window, and those that may touch each other.

use std::ops::ControlFlow::{self, Continue};

use super::Prepared;
use super::orient::orient;
use super::prepared::{Node, Role};
use crate::geometry::bbox::Xy;
use crate::geometry::bbox::{BBox, LineSegment, half_perimeter, intersects, union};

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) ends: LineSegment,
    /// Those of the part that it belongs to.
    pub(super) dimension: u8,
    pub(super) part: u32,
}

/// How two edges meet.
pub(super) enum Contact {
    /// In one point, which is an end of neither.
    Crossing,
    /// These of their ends lie on both. If there are none, the edges are apart.
    Ends([Option<Xy>; 4]),
}

impl Edge {
    #[inline]
    pub(super) fn bounds(&self) -> BBox {
        let [[x0, y0], [x1, y1]] = self.ends;
        union([x0, y0, x0, y0], [x1, y1, x1, y1])
    }

    pub(super) fn holds(&self, point @ [x, y]: Xy) -> bool {
        intersects(&self.bounds(), &[x, y, x, y])
            && orient(self.ends[0], self.ends[1], point).is_eq()
    }

    pub(super) fn contact(&self, other: &Self) -> Contact {
        let sides =
            |line: &Self, of: &Self| of.ends.map(|end| orient(line.ends[0], line.ends[1], end));
        let theirs = sides(self, other);
        if theirs[0] == theirs[1] && theirs[0].is_ne() {
            return Contact::Ends([None; 4]);
        }
        let ours = sides(other, self);
        if ours[0] != ours[1] && ours.iter().chain(&theirs).all(|side| side.is_ne()) {
            return Contact::Crossing;
        }
        Contact::Ends(std::array::from_fn(|n| {
            let (edge, sides, on) = if n < 2 { (self, ours, other) } else { (other, theirs, self) };
            let end @ [x, y] = edge.ends[n % 2];
            (sides[n % 2].is_eq() && intersects(&on.bounds(), &[x, y, x, y])).then_some(end)
        }))
    }

    /// Whether it meets a finite box that its bounds meet.
    pub(super) fn reaches(&self, &[xmin, ymin, xmax, ymax]: &BBox) -> bool {
        let [a, b] = self.ends;
        // These two corners lie furthest to either side of the line.
        let (x0, x1) = if (a[0] < b[0]) == (a[1] < b[1]) { (xmax, xmin) } else { (xmin, xmax) };
        let side = orient(a, b, [x0, ymin]);
        side.is_eq() || side != orient(a, b, [x1, ymax])
    }
}

impl Prepared {
    #[inline]
    pub(super) fn edges_of(&self, leaf: &Node) -> impl Iterator<Item = Edge> {
        let Node { dimension, part, .. } = *leaf;
        self.path(leaf).windows(2).map(move |two| Edge { ends: [two[0], two[1]], dimension, part })
    }

    /// Visits the edges under `node` whose bounds meet a window.
    pub(super) fn edges_in(
        &self,
        node: &Node,
        window: &BBox,
        visit: &mut impl FnMut(Edge) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if node.role == Role::Leaf {
            return self
                .edges_of(node)
                .filter(|edge| intersects(&edge.bounds(), window))
                .try_for_each(visit);
        }
        for child in self.children(node) {
            if intersects(&child.bounds, window) {
                self.edges_in(child, window, visit)?;
            }
        }
        Continue(())
    }

    /// Visits the first vertex of each path under `node` that lies in a window.
    pub(super) fn starts_in(
        &self,
        node: &Node,
        window: &BBox,
        visit: &mut impl FnMut(Xy) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if !intersects(&node.bounds, window) {
            return Continue(());
        }
        if matches!(node.role, Role::Parts | Role::Rings) {
            return self.children(node).iter().try_for_each(|it| self.starts_in(it, window, visit));
        }
        let start @ [x, y] = self.path(node)[0];
        if intersects(&[x, y, x, y], window) { visit(start) } else { Continue(()) }
    }
}

/// Visits each pair of an edge of one shape and one of the other whose bounds meet. It may leave
/// out those outside a window.
pub(super) fn edge_pairs(
    shapes: [&Prepared; 2],
    window: &BBox,
    visit: &mut dyn FnMut(Edge, Edge) -> ControlFlow<()>,
) -> ControlFlow<()> {
    descend(shapes, shapes.map(Prepared::root), window, visit)
}

fn descend(
    shapes: [&Prepared; 2],
    nodes @ [a, b]: [&Node; 2],
    window: &BBox,
    visit: &mut dyn FnMut(Edge, Edge) -> ControlFlow<()>,
) -> ControlFlow<()> {
    if !(intersects(&a.bounds, &b.bounds)
        && intersects(&a.bounds, window)
        && intersects(&b.bounds, window))
    {
        return Continue(());
    }
    if let Some(pairs) = split(shapes, nodes) {
        return pairs.into_iter().try_for_each(|pair| descend(shapes, pair, window, visit));
    }
    for edge in shapes[0].edges_of(a).filter(|edge| intersects(&edge.bounds(), &b.bounds)) {
        shapes[1].edges_in(b, &edge.bounds(), &mut |other| visit(edge, other))?;
    }
    Continue(())
}

/// The two pairs that come of splitting the larger node, or `None` if both are leaves.
#[inline]
pub(super) fn split<'a>(
    shapes: [&'a Prepared; 2],
    [a, b]: [&'a Node; 2],
) -> Option<[[&'a Node; 2]; 2]> {
    match (a.role == Role::Leaf, b.role == Role::Leaf) {
        (true, true) => None,
        (false, is_leaf) if is_leaf || half_perimeter(&a.bounds) >= half_perimeter(&b.bounds) => {
            Some(shapes[0].children(a).map(|child| [child, b]))
        }
        _ => Some(shapes[1].children(b).map(|child| [a, child])),
    }
}

//! The edges of a prepared shape: tests on single edges, and searches of the tree for edges.
//!
//! [`Edge::contact`] finds exactly how two edges intersect. [`Prepared::edges_in`] is a window
//! query on one shape's tree, and [`edge_pairs`] traverses two trees together to find the edges
//! that may intersect. Each search stops as soon as its callback returns `Break`.

use std::ops::ControlFlow::{self, Continue};

use super::Prepared;
use super::orient::orient;
use super::prepared::{MAX_LEAF_EDGES, Node, NodeRole};
use crate::geometry::bbox::{BBox, EMPTY, LineSegment, Xy, bounds_of, half_perimeter, intersects};

/// A line segment of a shape. A point is represented as an edge whose two ends are equal.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) ends: LineSegment,
    /// The dimension of the edge's part: 0 for a point, 1 for a line and 2 for a polygon.
    pub(super) dimension: u8,
    /// The number that identifies the edge's part within its shape.
    pub(super) part: u32,
    /// The position of the edge's first end among the shape's vertices.
    pub(super) position: u32,
}

/// The way in which two edges intersect, if they do.
pub(super) enum Contact {
    /// The edges cross at a single point, which is not an endpoint of either.
    Crossing,
    /// Each of the four endpoints is listed if it lies on both edges. That covers edges that touch
    /// and collinear edges that overlap. If all four are `None`, the edges are disjoint.
    Ends([Option<Xy>; 4]),
}

impl Edge {
    /// Returns the bounding box.
    #[inline]
    pub(super) fn bounds(&self) -> BBox {
        bounds_of(self.ends)
    }

    /// Returns whether a point lies exactly on the edge, including its endpoints.
    pub(super) fn contains_point(&self, point @ [x, y]: Xy) -> bool {
        intersects(&self.bounds(), &[x, y, x, y])
            && orient(self.ends[0], self.ends[1], point).is_eq()
    }

    /// Finds how two edges intersect, from the side of each edge on which the other's endpoints
    /// lie.
    pub(super) fn contact(&self, other: &Self) -> Contact {
        let sides =
            |line: &Self, of: &Self| of.ends.map(|end| orient(line.ends[0], line.ends[1], end));
        let other_sides = sides(self, other);
        if other_sides[0] == other_sides[1] && other_sides[0].is_ne() {
            // Both ends of `other` are strictly on one side of this edge.
            return Contact::Ends([None; 4]);
        }
        let own_sides = sides(other, self);
        if own_sides[0] != own_sides[1]
            && own_sides.iter().chain(&other_sides).all(|side| side.is_ne())
        {
            return Contact::Crossing;
        }
        // An endpoint lies on the other edge if it is collinear with it and inside its bounding
        // box.
        Contact::Ends(std::array::from_fn(|n| {
            let (edge, sides, on) =
                if n < 2 { (self, own_sides, other) } else { (other, other_sides, self) };
            let end @ [x, y] = edge.ends[n % 2];
            (sides[n % 2].is_eq() && intersects(&on.bounds(), &[x, y, x, y])).then_some(end)
        }))
    }

    /// Returns whether the edge intersects a finite box. The caller must already have found that
    /// the edge's bounding box intersects it.
    pub(super) fn intersects_box(&self, &[xmin, ymin, xmax, ymax]: &BBox) -> bool {
        let [a, b] = self.ends;
        // Choose the two corners that are farthest to either side of the edge's line. The line
        // misses the box only if both are strictly on the same side.
        let (x0, x1) = if (a[0] < b[0]) == (a[1] < b[1]) { (xmax, xmin) } else { (xmin, xmax) };
        let side = orient(a, b, [x0, ymin]);
        side.is_eq() || side != orient(a, b, [x1, ymax])
    }
}

impl Prepared {
    /// Returns the edges of a leaf node.
    #[inline]
    pub(super) fn edges_of(&self, leaf: &Node) -> impl Iterator<Item = Edge> {
        (0..leaf.ends[1] - leaf.ends[0]).map(|number| self.edge(leaf, number))
    }

    /// Returns one edge of a leaf node.
    #[inline]
    fn edge(&self, leaf: &Node, number: u32) -> Edge {
        let (Node { dimension, part, .. }, position) = (*leaf, leaf.ends[0] + number);
        let ends = [self.vertices[position as usize], self.vertices[position as usize + 1]];
        Edge { ends, dimension, part, position }
    }

    /// Returns the vertices before and after one end of an edge, if the edge is part of a ring. At
    /// the ring's first vertex, one of the two is arbitrary.
    #[inline]
    pub(super) fn ring_neighbours(&self, edge: &Edge, end: usize) -> Option<[Xy; 2]> {
        let before = (edge.position as usize + end).checked_sub(1)?;
        let &[before, _, after] = self.vertices.get(before..)?.first_chunk()?;
        (edge.dimension == 2).then_some([before, after])
    }

    /// Calls `visit` for each edge under `node` whose bounding box intersects `window`.
    pub(super) fn edges_in(
        &self,
        node: &Node,
        window: &BBox,
        visit: &mut impl FnMut(Edge) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if node.role == NodeRole::Leaf {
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

    /// Calls `visit` with the first vertex of each path under `node`, if that vertex is in
    /// `window`.
    pub(super) fn path_starts_in(
        &self,
        node: &Node,
        window: &BBox,
        visit: &mut impl FnMut(Xy) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if !intersects(&node.bounds, window) {
            return Continue(());
        }
        if matches!(node.role, NodeRole::Parts | NodeRole::Rings) {
            return self
                .children(node)
                .iter()
                .try_for_each(|it| self.path_starts_in(it, window, visit));
        }
        let start @ [x, y] = self.path(node)[0];
        if intersects(&[x, y, x, y], window) { visit(start) } else { Continue(()) }
    }
}

/// Calls `visit` for each pair of edges, one from each shape, whose bounding boxes intersect. It
/// may skip pairs in which an edge lies outside `window`.
pub(super) fn edge_pairs(
    shapes: [&Prepared; 2],
    window: &BBox,
    visit: &mut impl FnMut(Edge, Edge) -> ControlFlow<()>,
) -> ControlFlow<()> {
    descend(shapes, shapes.map(Prepared::root), window, visit)
}

/// The recursive step of [`edge_pairs`], for one node of each shape.
fn descend(
    shapes: [&Prepared; 2],
    nodes @ [a, b]: [&Node; 2],
    window: &BBox,
    visit: &mut impl FnMut(Edge, Edge) -> ControlFlow<()>,
) -> ControlFlow<()> {
    if !(intersects(&a.bounds, &b.bounds)
        && intersects(&a.bounds, window)
        && intersects(&b.bounds, window))
    {
        return Continue(());
    }
    if let Some(pairs) = split_larger(shapes, nodes) {
        return pairs.into_iter().try_for_each(|pair| descend(shapes, pair, window, visit));
    }
    // Few pairs intersect, so they are gathered in a mask without any branch.
    let mut other_bounds = [EMPTY; MAX_LEAF_EDGES as usize];
    for (bounds, ends) in other_bounds.iter_mut().zip(shapes[1].edge_ends(b)) {
        *bounds = bounds_of(ends);
    }
    for edge in shapes[0].edges_of(a).filter(|edge| intersects(&edge.bounds(), &b.bounds)) {
        let (bounds, others) = (edge.bounds(), other_bounds.iter().rev());
        let mut near =
            others.fold(0, |mask, other| mask << 1 | u32::from(intersects(&bounds, other)));
        while near != 0 {
            visit(edge, shapes[1].edge(b, near.trailing_zeros()))?;
            near &= near - 1;
        }
    }
    Continue(())
}

/// Takes one step down in a traversal of two trees: splits the larger node that is not a leaf, and
/// pairs each of its children with the other node. Returns `None` if both nodes are leaves.
#[inline]
pub(super) fn split_larger<'a>(
    shapes: [&'a Prepared; 2],
    [a, b]: [&'a Node; 2],
) -> Option<[[&'a Node; 2]; 2]> {
    match (a.role == NodeRole::Leaf, b.role == NodeRole::Leaf) {
        (true, true) => None,
        (false, is_leaf) if is_leaf || half_perimeter(&a.bounds) >= half_perimeter(&b.bounds) => {
            Some(shapes[0].children(a).map(|child| [child, b]))
        }
        _ => Some(shapes[1].children(b).map(|child| [a, child])),
    }
}

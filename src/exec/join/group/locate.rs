//! Locating all the objects of a group in a shape, with one descent of the tree of its edges.
//!
//! This is a filter: it decides an object only if no edge comes near the object's box. The whole
//! box is then on one side of every ring, so any one point of it can stand for the object. A ray is
//! cast downwards from such a point, and the object is inside a polygon if the ray crosses the
//! polygon's rings an odd number of times. Each object's parity is one bit of a mask.
//!
//! The descent needs only sketches. The ray starts at the greatest x that has the same sketch as
//! the box's xmin, so a vertex is right of the ray exactly if its sketch is greater. If a chain of
//! edges lies below a box, it crosses the ray an odd number of times exactly when one of its two
//! ends is right of the ray. So a node is opened only for the boxes that intersect its bounds.
//!
//! These comparisons are exact, because quantising preserves order. Rounding matters only for a box
//! that intersects the bounds of a single edge, and [`side_of_line`] bounds that error.

use std::cmp::Ordering;
use std::collections::VecDeque;

use twolayer_format::Frame;

use super::sketches::{GroupSketches, Masks};
use crate::geometry::bbox::{BBox, LineSegment, Xy, bounds_of, per_axis};
use crate::geometry::exact::{Node, NodeRole, Prepared};
use crate::geometry::metric::grown;
use crate::simd::{ALL_SIDES, Kernel, LANES, MAX_STEPS, Simd, Sketch, lanes, prefetch_item};

/// The kernel that locates the `wanted` objects of a group in a shape.
pub(super) struct Locate<'a> {
    pub(super) group: &'a GroupSketches,
    pub(super) wanted: Masks,
    pub(super) shape: &'a Prepared,
    /// If set, an object within this distance of an edge is undecided too.
    pub(super) margin: Option<f64>,
}

/// The outcome of [`Locate`]. A wanted object that is in neither set is outside the shape.
#[derive(Default)]
pub(super) struct Located {
    /// The objects that lie in the interior of one of the shape's polygons.
    pub(super) inside: Masks,
    /// The objects that may be on an edge, or within the margin of one.
    pub(super) undecided: Masks,
}

impl Kernel for Locate<'_> {
    type Output = Located;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> Located {
        let (shape, mut located) = (self.shape, Located::default());
        let mut parts = vec![(shape.root(), self.wanted.steps())];
        let mut queue = VecDeque::with_capacity(64);
        while let Some(part @ (node, steps)) = parts.pop() {
            // The polygons of a shape may overlap, so each has a parity of its own.
            let mut odd = Masks::default();
            if node.role == NodeRole::Parts {
                let near_steps = self.visit(simd, node, steps, &mut odd, &mut located.undecided);
                if near_steps != 0 {
                    parts.extend(shape.children(node).map(|child| (child, near_steps)));
                }
                continue;
            }
            // Going breadth first leaves time to fetch each node before it is visited.
            queue.push_back(part);
            while let Some((node, steps)) = queue.pop_front() {
                queue.get(1).inspect(|(later, _)| prefetch_vertices(shape, later));
                let near_steps = self.visit(simd, node, steps, &mut odd, &mut located.undecided);
                if near_steps != 0 && node.role != NodeRole::Leaf {
                    for child in shape.children(node) {
                        prefetch_item(std::slice::from_ref(child), 0);
                        queue.push_back((child, near_steps));
                    }
                }
            }
            located.inside = located.inside | odd;
        }
        for (inside, wanted) in located.inside.0.iter_mut().zip(self.wanted.0) {
            *inside &= wanted;
        }
        located
    }
}

/// Prefetches the first, the middle and the last vertex of a node. For a leaf, that is nearly all.
#[inline(always)]
fn prefetch_vertices(shape: &Prepared, node: &Node) {
    let [first, last] = node.ends;
    for vertex in [first, first.midpoint(last), last] {
        prefetch_item(shape.vertices(), vertex as usize);
    }
}

impl Locate<'_> {
    /// Visits a node for some steps, and returns those of them that have a box in its bounds.
    ///
    /// For the other steps, and for all the steps at a leaf, the node's edges are counted in `odd`.
    /// An object that is found to be near an edge moves from `wanted` to `undecided`.
    #[inline(always)]
    fn visit<S: Simd>(
        &mut self,
        simd: S,
        node: &Node,
        steps: u32,
        odd: &mut Masks,
        undecided: &mut Masks,
    ) -> u32 {
        let (group, bounds) = (self.group, self.sketch_of(node.bounds));
        let (is_leaf, is_ring) = (node.role == NodeRole::Leaf, node.dimension == 2);
        // Whole rings and lines leave the parity as it is, as does a chain whose ends are equal.
        let ends = match node.role {
            NodeRole::Chain | NodeRole::Leaf if is_ring => {
                self.shape.ends(node).map(|[x, _]| group.frame.0[0].sketch(x))
            }
            _ => [0; 2],
        };
        let mut near_steps = 0;
        for step in lanes(steps).map(|step| step % MAX_STEPS) {
            let boxes = group.step(simd, step);
            let near = boxes.may_intersect::<ALL_SIDES>(bounds) & self.wanted.0[step];
            near_steps |= u32::from(near != 0) << step;
            if is_leaf || near == 0 {
                odd.0[step] ^= boxes.start_above_span(ends, bounds[3]);
            }
            for lane in lanes(if is_leaf { near } else { 0 }) {
                match self.has_odd_crossings(node, group.sketch(step * LANES + lane)) {
                    Some(is_odd) => odd.0[step] ^= u32::from(is_odd & is_ring) << lane,
                    None => undecided.0[step] |= 1 << lane,
                }
            }
            self.wanted.0[step] &= !undecided.0[step];
        }
        near_steps
    }

    /// Returns whether the ray from a box crosses a leaf's edges an odd number of times, or `None`
    /// if the box may be near one of them.
    #[inline(always)]
    fn has_odd_crossings(&self, leaf: &Node, object: Sketch) -> Option<bool> {
        let (frame, mut is_odd) = (&self.group.frame, false);
        // Few edges reach the box or pass below it. They are found without any branch.
        let (path, mut reaching) = (self.shape.path(leaf), 0);
        for (number, edge) in self.shape.edge_ends(leaf).enumerate() {
            let [xmin, ymin, xmax, _] = self.sketch_of(bounds_of(edge));
            let reaches = (xmin <= object[2]) & (xmax >= object[0]) & (ymin <= object[3]);
            reaching |= u32::from(reaches) << number;
        }
        for edge in lanes(reaching).map(|number| [path[number], path[number + 1]]) {
            let [a_is_right, b_is_right] = edge.map(|[x, _]| frame.0[0].sketch(x) > object[0]);
            let is_above = if object[1] > self.sketch_of(bounds_of(edge))[3] {
                true
            } else if self.margin.is_some() {
                return None;
            } else {
                // Above an edge that points to the right is its left side.
                side_of_line(frame, edge, object)?.is_gt() == b_is_right
            };
            is_odd ^= is_above & (a_is_right != b_is_right);
        }
        Some(is_odd)
    }

    /// Returns the sketch of some edges' bounds, with the margin around them.
    #[inline(always)]
    fn sketch_of(&self, bounds: BBox) -> Sketch {
        self.group.frame.sketch(self.margin.map_or(bounds, |margin| grown(&bounds, margin)))
    }
}

/// Returns `Greater` if every box with this sketch is left of the line along `edge`, and `Less` if
/// every such box is right of it. Returns `None` if that is not certain.
///
/// The test works in units of the frame. It widens the sketch by one unit on every side, which
/// exceeds the sum of three errors:
///
/// - Quantising moves a side of the box by at most 1/2 + 2⁻³⁶, unless the side is clamped.
/// - Scaling an end of the edge takes two roundings. Below 2⁴⁰, they move it by at most 2⁻¹².
/// - The determinant has an error of at most 2⁻⁵¹ times the sum of its two products. Each product
///   has a factor below 2⁴¹, so this amounts to moving the box by 2⁻¹⁰.
///
/// A further 1 in the tolerance covers underflow.
#[inline(always)]
fn side_of_line(frame: &Frame, edge: LineSegment, sketch: Sketch) -> Option<Ordering> {
    const MAX_SCALED: f64 = (1_u64 << 40) as f64;
    let scaled = |vertex: Xy| {
        per_axis(|axis| (vertex[axis] - frame.0[axis].origin.get()) * frame.0[axis].factor.get())
    };
    let (a, b) = (scaled(edge[0]), scaled(edge[1]));
    let is_clamped = sketch[0].min(sketch[1]) == 0 || sketch[2].max(sketch[3]) == u16::MAX;
    if is_clamped || ![a, b].as_flattened().iter().all(|value| value.abs() <= MAX_SCALED) {
        return None;
    }
    let [xmin, ymin, xmax, ymax] = sketch.map(f64::from);
    let (dx, dy) = (b[0] - a[0], b[1] - a[1]);
    let determinant = dx * ((ymin + ymax) / 2.0 - a[1]) - dy * ((xmin + xmax) / 2.0 - a[0]);
    let tolerance =
        dx.abs() * ((ymax - ymin) / 2.0 + 1.0) + dy.abs() * ((xmax - xmin) / 2.0 + 1.0) + 1.0;
    (determinant.abs() > tolerance).then(|| determinant.total_cmp(&0.0))
}

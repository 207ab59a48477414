//! Deciding whether one ring lies inside another, when the two may touch at points or along edges.

use std::cmp::Ordering;
use std::ops::Range;

use crate::orientation::{Xy, side};

/// A hole is divided into this many arcs, and one edge of each is tested. Rounding often leaves a
/// vertex that should touch the shell just outside it, so the majority decides.
const ARCS: usize = 3;

/// Tests rings of one shape against each other, and counts the work.
pub struct RingTester<F> {
    /// Returns the coordinates of a point of the shape.
    pub at: F,
    /// How many more edges may be visited. Once it is 0, results mean nothing.
    pub steps_left: usize,
}

impl<F: Fn(usize) -> Xy> RingTester<F> {
    /// Returns whether `hole` is inside `shell`, or `None` if it runs along the shell on both sides
    /// of every vertex. Each ring is a range of points. The rings should not cross.
    pub fn is_inside(&mut self, hole: &Range<usize>, shell: &Range<usize>) -> Option<bool> {
        let (mut inside, mut outside) = (0, Vec::new());
        for arc in 0..ARCS {
            let [start, end] = [arc, arc + 1].map(|it| hole.start + hole.len() * it / ARCS);
            let vote = (start..end).find_map(|from| {
                let to = if from + 1 == hole.end { hole.start } else { from + 1 };
                let [a, b] = [from, to].map(&self.at);
                let mut ends = [[a, b], [b, a]].into_iter().filter(|_| a != b);
                Some((ends.find_map(|[end, other]| self.locate(end, other, shell))?, [a, b]))
            });
            match vote {
                Some((true, _)) if inside == ARCS / 2 => return Some(true),
                Some((true, _)) => inside += 1,
                Some((false, edge)) => outside.push(edge),
                None => {}
            }
        }
        if outside.is_empty() {
            return (inside > 0).then_some(true);
        }
        // If rounding has put most of the vertices outside, the middles of the edges are still inside.
        Some(outside.into_iter().all(|[a, b]| {
            let middle = [0, 1].map(|axis| a[axis] / 2.0 + b[axis] / 2.0);
            self.locate(middle, middle, shell) == Some(true)
        }))
    }

    /// Locates the point that is an infinitesimal step from `start` in the direction of `towards`.
    /// Returns whether it is inside the ring, or `None` if it is on the ring.
    ///
    /// The step breaks every tie that `start` alone would leave, so no point has to be computed.
    fn locate(&mut self, start: Xy, towards: Xy, ring: &Range<usize>) -> Option<bool> {
        self.steps_left = self.steps_left.saturating_sub(ring.len());
        if self.steps_left == 0 || ring.is_empty() {
            return Some(false);
        }
        let order = |a: f64, b: f64| a.partial_cmp(&b).unwrap_or(Ordering::Equal);
        // Compares one coordinate of a vertex with that of the point.
        let compare = |vertex: Xy, axis: usize| {
            order(vertex[axis], start[axis]).then(order(start[axis], towards[axis]))
        };
        let (mut previous, mut is_inside) = ((self.at)(ring.end - 1), false);
        for to in ring.clone().map(&self.at) {
            let (from, y) = (std::mem::replace(&mut previous, to), start[1]);
            if (from[1] < y && to[1] < y) || (from[1] > y && to[1] > y) {
                continue;
            }
            let side = side(from, to, start).then_with(|| side(from, to, towards));
            let spans =
                |axis| compare(from, axis) != compare(to, axis) || compare(to, axis).is_eq();
            if side.is_eq() && spans(0) && spans(1) {
                return None;
            }
            // An edge counts if it crosses the ray that goes to the right from the point.
            let [starts_above, ends_above] = [from, to].map(|end| compare(end, 1).is_gt());
            is_inside ^= starts_above != ends_above && side.is_gt() == ends_above;
        }
        Some(is_inside)
    }
}

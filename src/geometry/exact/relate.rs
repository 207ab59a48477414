//! Evaluating a DE-9IM predicate for two prepared shapes.
//!
//! Overlaying two shapes divides the plane into faces, edges and vertices, each of which lies in
//! the interior, boundary or exterior of each shape. A predicate depends only on which combinations
//! occur, and in which dimension.
//!
//! The overlay is never built. Each of its pieces is adjacent either to a point where edges of the
//! two shapes intersect, or to a whole path that intersects no edge. So every combination appears
//! in the [`Star`] at one of those intersection points, or at the first vertex of a path.
//! [`RelateSearch`] visits those points, collects what it finds in a [`PartialMatrix`], and stops
//! as soon as the answer is certain.
//!
//! Neighbouring polygons often share long runs of identical edges. The star at a vertex inside such
//! a run shows the same locations as the run's next edge does, so only the run's ends are classified.

use std::collections::HashSet;
use std::ops::ControlFlow::{self, Break, Continue};

use super::crossing::CrossingPoint;
use super::edges::{Contact, Edge, edge_pairs};
use super::locate::ExactPoint;
use super::orient::orient;
use super::star::{ShapeLocation, Star};
use super::{Predicate, Prepared};
use crate::geometry::bbox::{Xy, covers, intersection};

/// Returns whether two shapes share a point. This is faster than the general search, as it needs no
/// stars: either a path of one shape starts in a polygon of the other, or two edges intersect.
pub(super) fn intersects(a: &Prepared, b: &Prepared) -> bool {
    let stop_if = |found: bool| if found { Break(()) } else { Continue(()) };
    let starts_inside = |outer: &Prepared, inner: &Prepared| {
        let mut test = |[x, y]: Xy| stop_if(outer.encloses(&[x, y, x, y]) != Some(false));
        outer.root().dimension == 2
            && inner.path_starts_in(inner.root(), &outer.bounds(), &mut test).is_break()
    };
    let mut stop_if_touching = |one: Edge, other: Edge| {
        stop_if(!matches!(one.contact(&other), Contact::Ends([None, None, None, None])))
    };
    starts_inside(a, b)
        || starts_inside(b, a)
        || edge_pairs([a, b], &a.bounds(), &mut stop_if_touching).is_break()
}

/// Returns whether "`a` *predicate* `b`" is true.
pub(crate) fn relate(predicate: Predicate, a: &Prepared, b: &Prepared) -> bool {
    if predicate == Predicate::Intersects {
        return intersects(a, b);
    }
    search(predicate, [a, b], true)
}

/// Evaluates a predicate by a [`RelateSearch`]. `skips_runs` is false only for the tests' oracle.
fn search(predicate: Predicate, shapes: [&Prepared; 2], skips_runs: bool) -> bool {
    let dimensions = shapes.map(|shape| shape.root().dimension);
    // A shape certainly has a point outside the other if it has a higher dimension, or if its
    // bounding box extends beyond the other's.
    let has_point_outside = [0, 1].map(|own| {
        dimensions[own] > dimensions[1 - own]
            || !covers(&shapes[1 - own].bounds(), &shapes[own].bounds())
    });
    let matrix = PartialMatrix {
        predicate,
        dimensions,
        intersect: false,
        interiors: None,
        has_point_outside,
        touches_boundary: false,
    };
    let (star, seen) = Default::default();
    let mut search = RelateSearch { shapes, matrix, skips_runs, star, seen };
    // The matrix gives the answer whether or not the search stopped early.
    let _ = search.run();
    search.matrix.answer()
}

/// The entries of the DE-9IM matrix that the predicates need, as far as they have been found. The
/// search only adds to them, and never takes a finding back.
#[derive(Clone, Copy, PartialEq)]
struct PartialMatrix {
    predicate: Predicate,
    /// The dimension of each shape, which is the highest dimension of any of its parts.
    dimensions: [u8; 2],
    /// Whether the shapes share a point.
    intersect: bool,
    /// The dimension of the intersection of the two interiors, or `None` if none has been found.
    interiors: Option<u8>,
    /// For each shape, whether it has a point in the exterior of the other.
    has_point_outside: [bool; 2],
    /// Whether the second shape has a point on the boundary of the first.
    touches_boundary: bool,
}

impl PartialMatrix {
    /// Records a piece of the overlay that has this dimension, and these locations in the two
    /// shapes.
    fn record(&mut self, locations: [ShapeLocation; 2], dimension: u8) {
        match locations.map(|location| location != ShapeLocation::Exterior) {
            [true, true] => self.intersect = true,
            [a, b] => {
                self.has_point_outside =
                    [self.has_point_outside[0] | a, self.has_point_outside[1] | b]
            }
        }
        // Only one predicate needs this entry. The others leave it unset, because each change to
        // the matrix can cost a search for a vertex in `at_simple_crossing`.
        self.touches_boundary |= self.predicate == Predicate::ContainsProperly
            && locations[0] == ShapeLocation::Boundary
            && locations[1] != ShapeLocation::Exterior;
        if locations == [ShapeLocation::Interior; 2] {
            self.interiors = self.interiors.max(Some(dimension));
        }
    }

    /// Returns two flags: whether everything that the predicate requires has been found, and
    /// whether something that it forbids has been found.
    fn status(&self) -> (bool, bool) {
        let Self {
            dimensions: [a, b],
            intersect,
            interiors,
            has_point_outside: [a_outside, b_outside],
            ..
        } = *self;
        let inside = interiors.is_some();
        match self.predicate {
            Predicate::Intersects => (intersect, false),
            Predicate::Contains => (inside, b_outside),
            Predicate::ContainsProperly => (inside, b_outside || self.touches_boundary),
            Predicate::Within => (inside, a_outside),
            Predicate::Covers => (intersect, b_outside),
            Predicate::CoveredBy => (intersect, a_outside),
            Predicate::Touches => (intersect, inside),
            // Two shapes of equal dimension can cross only if they are lines, and only at points.
            Predicate::Crosses if a == b => (inside, a != 1 || interiors > Some(0)),
            Predicate::Crosses => (inside && a_outside && b_outside, false),
            // Two lines must share a line, of dimension 1. For points and for polygons, any
            // intersection of the interiors is enough.
            Predicate::Overlaps => (interiors >= Some(a % 2) && a_outside && b_outside, a != b),
        }
    }

    /// Returns the value of the predicate, once the search has finished or stopped.
    fn answer(&self) -> bool {
        self.status() == (true, false)
    }

    /// Returns `Break` if no further finding could change the answer.
    fn stop_if_decided(&self) -> ControlFlow<()> {
        let (found, ruled_out) = self.status();
        // A true answer is final only if even a matrix with everything found would not forbid it.
        let complete =
            Self { intersect: true, interiors: Some(2), has_point_outside: [true; 2], ..*self };
        if ruled_out || (found && !complete.status().1) { Break(()) } else { Continue(()) }
    }
}

/// Returns whether two edges, one of each shape, touch only at vertices inside a shared run. At such a
/// vertex, a ring of each shape passes between the same two neighbours.
///
/// If any other path touches the vertex, it does so in another pair of edges, which is not skipped.
/// The answer may be wrong at the first vertex of a ring, but that vertex is classified anyway.
#[inline]
fn are_in_shared_run([a, b]: [&Prepared; 2], one: &Edge, other: &Edge) -> bool {
    // The neighbours of an end of `one`, if that end is inside a shared run.
    let neighbours = |end: usize| {
        let other_end = other.ends.iter().position(|&vertex| vertex == one.ends[end])?;
        let own @ [before, after] = a.ring_neighbours(one, end)?;
        let others = b.ring_neighbours(other, other_end)?;
        (others == own || others == [after, before]).then_some(own)
    };
    if other.ends == one.ends || other.ends == [one.ends[1], one.ends[0]] {
        return neighbours(0).is_some() && neighbours(1).is_some();
    }
    // Two consecutive edges of the run touch only at their common end, unless one doubles back.
    (0..2).any(|end| {
        neighbours(end).is_some_and(|[before, after]| {
            let vertex = one.ends[end];
            (0..2).any(|axis| (before[axis] < vertex[axis]) != (after[axis] < vertex[axis]))
                || orient(before, vertex, after).is_ne()
        })
    })
}

/// The state of the search that evaluates one predicate for one pair of shapes.
struct RelateSearch<'a> {
    shapes: [&'a Prepared; 2],
    matrix: PartialMatrix,
    /// Whether the vertices inside a shared run of edges are skipped.
    skips_runs: bool,
    star: Star,
    /// The vertices whose stars have been classified, as the bits of their coordinates.
    seen: HashSet<[u64; 2], foldhash::fast::RandomState>,
}

impl RelateSearch<'_> {
    /// Visits every point whose star can affect the answer, until the answer is certain.
    fn run(&mut self) -> ControlFlow<()> {
        self.matrix.stop_if_decided()?;
        let shapes @ [a, b] = self.shapes;
        // Beyond this window, the only possible finding is that one shape has a point outside the
        // other. Comparing the bounding boxes has already established that.
        let window = intersection(a.bounds(), b.bounds());
        for shape in shapes {
            shape.path_starts_in(shape.root(), &window, &mut |start| self.at_vertex(start))?;
        }
        edge_pairs(shapes, &window, &mut |one, other| {
            let is_skipped = self.skips_runs && are_in_shared_run(shapes, &one, &other);
            if is_skipped { Continue(()) } else { self.at_contact(one, other) }
        })?;
        // Where two members of a collection intersect, an edge of one can pass from the
        // collection's boundary into its interior. So those points need their stars classified too.
        for shape in shapes.into_iter().filter(|shape| shape.may_overlap) {
            edge_pairs([shape; 2], &window, &mut |one, other| {
                if one.part < other.part { self.at_contact(one, other) } else { Continue(()) }
            })?;
        }
        Continue(())
    }

    /// Examines the points at which two edges intersect, if there are any.
    fn at_contact(&mut self, one: Edge, other: Edge) -> ControlFlow<()> {
        match one.contact(&other) {
            Contact::Ends(ends) => {
                ends.into_iter().flatten().try_for_each(|end| self.at_vertex(end))
            }
            Contact::Crossing if self.shapes.iter().any(|shape| shape.may_overlap) => {
                self.at_point(&CrossingPoint::new(one.ends, other.ends))
            }
            Contact::Crossing => self.at_simple_crossing(one, other),
        }
    }

    /// Handles two edges that cross, when neither shape has overlapping members. This avoids
    /// computing the crossing point, which needs big integers.
    ///
    /// In valid shapes, the star of a crossing follows from the dimensions of the two parts. The
    /// interiors intersect, and if either part is a polygon, each shape has points outside the
    /// other. The exception is a crossing that coincides with a vertex of some other edge. Such a
    /// crossing is skipped here, because that vertex has its own star classified.
    fn at_simple_crossing(&mut self, one: Edge, other: Edge) -> ControlFlow<()> {
        let (mut matrix, dimension) = (self.matrix, one.dimension + other.dimension - 2);
        matrix.record([ShapeLocation::Interior; 2], dimension);
        if dimension > 0 {
            matrix.has_point_outside = [true; 2];
        }
        let mut find_vertex = |edge: Edge| {
            let is_there =
                edge.ends.iter().any(|&end| one.contains_point(end) && other.contains_point(end));
            if is_there { Break(()) } else { Continue(()) }
        };
        let window = intersection(one.bounds(), other.bounds());
        // Search for such a vertex only if the crossing would add something to the matrix.
        if matrix != self.matrix
            && self
                .shapes
                .iter()
                .all(|it| it.edges_in(it.root(), &window, &mut find_vertex).is_continue())
        {
            self.matrix = matrix;
        }
        self.matrix.stop_if_decided()
    }

    /// Classifies the star at a vertex, unless that has been done already.
    fn at_vertex(&mut self, vertex: Xy) -> ControlFlow<()> {
        if self.seen.insert(vertex.map(f64::to_bits)) {
            self.at_point(&vertex)
        } else {
            Continue(())
        }
    }

    /// Classifies the star at a point, and records its pieces in the matrix.
    fn at_point(&mut self, point: &impl ExactPoint) -> ControlFlow<()> {
        self.star.classify(self.shapes, point, |locations, dimension| {
            self.matrix.record(locations, dimension)
        });
        self.matrix.stop_if_decided()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Shape;

    /// Returns a ring or a line that follows a part of `border`, either way, and then goes elsewhere.
    fn path_along(random: &mut fastrand::Rng, border: &[[u8; 2]]) -> String {
        let mut path = border[random.usize(..3)..border.len() - random.usize(..3)].to_vec();
        path.extend((0..random.usize(..3)).map(|_| [random.u8(..9), random.u8(..9)]));
        if random.bool() {
            path.reverse();
        }
        let start = random.usize(..path.len());
        path.rotate_left(start);
        format!("({})", Vec::from_iter(path.iter().map(|[x, y]| format!("{x} {y}"))).join(", "))
    }

    #[test]
    fn skipping_shared_runs_changes_no_answer() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut true_answers = [0; Predicate::ALL.len()];
        for case in 0..20_000 {
            // A border that only moves to the right often gives valid polygons. Others cross.
            let mut x = |step| if case % 3 == 0 { random.u8(..9) } else { step };
            let xs = Vec::from_iter((1..8).map(&mut x));
            let border = Vec::from_iter(xs.into_iter().map(|x| [x, random.u8(3..6)]));
            let texts = [(); 2].map(|()| {
                let [a, b] = [(); 2].map(|()| path_along(&mut random, &border));
                match random.u8(..10) {
                    0 => format!("POLYGON ({a}, {b})"),
                    1 => format!("MULTIPOLYGON (({a}), ({b}))"),
                    2 => format!("GEOMETRYCOLLECTION (POLYGON ({a}), POLYGON ({b}))"),
                    3 => format!("GEOMETRYCOLLECTION (POLYGON ({a}), LINESTRING {b})"),
                    _ => format!("POLYGON ({a})"),
                }
            });
            let prepare = |text: &String| Prepared::of_wkb(&Shape::from_wkt(text).unwrap().wkb);
            let shapes = texts.each_ref().map(|text| prepare(text).unwrap());
            for (&predicate, count) in Predicate::ALL.iter().zip(&mut true_answers) {
                let expected = search(predicate, shapes.each_ref(), false);
                assert_eq!(
                    search(predicate, shapes.each_ref(), true),
                    expected,
                    "{predicate} {texts:?}"
                );
                *count += u32::from(expected);
            }
        }
        assert!(true_answers[..6].iter().all(|&count| count > 100), "{true_answers:?}");
    }
}

//! Deciding a predicate for two prepared shapes.
//!
//! Laid over each other, two shapes cut the plane into pieces. Each piece borders on a point where
//! their edges meet, or on a whole path that meets none. So the stars at those points, and at one
//! vertex of each path, show every piece. The work stops as soon as the answer is known.

use std::collections::HashSet;
use std::ops::ControlFlow::{self, Break, Continue};

use super::crossing::Crossing;
use super::edges::{Contact, Edge, edge_pairs};
use super::locate::Site;
use super::star::{Location, Star};
use super::{Predicate, Prepared};
use crate::geometry::bbox::Xy;
use crate::geometry::bbox::{covers, intersection};

pub(super) fn intersects(a: &Prepared, b: &Prepared) -> bool {
    let stop_if = |found: bool| if found { Break(()) } else { Continue(()) };
    let starts_inside = |outer: &Prepared, inner: &Prepared| {
        let mut test = |[x, y]: Xy| stop_if(outer.encloses(&[x, y, x, y]) != Some(false));
        outer.root().dimension == 2
            && inner.starts_in(inner.root(), &outer.bounds(), &mut test).is_break()
    };
    let mut touch = |one: Edge, other: Edge| {
        stop_if(!matches!(one.contact(&other), Contact::Ends([None, None, None, None])))
    };
    starts_inside(a, b)
        || starts_inside(b, a)
        || edge_pairs([a, b], &a.bounds(), &mut touch).is_break()
}

pub(crate) fn relate(predicate: Predicate, a: &Prepared, b: &Prepared) -> bool {
    if predicate == Predicate::Intersects {
        return intersects(a, b);
    }
    let shapes = [a, b];
    let dimensions = shapes.map(|shape| shape.root().dimension);
    let sticks_out = [0, 1].map(|own| {
        dimensions[own] > dimensions[1 - own]
            || !covers(&shapes[1 - own].bounds(), &shapes[own].bounds())
    });
    let facts = Facts {
        predicate,
        dimensions,
        intersect: false,
        interiors: None,
        sticks_out,
        touches_boundary: false,
    };
    let mut relation = Relation { shapes, facts, star: Star::default(), seen: HashSet::default() };
    let _ = relation.explore();
    relation.facts.verdict()
}

/// As much of the DE-9IM matrix as the predicates need. Facts are only ever added.
#[derive(Clone, Copy, PartialEq)]
struct Facts {
    predicate: Predicate,
    dimensions: [u8; 2],
    intersect: bool,
    /// The dimension in which the interiors meet, if they do.
    interiors: Option<u8>,
    /// Whether each shape has a point outside the other.
    sticks_out: [bool; 2],
    /// Whether the second shape has a point on the boundary of the first.
    touches_boundary: bool,
}

impl Facts {
    fn note(&mut self, locations: [Location; 2], dimension: u8) {
        match locations.map(|location| location != Location::Exterior) {
            [true, true] => self.intersect = true,
            [a, b] => self.sticks_out = [self.sticks_out[0] | a, self.sticks_out[1] | b],
        }
        // Only one predicate needs this fact, and each new fact can cost a search for a vertex.
        self.touches_boundary |= self.predicate == Predicate::ContainsProperly
            && locations[0] == Location::Boundary
            && locations[1] != Location::Exterior;
        if locations == [Location::Interior; 2] {
            self.interiors = self.interiors.max(Some(dimension));
        }
    }

    /// Whether all that the predicate needs has been found, and whether it has been ruled out.
    fn standing(&self) -> (bool, bool) {
        let Self { dimensions: [a, b], intersect, interiors, sticks_out: [a_out, b_out], .. } =
            *self;
        let inside = interiors.is_some();
        match self.predicate {
            Predicate::Intersects => (intersect, false),
            Predicate::Contains => (inside, b_out),
            Predicate::ContainsProperly => (inside, b_out || self.touches_boundary),
            Predicate::Within => (inside, a_out),
            Predicate::Covers => (intersect, b_out),
            Predicate::CoveredBy => (intersect, a_out),
            Predicate::Touches => (intersect, inside),
            Predicate::Crosses if a == b => (inside, a != 1 || interiors > Some(0)),
            Predicate::Crosses => (inside && a_out && b_out, false),
            Predicate::Overlaps => (interiors >= Some(a % 2) && a_out && b_out, a != b),
        }
    }

    fn verdict(&self) -> bool {
        self.standing() == (true, false)
    }

    /// Breaks once no further fact could change the verdict.
    fn stop_if_decided(&self) -> ControlFlow<()> {
        let (found, ruled_out) = self.standing();
        let everything =
            Self { intersect: true, interiors: Some(2), sticks_out: [true; 2], ..*self };
        if ruled_out || (found && !everything.standing().1) { Break(()) } else { Continue(()) }
    }
}

struct Relation<'a> {
    shapes: [&'a Prepared; 2],
    facts: Facts,
    star: Star,
    /// The vertices whose stars have been read.
    seen: HashSet<[u64; 2], foldhash::fast::RandomState>,
}

impl Relation<'_> {
    fn explore(&mut self) -> ControlFlow<()> {
        self.facts.stop_if_decided()?;
        let shapes @ [a, b] = self.shapes;
        // Outside this, a shape can only stick out, which its box has shown.
        let window = intersection(a.bounds(), b.bounds());
        for shape in shapes {
            shape.starts_in(shape.root(), &window, &mut |start| self.at_vertex(start))?;
        }
        edge_pairs(shapes, &window, &mut |one, other| self.at_contact(one, other))?;
        // Where members of a collection meet, an edge can pass from its boundary to its interior.
        for shape in shapes.into_iter().filter(|shape| shape.may_overlap) {
            edge_pairs([shape; 2], &window, &mut |one, other| {
                if one.part < other.part { self.at_contact(one, other) } else { Continue(()) }
            })?;
        }
        Continue(())
    }

    fn at_contact(&mut self, one: Edge, other: Edge) -> ControlFlow<()> {
        match one.contact(&other) {
            Contact::Ends(ends) => {
                ends.into_iter().flatten().try_for_each(|end| self.at_vertex(end))
            }
            Contact::Crossing if self.shapes.iter().any(|shape| shape.may_overlap) => {
                self.at(&Crossing::new(one.ends, other.ends))
            }
            Contact::Crossing => self.at_plain_crossing(one, other),
        }
    }

    /// In valid shapes, the star of a crossing is known, unless a vertex lies there too. That
    /// vertex then has its own star read.
    fn at_plain_crossing(&mut self, one: Edge, other: Edge) -> ControlFlow<()> {
        let (mut facts, dimension) = (self.facts, one.dimension + other.dimension - 2);
        facts.note([Location::Interior; 2], dimension);
        if dimension > 0 {
            facts.sticks_out = [true; 2];
        }
        let mut find_vertex = |edge: Edge| {
            let is_there = edge.ends.iter().any(|&end| one.holds(end) && other.holds(end));
            if is_there { Break(()) } else { Continue(()) }
        };
        let window = intersection(one.bounds(), other.bounds());
        if facts != self.facts
            && self
                .shapes
                .iter()
                .all(|it| it.edges_in(it.root(), &window, &mut find_vertex).is_continue())
        {
            self.facts = facts;
        }
        self.facts.stop_if_decided()
    }

    fn at_vertex(&mut self, vertex: Xy) -> ControlFlow<()> {
        if self.seen.insert(vertex.map(f64::to_bits)) { self.at(&vertex) } else { Continue(()) }
    }

    fn at(&mut self, site: &impl Site) -> ControlFlow<()> {
        self.star
            .read(self.shapes, site, |locations, dimension| self.facts.note(locations, dimension));
        self.facts.stop_if_decided()
    }
}

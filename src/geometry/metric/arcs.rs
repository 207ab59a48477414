//! The great-circle distance between segments that are straight in longitude and latitude.
//!
//! No formula gives it. A piece of such a segment stays close to its chord through the Earth, and
//! four times as close when it is halved. So pieces are halved until chords bound the answer.

use libm::{asin, cos, sin};

use super::sphere::{RADIUS, between_points, girth, is_on_earth, nearest};
use crate::geometry::bbox::LineSegment;
use crate::geometry::bbox::Xy;
use crate::geometry::bbox::{BBox, union};

/// The result is at most this many metres too great.
pub(super) const TOLERANCE: f64 = 1e-3;

type Vector = [f64; 3];

pub(super) fn between(a: LineSegment, b: LineSegment) -> f64 {
    // In one order, so that the result is the same both ways.
    let pieces = if a <= b { [a, b] } else { [b, a] }.map(Piece::new);
    let mut best = f64::INFINITY;
    // Only a faulty file has other ends, NaN among them, and halving those might never stop.
    if [a, b].as_flattened().iter().all(|&[x, y]| is_on_earth(&[x, y, x, y])) {
        refine(pieces, bound(&pieces, &mut best), &mut best);
    }
    best
}

/// Lowers `best` to what two pieces give. They are at least `least` apart.
fn refine(pieces: [Piece; 2], least: f64, best: &mut f64) {
    let [a, b] = pieces;
    if least >= *best - TOLERANCE || (a.bow + b.bow) * RADIUS < TOLERANCE / 100.0 {
        return;
    }
    let halves = if a.bow >= b.bow {
        a.halves().map(|half| [half, b])
    } else {
        b.halves().map(|half| [a, half])
    };
    let bounds = halves.each_ref().map(|pair| bound(pair, best));
    let nearer = usize::from(bounds[1] < bounds[0]);
    for next in [nearer, 1 - nearer] {
        refine(halves[next], bounds[next], best);
    }
}

/// A lower bound for two pieces. The points that gave it are offered to `best`.
fn bound([a, b]: &[Piece; 2], best: &mut f64) -> f64 {
    let (shares, chord) = closest(a.chord, b.chord);
    let (from, to) = (a.at(shares[0]), b.at(shares[1]));
    *best = best.min(between_points(from[1], to[1], from[0] - to[0]));
    let by_chords = 2.0 * RADIUS * asin(((chord - a.bow - b.bow) / 2.0).clamp(0.0, 1.0));
    if by_chords >= *best - TOLERANCE {
        by_chords
    } else {
        by_chords.max(nearest(&a.bounds(), &b.bounds()).0)
    }
}

#[derive(Clone, Copy)]
struct Piece {
    ends: LineSegment,
    /// The ends on the unit sphere.
    chord: [Vector; 2],
    /// How far it strays from its chord at most.
    bow: f64,
}

impl Piece {
    fn new(ends @ [from, to]: LineSegment) -> Self {
        let on_sphere = |[x, y]: Xy| {
            let (x, girth) = (x.to_radians(), girth(y));
            [girth * cos(x), girth * sin(x), sin(y.to_radians())]
        };
        let [dx, dy] = [0, 1].map(|axis| (to[axis] - from[axis]).abs().to_radians());
        let widest =
            if from[1] * to[1] <= 0.0 { 1.0 } else { girth(from[1].abs().min(to[1].abs())) };
        // An eighth of a bound on its second derivative.
        Self {
            ends,
            chord: ends.map(on_sphere),
            bow: (dy * dy + 2.0 * dx * dy + widest * dx * dx) / 8.0,
        }
    }

    fn at(&self, share: f64) -> Xy {
        let [from, to] = self.ends;
        if share == 1.0 {
            to
        } else {
            [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
        }
    }

    fn halves(&self) -> [Self; 2] {
        let middle = self.at(0.5);
        [[self.ends[0], middle], [middle, self.ends[1]]].map(Self::new)
    }

    fn bounds(&self) -> BBox {
        let [[x0, y0], [x1, y1]] = self.ends;
        union([x0, y0, x0, y0], [x1, y1, x1, y1])
    }
}

/// How far along each of two segments in space their nearest points lie, and the distance.
fn closest(a: [Vector; 2], b: [Vector; 2]) -> ([f64; 2], f64) {
    let minus = |p: Vector, q: Vector| [0, 1, 2].map(|axis| p[axis] - q[axis]);
    let dot = |p: Vector, q: Vector| p[0] * q[0] + p[1] * q[1] + p[2] * q[2];
    let cross =
        |p: Vector, q: Vector| [(1, 2), (2, 0), (0, 1)].map(|(i, j)| p[i] * q[j] - p[j] * q[i]);
    let share =
        |part: f64, whole: f64| if whole > 0.0 { (part / whole).clamp(0.0, 1.0) } else { 0.0 };
    let (u, v, apart) = (minus(a[1], a[0]), minus(b[1], b[0]), minus(b[0], a[0]));
    // The nearest point of the first to the second's line, then of the second to that, and back.
    let normal = cross(u, v);
    let s = share(dot(cross(apart, v), normal), dot(normal, normal));
    let t = share(s * dot(u, v) - dot(apart, v), dot(v, v));
    let s = share(t * dot(u, v) + dot(apart, u), dot(u, u));
    let gap = [0, 1, 2].map(|axis| apart[axis] + t * v[axis] - s * u[axis]);
    ([s, t], dot(gap, gap).sqrt())
}

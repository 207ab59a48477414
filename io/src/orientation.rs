//! Orientation in the plane: the side of a line that a point is on, and the direction of a ring.

use std::cmp::Ordering;

pub(crate) type Xy = [f64; 2];

/// Returns `Greater` if `point` is to the left of the line from `a` to `b`, `Less` if it is to the
/// right, and `Equal` if it is on the line.
///
/// The answer is exact, unless one coordinate that is not 0 is over 10¹⁰⁰ times another.
pub(crate) fn side(a: Xy, b: Xy, point: Xy) -> Ordering {
    // Scaling by a power of two is exact, and keeps the products from overflowing or underflowing.
    let largest = [a, b, point].as_flattened().iter().fold(0.0, |max, it| it.abs().max(max));
    let scale = match largest {
        1e-30..1e30 => 1.0,
        _ => 1.0 / f64::from_bits(largest.max(f64::MIN_POSITIVE).to_bits() & 0x7FF << 52),
    };
    let [a, b, point] = [a, b, point].map(|[x, y]| robust::Coord { x: x * scale, y: y * scale });
    robust::orient2d(a, b, point).partial_cmp(&0.0).unwrap_or(Ordering::Equal)
}

/// The size and the direction of a ring.
pub(crate) struct Winding {
    /// The approximate area.
    pub area: f64,
    /// `Greater` for anticlockwise, `Less` for clockwise, and `Equal` if the ring encloses nothing.
    pub direction: Ordering,
}

/// Measures the ring of `count` vertices that `at` returns, which need not be closed.
///
/// The direction is exact for a simple ring. For one that crosses itself, it is that of the larger part.
pub(crate) fn winding(count: usize, at: impl Fn(usize) -> Xy) -> Winding {
    if count < 3 {
        return Winding { area: 0.0, direction: Ordering::Equal };
    }
    let origin = at(0);
    let (mut sum, mut magnitude, mut previous) = (0.0, 0.0, [0.0; 2]);
    for [x, y] in (1..count).map(&at) {
        let next = [x - origin[0], y - origin[1]];
        let (left, right) = (previous[0] * next[1], previous[1] * next[0]);
        (sum, magnitude, previous) =
            (sum + (left - right), magnitude + left.abs() + right.abs(), next);
    }
    let error = magnitude * f64::EPSILON * (count + 4) as f64 + f64::MIN_POSITIVE;
    let direction = match sum.abs() > error {
        true => sum.total_cmp(&0.0),
        false => turn_at_leftmost_vertex(count, at),
    };
    Winding { area: sum.abs() / 2.0, direction }
}

/// A simple ring is convex at its leftmost vertex, so it turns there in its own direction.
#[cold]
fn turn_at_leftmost_vertex(count: usize, at: impl Fn(usize) -> Xy) -> Ordering {
    let leftmost =
        (1..count).fold(0, |best, other| if at(other) < at(best) { other } else { best });
    let vertex = at(leftmost);
    let mut others =
        (1..count).map(|step| at((leftmost + step) % count)).filter(|&it| it != vertex);
    match (others.next(), others.next_back()) {
        (Some(after), Some(before)) => side(before, vertex, after),
        _ => Ordering::Equal,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thin_triangles_wind_as_integer_arithmetic_says_at_any_scale() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let [x, y, dx, dy] = [(); 4].map(|()| random.i64(-1 << 49..1 << 49));
            let nudge = random.i64(-1..=1);
            let corners = [[x, y], [x + dx, y + dy], [x + 2 * dx + nudge, y + 2 * dy + nudge]];
            let expected = (nudge * (dx - dy)).cmp(&0);
            let scale = 2_f64.powi(random.i32(-900..900));
            let repeats = random.usize(1..3);
            let at = |vertex: usize| corners[vertex / repeats % 3].map(|it| it as f64 * scale);
            assert_eq!(winding(3 * repeats + 1, at).direction, expected, "{corners:?} × {scale}");
        }
    }
}

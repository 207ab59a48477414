//! The orientation test: on which side of a line a point lies. It is exact for all finite
//! coordinates.
//!
//! The answer is the sign of a 2×2 determinant, which is computed in up to three stages:
//!
//! 1. Plain floating point, if the result is larger than its error bound. This is the usual case.
//! 2. Shewchuk's adaptive-precision arithmetic, from the `robust` crate.
//! 3. Big integers, for coordinates so large or small that stage 2 could overflow or underflow.

use std::cmp::Ordering;

use super::dyadic::Dyadic;
use crate::geometry::bbox::Xy;

/// Returns `Greater` if `point` is to the left of the directed line from `a` to `b`, `Less` if it
/// is to the right, and `Equal` if it is on the line or `a` equals `b`.
#[inline]
pub(super) fn orient(a: Xy, b: Xy, point: Xy) -> Ordering {
    /// Slightly more than Shewchuk's bound on the relative error of the determinant.
    const RELATIVE_ERROR: f64 = 4e-16;
    /// More than the error that underflow can cause.
    const ABSOLUTE_ERROR: f64 = 1e-300;
    let left = (a[0] - point[0]) * (b[1] - point[1]);
    let right = (a[1] - point[1]) * (b[0] - point[0]);
    // If a product overflowed, this comparison is false, and the exact test decides.
    if (left - right).abs() > RELATIVE_ERROR * (left.abs() + right.abs()) + ABSOLUTE_ERROR {
        if left > right { Ordering::Greater } else { Ordering::Less }
    } else {
        orient_exact(a, b, point)
    }
}

/// The slow path of [`orient`], for a determinant whose sign floating point cannot guarantee.
#[inline(never)]
fn orient_exact(a: Xy, b: Xy, point: Xy) -> Ordering {
    if point == a || point == b || a == b {
        return Ordering::Equal;
    }
    // Adaptive arithmetic is exact only if no product overflows or underflows.
    let is_safe = |value: &f64| *value == 0.0 || (1e-120..1e120).contains(&value.abs());
    if [a, b, point].as_flattened().iter().all(is_safe) {
        let [a, b, point] = [a, b, point].map(|[x, y]| robust::Coord { x, y });
        compare(robust::orient2d(a, b, point), 0.0)
    } else {
        Dyadic::cross(&Dyadic::vector(a, b), &Dyadic::vector(a, point)).sign()
    }
}

/// Compares two numbers, neither of which may be NaN.
#[inline(always)]
pub(super) fn compare(a: f64, b: f64) -> Ordering {
    a.partial_cmp(&b).unwrap_or(Ordering::Equal)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nearly_collinear_points_match_integer_arithmetic_at_every_scale() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let [x, y, dx, dy] = [(); 4].map(|()| random.i64(-1 << 48..1 << 48));
            let mut near = |value: i64| value + random.i64(-1..=1);
            let points = [[x, y], [x + dx, y + dy], [near(x + 3 * dx), near(y + 3 * dy)]];
            let [u, v] =
                [1, 2].map(|n| [0, 1].map(|axis| i128::from(points[n][axis] - points[0][axis])));
            let exponent = random.i32(-1074..970);
            let [a, b, c] = points.map(|point| point.map(|it| libm::scalbn(it as f64, exponent)));
            assert_eq!(orient(a, b, c), (u[0] * v[1]).cmp(&(u[1] * v[0])), "{a:?} {b:?} {c:?}");
        }
    }
}

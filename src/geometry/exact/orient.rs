//! Which side of a line a point is on, exactly, for all finite coordinates.

use std::cmp::Ordering;

use super::dyadic::Dyadic;
use crate::geometry::bbox::Xy;

/// `Greater` if `point` lies to the left of the line from `a` to `b`, and `Equal` if on it.
#[inline]
pub(super) fn orient(a: Xy, b: Xy, point: Xy) -> Ordering {
    /// A little more than Shewchuk's bound on the relative error, and than any from underflow.
    const RELATIVE: f64 = 4e-16;
    const ABSOLUTE: f64 = 1e-300;
    let left = (a[0] - point[0]) * (b[1] - point[1]);
    let right = (a[1] - point[1]) * (b[0] - point[0]);
    // After an overflow this comparison fails too.
    if (left - right).abs() > RELATIVE * (left.abs() + right.abs()) + ABSOLUTE {
        if left > right { Ordering::Greater } else { Ordering::Less }
    } else {
        close_call(a, b, point)
    }
}

#[inline(never)]
fn close_call(a: Xy, b: Xy, point: Xy) -> Ordering {
    if point == a || point == b || a == b {
        return Ordering::Equal;
    }
    // Adaptive arithmetic is exact only while no product overflows or underflows.
    let is_moderate = |value: &f64| *value == 0.0 || (1e-120..1e120).contains(&value.abs());
    if [a, b, point].as_flattened().iter().all(is_moderate) {
        let [a, b, point] = [a, b, point].map(|[x, y]| robust::Coord { x, y });
        compare(robust::orient2d(a, b, point), 0.0)
    } else {
        Dyadic::cross(&Dyadic::vector(a, b), &Dyadic::vector(a, point)).sign()
    }
}

/// The order of two numbers that are not NaN.
#[inline(always)]
pub(super) fn compare(a: f64, b: f64) -> Ordering {
    a.partial_cmp(&b).unwrap_or(Ordering::Equal)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn near_misses_get_the_sign_of_whole_number_arithmetic_at_every_scale() {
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

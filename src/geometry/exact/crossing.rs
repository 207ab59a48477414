//! The point where two edges cross, represented exactly.
//!
//! The coordinates of such a point are rational, and are rarely floating-point numbers. Rounding
//! them would move the point off the edges, so they are kept as fractions.

use std::cmp::Ordering;

use super::dyadic::Dyadic;
use super::locate::ExactPoint;
use crate::geometry::bbox::{LineSegment, Xy};

/// The intersection point of two line segments, as two fractions with a common denominator.
pub(super) struct CrossingPoint {
    /// The numerators of x and y.
    numerators: [Dyadic; 2],
    /// The common denominator. It is positive, so multiplying by it does not change a sign.
    denominator: Dyadic,
}

impl CrossingPoint {
    /// Computes the intersection point of two line segments, which must not be parallel.
    pub(super) fn new([a, b]: LineSegment, [c, d]: LineSegment) -> Self {
        let (along, other) = (Dyadic::vector(a, b), Dyadic::vector(c, d));
        let denominator = Dyadic::cross(&along, &other);
        if denominator.sign().is_lt() {
            // Reversing one line segment makes the denominator positive.
            return Self::new([a, b], [d, c]);
        }
        // The point is a + t (b − a), where t is `t_numerator / denominator`.
        let t_numerator = Dyadic::cross(&Dyadic::vector(a, c), &other);
        let numerators =
            [0, 1].map(|axis| &Dyadic::new(a[axis]) * &denominator + &along[axis] * &t_numerator);
        Self { numerators, denominator }
    }

    /// Returns the point's coordinate on `axis` minus `value`, multiplied by the denominator.
    fn scaled_offset(&self, axis: usize, value: f64) -> Dyadic {
        self.numerators[axis].clone() - &Dyadic::new(value) * &self.denominator
    }
}

impl ExactPoint for CrossingPoint {
    fn compare(&self, axis: usize, value: f64) -> Ordering {
        self.scaled_offset(axis, value).sign()
    }

    fn orientation(&self, a: Xy, b: Xy) -> Ordering {
        Dyadic::cross(&Dyadic::vector(a, b), &[0, 1].map(|axis| self.scaled_offset(axis, a[axis])))
            .sign()
    }
}

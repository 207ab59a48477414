//! The point where two edges cross, as an exact fraction.

use std::cmp::Ordering;

use super::dyadic::Dyadic;
use super::locate::Site;
use crate::geometry::bbox::LineSegment;
use crate::geometry::bbox::Xy;

pub(super) struct Crossing {
    /// x and y, each times the divisor.
    scaled: [Dyadic; 2],
    /// It is positive.
    divisor: Dyadic,
}

impl Crossing {
    /// The segments must not be parallel.
    pub(super) fn new([a, b]: LineSegment, [c, d]: LineSegment) -> Self {
        let (along, other) = (Dyadic::vector(a, b), Dyadic::vector(c, d));
        let divisor = Dyadic::cross(&along, &other);
        if divisor.sign().is_lt() {
            return Self::new([a, b], [d, c]);
        }
        let share = Dyadic::cross(&Dyadic::vector(a, c), &other);
        let scaled = [0, 1].map(|axis| &Dyadic::new(a[axis]) * &divisor + &along[axis] * &share);
        Self { scaled, divisor }
    }

    /// How far it lies past `value` on an axis, times the divisor.
    fn past(&self, axis: usize, value: f64) -> Dyadic {
        self.scaled[axis].clone() - &Dyadic::new(value) * &self.divisor
    }
}

impl Site for Crossing {
    fn compare(&self, axis: usize, value: f64) -> Ordering {
        self.past(axis, value).sign()
    }

    fn side(&self, a: Xy, b: Xy) -> Ordering {
        Dyadic::cross(&Dyadic::vector(a, b), &[0, 1].map(|axis| self.past(axis, a[axis]))).sign()
    }
}

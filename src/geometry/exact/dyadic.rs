//! Exact addition, subtraction and multiplication of floating-point values, using big integers.
//!
//! This arithmetic allocates and is slow. It is used only for the rare signs that floating point
//! cannot determine: orientations of extreme coordinates, and tests on the point where two edges
//! cross.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Sub};

use num_bigint::BigInt;

use crate::geometry::bbox::Xy;

/// A dyadic rational, `mantissa` × 2^`exponent`. Every finite `f64` is such a number, and so is any
/// sum, difference or product of them.
#[derive(Clone)]
pub(super) struct Dyadic {
    mantissa: BigInt,
    exponent: i32,
}

impl Dyadic {
    /// Converts a finite number exactly.
    pub(super) fn new(value: f64) -> Self {
        let (fraction, exponent) = libm::frexp(value);
        // An `f64` has 53 significant bits, so the fraction times 2⁵³ is an integer.
        Self { mantissa: (libm::scalbn(fraction, 53) as i64).into(), exponent: exponent - 53 }
    }

    /// Returns how the number compares with zero.
    pub(super) fn sign(&self) -> Ordering {
        self.mantissa.cmp(&BigInt::ZERO)
    }

    /// Returns the mantissa that represents this number with `exponent`, which must not exceed the
    /// number's own exponent.
    fn mantissa_at(self, exponent: i32) -> BigInt {
        self.mantissa << (self.exponent - exponent)
    }

    /// Returns the exact vector `to − from`.
    pub(super) fn vector(from: Xy, to: Xy) -> [Self; 2] {
        [0, 1].map(|axis| Self::new(to[axis]) - Self::new(from[axis]))
    }

    /// Returns the cross product of two vectors, which is positive if `v` points to the left of
    /// `u`.
    pub(super) fn cross(u: &[Self; 2], v: &[Self; 2]) -> Self {
        &u[0] * &v[1] - &u[1] * &v[0]
    }
}

impl Add for Dyadic {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.min(other.exponent);
        Self { mantissa: self.mantissa_at(exponent) + other.mantissa_at(exponent), exponent }
    }
}

impl Sub for Dyadic {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(Self { mantissa: -other.mantissa, ..other })
    }
}

impl Mul for &Dyadic {
    type Output = Dyadic;

    fn mul(self, other: Self) -> Dyadic {
        Dyadic {
            mantissa: &self.mantissa * &other.mantissa,
            exponent: self.exponent.add(other.exponent),
        }
    }
}

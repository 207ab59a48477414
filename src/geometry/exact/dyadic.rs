//! Arithmetic without rounding, for the rare signs that floating point cannot give.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Sub};

use num_bigint::BigInt;

use crate::geometry::bbox::Xy;

/// A whole number times a power of two. Every finite `f64` is one.
#[derive(Clone)]
pub(super) struct Dyadic {
    whole: BigInt,
    exponent: i32,
}

impl Dyadic {
    pub(super) fn new(value: f64) -> Self {
        let (fraction, exponent) = libm::frexp(value);
        Self { whole: (libm::scalbn(fraction, 53) as i64).into(), exponent: exponent - 53 }
    }

    pub(super) fn sign(&self) -> Ordering {
        self.whole.cmp(&BigInt::ZERO)
    }

    /// The whole number that it has with an exponent no greater than its own.
    fn whole_at(self, exponent: i32) -> BigInt {
        self.whole << (self.exponent - exponent)
    }

    /// `to − from`.
    pub(super) fn vector(from: Xy, to: Xy) -> [Self; 2] {
        [0, 1].map(|axis| Self::new(to[axis]) - Self::new(from[axis]))
    }

    pub(super) fn cross(u: &[Self; 2], v: &[Self; 2]) -> Self {
        &u[0] * &v[1] - &u[1] * &v[0]
    }
}

impl Add for Dyadic {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.min(other.exponent);
        Self { whole: self.whole_at(exponent) + other.whole_at(exponent), exponent }
    }
}

impl Sub for Dyadic {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(Self { whole: -other.whole, ..other })
    }
}

impl Mul for &Dyadic {
    type Output = Dyadic;

    fn mul(self, other: Self) -> Dyadic {
        Dyadic { whole: &self.whole * &other.whole, exponent: self.exponent.add(other.exponent) }
    }
}

//! Sketches: coordinates quantised to 16 bits, in a way that preserves their order.
//!
//! If one sketch is less than another, its coordinate is less too. A query therefore compares the
//! compact sketches, and reads an exact coordinate only when two sketches are equal.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::F64;

/// A linear mapping from the coordinates of one axis to 16-bit sketches. Each tile has its own.
///
/// ```
/// use twolayer_format::Scale;
///
/// let scale = Scale::spanning(0.0, 100.0);
/// assert!(scale.sketch(25.0) < scale.sketch(26.0));
/// // Close coordinates can have the same sketch, and distant ones are clamped.
/// assert_eq!(scale.sketch(25.0), scale.sketch(25.000_001));
/// assert_eq!(scale.sketch(1e9), u16::MAX);
/// ```
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Scale {
    /// The coordinate whose sketch is 0.
    pub origin: F64,
    /// The number of sketch steps in one unit of the coordinate.
    pub factor: F64,
}

impl Scale {
    /// Returns a scale that spreads `low..=high` over the range of sketches. If the range is empty
    /// or not finite, returns a scale that makes every sketch 0.
    ///
    /// A small margin is left at both ends, so a coordinate well outside the range never has the
    /// same sketch as one inside it. Even if `low` equals `high`, the scale distinguishes that
    /// value from coordinates below and above it.
    pub fn spanning(low: f64, high: f64) -> Self {
        if !(low <= high && low.is_finite() && high.is_finite()) {
            return Self { origin: 0.0.into(), factor: 0.0.into() };
        }
        // Halving before subtracting keeps the width from overflowing.
        let margin = (high / 2.0 - low / 2.0) / 4096.0;
        let low = (low - margin).next_down().max(f64::MIN);
        let high = (high + margin).next_up().min(f64::MAX);
        let factor = (32767.5 / (high / 2.0 - low / 2.0)).min(f64::MAX);
        Self { origin: low.into(), factor: factor.into() }
    }

    /// Returns whether the origin is finite, and the factor is finite and not negative. Only such a
    /// scale is allowed in a file, and is sure to preserve order.
    pub fn is_valid(&self) -> bool {
        self.origin.get().is_finite() && (0.0..=f64::MAX).contains(&self.factor.get())
    }

    /// Returns the sketch of a coordinate, which may be infinite.
    ///
    /// Writers and readers must compute exactly the same result, so the steps are fixed: one
    /// subtraction and one multiplication, which are never fused; a clamp to 0..=65535 that turns
    /// NaN into 0; and rounding to the nearest integer, with ties to even.
    #[inline]
    pub fn sketch(&self, value: f64) -> u16 {
        /// Adding 2⁵² rounds a small value to an integer, and leaves that integer in the low bits
        /// of the sum. Unlike a cast, this addition vectorises on every CPU.
        const TWO_TO_52: f64 = (1_u64 << 52) as f64;
        let scaled = (value - self.origin.get()) * self.factor.get();
        let scaled = if scaled > 0.0 { scaled } else { 0.0 };
        let scaled = if scaled < 65535.0 { scaled } else { 65535.0 };
        (scaled + TWO_TO_52).to_bits() as u16
    }
}

/// A tile's two scales: first x, and then y. This is unrelated to the frames of the log.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Frame(pub [Scale; 2]);

impl Frame {
    /// Returns the sketches of a box's xmin, ymin, xmax and ymax.
    #[inline]
    pub fn sketch(&self, [xmin, ymin, xmax, ymax]: [f64; 4]) -> [u16; 4] {
        let [x, y] = &self.0;
        [x.sketch(xmin), y.sketch(ymin), x.sketch(xmax), y.sketch(ymax)]
    }
}

#[cfg(test)]
mod tests {
    use proptest::num::f64::{INFINITE, NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn number() -> impl Strategy<Value = f64> {
        prop_oneof![
            POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO | INFINITE,
            -2.0..2.0,
            Just(f64::MAX),
            Just(f64::MIN),
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 50_000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn every_scale_keeps_order(low in number(), high in number(), a in number(), b in number()) {
            let scale = Scale::spanning(low, high);
            prop_assert!(scale.is_valid());
            prop_assert!(scale.sketch(a.min(b)) <= scale.sketch(a.max(b)));
        }
    }

    #[test]
    fn a_range_leaves_a_margin_at_both_ends() {
        for (low, high) in [(0.0, 1.0), (-180.0, 179.5), (5.0, 5.0)] {
            let scale = Scale::spanning(low, high);
            assert!(scale.sketch(low - 1.0) < scale.sketch(low));
            assert!(scale.sketch(high) < scale.sketch(high + 1.0));
        }
    }

    #[test]
    fn the_examples_of_the_spec_hold() {
        let scale = Scale { origin: 10.0.into(), factor: 4.0.into() };
        let values = [f64::NEG_INFINITY, 9.0, 10.125, 10.375, 10.7, 1e300, f64::INFINITY];
        assert_eq!(values.map(|v| scale.sketch(v)), [0, 0, 0, 2, 3, 65535, 65535]);
        let flat = Scale { origin: 0.0.into(), factor: 0.0.into() };
        assert_eq!(values.map(|v| flat.sketch(v)), [0; 7]);
    }
}

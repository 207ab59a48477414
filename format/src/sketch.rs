//! Sketches: coordinates scaled to 16 bits, in a way that keeps their order.
//!
//! A lesser sketch proves a lesser coordinate. Only equal sketches leave the question open.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::F64;

/// How one tile scales one axis.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Scale {
    /// The coordinate whose sketch is 0.
    pub origin: F64,
    /// Sketch steps for each unit of the coordinate.
    pub factor: F64,
}

impl Scale {
    /// The scale that spreads `low..=high` over the sketches, or, for an empty or infinite range,
    /// one that makes all sketches 0.
    ///
    /// The range keeps clear of both ends, so that what lies well outside it ties with nothing
    /// inside. A range of no width still tells what lies before it from what lies after.
    pub fn spanning(low: f64, high: f64) -> Self {
        if !(low <= high && low.is_finite() && high.is_finite()) {
            return Self { origin: 0.0.into(), factor: 0.0.into() };
        }
        // Halving first keeps the width finite.
        let margin = (high / 2.0 - low / 2.0) / 4096.0;
        let low = (low - margin).next_down().max(f64::MIN);
        let high = (high + margin).next_up().min(f64::MAX);
        let factor = (32767.5 / (high / 2.0 - low / 2.0)).min(f64::MAX);
        Self { origin: low.into(), factor: factor.into() }
    }

    /// Whether the scale keeps order.
    pub fn is_valid(&self) -> bool {
        self.origin.get().is_finite() && (0.0..=f64::MAX).contains(&self.factor.get())
    }

    /// The sketch of a coordinate, which may be infinite.
    ///
    /// Writers and readers must agree to the bit: one subtraction and one multiplication, never
    /// fused; a clamp that takes NaN to 0; and rounding to the nearest, ties to even.
    #[inline]
    pub fn sketch(&self, value: f64) -> u16 {
        /// Adding this rounds, and leaves the integer in the low bits. Unlike a cast, it
        /// vectorises on every CPU.
        const TWO_TO_52: f64 = (1_u64 << 52) as f64;
        let scaled = (value - self.origin.get()) * self.factor.get();
        let scaled = if scaled > 0.0 { scaled } else { 0.0 };
        let scaled = if scaled < 65535.0 { scaled } else { 65535.0 };
        (scaled + TWO_TO_52).to_bits() as u16
    }
}

/// The scales of a tile: x, then y.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Frame(pub [Scale; 2]);

impl Frame {
    /// The sketches of xmin, ymin, xmax and ymax.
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
    fn a_range_keeps_clear_of_both_ends() {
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

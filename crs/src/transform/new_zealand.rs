//! The New Zealand Map Grid, as Land Information New Zealand defines it.
//!
//! Angles are in radians from the origin, and lengths are in semi-major axes.

use super::solve::{MAX_ITERATIONS, solve};

pub fn forward([lon, lat]: [f64; 2]) -> [f64; 2] {
    let [north, east] = conformal([isometric_latitude(lat), lon]);
    [east, north]
}

pub fn inverse([east, north]: [f64; 2]) -> [f64; 2] {
    // The mapping is nearly a multiplication by its first coefficient, so this converges.
    let mut z = [0.0; 2];
    for _ in 0..MAX_ITERATIONS {
        let reached = conformal(z);
        z = [0, 1].map(|part| z[part] + ([north, east][part] - reached[part]) / CONFORMAL[0][0]);
    }
    [z[1], solve(isometric_latitude, z[0])]
}

/// The series for the isometric latitude, in powers of the latitude from the
/// origin in units of 100,000 arc seconds.
const LATITUDE: [f64; 10] = [
    0.639_917_507_3,
    -0.135_879_761_3,
    0.063_294_409,
    -0.025_268_53,
    0.011_787_9,
    -0.005_516_1,
    0.002_690_6,
    -0.001_333,
    0.000_67,
    -0.000_34,
];
/// The real and imaginary coefficients of its conformal mapping.
const CONFORMAL: [[f64; 2]; 6] = [
    [0.755_785_322_8, 0.0],
    [0.249_204_646, 0.003_371_507],
    [-0.001_541_739, 0.041_058_56],
    [-0.101_629_07, 0.017_276_09],
    [-0.266_234_89, -0.362_492_18],
    [-0.687_098_3, -1.165_196_7],
];

/// Returns the isometric latitude, for a latitude in radians from the origin.
fn isometric_latitude(from_origin: f64) -> f64 {
    let power = from_origin.to_degrees() * 0.036;
    LATITUDE.iter().rev().fold(0.0, |sum, coefficient| (sum + coefficient) * power)
}

/// Evaluates the complex polynomial that maps isometric latitude and longitude to north and east.
fn conformal([re, im]: [f64; 2]) -> [f64; 2] {
    CONFORMAL.iter().rev().fold([0.0; 2], |sum, coefficient| {
        let [a, b] = [sum[0] + coefficient[0], sum[1] + coefficient[1]];
        [a * re - b * im, a * im + b * re]
    })
}

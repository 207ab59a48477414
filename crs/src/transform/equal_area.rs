//! The formulas of the equal-area projections, in radians and semi-major axes.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

use super::solve::solve;
use crate::definition::Projection;
use crate::helmert::Ellipsoid;

/// Returns the area between the equator and a parallel, for each radian of longitude.
pub fn area_to_parallel(sin_lat: f64, ellipsoid: Ellipsoid) -> f64 {
    let e2 = ellipsoid.eccentricity_squared();
    let e = e2.sqrt();
    let logarithmic = if e == 0.0 { sin_lat } else { (e * sin_lat).atanh() / e };
    (1.0 - e2) * (sin_lat / (1.0 - e2 * sin_lat * sin_lat) + logarithmic) / 2.0
}

/// Returns the latitude for which [`area_to_parallel`] gives `area`.
pub fn latitude_at_area(area: f64, ellipsoid: Ellipsoid) -> f64 {
    rounded_asin(solve(|sin_lat| area_to_parallel(sin_lat, ellipsoid), area))
}

/// Like `asin`, for a sine that rounding may have put just beyond 1.
fn rounded_asin(sine: f64) -> f64 {
    if sine.abs() <= 1.0 + 1e-9 { sine.clamp(-1.0, 1.0).asin() } else { f64::NAN }
}

/// Albers' conic projection. The constants have Snyder's names.
pub struct Albers {
    ellipsoid: Ellipsoid,
    n: f64,
    c: f64,
    /// The distance from the apex of the cone to the origin.
    rho0: f64,
}

impl Albers {
    pub fn new(projection: &Projection, ellipsoid: Ellipsoid) -> Self {
        let parallels = projection.parallels.map(f64::to_radians);
        let [m1, m2] = parallels.map(|lat| ellipsoid.parallel_radius(lat));
        let [q1, q2] = parallels.map(|lat| 2.0 * area_to_parallel(lat.sin(), ellipsoid));
        let is_tangent = (q2 - q1).abs() < 1e-10;
        let n = if is_tangent { parallels[0].sin() } else { (m1 * m1 - m2 * m2) / (q2 - q1) };
        let cone = Self { ellipsoid, n, c: m1 * m1 + n * q1, rho0: 0.0 };
        Self { rho0: cone.rho(projection.latitude.to_radians()), ..cone }
    }

    /// Returns the distance from the apex to a parallel. It is negative for a southern cone.
    fn rho(&self, lat: f64) -> f64 {
        (self.c - 2.0 * self.n * area_to_parallel(lat.sin(), self.ellipsoid)).abs().sqrt() / self.n
    }

    pub fn forward(&self, [lon, lat]: [f64; 2]) -> [f64; 2] {
        let (rho, (sin, cos)) = (self.rho(lat), (self.n * lon).sin_cos());
        [rho * sin, self.rho0 - rho * cos]
    }

    pub fn inverse(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let [across, down] = [x, self.rho0 - y].map(|value| value * self.n);
        let area = (self.c - across * across - down * down) / (2.0 * self.n);
        [across.atan2(down) / self.n, latitude_at_area(area, self.ellipsoid)]
    }
}

pub fn mollweide([lon, lat]: [f64; 2]) -> [f64; 2] {
    // Newton's method finds the angle for which angle + sin(angle) = π sin(latitude). Near a pole it
    // needs a better start than the latitude, because the derivative vanishes there.
    let target = PI * lat.abs().sin();
    let mut angle = if lat.abs() < 1.2 { lat.abs() } else { PI - (6.0 * (PI - target)).cbrt() };
    for _ in 0..8 {
        let slope = 1.0 + angle.cos();
        if slope > 1e-8 {
            angle -= (angle + angle.sin() - target) / slope;
        }
    }
    let (sin, cos) = (angle / 2.0).copysign(lat).sin_cos();
    [SQRT_2 / FRAC_PI_2 * lon * cos, SQRT_2 * sin]
}

pub fn mollweide_inverse([x, y]: [f64; 2]) -> [f64; 2] {
    let half = rounded_asin(y / SQRT_2);
    let (half_width, lat) =
        (2.0 * SQRT_2 * half.cos(), rounded_asin((2.0 * half + (2.0 * half).sin()) / PI));
    let is_on_map = x.abs() <= half_width + 1e-7;
    [if is_on_map { PI * (x / half_width).clamp(-1.0, 1.0) } else { f64::NAN }, lat]
}

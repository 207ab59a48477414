//! The projections that `proj-core` lacks, or computes differently from PROJ 9.5.
//!
//! The formulas are from Snyder's "Map Projections: A Working Manual", and for the New Zealand Map
//! Grid from Land Information New Zealand's definition of it. Each works in radians and semi-major
//! axes, around the origin. A coordinate outside its domain gives NaN.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

use crate::definition::{Method, Projection};
use crate::helmert::Ellipsoid;

/// Maps a longitude and a latitude to x and y, or back.
type Formula = fn(&Formulas, [f64; 2]) -> [f64; 2];

/// Converts between degrees, with longitude from the prime meridian, and metres east and north.
pub struct Formulas {
    projection: Projection,
    ellipsoid: Ellipsoid,
    forward: Formula,
    inverse: Formula,
}

impl Formulas {
    /// Returns `None` if the method is not one of this module's.
    pub fn new(projection: &Projection, ellipsoid: Ellipsoid) -> Option<Self> {
        let (forward, inverse): (Formula, Formula) = match projection.method {
            // `proj-core` refuses latitudes beyond 85°, which maps of the world have.
            Method::PseudoMercator => (
                |it, [lon, lat]| [lon, lat.tan().asinh()].map(|value| value * it.projection.scale),
                |it, [x, y]| [x / it.projection.scale, (y / it.projection.scale).sinh().atan()],
            ),
            // PROJ before 9.8 uses the sphere's formula on any ellipsoid, so existing data does too.
            Method::EquidistantCylindrical => (
                |it, [lon, lat]| [lon * it.cos_parallel(), lat - it.origin_latitude()],
                |it, [x, y]| [x / it.cos_parallel(), y + it.origin_latitude()],
            ),
            Method::CylindricalEqualArea => (Self::equal_area, Self::equal_area_inverse),
            Method::Mollweide => (|_, at| mollweide(at), |_, xy| mollweide_inverse(xy)),
            Method::Sinusoidal => (Self::sinusoidal, Self::sinusoidal_inverse),
            Method::NewZealandMapGrid => (Self::new_zealand, Self::new_zealand_inverse),
            _ => return None,
        };
        Some(Self { projection: projection.clone(), ellipsoid, forward, inverse })
    }

    pub fn forward(&self, [lon, lat]: [f64; 2]) -> [f64; 2] {
        let from_origin = [wrapped(lon - self.projection.longitude), lat].map(f64::to_radians);
        let xy = (self.forward)(self, from_origin);
        [0, 1].map(|axis| xy[axis] * self.ellipsoid.major + self.projection.offset[axis])
    }

    pub fn inverse(&self, xy: [f64; 2]) -> [f64; 2] {
        let xy =
            [0, 1].map(|axis| (xy[axis] - self.projection.offset[axis]) / self.ellipsoid.major);
        let [lon, lat] = (self.inverse)(self, xy).map(f64::to_degrees);
        [if lon.abs() <= 360.0 { wrapped(lon + self.projection.longitude) } else { f64::NAN }, lat]
    }

    fn cos_parallel(&self) -> f64 {
        self.projection.parallels[0].to_radians().cos()
    }

    fn origin_latitude(&self) -> f64 {
        self.projection.latitude.to_radians()
    }

    /// Returns the area between the equator and a parallel, for each radian of longitude.
    fn area_to_parallel(&self, sin_lat: f64) -> f64 {
        let e2 = self.ellipsoid.eccentricity_squared();
        let e = e2.sqrt();
        let logarithmic = if e == 0.0 { sin_lat } else { (e * sin_lat).atanh() / e };
        (1.0 - e2) * (sin_lat / (1.0 - e2 * sin_lat * sin_lat) + logarithmic) / 2.0
    }

    fn equal_area(&self, [lon, lat]: [f64; 2]) -> [f64; 2] {
        [lon * self.projection.scale, self.area_to_parallel(lat.sin()) / self.projection.scale]
    }

    fn equal_area_inverse(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let sin_lat = solve(|sin_lat| self.area_to_parallel(sin_lat), y * self.projection.scale);
        [x / self.projection.scale, rounded_asin(sin_lat)]
    }

    /// Returns the length of the meridian from the equator, by Helmert's series.
    fn meridian_arc(&self, lat: f64) -> f64 {
        let n = self.ellipsoid.flattening / (2.0 - self.ellipsoid.flattening);
        let terms = [
            (1.0 + n * n / 4.0 + n.powi(4) / 64.0) * lat,
            -1.5 * (n - n.powi(3) / 8.0) * (2.0 * lat).sin(),
            15.0 / 16.0 * (n * n - n.powi(4) / 4.0) * (4.0 * lat).sin(),
            -35.0 / 48.0 * n.powi(3) * (6.0 * lat).sin(),
        ];
        terms.iter().sum::<f64>() / (1.0 + n)
    }

    fn sinusoidal(&self, [lon, lat]: [f64; 2]) -> [f64; 2] {
        [lon * self.ellipsoid.parallel_radius(lat), self.meridian_arc(lat)]
    }

    fn sinusoidal_inverse(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let lat = solve(|lat| self.meridian_arc(lat), y);
        [x / self.ellipsoid.parallel_radius(lat), lat]
    }

    fn new_zealand(&self, [lon, lat]: [f64; 2]) -> [f64; 2] {
        let [north, east] = conformal([isometric_latitude(lat - self.origin_latitude()), lon]);
        [east, north]
    }

    fn new_zealand_inverse(&self, [east, north]: [f64; 2]) -> [f64; 2] {
        // The mapping is nearly a multiplication by its first coefficient, so this converges.
        let mut z = [0.0; 2];
        for _ in 0..MAX_ITERATIONS {
            let reached = conformal(z);
            z = [0, 1]
                .map(|part| z[part] + ([north, east][part] - reached[part]) / NZMG_CONFORMAL[0][0]);
        }
        [z[1], self.origin_latitude() + solve(isometric_latitude, z[0])]
    }
}

/// The most steps of an iteration. Each step here gains at least one digit.
const MAX_ITERATIONS: usize = 30;

/// Solves `function(x) = target` by the secant method, for a function that is nearly a straight line
/// through the origin. Returns NaN if that fails.
fn solve(function: impl Fn(f64) -> f64, target: f64) -> f64 {
    let (mut previous, mut x) = ([0.0, -target], target);
    for _ in 0..MAX_ITERATIONS {
        let error = function(x) - target;
        if error.abs() < 1e-15 {
            return x;
        }
        (previous, x) = ([x, error], x - error * (x - previous[0]) / (error - previous[1]));
    }
    f64::NAN
}

/// Brings a longitude into the range from −180° to 180°. One that is outside it only by rounding
/// stays on its own side of the map.
fn wrapped(lon: f64) -> f64 {
    if lon.abs() <= 180.0 + 1e-6 {
        lon.clamp(-180.0, 180.0)
    } else {
        (lon + 180.0).rem_euclid(360.0) - 180.0
    }
}

/// Like `asin`, for a sine that rounding may have put just beyond 1.
fn rounded_asin(sine: f64) -> f64 {
    if sine.abs() <= 1.0 + 1e-9 { sine.clamp(-1.0, 1.0).asin() } else { f64::NAN }
}

fn mollweide([lon, lat]: [f64; 2]) -> [f64; 2] {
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

fn mollweide_inverse([x, y]: [f64; 2]) -> [f64; 2] {
    let half = rounded_asin(y / SQRT_2);
    [x * FRAC_PI_2 / SQRT_2 / half.cos(), rounded_asin((2.0 * half + (2.0 * half).sin()) / PI)]
}

/// The New Zealand Map Grid's series for the isometric latitude, in powers of the latitude from the
/// origin in units of 100,000 arc seconds.
const NZMG_LATITUDE: [f64; 10] = [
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
const NZMG_CONFORMAL: [[f64; 2]; 6] = [
    [0.755_785_322_8, 0.0],
    [0.249_204_646, 0.003_371_507],
    [-0.001_541_739, 0.041_058_56],
    [-0.101_629_07, 0.017_276_09],
    [-0.266_234_89, -0.362_492_18],
    [-0.687_098_3, -1.165_196_7],
];

fn isometric_latitude(from_origin: f64) -> f64 {
    let power = from_origin.to_degrees() * 0.036;
    NZMG_LATITUDE.iter().rev().fold(0.0, |sum, coefficient| (sum + coefficient) * power)
}

/// Evaluates the complex polynomial that maps isometric latitude and longitude to north and east.
fn conformal([re, im]: [f64; 2]) -> [f64; 2] {
    NZMG_CONFORMAL.iter().rev().fold([0.0; 2], |sum, coefficient| {
        let [a, b] = [sum[0] + coefficient[0], sum[1] + coefficient[1]];
        [a * re - b * im, a * im + b * re]
    })
}

//! The projections that `proj-core` lacks, or cannot compute for all the data that users have.
//!
//! The formulas are from Snyder's "Map Projections: A Working Manual". Each works in radians and
//! semi-major axes, around the origin. A coordinate outside its domain gives NaN.

use super::equal_area::{Albers, area_to_parallel, latitude_at_area, mollweide, mollweide_inverse};
use super::new_zealand;
use super::solve::solve;
use crate::definition::{Method, Projection};
use crate::helmert::Ellipsoid;

/// Maps a longitude and a latitude to x and y, or back.
type Formula = fn(&Formulas, [f64; 2]) -> [f64; 2];

/// Converts between degrees, with longitude from the prime meridian, and metres east and north.
pub struct Formulas {
    projection: Projection,
    ellipsoid: Ellipsoid,
    /// The constants of the cone. They are used only if the method is Albers.
    albers: Albers,
    forward: Formula,
    inverse: Formula,
}

impl Formulas {
    /// Returns `None` if the method is not one of this module's.
    pub fn new(projection: &Projection, ellipsoid: Ellipsoid) -> Option<Self> {
        let (forward, inverse): (Formula, Formula) = match projection.method {
            // `proj-core` refuses the poles, which maps of the world have.
            Method::Mercator | Method::PseudoMercator => (Self::mercator, Self::mercator_inverse),
            // PROJ before 9.8 uses the sphere's formula on any ellipsoid, so existing data does too.
            Method::EquidistantCylindrical => (
                |it, [lon, lat]| [lon * it.cos_parallel(), lat - it.origin_latitude()],
                |it, [x, y]| [x / it.cos_parallel(), y + it.origin_latitude()],
            ),
            Method::CylindricalEqualArea => (Self::equal_area, Self::equal_area_inverse),
            // The inverse in `proj-core` fails near the poles, and on a sphere.
            Method::Albers => (|it, at| it.albers.forward(at), |it, xy| it.albers.inverse(xy)),
            Method::Mollweide => (|_, at| mollweide(at), |_, xy| mollweide_inverse(xy)),
            Method::Sinusoidal => (Self::sinusoidal, Self::sinusoidal_inverse),
            Method::NewZealandMapGrid => (
                |it, [lon, lat]| new_zealand::forward([lon, lat - it.origin_latitude()]),
                |it, xy| {
                    let [lon, lat] = new_zealand::inverse(xy);
                    [lon, lat + it.origin_latitude()]
                },
            ),
            _ => return None,
        };
        // Web Mercator treats the ellipsoid as a sphere.
        let is_sphere = projection.method == Method::PseudoMercator;
        let ellipsoid = if is_sphere { Ellipsoid::new(ellipsoid.major, 0.0) } else { ellipsoid };
        let albers = Albers::new(projection, ellipsoid);
        Some(Self { projection: projection.clone(), ellipsoid, albers, forward, inverse })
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

    /// Returns the amount by which the isometric latitude on a sphere exceeds that on the ellipsoid.
    fn isometric_excess(&self, lat: f64) -> f64 {
        let e = self.ellipsoid.eccentricity_squared().sqrt();
        if e == 0.0 { 0.0 } else { e * (e * lat.sin()).atanh() }
    }

    fn mercator(&self, [lon, lat]: [f64; 2]) -> [f64; 2] {
        [lon, lat.tan().asinh() - self.isometric_excess(lat)].map(|it| it * self.projection.scale)
    }

    fn mercator_inverse(&self, xy: [f64; 2]) -> [f64; 2] {
        let [lon, isometric] = xy.map(|value| value / self.projection.scale);
        // On the Earth's ellipsoid, each step gains two digits.
        let steps = if self.ellipsoid.flattening == 0.0 { 1 } else { 8 };
        let step = |lat, _| (isometric + self.isometric_excess(lat)).sinh().atan();
        [lon, (0..steps).fold(0.0, step)]
    }

    fn equal_area(&self, [lon, lat]: [f64; 2]) -> [f64; 2] {
        [
            lon * self.projection.scale,
            area_to_parallel(lat.sin(), self.ellipsoid) / self.projection.scale,
        ]
    }

    fn equal_area_inverse(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [x / self.projection.scale, latitude_at_area(y * self.projection.scale, self.ellipsoid)]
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

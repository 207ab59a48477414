//! What a horizontal CRS means, in a form that does not depend on how it was written.
//!
//! A [`Definition`] has a `datum` and, unless it is geographic, a `projection`. `vocabulary` has
//! each dialect's names for the methods and parameters of projections, and `normalise` rewrites
//! the different ways of stating one projection into a single way.

mod datum;
mod normalise;
mod projection;
mod vocabulary;

pub use datum::{Datum, DatumId, DeclaredShift, WGS84_DATUM};
pub use normalise::StatedProjection;
pub use projection::{Method, Projection, Tolerance};
pub use vocabulary::Parameter;

/// The size of a degree in radians, which is how definitions state angular units.
pub const DEGREE: f64 = std::f64::consts::PI / 180.0;

#[derive(Clone, Debug)]
pub struct Definition {
    pub datum: Datum,
    /// It is `None` if the coordinates are longitude and latitude.
    pub projection: Option<Projection>,
    /// The size of the coordinates' unit: in metres if they are projected, and otherwise in degrees.
    pub unit: f64,
    pub axes: Axes,
}

impl Definition {
    /// Defines longitude and latitude. `unit` is in radians.
    pub fn geographic(datum: Datum, unit: f64, axes: Axes) -> Self {
        Self { datum, projection: None, unit: degrees_in(unit), axes }
    }

    /// Returns whether everything but the datum and the axes matches that of `other`.
    pub fn has_numbers_of(&self, other: &Self, tolerance: Tolerance) -> bool {
        // A foot and a US survey foot differ by 2e-6, and files round either to eight digits.
        let is_same_unit = (self.unit / other.unit - 1.0).abs() < 5e-8;
        let meridians = self.datum.prime_meridian - other.datum.prime_meridian;
        let is_same_projection = match (&self.projection, &other.projection) {
            (Some(own), Some(other)) => own.matches(other, tolerance),
            (own, other) => own.is_none() && other.is_none(),
        };
        is_same_unit && meridians.abs() <= tolerance.degrees && is_same_projection
    }
}

/// Converts the size of an angular unit from radians to degrees. Files round the size of a degree
/// or a grad to as few as seven digits, so those two are made exact.
pub fn degrees_in(radians: f64) -> f64 {
    let degrees = radians / DEGREE;
    [1.0, 0.9].into_iter().find(|exact| (degrees / exact - 1.0).abs() < 1e-5).unwrap_or(degrees)
}

/// The directions of a system's first and second axes, each as `E`, `N`, `W` or `S`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Axes(pub [u8; 2]);

impl Axes {
    pub const EAST_NORTH: Self = Self(*b"EN");
    /// The axes of the South African grids.
    pub const WEST_SOUTH: Self = Self(*b"WS");
    /// The axes of the original Czech and Slovak grid.
    pub const SOUTH_WEST: Self = Self(*b"SW");

    /// Reads directions such as `east` and `NORTH`. The result is east and north unless there is
    /// one of each kind. That covers polar systems, whose axes both point towards a pole.
    pub fn from_directions<'a>(directions: impl IntoIterator<Item = &'a str>) -> Self {
        let initial = |name: &str| name.bytes().next().unwrap_or_default().to_ascii_uppercase();
        let mut initials = directions.into_iter().map(initial);
        match [(); 2].map(|()| initials.next().unwrap_or_default()) {
            both @ ([b'E' | b'W', b'N' | b'S'] | [b'N' | b'S', b'E' | b'W']) => Self(both),
            _ => Self::EAST_NORTH,
        }
    }

    /// Returns the directions of x and y in a file. As in GDAL and GeoPandas, x is the easting or
    /// the longitude even if the system lists the northing first.
    pub fn as_stored(self) -> Self {
        match self.0 {
            [b'N', other] => Self([other, b'N']),
            _ => self,
        }
    }
}

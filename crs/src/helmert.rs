//! Ellipsoids, and the Helmert transformation that moves a position from one datum to another.
//!
//! The formulas are those of IOGP's Guidance Note 7-2. Positions are longitude and latitude in
//! degrees from Greenwich, and are taken to lie on the ellipsoid.

const RADIANS_PER_ARC_SECOND: f64 = std::f64::consts::PI / (180.0 * 3600.0);

/// Earth-centred X, Y and Z, in metres.
pub type Geocentric = [f64; 3];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipsoid {
    /// The semi-major axis, in metres.
    pub major: f64,
    pub flattening: f64,
}

impl Ellipsoid {
    pub const WGS84: Self = Self::new(6_378_137.0, 298.257_223_563);

    /// Takes the semi-major axis and the inverse flattening, which is 0 for a sphere.
    pub const fn new(major: f64, inverse_flattening: f64) -> Self {
        let flattening = if inverse_flattening == 0.0 { 0.0 } else { 1.0 / inverse_flattening };
        Self { major, flattening }
    }

    pub const fn from_axes(major: f64, minor: f64) -> Self {
        Self { major, flattening: (major - minor) / major }
    }

    /// Returns the inverse flattening, which is 0 for a sphere.
    pub fn inverse_flattening(self) -> f64 {
        if self.flattening == 0.0 { 0.0 } else { significant(1.0 / self.flattening) }
    }

    pub fn eccentricity_squared(self) -> f64 {
        self.flattening * (2.0 - self.flattening)
    }

    /// Returns the radius of the parallel at a latitude in radians, in semi-major axes. The Guidance
    /// Note calls it m.
    pub fn parallel_radius(self, latitude: f64) -> f64 {
        latitude.cos() / (1.0 - self.eccentricity_squared() * latitude.sin().powi(2)).sqrt()
    }

    /// Returns whether both semi-axes are within `metres` of those of `other`.
    pub fn is_within(self, metres: f64, other: Self) -> bool {
        (self.major - other.major).abs() <= metres && (self.minor() - other.minor()).abs() <= metres
    }

    fn minor(self) -> f64 {
        self.major * (1.0 - self.flattening)
    }

    pub fn geocentric(self, position: [f64; 2]) -> Geocentric {
        let [(sin_lon, cos_lon), (sin_lat, cos_lat)] = position.map(|it| it.to_radians().sin_cos());
        let e2 = self.eccentricity_squared();
        let radius = self.major / (1.0 - e2 * sin_lat * sin_lat).sqrt();
        [radius * cos_lat * cos_lon, radius * cos_lat * sin_lon, radius * (1.0 - e2) * sin_lat]
    }

    /// Returns the position beneath a point, by Bowring's method. Near the surface, its error is
    /// far below a millimetre.
    #[cfg(feature = "transform")]
    pub fn geographic(self, [x, y, z]: Geocentric) -> [f64; 2] {
        let (major, minor, e2) = (self.major, self.minor(), self.eccentricity_squared());
        let from_axis = x.hypot(y);
        let norm = (z * major).hypot(from_axis * minor);
        let (sin, cos) = (z * major / norm, from_axis * minor / norm);
        let north = z + e2 / (1.0 - e2) * minor * sin.powi(3);
        let latitude = north.atan2(from_axis - e2 * major * cos.powi(3));
        [y.atan2(x), latitude].map(f64::to_degrees)
    }
}

/// A translation, a small rotation and a change of scale of geocentric coordinates.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Helmert {
    translation: Geocentric,
    /// In radians, in the position vector convention.
    rotation: [f64; 3],
    /// The scale factor minus one.
    scale_change: f64,
    /// The centre of the rotation. Only a Molodensky-Badekas transformation moves it from 0.
    pivot: Geocentric,
}

impl Helmert {
    /// Takes three translations in metres. They may be followed by three rotations in arc seconds
    /// and the scale in parts per million, as in `TOWGS84`, and then by the pivot.
    pub fn new(parameters: &[f64]) -> Option<Self> {
        let at = |position: usize| parameters.get(position).copied().unwrap_or_default();
        let is_valid =
            matches!(parameters.len(), 3 | 7 | 10) && parameters.iter().all(|it| it.is_finite());
        is_valid.then(|| Self {
            translation: [0, 1, 2].map(at),
            rotation: [3, 4, 5].map(|position| at(position) * RADIANS_PER_ARC_SECOND),
            scale_change: at(6) * 1e-6,
            pivot: [7, 8, 9].map(at),
        })
    }

    /// Returns the first seven of the parameters that [`new`](Self::new) takes.
    pub fn parameters(&self) -> [f64; 7] {
        let [x, y, z] = self.translation;
        let [rx, ry, rz] = self.rotation.map(|angle| angle / RADIANS_PER_ARC_SECOND);
        [x, y, z, rx, ry, rz, self.scale_change * 1e6].map(significant)
    }

    pub fn forward(&self, point: Geocentric) -> Geocentric {
        let rotated = rotate([0, 1, 2].map(|axis| point[axis] - self.pivot[axis]), self.rotation);
        [0, 1, 2].map(|axis| {
            rotated[axis] * (1.0 + self.scale_change) + self.pivot[axis] + self.translation[axis]
        })
    }

    pub fn inverse(&self, point: Geocentric) -> Geocentric {
        let centred = [0, 1, 2].map(|axis| {
            (point[axis] - self.pivot[axis] - self.translation[axis]) / (1.0 + self.scale_change)
        });
        let rotated = rotate(centred, self.rotation.map(|angle| -angle));
        [0, 1, 2].map(|axis| rotated[axis] + self.pivot[axis])
    }
}

/// Rounds a number to 15 digits, which undoes the rounding error of a conversion and its inverse.
pub fn significant(number: f64) -> f64 {
    format!("{number:.14e}").parse().unwrap_or(number)
}

/// Rotates a point by three angles that are small enough to stand for their sines.
fn rotate([x, y, z]: Geocentric, [rx, ry, rz]: [f64; 3]) -> Geocentric {
    [x - rz * y + ry * z, rz * x + y - rx * z, -ry * x + rx * y + z]
}

/// Returns the straight distance between two points, in metres.
pub fn distance(a: Geocentric, b: Geocentric) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2])
}

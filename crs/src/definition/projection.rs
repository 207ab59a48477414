//! A map projection in its normal form, and the comparison of two.

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Method {
    Albers,
    AzimuthalEquidistant,
    Cassini,
    ColombiaUrban,
    CylindricalEqualArea,
    EqualEarth,
    EquidistantCylindrical,
    Guam,
    /// Oblique Mercator, with the false easting and northing at the natural origin.
    HotineA,
    /// Oblique Mercator, with the false easting and northing at the centre.
    HotineB,
    Krovak,
    KrovakModified,
    Laborde,
    LambertAzimuthal,
    /// Lambert's azimuthal projection of the sphere that has the ellipsoid's area.
    LambertAzimuthalSpherical,
    LambertConic,
    Mercator,
    Mollweide,
    NewZealandMapGrid,
    ObliqueStereographic,
    PolarStereographic,
    PolarStereographicC,
    Polyconic,
    /// Web Mercator, which applies the sphere's formulas to an ellipsoid's coordinates.
    PseudoMercator,
    Sinusoidal,
    TransverseMercator,
    /// A method that we can compare but not compute, by its normalised name.
    Other(String),
}

impl Method {
    /// Returns the method that some writers give in place of this variant of it.
    pub fn family(&self) -> &Self {
        match self {
            Self::Guam => &Self::AzimuthalEquidistant,
            Self::HotineB | Self::Laborde => &Self::HotineA,
            Self::KrovakModified => &Self::Krovak,
            Self::LambertAzimuthalSpherical => &Self::LambertAzimuthal,
            Self::PseudoMercator => &Self::Mercator,
            other => other,
        }
    }
}

/// A method with its parameters, in degrees and metres. A parameter that does not apply is 0, or 1
/// for the scale.
///
/// Where a method can be given either by standard parallels or by a scale, the normal form has the
/// scale. So a Lambert conic has its natural origin as its first parallel, and no second one.
#[derive(Clone, Debug)]
pub struct Projection {
    pub method: Method,
    /// The longitude of the origin, from the prime meridian.
    pub longitude: f64,
    /// The latitude of the origin.
    pub latitude: f64,
    pub parallels: [f64; 2],
    pub azimuth: f64,
    /// The angle from the rectified grid to the skew grid.
    pub rotation: f64,
    pub scale: f64,
    /// The false easting and northing.
    pub offset: [f64; 2],
    /// The height of the projection plane.
    pub height: f64,
    /// Any parameters that we do not know, by their normalised names, in sorted order.
    pub others: Vec<(String, f64)>,
    /// What the normal form leaves out. It is used only to write the projection.
    pub stated: Box<Original>,
}

/// The parts of a projection that normalising changes, as its definition stated them.
#[derive(Clone, Debug)]
pub struct Original {
    /// The name or the code of the method.
    pub method: String,
    pub parallels: [f64; 2],
    pub scale: f64,
}

/// How far two parameters may differ and still count as one value.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub degrees: f64,
    pub metres: f64,
    pub scale: f64,
}

impl Tolerance {
    /// Allows for rounding: angles to six decimals, lengths to centimetres and scales to nine
    /// decimals.
    pub const ROUNDING: Self = Self { degrees: 5e-7, metres: 0.005, scale: 1e-9 };
    /// Also allows for the small corrections that the registry has made to a code's definition.
    pub const REVISION: Self = Self { degrees: 1e-5, metres: 1.0, scale: 1e-7 };
}

impl Projection {
    pub fn matches(&self, other: &Self, tolerance: Tolerance) -> bool {
        let angles = |it: &Self| {
            [it.longitude, it.latitude, it.parallels[0], it.parallels[1], it.azimuth, it.rotation]
        };
        let lengths = |it: &Self| [it.offset[0], it.offset[1], it.height];
        let is_same_angle = |(a, b): (f64, f64)| {
            ((a - b + 180.0).rem_euclid(360.0) - 180.0).abs() <= tolerance.degrees
        };
        let is_same_length = |(a, b): (f64, f64)| (a - b).abs() <= tolerance.metres;
        let is_same_other = |(a, b): (&(String, f64), &(String, f64))| {
            a.0 == b.0 && (a.1 - b.1).abs() <= tolerance.scale * a.1.abs()
        };
        self.method == other.method
            && angles(self).into_iter().zip(angles(other)).all(is_same_angle)
            && lengths(self).into_iter().zip(lengths(other)).all(is_same_length)
            && (self.scale - other.scale).abs() <= tolerance.scale
            && self.others.len() == other.others.len()
            && self.others.iter().zip(&other.others).all(is_same_other)
    }
}

//! A geodetic datum, as a definition states it.

use crate::helmert::{Ellipsoid, Helmert};
use crate::spelling::normalised;

/// The registry's key for the datum of WGS 84.
pub const WGS84_DATUM: &str = "EPSG:6326";

#[derive(Clone, Debug)]
pub struct Datum {
    pub id: DatumId,
    pub ellipsoid: Ellipsoid,
    /// In degrees east of Greenwich.
    pub prime_meridian: f64,
    /// The way to WGS 84 that the definition itself gives, if any.
    pub shift: Option<DeclaredShift>,
}

impl Datum {
    pub const WGS84: Self = Self {
        id: DatumId::Registered(WGS84_DATUM),
        ellipsoid: Ellipsoid::WGS84,
        prime_meridian: 0.0,
        shift: None,
    };

    /// Returns whether the definition says nothing about the datum but its ellipsoid.
    #[cfg(feature = "transform")]
    pub fn is_unknown(&self) -> bool {
        self.id == DatumId::Unspecified && self.shift.is_none()
    }
}

/// Which datum is meant. Many datums share one ellipsoid, so the numbers do not tell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DatumId {
    /// A datum of the registry, by its key.
    Registered(&'static str),
    /// A normalised name that has not been found in the registry.
    Named(String),
    /// The definition gives only an ellipsoid, as most PROJ strings do.
    Unspecified,
}

impl DatumId {
    /// Reads a datum's name. Software writes a name such as `D_unknown` if it has none.
    pub fn named(name: &str) -> Self {
        let name = normalised(name);
        let is_unspecified = name.starts_with("unknown")
            || ["", "unnamed", "undefined", "custom", "userdefined"].contains(&&*name);
        match name.strip_suffix("ensemble") {
            _ if is_unspecified => Self::Unspecified,
            Some(shorter) => Self::Named(shorter.to_owned()),
            None => Self::Named(name),
        }
    }
}

/// A definition's own way to WGS 84: `TOWGS84`, `+towgs84`, `+nadgrids` or that of a bound CRS.
#[derive(Clone, Debug, PartialEq)]
pub enum DeclaredShift {
    Helmert(Helmert),
    /// `+nadgrids=@null`, which says that longitude and latitude are already those of WGS 84.
    Null,
    /// The name of a grid file.
    Grid(String),
}

impl DeclaredShift {
    pub fn from_grid(file: &str) -> Self {
        if file.trim_start_matches('@') == "null" {
            Self::Null
        } else {
            Self::Grid(file.to_owned())
        }
    }

    /// Takes the parameters of [`Helmert::new`], with the rotations in the convention of `method`.
    pub fn from_helmert(method: &str, mut parameters: Vec<f64>) -> Option<Self> {
        if normalised(method).contains("coordinateframe") {
            parameters.iter_mut().skip(3).take(3).for_each(|angle| *angle = -*angle);
        }
        Helmert::new(&parameters).map(Self::Helmert)
    }
}

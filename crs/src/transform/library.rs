//! The projections that the `proj-core` crate computes.
//!
//! We use only its formulas. Both ends of its transform are on one datum, so that it never chooses a
//! datum operation.

use proj_core::{
    CrsDef, Datum, DatumToWgs84, Error, GeographicCrsDef, LinearUnit, ProjectedCrsDef,
    ProjectionMethod, Result, Transform,
};

use crate::definition::{Method, Projection};
use crate::helmert::Ellipsoid;

/// Converts between degrees, with longitude from the prime meridian, and metres east and north.
pub struct LibraryProjection {
    forward: Box<Transform>,
    inverse: Box<Transform>,
    /// Whether the inverse is a series of its own, which can miss the position by centimetres.
    has_rough_inverse: bool,
}

impl LibraryProjection {
    pub fn new(
        projection: &Projection,
        Ellipsoid { major, flattening }: Ellipsoid,
    ) -> Result<Self> {
        let ellipsoid = proj_core::Ellipsoid::from_a_f(major, flattening)?;
        let datum = Datum::new(ellipsoid, DatumToWgs84::Identity)?;
        let degrees = CrsDef::Geographic(GeographicCrsDef::new(0, datum.clone(), ""));
        let metres = ProjectedCrsDef::new(0, datum, method(projection)?, LinearUnit::metre(), "");
        let forward = Transform::from_crs_defs(&degrees, &CrsDef::Projected(metres))?;
        let has_rough_inverse = projection.method == Method::Cassini;
        Ok(Self { inverse: forward.inverse()?.into(), forward: forward.into(), has_rough_inverse })
    }

    pub fn forward(&self, position: [f64; 2]) -> Option<[f64; 2]> {
        convert(&self.forward, position)
    }

    pub fn inverse(&self, east_north: [f64; 2]) -> Option<[f64; 2]> {
        let position = convert(&self.inverse, east_north)?;
        if !self.has_rough_inverse {
            return Some(position);
        }
        // A round trip from the estimate has nearly the same error again, which can be subtracted.
        let again = convert(&self.inverse, self.forward(position)?)?;
        Some([0, 1].map(|axis| position[axis] - (again[axis] - position[axis])))
    }
}

fn convert(transform: &Transform, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
    transform.convert((x, y)).ok().map(Into::into)
}

#[rustfmt::skip]
fn method(projection: &Projection) -> Result<ProjectionMethod> {
    use ProjectionMethod::*;
    let &Projection { longitude: lon0, latitude: lat0, scale: k0, azimuth, .. } = projection;
    let ([lat1, _], [false_easting, false_northing]) = (projection.parallels, projection.offset);
    Ok(match projection.method {
        Method::AzimuthalEquidistant => AzimuthalEquidistant { lon0, lat0, false_easting, false_northing },
        Method::Cassini => CassiniSoldner { lon0, lat0, false_easting, false_northing },
        Method::ColombiaUrban => ColombiaUrban {
            lon0, lat0, h0: projection.height, false_easting, false_northing,
        },
        Method::EqualEarth => EqualEarth { lon0, false_easting, false_northing },
        Method::Guam => GuamProjection { lon0, lat0, false_easting, false_northing },
        Method::HotineA | Method::HotineB => HotineObliqueMercator {
            lonc: lon0, latc: lat0, azimuth, rectified_grid_angle: projection.rotation, k0,
            false_easting, false_northing, variant_b: projection.method == Method::HotineB,
        },
        Method::Krovak => KrovakNorthOrientated {
            lon0, lat0, co_latitude_cone_axis: azimuth, lat_pseudo_standard_parallel: lat1, k0,
            false_easting, false_northing,
        },
        Method::KrovakModified => KrovakModifiedNorthOrientated {
            lon0, lat0, co_latitude_cone_axis: azimuth, lat_pseudo_standard_parallel: lat1, k0,
            false_easting, false_northing,
        },
        Method::Laborde => LabordeObliqueMercator { lon0, lat0, azimuth, k0, false_easting, false_northing },
        Method::LambertAzimuthal => LambertAzimuthalEqualArea { lon0, lat0, false_easting, false_northing },
        Method::LambertAzimuthalSpherical => LambertAzimuthalEqualAreaSpherical {
            lon0, lat0, false_easting, false_northing,
        },
        Method::LambertConic => LambertConformalConic1SPVariantB {
            lon0, lat0: lat1, lat_false_origin: lat0, k0, false_easting, false_northing,
        },
        Method::ObliqueStereographic => ObliqueStereographic { lon0, lat0, k0, false_easting, false_northing },
        Method::PolarStereographic => PolarStereographic {
            lon0, lat_ts: lat0, k0, false_easting, false_northing,
        },
        Method::PolarStereographicC => PolarStereographicVariantC {
            lon0, lat_ts: lat1, easting_false_origin: false_easting, northing_false_origin: false_northing,
        },
        Method::Polyconic => AmericanPolyconic { lon0, lat0, false_easting, false_northing },
        Method::TransverseMercator => TransverseMercator { lon0, lat0, k0, false_easting, false_northing },
        ref other => return Err(Error::InvalidDefinition(format!("{other:?} is not supported"))),
    })
}

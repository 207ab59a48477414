//! Converts between one CRS's coordinates, and longitude and latitude on its own datum.
//!
//! This module handles what is the same for every projection: the unit, the directions of the axes
//! and the prime meridian. A *position* is a longitude from Greenwich and a latitude, in degrees.

use super::formulas::Formulas;
use super::library::LibraryProjection;
use super::unsupported::Unsupported;
use crate::definition::{Axes, Datum, Definition, Method, Projection};
use crate::describe;
use crate::helmert::Ellipsoid;
use crate::identify::resolve;

/// How far a latitude may exceed 90°, in degrees. Some data has a pole that was rounded outwards.
const POLE_TOLERANCE: f64 = 1e-9;

pub struct Projector {
    /// The CRS as messages call it.
    name: String,
    definition: Definition,
    mapping: Mapping,
}

/// The mapping between degrees and metres east and north.
enum Mapping {
    /// The CRS is geographic.
    None,
    Library(LibraryProjection),
    Own(Formulas),
}

impl Projector {
    pub fn new(crs: &str) -> Result<Self, Unsupported> {
        let name = describe(crs);
        let refuse = |cause: &str| Unsupported(format!("{name} {cause}"));
        let parsed = resolve(crs).ok_or_else(|| Unsupported("the CRS is unknown".to_owned()))?;
        let definition = parsed.definition.ok_or_else(|| match parsed.code {
            Some(_) => {
                refuse("is not the code of a geographic or projected CRS that is known here")
            }
            None => refuse("is not a code or a whole definition of a geographic or projected CRS"),
        })?;
        let ellipsoid = definition.datum.ellipsoid;
        if !(ellipsoid.major > 0.0 && (0.0..0.5).contains(&ellipsoid.flattening)) {
            return Err(refuse("has no place on the Earth"));
        }
        let mapping = match &definition.projection {
            Some(projection) => Mapping::new(projection, ellipsoid).map_err(|it| refuse(&it))?,
            None => Mapping::None,
        };
        let known_axes = [Axes::EAST_NORTH, Axes::WEST_SOUTH, Axes::SOUTH_WEST];
        if !known_axes.contains(&definition.axes.as_stored()) {
            return Err(refuse("has axes in directions that are not supported"));
        }
        Ok(Self { name, definition, mapping })
    }

    pub fn datum(&self) -> &Datum {
        &self.definition.datum
    }

    /// Returns the longitude of the middle of a projection that suits only one region.
    pub fn central_meridian(&self) -> Option<f64> {
        use Method::*;
        let it = self.definition.projection.as_ref().filter(|it| it.latitude.abs() < 90.0)?;
        let is_regional = matches!(
            it.method,
            TransverseMercator
                | LambertConic
                | Albers
                | LambertAzimuthal
                | ObliqueStereographic
                | Cassini
        );
        is_regional.then(|| it.longitude + self.datum().prime_meridian)
    }

    /// Returns the position that has these coordinates.
    pub fn unproject(&self, xy: [f64; 2]) -> Result<[f64; 2], Unsupported> {
        let Definition { unit, axes, datum, .. } = &self.definition;
        let east_north = turn(xy, *axes).map(|value| value * unit);
        let position = match &self.mapping {
            Mapping::None => Some(east_north),
            Mapping::Library(projection) => {
                projection.inverse(east_north).map(|it| self.on_own_side(it, east_north[0]))
            }
            Mapping::Own(formulas) => Some(formulas.inverse(east_north)),
        };
        match position {
            Some([lon, lat]) if lon.abs() <= 360.0 && lat.abs() <= 90.0 + POLE_TOLERANCE => {
                Ok([lon + datum.prime_meridian, lat.clamp(-90.0, 90.0)])
            }
            _ => {
                let ([x, y], name) = (xy, &self.name);
                let may_be_swapped =
                    matches!(self.mapping, Mapping::None) && x.abs() <= 90.0 && y.abs() <= 360.0;
                let hint = if may_be_swapped { " (x and y may be swapped)" } else { "" };
                Err(Unsupported(format!("{x:?},{y:?} is not a place in {name}{hint}")))
            }
        }
    }

    /// Corrects a longitude that rounding has moved to the opposite edge of a map of the world, which
    /// would stretch a shape on the antimeridian right across the map.
    fn on_own_side(&self, [lon, lat]: [f64; 2], easting: f64) -> [f64; 2] {
        match &self.definition.projection {
            Some(it) if it.longitude == 0.0 && lon.abs() > 180.0 - 1e-6 => {
                [180_f64.copysign(easting - it.offset[0]), lat]
            }
            _ => [lon, lat],
        }
    }

    /// Returns the coordinates of a position.
    pub fn project(&self, [lon, lat]: [f64; 2]) -> Result<[f64; 2], Unsupported> {
        let Definition { unit, axes, datum, .. } = &self.definition;
        let position = [lon - datum.prime_meridian, lat];
        let east_north = match &self.mapping {
            Mapping::None => Some(position),
            Mapping::Library(projection) => projection.forward(position),
            Mapping::Own(formulas) => Some(formulas.forward(position)),
        };
        let xy = east_north.map(|it| turn(it.map(|value| value / unit), *axes));
        xy.filter(|xy| xy.iter().all(|value| value.is_finite())).ok_or_else(|| {
            let name = &self.name;
            Unsupported(format!("longitude {lon:.4}, latitude {lat:.4} has no place in {name}"))
        })
    }
}

impl Mapping {
    /// The error completes a sentence that starts with the name of the CRS.
    fn new(projection: &Projection, ellipsoid: Ellipsoid) -> Result<Self, String> {
        if let Method::Other(method) = &projection.method {
            return Err(format!("uses the projection {method}, which is not supported"));
        }
        if let Some((parameter, _)) = projection.others.first() {
            return Err(format!("has the parameter {parameter}, which is not supported"));
        }
        use Method::*;
        let has_no_scale = matches!(
            projection.method,
            Albers
                | AzimuthalEquidistant
                | Cassini
                | EqualEarth
                | EquidistantCylindrical
                | LambertAzimuthal
                | Mollweide
                | Polyconic
                | Sinusoidal
        );
        if has_no_scale && projection.scale != 1.0 {
            return Err("has a scale factor, which is not supported for its projection".to_owned());
        }
        if projection.azimuth.to_radians().cos() < -1e-9 {
            return Err("has an azimuth that points south, which is not supported".to_owned());
        }
        match Formulas::new(projection, ellipsoid) {
            Some(formulas) => Ok(Self::Own(formulas)),
            None => LibraryProjection::new(projection, ellipsoid)
                .map(Self::Library)
                .map_err(|error| format!("is not a valid projection ({error})")),
        }
    }
}

/// Converts between east and north and a system's own axes. Each conversion is its own inverse.
fn turn([x, y]: [f64; 2], axes: Axes) -> [f64; 2] {
    match axes {
        Axes::WEST_SOUTH => [-x, -y],
        Axes::SOUTH_WEST => [-y, -x],
        _ => [x, y],
    }
}

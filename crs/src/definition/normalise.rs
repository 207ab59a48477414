//! Rewrites a projection, as some dialect states it, into its normal form.
//!
//! The formulas that turn standard parallels into a scale are those of IOGP's Guidance Note 7-2.

use std::f64::consts::FRAC_PI_4;

use super::datum::Datum;
use super::projection::{Method, Original, Projection};
use super::vocabulary::{self, Parameter};
use super::{Axes, Definition, degrees_in};
use crate::helmert::Ellipsoid;
use crate::spelling::normalised;

/// Parts of the names under which Web Mercator is written as a plain Mercator projection.
const WEB_MERCATOR_NAMES: [&str; 4] =
    ["pseudomercator", "webmercator", "googlemaps", "popularvisualisation"];
/// The constants of the Krovak projection, which PROJ strings leave out.
const KROVAK_PARALLEL: f64 = 78.5;
const KROVAK_AZIMUTH: f64 = 30.288_139_752_778;

/// A projection's method and parameters, as a reader collects them from a definition.
pub struct StatedProjection {
    /// The normalised name of the method.
    method: String,
    /// The name of the method as it was given.
    spelling: String,
    /// The value of each known parameter, in degrees or metres.
    known: [Option<f64>; Parameter::COUNT],
    others: Vec<(String, f64)>,
}

impl StatedProjection {
    pub fn new(method: &str) -> Self {
        Self {
            method: normalised(method),
            spelling: method.to_owned(),
            known: [None; Parameter::COUNT],
            others: Vec::new(),
        }
    }

    /// Adds a parameter. Its unit is `angle_unit` radians if it is an angle, and `length_unit`
    /// metres if it is a length.
    pub fn add(&mut self, name: &str, value: f64, angle_unit: f64, length_unit: f64) {
        let name = normalised(name);
        match Parameter::named(&name) {
            Some(it) if it.is_ratio() => self.known[it as usize] = Some(value),
            Some(it) if it.is_length() => self.known[it as usize] = Some(value * length_unit),
            Some(it) => self.known[it as usize] = Some(value * degrees_in(angle_unit)),
            // Some dialects leave out zeros, and GeoTools repeats the ellipsoid as parameters.
            None if value == 0.0 || name == "semimajor" || name == "semiminor" => {}
            None if name == "8831" => self.others.push(("zonewidth".to_owned(), value)),
            None => self.others.push((name, value)),
        }
    }

    /// Returns the definition of the projected system called `name`. `unit` is in metres, and
    /// `axes` is `None` if the definition does not state them.
    pub fn into_definition(
        mut self,
        name: &str,
        mut datum: Datum,
        unit: f64,
        axes: Option<Axes>,
    ) -> Definition {
        let name = normalised(name);
        let axes = self.take_axes(&name, axes);
        let mut method = vocabulary::method(&self.method);
        if self.is_web_mercator(&method, &name, &datum) {
            (method, datum) = (Method::PseudoMercator, Datum::WGS84);
        }
        let projection = Some(self.into_projection(method, datum.ellipsoid));
        Definition { datum, projection, unit, axes }
    }

    fn get(&self, parameter: Parameter) -> Option<f64> {
        self.known[parameter as usize]
    }

    fn take(&mut self, parameter: Parameter) -> Option<f64> {
        self.known[parameter as usize].take()
    }

    /// Returns the axes. Some dialects turn them through the method or its parameters, and any
    /// such parameter is removed.
    fn take_axes(&mut self, name: &str, stated: Option<Axes>) -> Axes {
        let (x_scale, _) = (self.take(Parameter::XScale), self.take(Parameter::YScale));
        match (vocabulary::method(&self.method), self.get(Parameter::Scale)) {
            (Method::Krovak | Method::KrovakModified, _) => {
                self.take(Parameter::Rotation);
                let is_turned = x_scale.is_some_and(|scale| scale < 0.0)
                    || self.method.ends_with("northorientated")
                    || name.contains("eastnorth");
                // Esri states the axes only through the factors.
                let stated = stated.filter(|_| x_scale.is_none());
                if is_turned { Axes::EAST_NORTH } else { stated.unwrap_or(Axes::SOUTH_WEST) }
            }
            (Method::TransverseMercator, Some(scale)) if scale < 0.0 => {
                self.known[Parameter::Scale as usize] = Some(-scale);
                Axes::WEST_SOUTH
            }
            _ if self.method == "transversemercatorsouthorientated" => Axes::WEST_SOUTH,
            _ if self.method == "bonnesouthorientated" => Axes::SOUTH_WEST,
            _ if self.method.ends_with("westorientated") => stated.unwrap_or(Axes(*b"NW")),
            _ => stated.unwrap_or(Axes::EAST_NORTH),
        }
    }

    /// Returns whether this is Web Mercator. It had no method of its own at first, and so is often
    /// written as the Mercator projection of a sphere, or is told apart only by its name.
    fn is_web_mercator(&self, method: &Method, name: &str, datum: &Datum) -> bool {
        let is_sphere = datum.ellipsoid.flattening == 0.0;
        let is_marked = WEB_MERCATOR_NAMES.iter().any(|part| name.contains(part));
        datum.ellipsoid.major == Ellipsoid::WGS84.major
            && match method {
                Method::Mercator => is_sphere || is_marked,
                Method::PseudoMercator => is_sphere,
                _ => false,
            }
    }

    fn into_projection(mut self, method: Method, ellipsoid: Ellipsoid) -> Projection {
        use Parameter::*;
        self.others.sort_by(|a, b| a.0.cmp(&b.0));
        let others = std::mem::take(&mut self.others);
        let or_zero = |parameter| self.get(parameter).unwrap_or_default();
        let (parallel, latitude) = (self.get(FirstParallel), self.get(Latitude));
        let parallels = [FirstParallel, SecondParallel].map(or_zero);
        let scale = self.get(Scale).unwrap_or(1.0);
        let mut it = Projection {
            method,
            longitude: or_zero(Longitude),
            latitude: self.get(FalseOriginLatitude).or(latitude).unwrap_or_default(),
            parallels,
            azimuth: or_zero(Azimuth),
            rotation: or_zero(Rotation),
            scale,
            offset: [FalseEasting, FalseNorthing].map(or_zero),
            height: or_zero(Height),
            others,
            stated: Box::new(Original { method: self.spelling.clone(), parallels, scale }),
        };
        if it.method == vocabulary::method("stere") && it.latitude.abs() == 90.0 {
            it.method = Method::PolarStereographic;
        }
        match it.method {
            Method::LambertConic => {
                let first = parallel.or(latitude).unwrap_or_default();
                let second = self.get(SecondParallel).unwrap_or(first);
                it.stated.parallels = [first, second];
                let (natural_origin, scale) = tangent_cone([first, second], ellipsoid);
                (it.parallels, it.scale) = ([natural_origin, 0.0], it.scale * scale);
            }
            Method::Mercator | Method::PseudoMercator | Method::CylindricalEqualArea => {
                let parallel = if self.method == "behrmann" { 30.0 } else { it.parallels[0] };
                // Programs disagree about what these combinations mean, so they are left unknown.
                if it.latitude != 0.0 && it.latitude != parallel {
                    it.others.push(("latitudeoforigin".to_owned(), it.latitude));
                }
                if it.scale != 1.0 && parallel != 0.0 {
                    it.others.push(("scalefactor".to_owned(), it.scale));
                }
                it.stated.parallels[0] = parallel;
                it.scale *= ellipsoid.parallel_radius(parallel.to_radians());
                (it.latitude, it.parallels) = (0.0, [0.0; 2]);
            }
            Method::PolarStereographic => {
                // GDAL writes the standard parallel as the latitude of the origin.
                let parallel = parallel.unwrap_or(it.latitude);
                let pole = if it.latitude.abs() == 90.0 { it.latitude } else { parallel };
                it.stated.parallels[0] = parallel;
                if parallel.abs() < 90.0 {
                    it.scale = polar_scale(parallel.abs().to_radians(), ellipsoid);
                }
                (it.latitude, it.parallels) = (90_f64.copysign(pole), [0.0; 2]);
            }
            Method::HotineA | Method::HotineB => {
                let is_swiss = matches!(&*self.method, "somerc" | "swissobliquecylindrical");
                it.azimuth = if is_swiss { 90.0 } else { it.azimuth };
                it.rotation = self.get(Rotation).unwrap_or(it.azimuth);
                // Older versions of GDAL write the Swiss projection as variant A.
                if it.azimuth == 90.0 && it.rotation == 90.0 {
                    it.method = Method::HotineB;
                }
            }
            Method::Krovak | Method::KrovakModified => {
                it.parallels[0] = parallel.unwrap_or(KROVAK_PARALLEL);
                it.stated.parallels[0] = it.parallels[0];
                it.azimuth = self.get(Azimuth).unwrap_or(KROVAK_AZIMUTH);
            }
            Method::Albers => it.parallels.sort_by(f64::total_cmp),
            Method::EquidistantCylindrical => it.parallels[0] = it.parallels[0].abs(),
            Method::LambertAzimuthalSpherical if ellipsoid.flattening == 0.0 => {
                it.method = Method::LambertAzimuthal;
            }
            _ => {}
        }
        it
    }
}

/// Returns the tangent of half the conformal colatitude. The Guidance Note calls it t.
fn conformal_tangent(latitude: f64, ellipsoid: Ellipsoid) -> f64 {
    let e = ellipsoid.eccentricity_squared().sqrt();
    let e_sin = e * latitude.sin();
    (FRAC_PI_4 - latitude / 2.0).tan() * ((1.0 + e_sin) / (1.0 - e_sin)).powf(e / 2.0)
}

/// Returns the latitude of the natural origin of the conformal cone through two standard parallels,
/// and the scale there. Latitudes are in degrees.
fn tangent_cone(parallels: [f64; 2], ellipsoid: Ellipsoid) -> (f64, f64) {
    // The general formula divides by the distance between the parallels.
    if (parallels[0] - parallels[1]).abs() < 1e-6 {
        return (parallels[0], 1.0);
    }
    let m_and_t = |at| (ellipsoid.parallel_radius(at), conformal_tangent(at, ellipsoid));
    let [(m1, t1), (m2, t2)] = parallels.map(f64::to_radians).map(m_and_t);
    let cone_constant = (m1 / m2).ln() / (t1 / t2).ln();
    let (m0, t0) = m_and_t(cone_constant.asin());
    (cone_constant.asin().to_degrees(), m1 / m0 * (t0 / t1).powf(cone_constant))
}

/// Returns the scale at the pole of the stereographic projection that is true at `parallel`.
fn polar_scale(parallel: f64, ellipsoid: Ellipsoid) -> f64 {
    let e = ellipsoid.eccentricity_squared().sqrt();
    let at_pole = ((1.0 + e).powf(1.0 + e) * (1.0 - e).powf(1.0 - e)).sqrt();
    ellipsoid.parallel_radius(parallel) * at_pole / (2.0 * conformal_tangent(parallel, ellipsoid))
}

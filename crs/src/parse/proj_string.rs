//! Reads a CRS from a PROJ string, such as `+proj=utm +zone=33 +datum=WGS84`.

use std::collections::BTreeMap;

use super::proj_values::{angle, datum, ellipsoid, number, prime_meridian, unit};
use super::{Parsed, code};
use crate::definition::{
    Axes, DEGREE, Datum, DatumId, DeclaredShift, Definition, StatedProjection,
};
use crate::helmert::{Ellipsoid, Helmert};

/// Options that do not affect horizontal coordinates.
const IGNORED: [&str; 9] = [
    "no_defs",
    "type",
    "wktext",
    "title",
    "approx",
    "vunits",
    "vto_meter",
    "geoidgrids",
    "geoid_crs",
];

/// The options that have not been read yet. One with no value has an empty one.
struct Options<'a>(BTreeMap<&'a str, &'a str>);

/// Returns `None` if the text has neither `proj=` nor `init=`.
pub fn read(text: &str) -> Option<Parsed> {
    let options = text.split_whitespace().map(|option| option.trim_start_matches('+'));
    // PROJ uses the first of two options with the same name.
    let options = options.rev().map(|option| option.split_once('=').unwrap_or((option, "")));
    let mut options = Options(options.filter(|(name, _)| !IGNORED.contains(name)).collect());
    if let Some(init) = options.take("init") {
        // Any further option would override a part of the code's definition.
        let code = code::read(init).filter(|_| options.0.is_empty());
        return Some(Parsed { code, ..Parsed::default() });
    }
    let method = options.take("proj")?;
    Some(Parsed { definition: options.into_definition(method), ..Parsed::default() })
}

impl<'a> Options<'a> {
    fn take(&mut self, name: &str) -> Option<&'a str> {
        self.0.remove(name)
    }

    /// Takes an option and reads its value. The outer `None` means that the value is invalid.
    fn take_as<T>(&mut self, name: &str, read: fn(&str) -> Option<T>) -> Option<Option<T>> {
        self.take(name).map_or(Some(None), |value| read(value).map(Some))
    }

    /// Returns `None` if any option is invalid or is not understood.
    fn into_definition(mut self, method: &str) -> Option<Definition> {
        let datum = self.take_datum()?;
        let directions = self.take("axis").unwrap_or("en").split_inclusive(|_| true);
        let axes = Axes::from_directions(directions);
        let unit =
            self.take_as("to_meter", number)?.or(self.take_as("units", unit)?).unwrap_or(1.0);
        match method {
            "longlat" | "latlong" | "lonlat" | "latlon" => {
                self.0.is_empty().then(|| Definition::geographic(datum, DEGREE, axes))
            }
            "geocent" | "cart" | "pipeline" => None,
            _ => Some(self.into_projection(method)?.into_definition("", datum, unit, Some(axes))),
        }
    }

    fn into_projection(mut self, method: &str) -> Option<StatedProjection> {
        let mut has = |flag| self.take(flag).is_some();
        let is_south = matches!(method, "utm" | "ups") && has("south");
        let name = match method {
            "utm" => "tmerc",
            "ups" => "stere",
            "omerc" if has("no_uoff") || has("no_off") => "Hotine Oblique Mercator (variant A)",
            "laea" if has("R_A") => "Lambert Azimuthal Equal Area (Spherical)",
            "aeqd" if has("guam") => "Guam Projection",
            "cass" if has("hyperbolic") => "Hyperbolic Cassini-Soldner",
            "ortho" if self.0.contains_key("alpha") => "Local Orthographic",
            other => other,
        };
        let implied = match method {
            "utm" => {
                let zone =
                    self.take("zone")?.parse::<u8>().ok().filter(|it| (1..=60).contains(it))?;
                let northing = if is_south { 1e7 } else { 0.0 };
                let meridian = f64::from(zone) * 6.0 - 183.0;
                vec![("lon_0", meridian), ("k", 0.9996), ("x_0", 5e5), ("y_0", northing)]
            }
            "ups" => {
                let pole = if is_south { -90.0 } else { 90.0 };
                vec![("lat_0", pole), ("k", 0.994), ("x_0", 2e6), ("y_0", 2e6)]
            }
            _ => Vec::new(),
        };
        let defaults: &[_] = match method {
            "krovak" | "mod_krovak" => &[("lat_0", "49.5"), ("lon_0", "24d50"), ("k", "0.9999")],
            "lcc" if !self.0.contains_key("lat_0") => &[("lat_0", "0"), ("lat_2", "0")],
            _ => &[],
        };
        for &(name, value) in defaults {
            self.0.entry(name).or_insert(value);
        }
        let given = self.0.into_iter().map(|(name, value)| Some((name, angle(value)?)));
        let mut projection = StatedProjection::new(name);
        for parameter in given.chain(implied.into_iter().map(Some)) {
            let (name, value) = parameter?;
            // False eastings and northings are in metres, whatever the unit of the coordinates. An
            // option that PROJ would ignore becomes an unknown parameter, which is never applied.
            match takes_option(method, name) {
                true => projection.add(name, value, DEGREE, 1.0),
                false => projection.add(&format!("{name} for {method}"), value, DEGREE, 1.0),
            }
        }
        Some(projection)
    }

    fn take_datum(&mut self) -> Option<Datum> {
        let named = self.take_as("datum", datum)?;
        let ellipsoid = self.take_ellipsoid(named.map(|(_, ellipsoid)| ellipsoid))?;
        let helmert = self.take_as("towgs84", |list| {
            Helmert::new(&list.split(',').map(number).collect::<Option<Vec<_>>>()?)
        })?;
        let grid = self.take("nadgrids").map(DeclaredShift::from_grid);
        let shift = grid.or(helmert.map(DeclaredShift::Helmert));
        // A shift replaces that of a named datum, unless it is null.
        let has_own_shift = helmert.is_some_and(|it| it != Helmert::default());
        let id = match (named, ellipsoid) {
            (Some((key, _)), _) if !has_own_shift => DatumId::Registered(key),
            (None, None) if shift.is_none() => Datum::WGS84.id,
            _ => DatumId::Unspecified,
        };
        let prime_meridian = self.take_as("pm", prime_meridian)?.unwrap_or_default();
        Some(Datum { id, ellipsoid: ellipsoid.unwrap_or(Ellipsoid::WGS84), prime_meridian, shift })
    }

    /// Returns the ellipsoid that the options give, or else that of the named datum, if any.
    fn take_ellipsoid(&mut self, of_datum: Option<Ellipsoid>) -> Option<Option<Ellipsoid>> {
        let named = self.take_as("ellps", ellipsoid)?.or(of_datum);
        let [radius, major, minor, inverse, flattening] =
            ["R", "a", "b", "rf", "f"].map(|name| self.take_as(name, number));
        if let Some(radius) = radius? {
            return Some(Some(Ellipsoid::new(radius, 0.0)));
        }
        let Some(major) = major?.or(named.map(|it| it.major)) else { return Some(None) };
        let flattening = flattening?.or(named.map(|it| it.flattening)).unwrap_or_default();
        Some(Some(match (minor?, inverse?) {
            (Some(minor), _) => Ellipsoid::from_axes(major, minor),
            (None, Some(inverse)) => Ellipsoid::new(major, inverse),
            (None, None) => Ellipsoid { major, flattening },
        }))
    }
}

/// Returns `false` for an option that has the same meaning as another, but belongs to other methods.
fn takes_option(method: &str, option: &str) -> bool {
    let has_true_scale = matches!(method, "merc" | "eqc" | "cea" | "stere");
    match option {
        "lat_ts" => has_true_scale || method == "webmerc",
        "lat_1" => !has_true_scale,
        "lonc" => method == "omerc",
        "lon_0" => method != "omerc",
        _ => true,
    }
}

//! The names and numbers that a whole definition of a CRS states, in no particular syntax.

use super::conversion::Conversion;
use crate::definition::{Axes, DEGREE, Datum, DatumId, Definition, Method, Projection};
use crate::identify::resolve;
use crate::parse::Parsed;
use crate::registry::{DatumEntry, System};

const UNKNOWN: &str = "unknown";
/// The EPSG's prime meridians, in degrees east of Greenwich.
const MERIDIANS: [(&str, f64); 14] = [
    ("Athens", 23.716_337_5),
    ("Bern", 7.439_583_3),
    ("Bogota", -74.080_916_7),
    ("Brussels", 4.367_975),
    ("Ferro", -17.666_666_7),
    ("Greenwich", 0.0),
    ("Jakarta", 106.807_719_4),
    ("Lisbon", -9.131_906_1),
    ("Madrid", -3.687_375),
    ("Oslo", 10.722_916_7),
    ("Paris", 2.337_229_2),
    ("Paris RGS", 2.337_208_3),
    ("Rome", 12.452_333_3),
    ("Stockholm", 18.058_277_8),
];

pub struct Description {
    pub name: String,
    /// The `AUTHORITY:CODE`, if there is one.
    pub code: Option<String>,
    pub kind: Kind,
    pub axes: [Axis; 2],
    pub unit: Unit,
}

pub enum Kind {
    Geographic(Datum),
    Projected {
        base: Box<Description>,
        conversion: Conversion,
    },
    /// A system with no place on the Earth.
    Engineering,
}

#[derive(Clone, Copy)]
pub struct Axis {
    pub name: &'static str,
    pub abbreviation: &'static str,
    pub direction: &'static str,
    /// The longitude along which the axis of a polar system points, in degrees.
    pub meridian: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Unit {
    pub name: &'static str,
    /// In radians or metres.
    pub size: f64,
}

impl Unit {
    pub const DEGREE: Self = Self { name: "degree", size: DEGREE };
    pub const METRE: Self = Self { name: "metre", size: 1.0 };

    fn of_size(size: f64) -> Self {
        let known = [
            Self::DEGREE,
            Self::METRE,
            Self { name: "grad", size: 0.9 * DEGREE },
            Self { name: "foot", size: 0.3048 },
            Self { name: "US survey foot", size: 1200.0 / 3937.0 },
            Self { name: "kilometre", size: 1000.0 },
        ];
        let is_same = |unit: &Self| (unit.size / size - 1.0).abs() < 1e-12;
        known.into_iter().find(is_same).unwrap_or(Self { name: UNKNOWN, size })
    }
}

impl Description {
    /// Returns `None` if the CRS has no definition, or a projection that cannot be written.
    pub fn of(crs: &Parsed) -> Option<Self> {
        let definition = crs.definition.as_ref()?;
        let registered =
            crs.code.as_deref().and_then(System::find).and_then(|it| it.names().next());
        let (name, code) = (or_unknown(registered.unwrap_or(&crs.name)), crs.code.clone());
        let Some(projection) = &definition.projection else {
            return Some(Self::geographic(name, code, definition));
        };
        let kind = match &projection.method {
            Method::Other(method) if method == "engineering" => Kind::Engineering,
            _ => Kind::Projected {
                base: Box::new(Self::base(&name, &crs.base_name, &definition.datum)),
                conversion: Conversion::of(definition, projection)?.for_code(code.as_deref()),
            },
        };
        let mut axes = definition.axes.0.map(planar_axis);
        if let Some(is_north) = pole(projection) {
            axes = axes.map(|axis| axis.at_pole(is_north, projection.longitude));
        }
        Some(Self { name, code, kind, axes, unit: Unit::of_size(definition.unit) })
    }

    pub fn of_code(code: &str) -> Option<Self> {
        Self::of(&resolve(code)?)
    }

    /// Describes a CRS of which only the text is known.
    pub fn undefined(crs: &Parsed) -> Self {
        let (name, code) = (crs.text.clone(), crs.code.clone());
        let axes = Axes::EAST_NORTH.0.map(planar_axis);
        Self { name, code, kind: Kind::Engineering, axes, unit: Unit { name: UNKNOWN, size: 1.0 } }
    }

    fn geographic(name: String, code: Option<String>, definition: &Definition) -> Self {
        let axes = definition.axes.0.map(|initial| {
            let (name, abbreviation) = match initial {
                b'N' | b'S' => ("Geodetic latitude", "Lat"),
                _ => ("Geodetic longitude", "Lon"),
            };
            Axis { name, abbreviation, ..planar_axis(initial) }
        });
        let unit = Unit::of_size(definition.unit * DEGREE);
        Self { name, code, kind: Kind::Geographic(definition.datum.clone()), axes, unit }
    }

    /// Describes the geographic system beneath the projected one called `projected`.
    fn base(projected: &str, stated_name: &str, datum: &Datum) -> Self {
        let registered = || {
            let DatumId::Registered(key) = datum.id else { return None };
            // The EPSG's names have the form "WGS 84 / UTM zone 33N".
            let is_named = |it: &System| it.names().next() == projected.split(" / ").next();
            let rank = |it: &System| {
                (!is_named(it), it.is_deprecated(), !it.code().starts_with("EPSG"), it.code().len())
            };
            let system = System::on_datum(key).filter(|it| it.is_geographic()).min_by_key(rank)?;
            let definition = Definition { datum: datum.clone(), ..system.definition()? };
            let (name, code) = (system.names().next()?.to_owned(), system.code().to_owned());
            Some(Self::geographic(name, Some(code), &definition))
        };
        registered().unwrap_or_else(|| {
            let definition = Definition::geographic(datum.clone(), DEGREE, Axes(*b"NE"));
            Self::geographic(or_unknown(stated_name), None, &definition)
        })
    }

    /// Returns the datum, unless the system has no place on the Earth.
    pub fn datum(&self) -> Option<&Datum> {
        match &self.kind {
            Kind::Geographic(datum) => Some(datum),
            Kind::Projected { base, .. } => base.datum(),
            Kind::Engineering => None,
        }
    }
}

impl Axis {
    /// Turns an axis of a map that is centred on a pole, whose directions are along meridians.
    fn at_pole(self, is_north: bool, central_meridian: f64) -> Self {
        let turn = match self.direction {
            "east" => 90.0,
            "north" if is_north => 180.0,
            "north" => 0.0,
            _ => return self,
        };
        let meridian = 180.0 - (180.0 - central_meridian - turn).rem_euclid(360.0);
        Self {
            direction: if is_north { "south" } else { "north" },
            meridian: Some(meridian),
            ..self
        }
    }
}

fn planar_axis(initial: u8) -> Axis {
    let (name, abbreviation, direction) = match initial {
        b'N' => ("Northing", "N", "north"),
        b'S' => ("Southing", "S", "south"),
        b'W' => ("Westing", "W", "west"),
        _ => ("Easting", "E", "east"),
    };
    Axis { name, abbreviation, direction, meridian: None }
}

/// Returns whether a projection is centred on the North Pole or the South Pole, if it is on either.
fn pole(projection: &Projection) -> Option<bool> {
    use Method::*;
    match projection.method {
        PolarStereographicC => Some(projection.stated.parallels[0] > 0.0),
        PolarStereographic
        | AzimuthalEquidistant
        | LambertAzimuthal
        | LambertAzimuthalSpherical => {
            (projection.latitude.abs() == 90.0).then_some(projection.latitude > 0.0)
        }
        _ => None,
    }
}

fn or_unknown(name: &str) -> String {
    if name.is_empty() { UNKNOWN } else { name }.to_owned()
}

/// Returns the names of a datum, of its ellipsoid and of its prime meridian. The registry has none
/// for ellipsoids, and programs go by their numbers, so only the usual ones are named.
pub fn datum_names(datum: &Datum) -> [&str; 3] {
    let name = match &datum.id {
        DatumId::Registered(key) => DatumEntry::find(key).and_then(|it| it.names().next()),
        DatumId::Named(name) => Some(name.as_str()),
        DatumId::Unspecified => None,
    };
    let ellipsoid = match (datum.ellipsoid.major, datum.ellipsoid.inverse_flattening()) {
        (6_378_137.0, 298.257_223_563) => "WGS 84",
        (6_378_137.0, 298.257_222_101) => "GRS 1980",
        _ => UNKNOWN,
    };
    let is_near = |it: &&(&str, f64)| (it.1 - datum.prime_meridian).abs() < 1e-6;
    let meridian = MERIDIANS.iter().find(is_near).map_or(UNKNOWN, |it| it.0);
    [name.unwrap_or(UNKNOWN).trim_end_matches(" ensemble"), ellipsoid, meridian]
}

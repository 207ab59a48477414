//! Writes a CRS as PROJJSON.

use tinyjson::JsonValue;

use super::conversion::{Conversion, StatedParameter};
use super::description::{Description, Kind, Unit, datum_names};
use crate::definition::{Datum, DeclaredShift};
use crate::parse::WGS84;

const SCHEMA: &str = "https://proj.org/schemas/v0.7/projjson.schema.json";
const ARC_SECOND: &str =
    r#"{"type":"AngularUnit","name":"arc-second","conversion_factor":4.84813681109536e-6}"#;
const PARTS_PER_MILLION: &str =
    r#"{"type":"ScaleUnit","name":"parts per million","conversion_factor":1e-6}"#;

pub fn write(crs: &Description) -> String {
    let mut members = system(crs);
    let transformation = crs.datum().and_then(|datum| transformation(datum.shift.as_ref()?));
    if let Some((transformation, target)) = transformation.zip(Description::of_code(WGS84)) {
        let target = system(&target);
        members = format!(
            r#""type":"BoundCRS","source_crs":{{{members}}},"target_crs":{{{target}}},"transformation":{transformation}"#
        );
    }
    format!(r#"{{"$schema":"{SCHEMA}",{members}}}"#)
}

/// Returns the members of a system's object.
fn system(crs: &Description) -> String {
    let (kind, parts, subtype, unit_type) = match &crs.kind {
        Kind::Geographic(it) => {
            ("GeographicCRS", format!(r#""datum":{}"#, datum(it)), "ellipsoidal", "AngularUnit")
        }
        Kind::Projected { base, conversion: it } => {
            let parts =
                format!(r#""base_crs":{{{}}},"conversion":{}"#, system(base), conversion(it));
            ("ProjectedCRS", parts, "Cartesian", "LinearUnit")
        }
        Kind::Engineering => (
            "EngineeringCRS",
            r#""datum":{"name":"unknown"}"#.to_owned(),
            "Cartesian",
            "LinearUnit",
        ),
    };
    let unit = match crs.unit {
        Unit { name, .. } if [Unit::DEGREE, Unit::METRE].contains(&crs.unit) => string(name),
        Unit { name, size } => {
            format!(r#"{{"type":"{unit_type}","name":"{name}","conversion_factor":{size}}}"#)
        }
    };
    let axes = crs.axes.map(|it| {
        let meridian = it.meridian.map(|it| format!(r#""meridian":{{"longitude":{it}}},"#));
        format!(
            r#"{{"name":"{}","abbreviation":"{}","direction":"{}",{}"unit":{unit}}}"#,
            it.name,
            it.abbreviation,
            it.direction,
            meridian.unwrap_or_default()
        )
    });
    let id = crs.code.as_deref().and_then(|code| code.split_once(':'));
    format!(
        r#""type":"{kind}","name":{},{parts},"coordinate_system":{{"subtype":"{subtype}","axis":[{}]}}{}"#,
        string(&crs.name),
        axes.join(","),
        id.map(|(authority, code)| id_member(authority, code)).unwrap_or_default()
    )
}

fn datum(datum: &Datum) -> String {
    let [name, ellipsoid, meridian] = datum_names(datum).map(string);
    let size = match (datum.ellipsoid.major, datum.ellipsoid.inverse_flattening()) {
        (radius, 0.0) => format!(r#""radius":{radius}"#),
        (major, inverse) => format!(r#""semi_major_axis":{major},"inverse_flattening":{inverse}"#),
    };
    let meridian = match datum.prime_meridian {
        0.0 => String::new(),
        longitude => format!(r#","prime_meridian":{{"name":{meridian},"longitude":{longitude}}}"#),
    };
    format!(
        r#"{{"type":"GeodeticReferenceFrame","name":{name},"ellipsoid":{{"name":{ellipsoid},{size}}}{meridian}}}"#
    )
}

fn conversion(conversion: &Conversion) -> String {
    let parameters = conversion.parameters.iter().map(|StatedParameter { entry, kind, value }| {
        let unit = match kind {
            kind if kind.is_length() => "metre",
            kind if kind.is_ratio() => "unity",
            _ => "degree",
        };
        parameter(entry.0, entry.1, *value, &string(unit))
    });
    operation(&conversion.name, conversion.code, parameters)
}

/// Returns the way to WGS 84 that a definition declares, if it changes anything.
fn transformation(shift: &DeclaredShift) -> Option<String> {
    Some(match shift {
        DeclaredShift::Helmert(helmert) => {
            let along_axes = |kind: &str| ["X", "Y", "Z"].map(|axis| format!("{axis}-axis {kind}"));
            let translations = along_axes("translation").map(|name| (name, r#""metre""#));
            let rotations = along_axes("rotation").map(|name| (name, ARC_SECOND));
            let scale = ("Scale difference".to_owned(), PARTS_PER_MILLION);
            let names = translations.into_iter().chain(rotations).chain([scale]);
            let parameters = (8605..).zip(names).zip(helmert.parameters());
            let parameters =
                parameters.map(|((code, (name, unit)), value)| parameter(code, &name, value, unit));
            operation("Position Vector transformation (geog2D domain)", Some(9606), parameters)
        }
        DeclaredShift::Grid(file) => {
            let (name, id) = ("Latitude and longitude difference file", id_member("EPSG", "8656"));
            let file = format!(r#"{{"name":"{name}","value":{}{id}}}"#, string(file));
            operation("NTv2", Some(9615), [file].into_iter())
        }
        DeclaredShift::Null => return None,
    })
}

fn operation(method: &str, code: Option<u16>, parameters: impl Iterator<Item = String>) -> String {
    let id = code.map(|code| id_member("EPSG", &code.to_string())).unwrap_or_default();
    let (name, parameters) = (string(method), Vec::from_iter(parameters).join(","));
    format!(r#"{{"name":{name},"method":{{"name":{name}{id}}},"parameters":[{parameters}]}}"#)
}

/// `unit` is already JSON.
fn parameter(code: u16, name: &str, value: f64, unit: &str) -> String {
    let id = id_member("EPSG", &code.to_string());
    format!(r#"{{"name":"{name}","value":{value},"unit":{unit}{id}}}"#)
}

/// Returns a comma and the member `id`.
fn id_member(authority: &str, code: &str) -> String {
    let code = code.parse::<u32>().map_or_else(|_| string(code), |number| number.to_string());
    format!(r#","id":{{"authority":{},"code":{code}}}"#, string(authority))
}

fn string(text: &str) -> String {
    // Only a number that is not finite has no JSON.
    JsonValue::String(text.to_owned()).stringify().unwrap_or_default()
}

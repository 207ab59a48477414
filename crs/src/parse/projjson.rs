//! Reads a CRS from PROJJSON, which GeoParquet and GeoArrow use.

use tinyjson::JsonValue;

use super::json::{self, array, member, number, string};
use super::{Parsed, code, local_definition};
use crate::definition::{
    Axes, DEGREE, Datum, DatumId, DeclaredShift, Definition, StatedProjection, degrees_in,
};
use crate::helmert::Ellipsoid;

/// Returns `None` if the text is not a JSON object.
pub fn read(text: &str) -> Option<Parsed> {
    let (text, root) = json::parse(text)?;
    let (mut system, mut shift) = (&root, None);
    while let Some(inner) = wrapped_system(system) {
        shift = shift.or_else(|| bound_shift(system));
        system = inner;
    }
    let base = member(system, "base_crs").unwrap_or(system);
    let mut definition = definition(system, base);
    if let Some(definition) = definition.as_mut().filter(|_| shift.is_some()) {
        definition.datum.shift = shift;
    }
    Some(Parsed {
        code: stated_code(system).or_else(|| stated_code(&root)),
        name: string(system, "name").to_owned(),
        base_name: string(base, "name").to_owned(),
        definition,
        text,
    })
}

/// Returns the horizontal system inside a bound system, a compound one, or one with an epoch.
fn wrapped_system(outer: &JsonValue) -> Option<&JsonValue> {
    member(outer, "source_crs").or(member(outer, "crs")).or(array(outer, "components").first())
}

fn stated_code(system: &JsonValue) -> Option<String> {
    let id = member(system, "id").or(array(system, "ids").first())?;
    let authority: &String = member(id, "authority")?.get()?;
    match member(id, "code")? {
        JsonValue::String(code) => Some(code::canonical(authority, code)),
        JsonValue::Number(code) => Some(code::canonical(authority, &code.to_string())),
        _ => None,
    }
}

/// Reads `system`, whose geographic part is `base`.
fn definition(system: &JsonValue, base: &JsonValue) -> Option<Definition> {
    let (name, coordinates) = (string(system, "name"), member(system, "coordinate_system")?);
    let unit = unit_of(array(coordinates, "axis").first()?)?;
    let directions = array(coordinates, "axis").iter().map(|axis| string(axis, "direction"));
    let axes = Axes::from_directions(directions);
    let is_ellipsoidal = string(coordinates, "subtype") == "ellipsoidal";
    match member(system, "conversion") {
        None if string(system, "type") == "EngineeringCRS" => Some(local_definition(name, unit)),
        None if is_ellipsoidal => Some(Definition::geographic(datum(base)?, unit, axes)),
        Some(conversion) if !is_ellipsoidal => {
            let mut projection =
                StatedProjection::new(string(member(conversion, "method")?, "name"));
            for parameter in array(conversion, "parameters") {
                let (value, own_unit) = (number(parameter, "value")?, unit_of(parameter));
                let (angle_unit, unit) = (own_unit.unwrap_or(DEGREE), own_unit.unwrap_or(1.0));
                projection.add(string(parameter, "name"), value, angle_unit, unit);
            }
            Some(projection.into_definition(name, datum(base)?, unit, Some(axes)))
        }
        _ => None,
    }
}

/// Returns the size of an object's unit in radians or metres.
fn unit_of(object: &JsonValue) -> Option<f64> {
    match string(object, "unit") {
        "degree" => Some(DEGREE),
        "metre" | "unity" => Some(1.0),
        _ => number(member(object, "unit")?, "conversion_factor").filter(|&size| size > 0.0),
    }
}

/// Reads a member that is either a number in `default_unit`, or an object with a value and a unit.
/// Returns the value and the unit.
fn measure(object: &JsonValue, key: &str, default_unit: f64) -> Option<(f64, f64)> {
    let with_unit =
        || Some((number(member(object, key)?, "value")?, unit_of(member(object, key)?)?));
    number(object, key).map(|value| (value, default_unit)).or_else(with_unit)
}

fn datum(base: &JsonValue) -> Option<Datum> {
    let datum = member(base, "datum").or(member(base, "datum_ensemble"))?;
    let ellipsoid = member(datum, "ellipsoid")?;
    let metres = |key| measure(ellipsoid, key, 1.0).map(|(value, unit)| value * unit);
    let major = metres("semi_major_axis").or(metres("radius"))?;
    let ellipsoid = match metres("semi_minor_axis") {
        Some(minor) => Ellipsoid::from_axes(major, minor),
        None => Ellipsoid::new(major, number(ellipsoid, "inverse_flattening").unwrap_or_default()),
    };
    let meridian = member(datum, "prime_meridian").and_then(|it| measure(it, "longitude", DEGREE));
    let prime_meridian = meridian.map_or(0.0, |(value, unit)| value * degrees_in(unit));
    Some(Datum {
        id: DatumId::named(string(datum, "name")),
        ellipsoid,
        prime_meridian,
        shift: None,
    })
}

/// Returns the transformation of a bound CRS, if it leads to WGS 84.
fn bound_shift(bound: &JsonValue) -> Option<DeclaredShift> {
    member(bound, "target_crs").filter(|target| string(target, "name") == "WGS 84")?;
    let transformation = member(bound, "transformation")?;
    let parameters = array(transformation, "parameters");
    if let JsonValue::String(file) = member(parameters.first()?, "value")? {
        return Some(DeclaredShift::from_grid(file));
    }
    let values: Option<Vec<f64>> = parameters.iter().map(|it| number(it, "value")).collect();
    DeclaredShift::from_helmert(string(member(transformation, "method")?, "name"), values?)
}

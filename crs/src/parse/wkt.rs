//! Reads a CRS from well-known text: WKT 1 as GDAL, Esri and GeoTools write it, and WKT 2.

use super::wkt_tree::Node;
use super::{Parsed, code, local_definition};
use crate::definition::{
    Axes, DEGREE, Datum, DatumId, DeclaredShift, Definition, StatedProjection, degrees_in,
};
use crate::helmert::{Ellipsoid, Helmert};

const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: &[&str] =
    &["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "GEODCRS", "GEODETICCRS", "BASEGEOGCRS", "BASEGEODCRS"];
const LOCAL: &[&str] = &["LOCAL_CS", "ENGCRS", "ENGINEERINGCRS"];
/// The nodes whose first child is the system that we want.
const WRAPPERS: &[&str] =
    &["COMPD_CS", "COMPOUNDCRS", "HVCOORDSYS", "BOUNDCRS", "SOURCECRS", "COORDINATEMETADATA"];
const UNIT: &[&str] = &["UNIT", "LENGTHUNIT", "ANGLEUNIT"];

/// Returns `None` if the text does not have the syntax of well-known text.
pub fn read(text: &str) -> Option<Parsed> {
    // A name such as NAD83(2011) has the syntax of a node, but no children.
    let root = Node::parse(text).filter(|it| !it.children.is_empty() || text.contains('"'))?;
    let (mut system, mut shift) = (&root, None);
    while let Some(inner) = system.children.first().filter(|_| system.is(WRAPPERS)) {
        shift = shift.or_else(|| bound_shift(system));
        system = inner;
    }
    let base = if system.is(PROJECTED) { system.child(GEOGRAPHIC) } else { Some(system) };
    let mut definition = base.and_then(|base| definition(system, base));
    if let Some(definition) = definition.as_mut().filter(|_| shift.is_some()) {
        definition.datum.shift = shift;
    }
    Some(Parsed {
        // In WKT 2, only a compound system has a code, and not its parts.
        code: stated_code(system).or_else(|| stated_code(&root)),
        name: system.name().to_owned(),
        base_name: base.map(Node::name).unwrap_or_default().to_owned(),
        definition,
        text: text.lines().map(str::trim).collect(),
    })
}

fn stated_code(system: &Node<'_>) -> Option<String> {
    let [authority, number, ..] = system.child(&["AUTHORITY", "ID"])?.values[..] else {
        return None;
    };
    Some(code::canonical(authority, number))
}

/// Reads `system`, whose geographic part is `base`.
fn definition(system: &Node<'_>, base: &Node<'_>) -> Option<Definition> {
    if system.is(LOCAL) {
        return Some(local_definition(system.name(), unit_of(system).unwrap_or(1.0)));
    }
    let angle_unit = unit_of(base).unwrap_or(DEGREE);
    let datum = datum(base, angle_unit)?;
    let directions = system.all(&["AXIS"]).filter_map(|axis| axis.values.get(1).copied());
    let axes = system.child(&["AXIS"]).map(|_| Axes::from_directions(directions));
    if !system.is(PROJECTED) {
        // WKT 2 uses one keyword for geographic and geocentric systems.
        let is_ellipsoidal = |cs: &Node<'_>| cs.name().eq_ignore_ascii_case("ellipsoidal");
        let is_geographic =
            system.is(GEOGRAPHIC) && system.child(&["CS"]).is_none_or(is_ellipsoidal);
        let axes = axes.unwrap_or(Axes::EAST_NORTH);
        return is_geographic.then(|| Definition::geographic(datum, angle_unit, axes));
    }
    // WKT 1 has the method and the parameters directly in the system.
    let conversion = system.child(&["CONVERSION"]).unwrap_or(system);
    // GDAL writes Web Mercator as a plain Mercator, with a PROJ string in an extension.
    let mut extensions = system.all(&["EXTENSION"]).flat_map(|extension| &extension.values);
    let is_web_mercator =
        extensions.any(|it| it.contains("+proj=merc") && it.contains("+b=6378137"));
    let method = conversion.child(&["METHOD", "PROJECTION"])?.name();
    let mut projection = StatedProjection::new(if is_web_mercator { "webmerc" } else { method });
    let unit = unit_of(system)?;
    for parameter in conversion.all(&["PARAMETER"]) {
        let own_unit = unit_of(parameter);
        let (angle_unit, unit) = (own_unit.unwrap_or(angle_unit), own_unit.unwrap_or(unit));
        projection.add(parameter.name(), parameter.number(0)?, angle_unit, unit);
    }
    Some(projection.into_definition(system.name(), datum, unit, axes))
}

/// Returns the size of a node's unit in radians or metres. A system may give it with each axis.
fn unit_of(node: &Node<'_>) -> Option<f64> {
    let unit = node.child(UNIT).or_else(|| node.child(&["AXIS"])?.child(UNIT))?;
    unit.number(0).filter(|&size| size > 0.0)
}

fn datum(base: &Node<'_>, angle_unit: f64) -> Option<Datum> {
    let datum = base.child(&["DATUM", "GEODETICDATUM", "TRF", "ENSEMBLE"])?;
    let ellipsoid = datum.child(&["SPHEROID", "ELLIPSOID"])?;
    let major = ellipsoid.number(0)? * unit_of(ellipsoid).unwrap_or(1.0);
    let prime_meridian =
        base.child(&["PRIMEM", "PRIMEMERIDIAN"]).map_or(Some(0.0), |meridian| {
            let longitude = meridian.number(0)?;
            // The standard says to use the system's unit, but GDAL and Esri write degrees in WKT 1.
            let is_paris_in_grads = (longitude - 2.596_921_3).abs() < 1e-6;
            let is_in_degrees = base.is(&["GEOGCS"]) && !is_paris_in_grads;
            let unit = unit_of(meridian).unwrap_or(if is_in_degrees { DEGREE } else { angle_unit });
            Some(longitude * degrees_in(unit))
        })?;
    let helmert = datum.child(&["TOWGS84"]).and_then(|node| {
        let parameters: Option<Vec<f64>> = node.values.iter().map(|it| it.parse().ok()).collect();
        Helmert::new(&parameters?)
    });
    let grid = datum.child(&["EXTENSION"]).filter(|it| it.name() == "PROJ4_GRIDS");
    let grid = grid.and_then(|it| it.values.get(1).copied()).map(DeclaredShift::from_grid);
    Some(Datum {
        id: DatumId::named(datum.name()),
        ellipsoid: Ellipsoid::new(major, ellipsoid.number(1)?),
        prime_meridian,
        shift: helmert.map(DeclaredShift::Helmert).or(grid),
    })
}

/// Returns the transformation of a bound CRS, if it leads to WGS 84.
fn bound_shift(bound: &Node<'_>) -> Option<DeclaredShift> {
    bound.child(&["TARGETCRS"])?.children.first().filter(|target| target.name() == "WGS 84")?;
    let transformation = bound.child(&["ABRIDGEDTRANSFORMATION"])?;
    if let Some(file) = transformation.child(&["PARAMETERFILE"]) {
        return Some(DeclaredShift::from_grid(file.values.get(1)?));
    }
    let parameters: Option<_> = transformation.all(&["PARAMETER"]).map(|it| it.number(0)).collect();
    let mut parameters: Vec<f64> = parameters?;
    // An abridged transformation gives its scale as a factor, and not in parts per million.
    if let Some(scale) = parameters.get_mut(6) {
        *scale = (*scale - 1.0) * 1e6;
    }
    DeclaredShift::from_helmert(transformation.child(&["METHOD"])?.name(), parameters)
}

//! Lists the ways from one datum to another, in order of preference.
//!
//! Direct operations come first, in the registry's order,
//! and then chains through one other datum, by their total error. If there is a direct operation
//! anywhere, that other datum can only be WGS 84.

use super::route::{Route, ellipsoid_of};
use crate::definition::{Datum, DatumId, WGS84_DATUM};
use crate::helmert::Ellipsoid;
use crate::registry::{DatumEntry, Operation};

/// Returns every route between two different datums, including those that need a grid file.
pub fn between(source: &Datum, target: &Datum) -> Vec<Route> {
    if let Some((source, target)) = operations_key(source).zip(operations_key(target)) {
        let registered = registered(source, target);
        if registered.iter().any(|route| !route.needs_grid()) {
            return registered;
        }
    }
    let from_wgs84 = Vec::from_iter(to_wgs84(target).into_iter().map(Route::reversed));
    let mut routes = chained(&to_wgs84(source), &from_wgs84);
    routes.sort_by(|a, b| a.accuracy.total_cmp(&b.accuracy));
    let direct = operations_key(source).zip(operations_key(target)).map(|(a, b)| direct(a, b));
    direct.into_iter().flatten().chain(routes).collect()
}

/// Returns the key under which the registry lists a datum's operations.
pub fn operations_key(datum: &Datum) -> Option<&'static str> {
    let DatumId::Registered(key) = datum.id else { return None };
    DatumEntry::find(key).map(DatumEntry::operations_key)
}

/// Returns the routes of one or two registered operations.
fn registered(source: &str, target: &str) -> Vec<Route> {
    let mut routes = direct(source, target);
    let has_direct = routes.iter().any(|route| !route.needs_grid());
    // Satellite-era datums are on GRS 80 or WGS 84. They lie within metres of each other, so a detour
    // through an older datum would add more error than it removes.
    let is_modern = |key| ellipsoid_of(key).is_within(0.001, Ellipsoid::WGS84);
    let are_ends_modern = is_modern(source) && is_modern(target);
    let may_pass =
        |key| key == WGS84_DATUM || (!has_direct && (is_modern(key) || !are_ends_modern));
    let last_steps: Vec<Operation> = Operation::from_datum(target).collect();
    let mut detours = Vec::new();
    for first in Operation::from_datum(source).filter(|first| may_pass(first.target())) {
        for &last in last_steps.iter().filter(|last| last.target() == first.target()) {
            detours.extend(Route::of(first, source).then(&Route::of(last, target).reversed()));
        }
    }
    detours.sort_by(|a, b| a.accuracy.total_cmp(&b.accuracy));
    routes.extend(detours);
    routes
}

fn direct(source: &str, target: &str) -> Vec<Route> {
    let operations = Operation::from_datum(source).filter(|it| it.target() == target);
    operations.map(|operation| Route::of(operation, source)).collect()
}

/// Returns the registered routes from a datum to WGS 84, followed by its definition's own shift.
fn to_wgs84(datum: &Datum) -> Vec<Route> {
    let mut routes = match operations_key(datum) {
        Some(WGS84_DATUM) => return vec![Route::EMPTY],
        Some(key) => registered(key, WGS84_DATUM),
        None => Vec::new(),
    };
    routes.extend(datum.shift.iter().map(|shift| Route::declared(shift, datum.ellipsoid)));
    routes
}

fn chained(first: &[Route], second: &[Route]) -> Vec<Route> {
    first.iter().flat_map(|first| second.iter().filter_map(|second| first.then(second))).collect()
}

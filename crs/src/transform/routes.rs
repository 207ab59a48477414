//! Lists the ways from one datum to another, in order of preference.
//!
//! A route is a short chain of operations. Direct operations come first, in the registry's order,
//! and then chains through one other datum, by their total error.

use crate::definition::{Datum, DatumId, DeclaredShift, WGS84_DATUM};
use crate::helmert::{Ellipsoid, Helmert};
use crate::registry::{DatumEntry, Operation};

/// West, south, east and north in degrees. East is above 180 if the area crosses the antimeridian.
pub type Area = [f64; 4];
const WORLD: Area = [-180.0, -90.0, 180.0, 90.0];
/// The accuracy that the registry states for an operation whose accuracy is not known, in metres.
const UNKNOWN_ACCURACY: f64 = 999.0;

#[derive(Clone)]
pub struct Route {
    steps: Vec<Step>,
    /// The area in which all the steps may be used.
    area: Area,
    /// The sum of the steps' stated errors, in metres.
    accuracy: f64,
}

#[derive(Clone)]
struct Step {
    label: String,
    action: Action,
    is_reversed: bool,
    /// The ellipsoids before and after the step.
    ellipsoids: [Ellipsoid; 2],
}

#[derive(Clone, PartialEq)]
enum Action {
    /// Longitude and latitude stay as they are.
    Nothing,
    Helmert(Helmert),
    /// The step interpolates in a grid file, which we do not have.
    Grid,
}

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
    // A detour through an old datum could only add error where a direct operation exists nearby.
    let has_direct = routes.iter().any(|route| !route.needs_grid());
    let last_steps: Vec<Operation> = Operation::from_datum(target).collect();
    let mut detours = Vec::new();
    for first in
        Operation::from_datum(source).filter(|it| !has_direct || it.target() == WGS84_DATUM)
    {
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
        Some(WGS84_DATUM) => return vec![Route { steps: Vec::new(), area: WORLD, accuracy: 0.0 }],
        Some(key) => registered(key, WGS84_DATUM),
        None => Vec::new(),
    };
    routes.extend(datum.shift.iter().map(|shift| {
        let label = "the CRS's own shift to WGS 84".to_owned();
        let (label, action) = match shift {
            DeclaredShift::Helmert(helmert) => (label, Action::Helmert(*helmert)),
            DeclaredShift::Null => (label, Action::Nothing),
            DeclaredShift::Grid(file) => (format!("{label} by {file}"), Action::Grid),
        };
        let ellipsoids = [datum.ellipsoid, Ellipsoid::WGS84];
        let step = Step { label, action, is_reversed: false, ellipsoids };
        Route { steps: vec![step], area: WORLD, accuracy: UNKNOWN_ACCURACY }
    }));
    routes
}

fn chained(first: &[Route], second: &[Route]) -> Vec<Route> {
    first.iter().flat_map(|first| second.iter().filter_map(|second| first.then(second))).collect()
}

impl Route {
    /// Returns the route of one operation that leads away from the datum `source`.
    fn of(operation: Operation, source: &str) -> Self {
        let ellipsoid =
            |key| DatumEntry::find(key).map_or(Ellipsoid::WGS84, |it| it.datum().ellipsoid);
        let step = Step {
            label: operation.label(),
            action: operation.helmert().map_or(Action::Grid, Action::Helmert),
            is_reversed: operation.is_reversed,
            ellipsoids: [source, operation.target()].map(ellipsoid),
        };
        Self { steps: vec![step], area: operation.area(), accuracy: operation.accuracy() }
    }

    fn reversed(mut self) -> Self {
        self.steps.reverse();
        for step in &mut self.steps {
            step.is_reversed = !step.is_reversed;
            step.ellipsoids.reverse();
        }
        self
    }

    /// Appends another route. Returns `None` if their areas do not intersect.
    fn then(&self, next: &Self) -> Option<Self> {
        let area = intersection(self.area, next.area)?;
        let steps = [&self.steps[..], &next.steps].concat();
        Some(Self { steps, area, accuracy: self.accuracy + next.accuracy })
    }

    pub fn needs_grid(&self) -> bool {
        self.steps.iter().any(|step| step.action == Action::Grid)
    }

    pub fn area(&self) -> Area {
        self.area
    }

    /// Returns how far a position is outside the area of use, in degrees. It is 0 inside.
    pub fn distance_to(&self, [lon, lat]: [f64; 2]) -> f64 {
        let [west, south, east, north] = self.area;
        let from_west = lon - west - 360.0 * ((lon - west) / 360.0).floor();
        let beside = (from_west - (east - west)).min(360.0 - from_west);
        beside.max(south - lat).max(lat - north).max(0.0)
    }

    pub fn apply(&self, position: [f64; 2]) -> [f64; 2] {
        self.steps.iter().fold(position, |position, step| step.apply(position))
    }

    /// Returns the names of the operations.
    pub fn label(&self) -> String {
        Vec::from_iter(self.steps.iter().map(|step| &*step.label)).join(" and ")
    }

    /// Returns the names of the operations, and their accuracy.
    pub fn describe(&self) -> String {
        match self.accuracy {
            UNKNOWN_ACCURACY.. => format!("{}, of unknown accuracy", self.label()),
            // Rounding removes the noise from a sum such as 0.1 + 0.2.
            metres => format!("{}, accurate to {} m", self.label(), (metres * 1e4).round() / 1e4),
        }
    }
}

impl Step {
    fn apply(&self, position: [f64; 2]) -> [f64; 2] {
        let ([before, after], Action::Helmert(helmert)) = (self.ellipsoids, &self.action) else {
            return position;
        };
        // Many modern datums are declared equal to WGS 84, whose ellipsoid is within 0.1 mm of theirs.
        if *helmert == Helmert::default() && before.is_within(0.001, after) {
            return position;
        }
        let point = before.geocentric(position);
        let moved = if self.is_reversed { helmert.inverse(point) } else { helmert.forward(point) };
        let [lon, lat] = after.geographic(moved);
        // A position on the antimeridian, or beyond 180°, stays on its own side of the map.
        [lon + 360.0 * ((position[0] - lon) / 360.0).round(), lat]
    }
}

/// Returns the widest area that lies in both areas, if there is one.
fn intersection(a: Area, b: Area) -> Option<Area> {
    let width = |area: &Area| area[2] - area[0];
    let (south, north) = (a[1].max(b[1]), a[3].min(b[3]));
    let overlap = |turn: f64| match (width(&a) >= 360.0, width(&b) >= 360.0) {
        (true, _) => [b[0], south, b[2], north],
        (_, true) => [a[0], south, a[2], north],
        _ => [a[0].max(b[0] + turn), south, a[2].min(b[2] + turn), north],
    };
    let overlaps = [-360.0, 0.0, 360.0].map(overlap).into_iter();
    overlaps
        .max_by(|a, b| width(a).total_cmp(&width(b)))
        .filter(|it| width(it) > 0.0 && south < north)
}

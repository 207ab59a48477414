//! One way from a datum to another: a short chain of operations, with its area of use and accuracy.

use crate::definition::DeclaredShift;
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
    pub accuracy: f64,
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
    /// Degrees that are added to longitude and latitude.
    Offsets([f64; 2]),
    Helmert(Helmert),
    /// The step interpolates in a grid file, which we do not have.
    Grid,
}

impl Route {
    /// The route from a datum to itself.
    pub const EMPTY: Self = Self { steps: Vec::new(), area: WORLD, accuracy: 0.0 };

    /// Returns the route to WGS 84 that a definition declares for its datum.
    pub fn declared(shift: &DeclaredShift, ellipsoid: Ellipsoid) -> Self {
        let label = "the CRS's own shift to WGS 84".to_owned();
        let (label, action) = match shift {
            DeclaredShift::Helmert(helmert) => (label, Action::Helmert(*helmert)),
            DeclaredShift::Null => (label, Action::Offsets([0.0; 2])),
            DeclaredShift::Grid(file) => (format!("{label} by {file}"), Action::Grid),
        };
        let ellipsoids = [ellipsoid, Ellipsoid::WGS84];
        let step = Step { label, action, is_reversed: false, ellipsoids };
        Self { steps: vec![step], area: WORLD, accuracy: UNKNOWN_ACCURACY }
    }

    /// Returns the route of one operation that leads away from the datum `source`.
    pub fn of(operation: Operation, source: &str) -> Self {
        let helmert = operation.helmert().map(Action::Helmert);
        let step = Step {
            label: operation.label(),
            action: helmert.or(operation.offsets().map(Action::Offsets)).unwrap_or(Action::Grid),
            is_reversed: operation.is_reversed,
            ellipsoids: [source, operation.target()].map(ellipsoid_of),
        };
        Self { steps: vec![step], area: operation.area(), accuracy: operation.accuracy() }
    }

    pub fn reversed(mut self) -> Self {
        self.steps.reverse();
        for step in &mut self.steps {
            step.is_reversed = !step.is_reversed;
            step.ellipsoids.reverse();
        }
        self
    }

    /// Appends another route. Returns `None` if their areas do not intersect.
    pub fn then(&self, next: &Self) -> Option<Self> {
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
        let sign = if self.is_reversed { -1.0 } else { 1.0 };
        match &self.action {
            Action::Offsets(offsets) => [0, 1].map(|axis| position[axis] + sign * offsets[axis]),
            Action::Helmert(helmert) => self.apply_helmert(helmert, position),
            Action::Grid => [f64::NAN; 2],
        }
    }

    fn apply_helmert(&self, helmert: &Helmert, position: [f64; 2]) -> [f64; 2] {
        let [before, after] = self.ellipsoids;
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

/// Returns the ellipsoid of a registered datum.
pub fn ellipsoid_of(key: &str) -> Ellipsoid {
    DatumEntry::find(key).map_or(Ellipsoid::WGS84, |entry| entry.datum().ellipsoid)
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

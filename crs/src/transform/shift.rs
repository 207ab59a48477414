//! Moves positions from one datum to another, and records which routes that took.

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::route::Route;
use super::route_search::{self, operations_key};
use super::unsupported::Unsupported;
use crate::datum_match::is_same_datum;
use crate::definition::Datum;

/// Positions that lay outside the area of use of every operation between two datums. Each took the
/// operation of the nearest area, whose stated accuracy does not hold there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extrapolation {
    /// The longitude and latitude of one such position.
    pub example: [f64; 2],
    /// The nearest area of use: west, south, east and north. It crosses the antimeridian if west is
    /// greater than east.
    pub area: [f64; 4],
    /// Whether no position at all lay inside an area of use.
    pub is_total: bool,
}

#[derive(Default)]
pub struct DatumShift {
    /// The routes that we can compute, most preferred first, and whether each has been used. It is
    /// empty if the datums are the same.
    routes: Vec<(Route, AtomicBool)>,
    /// The routes that need a grid file.
    grid_routes: Vec<Route>,
    has_inside: AtomicBool,
    first_outside: OnceLock<Extrapolation>,
}

impl DatumShift {
    /// `names` are those of the two CRSs, for the error.
    pub fn new(source: &Datum, target: &Datum, names: [String; 2]) -> Result<Self, Unsupported> {
        if source.is_unknown() || target.is_unknown() {
            // The tolerance lets GRS 80 stand for WGS 84.
            if source.ellipsoid.is_within(0.001, target.ellipsoid) {
                return Ok(Self::default());
            }
            let name = &names[usize::from(!source.is_unknown())];
            return Err(Unsupported(format!(
                "{name} names no datum, so no operation to another ellipsoid is known; \
                 give its code, or add +towgs84 to its definition"
            )));
        }
        let has_one_key =
            operations_key(source).is_some_and(|it| Some(it) == operations_key(target));
        let has_one_name = source.id == target.id && source.shift == target.shift;
        if has_one_key || (has_one_name && is_same_datum(source, target)) {
            return Ok(Self::default());
        }
        let (grid_routes, usable): (Vec<_>, Vec<_>) =
            route_search::between(source, target).into_iter().partition(Route::needs_grid);
        match (usable.is_empty(), grid_routes.first()) {
            (true, Some(route)) => Err(needs_grid("the change of datum", route)),
            (true, None) => {
                Err(Unsupported("no operation is known between their datums".to_owned()))
            }
            (false, _) => {
                let routes = usable.into_iter().map(|route| (route, false.into())).collect();
                Ok(Self { routes, grid_routes, ..Self::default() })
            }
        }
    }

    pub fn apply(&self, position: [f64; 2]) -> Result<[f64; 2], Unsupported> {
        if self.routes.is_empty() {
            return Ok(position);
        }
        let (route, is_used) = match self.routes.iter().find(|it| it.0.distance_to(position) == 0.0)
        {
            Some(found) => {
                set(&self.has_inside);
                found
            }
            None => self.nearest_route(position)?,
        };
        set(is_used);
        Ok(route.apply(position))
    }

    /// Returns the route for a position that is outside the area of every route that we can compute.
    #[cold]
    fn nearest_route(&self, position: [f64; 2]) -> Result<&(Route, AtomicBool), Unsupported> {
        let [lon, lat] = position;
        if let Some(route) = self.grid_routes.iter().find(|it| it.distance_to(position) == 0.0) {
            let subject = format!("at longitude {lon:.4}, latitude {lat:.4}, the change of datum");
            return Err(needs_grid(&subject, route));
        }
        let distance = |it: &(Route, AtomicBool)| it.0.distance_to(position);
        let nearer = |best, next| if distance(next) < distance(best) { next } else { best };
        let nearest = self.routes.iter().fold(&self.routes[0], nearer);
        let [west, south, east, north] = nearest.0.area();
        let wrapped = |lon: f64| lon - 360.0 * (lon / 360.0).round() * f64::from(lon.abs() > 180.0);
        let area = [wrapped(west), south, wrapped(east), north];
        self.first_outside.get_or_init(|| Extrapolation {
            example: position,
            area,
            is_total: false,
        });
        Ok(nearest)
    }

    pub fn operations(&self) -> Vec<String> {
        let used = self.routes.iter().filter(|(_, is_used)| is_used.load(Relaxed));
        used.map(|(route, _)| route.describe()).collect()
    }

    pub fn extrapolation(&self) -> Option<Extrapolation> {
        Some(Extrapolation {
            is_total: !self.has_inside.load(Relaxed),
            ..*self.first_outside.get()?
        })
    }
}

fn needs_grid(subject: &str, route: &Route) -> Unsupported {
    let label = route.label();
    Unsupported(format!(
        "{subject} needs a grid file for {label}, and grid files are not supported"
    ))
}

/// Sets a flag. Reading it first lets all the threads keep its cache line.
fn set(flag: &AtomicBool) {
    if !flag.load(Relaxed) {
        flag.store(true, Relaxed);
    }
}

//! Decides whether two definitions have the same datum.

use crate::definition::{Datum, DatumId, DeclaredShift, WGS84_DATUM};
use crate::helmert::{Ellipsoid, Helmert, distance};
use crate::registry::{DatumEntry, Operation};

/// How far the axes of one ellipsoid may differ between two texts that name its datum, in metres.
pub const NAMED_ELLIPSOID_TOLERANCE: f64 = 0.05;
/// The same for a text with no datum, where the ellipsoid is the only evidence. It tells GRS 80 from
/// WGS 84, whose minor axes differ by 0.1 mm.
const UNNAMED_ELLIPSOID_TOLERANCE: f64 = 0.000_06;
/// How far two shifts to WGS 84 may put a point apart and still be of one datum, in metres. A
/// registered operation's stated error is allowed on top of it.
const SHIFT_TOLERANCE: f64 = 1.0;

/// Returns whether two datums are the same, as far as their definitions show. Prime meridians are
/// not compared.
///
/// A definition that names no datum matches any datum on its ellipsoid, unless it declares a shift
/// to WGS 84 that does not suit that datum.
pub fn is_same_datum(a: &Datum, b: &Datum) -> bool {
    use DatumId::{Named, Registered, Unspecified};
    let has_ellipsoid = |tolerance| a.ellipsoid.is_within(tolerance, b.ellipsoid);
    match (&a.id, &b.id) {
        (Unspecified, _) | (_, Unspecified) => {
            has_ellipsoid(UNNAMED_ELLIPSOID_TOLERANCE) && shifts_agree(a, b)
        }
        (Registered(x), Registered(y)) => x == y && has_ellipsoid(NAMED_ELLIPSOID_TOLERANCE),
        (Named(x), Named(y)) => {
            x == y && has_ellipsoid(NAMED_ELLIPSOID_TOLERANCE) && shifts_agree(a, b)
        }
        _ => false,
    }
}

/// Returns `false` if what is known about the two datums' ways to WGS 84 shows that they differ.
pub fn shifts_agree(a: &Datum, b: &Datum) -> bool {
    use DeclaredShift::Helmert;
    match ((&a.id, &a.shift), (&b.id, &b.shift)) {
        ((DatumId::Registered(key), _), (_, Some(Helmert(shift))))
        | ((_, Some(Helmert(shift))), (DatumId::Registered(key), _)) => suits(shift, key),
        ((_, Some(Helmert(x))), (_, Some(Helmert(y)))) => is_close_everywhere(x, y),
        _ => true,
    }
}

/// Returns whether a shift to WGS 84 resembles one that the registry has for a datum. It is also
/// true if the registry has none.
fn suits(shift: &Helmert, key: &str) -> bool {
    let Some(entry) = DatumEntry::find(key).filter(|_| key != WGS84_DATUM) else {
        return is_close_everywhere(shift, &Helmert::default());
    };
    let resembles = |(operation, known): (Operation, Helmert)| {
        let [west, south, east, north] = operation.area();
        let point =
            entry.datum().ellipsoid.geocentric([(west + east) / 2.0, (south + north) / 2.0]);
        let moved = if operation.is_reversed { known.inverse(point) } else { known.forward(point) };
        distance(moved, shift.forward(point)) <= SHIFT_TOLERANCE + 2.0 * operation.accuracy()
    };
    let mut known = Operation::from_datum(entry.operations_key())
        .filter(|operation| operation.target() == WGS84_DATUM)
        .filter_map(|operation| Some((operation, operation.helmert()?)))
        .peekable();
    known.peek().is_none() || known.any(resembles)
}

/// Compares two transformations at four points that are spread over the Earth.
fn is_close_everywhere(a: &Helmert, b: &Helmert) -> bool {
    [[0.0, 90.0], [0.0, -20.0], [120.0, -20.0], [-120.0, -20.0]].into_iter().all(|position| {
        let point = Ellipsoid::WGS84.geocentric(position);
        distance(a.forward(point), b.forward(point)) <= SHIFT_TOLERANCE
    })
}

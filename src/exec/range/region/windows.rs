//! Replacing infinite and wrapping windows by finite boxes, which the exact tests need.

use crate::geometry::bbox::{BBox, FINITE, covers, intersection, intersects};
use crate::wal::Snapshot;
use crate::{Error, Predicate, Result, WrappingWindow};

/// Returns a finite window that has the same relation to every object as `window` has, or `None` if
/// `window` is infinite and intersects no object.
pub(super) fn finite_part(snapshot: &Snapshot, window: BBox) -> Option<BBox> {
    if covers(&FINITE, &window) {
        return Some(window);
    }
    let bounds = snapshot.bounds();
    let beyond = |side: usize| {
        let margin = bounds[side].abs() + 1.0;
        if side < 2 { bounds[side] - margin } else { bounds[side] + margin }
    };
    intersects(&bounds, &window)
        .then(|| intersection(intersection(window, std::array::from_fn(beyond)), FINITE))
}

/// Returns the parts of a wrapping window on each side of the antimeridian, as finite boxes.
pub(super) fn wrapping_parts(
    snapshot: &Snapshot,
    WrappingWindow([west, south, east, north]): WrappingWindow,
    predicate: Predicate,
) -> Result<Vec<BBox>> {
    if snapshot.is_geographic != Some(true) {
        return Err(Error::NotGeographic {
            path: snapshot.name().to_owned(),
            what: "a window whose xmin is greater than its xmax wraps across 180°, which needs",
            reason: match snapshot.crs() {
                Some(crs) => format!("its CRS is {}", twolayer_crs::describe(crs)),
                None => "the index has no CRS".to_owned(),
            },
        });
    }
    let coordinates = snapshot.bounds().into_iter().chain([west, south, east, north]);
    let largest = coordinates.filter(|it| it.is_finite()).map(f64::abs).fold(360.0, f64::max);
    let far = (2.0 * largest).min(f64::MAX);
    // An object that strays past the edge of the map should still be found inside the window, so
    // the parts extend far beyond it. But an object that covers the window need only reach the
    // edge.
    let [start, end] = match predicate {
        _ if predicate.is_true_for_interior() => [-far, far],
        _ if west > 180.0 => [0.0, 360.0],
        _ => [-180.0, 180.0],
    };
    let parts = [[start, south, east, north], [west, south, end, north]]
        .map(|part| intersection(part, [-far, -far, far, far]));
    // An inverted box, which is empty, does not intersect itself.
    Ok(parts.into_iter().filter(|part| intersects(part, part)).collect())
}

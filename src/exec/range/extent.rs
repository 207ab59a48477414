//! The exact extent of a snapshot, and the check that its coordinates can be degrees.

use rayon::prelude::*;
use twolayer_crs::{angular_unit, describe};

use super::window::WindowQuery;
use crate::exec::collect::Count;
use crate::exec::stop::{Stop, into_result};
use crate::geometry::bbox::{BBox, EMPTY, union};
use crate::geometry::metric::{check_on_earth, is_on_earth, not_in_degrees};
use crate::segment::Object;
use crate::wal::Snapshot;
use crate::{Rect, Result};

/// The smallest box that covers every object, or `None` if there are no objects.
///
/// The segments' headers give it at once, unless the log has removed an object that lay on its
/// boundary. Then every box is read.
pub(crate) fn extent(snapshot: &Snapshot) -> Result<Option<Rect>> {
    if snapshot.len() == 0 {
        return Ok(None);
    }
    let (segments, bounds) = (&snapshot.segments, snapshot.bounds());
    let has_removals = segments.iter().any(|it| it.live() > 0 && it.removed().is_some());
    if !has_removals || touches_all_sides(snapshot, bounds)? {
        return Ok(Some(Rect(bounds)));
    }
    let _scan = snapshot.base().sequential_scan();
    let boxes = segments.par_iter().flat_map(|segment| {
        let homes = (0..segment.objects()).into_par_iter();
        let live = homes.filter(|&home| !segment.is_removed(home));
        live.map(|home| segment.rect(home).map(|rect| rect.0))
    });
    let extent = boxes.try_reduce(|| EMPTY, |a, b| Ok(union(a, b)));
    extent.map(|extent| Some(Rect(extent))).map_err(|damage| snapshot.error(damage))
}

/// Whether each of the four sides of `bounds` intersects the box of some object.
fn touches_all_sides(snapshot: &Snapshot, bounds: BBox) -> Result<bool> {
    for side in 0..4 {
        let (mut window, mut count) = (bounds, Count(0));
        window[side ^ 2] = window[side];
        let segments = &snapshot.segments;
        let query =
            WindowQuery { segments, only_grid: None, window: &window, collector: &mut count };
        into_result(snapshot.level.run(query).map_err(Stop::in_segment(snapshot.base())))?;
        if count.0 == 0 {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Fails unless distances in metres make sense for the snapshot.
///
/// A snapshot whose CRS is unknown passes if its extent fits longitude and latitude. Otherwise the
/// error names an object that does not.
pub(crate) fn check_metres(snapshot: &Snapshot) -> Result<()> {
    if snapshot.is_geographic == Some(false) {
        let crs = snapshot.crs().unwrap_or_default();
        let cause = match angular_unit(crs) {
            Some(unit) => format!("which measures them in {unit} and not in degrees"),
            None => "which is not in degrees; measure in its own units instead".to_owned(),
        };
        let reason = format!("its CRS is {}, {cause}", describe(crs));
        return Err(not_in_degrees(snapshot.name(), reason));
    }
    if is_on_earth(&snapshot.bounds()) {
        return Ok(());
    }
    // The bounds may be those of an object that has since been removed.
    for segment in &snapshot.segments {
        let _scan = segment.sequential_scan();
        let live = (0..segment.objects()).into_par_iter().filter(|&home| !segment.is_removed(home));
        let is_fine = |home| segment.rect(home).is_ok_and(|rect| rect.is_on_earth());
        if let Some(home) = live.find_first(|&home| !is_fine(home)) {
            let object =
                Object { segment, home, id: segment.id(home).map_err(|it| segment.error(it))? };
            let what = format!("within its extent the box of id {}", object.id());
            return check_on_earth(snapshot.name(), &what, &object.rect()?.0);
        }
    }
    Ok(())
}

//! The neighbours of a box that intersects at least `k` objects.
//!
//! All of those objects are at distance 0, so the result is the ones with the smallest ids. Data
//! often has thousands of objects at one point, and a window query reads their ids far faster than
//! the best-first search does.

use std::ops::ControlFlow;

use super::options::NearestOptions;
use crate::Object;
use crate::error::BoxedResult;
use crate::exec::collect::{ForEachGroup, Neighbour};
use crate::exec::range::WindowQuery;
use crate::exec::stop::{Stop, into_result};
use crate::geometry::bbox::BBox;
use crate::segment::Segment;
use crate::simd::Level;

/// Returns the objects with the smallest ids among those whose boxes intersect `window`.
/// `options.k` must not be 0.
pub(super) fn coincident_neighbours<'a>(
    level: Level,
    segments: &'a [Segment],
    window: &BBox,
    options: NearestOptions,
) -> BoxedResult<Vec<Neighbour<'a>>> {
    let k = if options.ties { usize::MAX } else { options.k };
    let (mut found, mut max_id) = (Vec::<Object<'a>>::new(), u64::MAX);
    let collector = &mut ForEachGroup(&mut |group| {
        found.extend(group.objects().filter(|object| object.id <= max_id));
        if found.len() / 3 > k {
            max_id = found.select_nth_unstable_by_key(k - 1, Object::id).1.id;
            found.truncate(k);
        }
        ControlFlow::Continue(())
    });
    let flow = level.run(WindowQuery { segments, only_grid: None, window, collector });
    into_result(flow.map_err(Stop::in_segment(&segments[0])))?;
    found.sort_unstable_by_key(Object::id);
    Ok(found.into_iter().take(k).map(|object| Neighbour { object, distance: 0.0 }).collect())
}

//! Listing the objects near a group of queries, which the queries then share as their candidates.

use std::ops::ControlFlow;

use super::window::WindowQuery;
use crate::Object;
use crate::error::BoxedResult;
use crate::exec::collect::ForEachGroup;
use crate::exec::refine::Operand;
use crate::exec::stop::{Stop, into_result};
use crate::geometry::bbox::intersects;
use crate::geometry::metric::WindowSet;
use crate::segment::Segment;
use crate::simd::Level;

/// An object that some of a group's queries may match. They share its prepared shape.
pub(crate) struct Candidate<'a> {
    pub(crate) object: Object<'a>,
    pub(crate) operand: Operand<'a>,
}

/// Returns the objects whose boxes intersect any of `windows`, each once. Returns `None`, before
/// it has read their boxes, if there are more than about `limit`.
pub(crate) fn find_candidates<'a>(
    level: Level,
    segments: &'a [Segment],
    windows: &WindowSet,
    boxes_only: bool,
    limit: usize,
) -> BoxedResult<Option<Vec<Candidate<'a>>>> {
    let mut candidates = Vec::new();
    for (window, earlier) in windows.each() {
        let mut objects = Vec::new();
        let collector = &mut ForEachGroup(&mut |group| {
            objects.extend(group.objects());
            if objects.len() > limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let flow = level.run(WindowQuery { segments, only_grid: None, window, collector });
        into_result(flow.map_err(Stop::in_segment(&segments[0])))?;
        if objects.len() > limit {
            return Ok(None);
        }
        candidates.reserve(objects.len());
        for object in objects {
            let operand = Operand::stored(object.segment, object.home, boxes_only)?;
            if !earlier.iter().any(|window| intersects(window, &operand.bbox)) {
                candidates.push(Candidate { object, operand });
            }
        }
    }
    Ok(Some(candidates))
}

//! The probe strategy: one window query on the build side for each box of the probe side.

use std::ops::ControlFlow;

use rayon::prelude::*;

use super::pair_buffer::{PairBuffer, PassContext};
use crate::Rect;
use crate::exec::collect::{Collector, ForEachGroup, Partner};
use crate::exec::range::{WindowQuery, order_by_tile};
use crate::exec::stop::{Flow, Stop};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::Segment;

/// Probes with the objects of a segment. They are taken in the order of their homes, so that
/// consecutive windows are close together.
pub(super) fn join_segment(pass: &PassContext<'_>, probe: &Segment) -> Flow {
    let probe_with = |home: usize, pairs: &mut PairBuffer<'_>| {
        let Rect(bbox) = probe.rect(home).map_err(Stop::in_segment(probe))?;
        probe_around(&bbox, home as u32, pairs)
    };
    pass.control.for_each_range(probe.objects(), pass.share, |homes| {
        let mut live = homes.filter(|&home| !probe.is_removed(home));
        pass.task(Some(probe), |pairs| live.try_for_each(|home| probe_with(home, pairs)))
    })
}

/// Probes with a slice of boxes. They are first sorted by the tiles of the build side.
pub(super) fn join_boxes(pass: &PassContext<'_>, boxes: &[Rect]) -> Flow {
    let corner = |position: usize| [boxes[position].xmin(), boxes[position].ymin()];
    let order = order_by_tile(pass.build, boxes.len(), corner);
    let order = order.map_err(Stop::in_segment(pass.build))?;
    let sorted: Vec<_> = order.par_iter().map(|&at| (boxes[at].0, at as u32)).collect();
    pass.control.for_each_range(sorted.len(), pass.share, |range| {
        pass.task(None, |pairs| {
            sorted[range].iter().try_for_each(|(bbox, at)| probe_window(None, bbox, *at, pairs))
        })
    })
}

/// Pairs `partner` with the objects of the build side whose boxes are near enough to its box.
pub(super) fn probe_around(bbox: &BBox, partner: u32, pairs: &mut PairBuffer<'_>) -> Flow {
    // On the sphere, the neighbourhood of a box can take several windows.
    pairs.pass.windows_around(bbox).each().try_for_each(|(window, earlier)| match earlier {
        [] => probe_window(None, window, partner, pairs),
        _ => probe_later_window(window, earlier, partner, pairs),
    })
}

/// Pairs `partner` with the objects of the build side whose boxes intersect `window`. With
/// `only_grid`, the other grids of the build side are skipped.
pub(super) fn probe_window(
    only_grid: Option<usize>,
    window: &BBox,
    partner: u32,
    pairs: &mut PairBuffer<'_>,
) -> Flow {
    let &PassContext { build, level, order, .. } = pairs.pass;
    pairs.begin(Partner::Position(partner as usize), order)?;
    let segments = std::slice::from_ref(build);
    let query = WindowQuery { segments, only_grid, window, collector: pairs };
    level.run(query).map_err(Stop::in_segment(build))
}

/// Works like [`probe_window`], but skips the objects that an `earlier` window has found.
fn probe_later_window(
    window: &BBox,
    earlier: &[BBox],
    partner: u32,
    pairs: &mut PairBuffer<'_>,
) -> Flow {
    let &PassContext { build, level, .. } = pairs.pass;
    let mut add_if_new = |home: usize| {
        let bbox = build.bbox(home).map_err(Stop::in_segment(build))?;
        let is_new = !earlier.iter().any(|window| intersects(window, &bbox));
        if is_new { pairs.add_single(home as u32, partner) } else { Ok(()) }
    };
    let mut added = Ok(());
    let collector = &mut ForEachGroup(&mut |group| {
        added = group.objects().try_for_each(|object| add_if_new(object.home));
        if added.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    let segments = std::slice::from_ref(build);
    let scanned = level.run(WindowQuery { segments, only_grid: None, window, collector });
    added.and(scanned.map_err(Stop::in_segment(build)))
}

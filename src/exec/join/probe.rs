//! Joining by one window query for each box of the other side.

use std::ops::{ControlFlow, Range};

use rayon::prelude::*;

use super::pairs::{Flow, Order, Pairs, Run, Stop};
use crate::Rect;
use crate::exec::range::{Count, Step, Visit, Window, order_by_tile};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Damage, Segment};
use crate::simd::lanes;

/// The most windows of one task.
const WINDOWS_PER_TASK: usize = 256;

/// Asks the objects of a segment in the order of their homes, which keeps neighbours together.
pub(super) fn with_index(run: &Run<'_>, other: &Segment) -> Flow {
    let own = run.order == Order::SmallerFirst && std::ptr::eq(run.target, other);
    let damaged = Stop::in_segment::<Damage>(other);
    each(run, other.objects(), |home, pairs| {
        if other.is_removed(home) {
            return Ok(());
        }
        let (Rect(bbox), label) = (other.rect(home).map_err(&damaged)?, pairs.label(other, home)?);
        let Some((metric, reach)) = run.reach else {
            return ask(run, None, own, &bbox, label, pairs);
        };
        let windows = metric.windows(&bbox, reach);
        windows
            .each()
            .try_for_each(|(window, earlier)| ask_homes(run, window, earlier, label, pairs))
    })
}

/// Asks boxes, whose ids are their positions, in the order of the target's tiles.
pub(super) fn with_boxes(run: &Run<'_>, boxes: &[Rect]) -> Flow {
    let place = |position: usize| [boxes[position].xmin(), boxes[position].ymin()];
    let order =
        order_by_tile(run.target, boxes.len(), place).map_err(Stop::in_segment(run.target))?;
    let sorted: Vec<_> = order.par_iter().map(|&position| (boxes[position].0, position)).collect();
    each(run, sorted.len(), |number, pairs| {
        let (bbox, position) = &sorted[number];
        ask(run, None, false, bbox, *position as u64, pairs)
    })
}

fn each(run: &Run<'_>, count: usize, work: impl Fn(usize, &mut Pairs<'_>) -> Flow + Sync) -> Flow {
    each_task(run, count, |mut numbers, pairs| numbers.try_for_each(|number| work(number, pairs)))
}

/// Runs `work` on all threads, with some of the numbers below `count` at a time.
pub(super) fn each_task(
    run: &Run<'_>,
    count: usize,
    work: impl Fn(Range<usize>, &mut Pairs<'_>) -> Flow + Sync,
) -> Flow {
    // A few large windows must still be spread over the threads.
    let size = (count / (8 * rayon::current_num_threads())).clamp(1, WINDOWS_PER_TASK);
    let tasks = count.div_ceil(size);
    (0..tasks).into_par_iter().with_max_len(1).try_for_each(|task| {
        run.task(|pairs| work(task * size..count.min((task + 1) * size), pairs))?;
        run.advance(1.0 / tasks as f64);
        Ok(())
    })
}

/// Pairs one box with its hits in the target, or in `only` one grid of it. If the box is the
/// target's `own`, each pair is kept once.
pub(super) fn ask(
    run: &Run<'_>,
    only: Option<usize>,
    own: bool,
    window: &BBox,
    id: u64,
    pairs: &mut Pairs<'_>,
) -> Flow {
    let (segment, segments, level) = (run.target, std::slice::from_ref(run.target), run.level);
    if pairs.by_home() {
        return ask_homes(run, window, &[], id, pairs);
    }
    if pairs.only_counts() && !own {
        let mut count = Count(0);
        level
            .run(Window { segments, only, window, collector: &mut count })
            .map_err(Stop::in_segment(segment))?;
        pairs.add_count(count.0);
        return Ok(());
    }
    let mut deliver = |Step { mut mask, ids, .. }: Step<'_>| {
        if own {
            // The other box's own window finds the pairs that are dropped here.
            mask = lanes(mask)
                .filter(|&lane| ids.get(lane) > id)
                .fold(0, |kept, lane| kept | 1 << lane);
        }
        if pairs.only_counts() {
            pairs.add_count(mask.count_ones().into());
        } else if lanes(mask).any(|lane| pairs.add(ids.get(lane), id).is_err()) {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    };
    level
        .run(Window { segments, only, window, collector: &mut Visit(&mut deliver) })
        .map_err(Stop::in_segment(segment))
}

/// Pairs a home with those of the target whose boxes meet a window, and none of the `earlier` ones.
fn ask_homes(
    run: &Run<'_>,
    window: &BBox,
    earlier: &[BBox],
    other: u64,
    pairs: &mut Pairs<'_>,
) -> Flow {
    let (segment, segments, mut flow) = (run.target, std::slice::from_ref(run.target), Ok(()));
    let mut add = |home: usize| {
        let bbox = (!earlier.is_empty())
            .then(|| segment.bbox(home))
            .transpose()
            .map_err(Stop::in_segment(segment))?;
        let is_seen =
            bbox.is_some_and(|bbox| earlier.iter().any(|window| intersects(window, &bbox)));
        if is_seen { Ok(()) } else { pairs.add(home as u64, other) }
    };
    let mut deliver = |Step { first, mask, .. }: Step<'_>| {
        flow = lanes(mask).try_for_each(|lane| add(first + lane));
        if flow.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let walked =
        run.level.run(Window { segments, only: None, window, collector: &mut Visit(&mut deliver) });
    flow.and(walked.map_err(Stop::in_segment(segment)))
}

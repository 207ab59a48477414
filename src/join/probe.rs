//! Joining by one window query for each box of the other side.

use std::ops::{ControlFlow, Range};

use rayon::prelude::*;

use super::pairs::{Flow, Order, Pairs, Run, Stop};
use crate::Rect;
use crate::query::{Count, Step, Visit, Walk, sort_by_tile};
use crate::read::Image;
use crate::rect::Sides;
use crate::simd::lanes;

/// The most windows of one task.
const WINDOWS_PER_TASK: usize = 256;

/// Asks the objects of an index in the order of their homes, which keeps neighbours together.
pub(super) fn with_index(run: &Run<'_>, other: &Image) -> Flow {
    let object = |home| Ok((other.sides(home)?, other.id(home)?));
    each(run, other.objects(), |home| {
        object(home).map_err(Stop::in_image::<crate::read::Damage>(other))
    })
}

/// Asks boxes, which come with their positions, in the order of the target's tiles.
pub(super) fn with_boxes(run: &Run<'_>, mut boxes: Vec<(Rect, usize)>) -> Flow {
    let image = &run.target.image;
    sort_by_tile(image, &mut boxes).map_err(Stop::in_image(image))?;
    each(run, boxes.len(), |number| Ok((boxes[number].0.0, boxes[number].1 as u64)))
}

fn each(run: &Run<'_>, count: usize, object: impl Fn(usize) -> Flow<(Sides, u64)> + Sync) -> Flow {
    // A few large windows must still be spread over the threads.
    let size = (count / (8 * rayon::current_num_threads())).clamp(1, WINDOWS_PER_TASK);
    let (tasks, grids) = (count.div_ceil(size), 0..run.target.image.grids().len());
    (0..tasks).into_par_iter().with_max_len(1).try_for_each(|task| {
        run.task(|pairs| {
            (task * size..count.min((task + 1) * size)).try_for_each(|number| {
                let (sides, id) = object(number)?;
                ask(run, grids.clone(), &sides, id, pairs)
            })
        })?;
        run.advance(1.0 / tasks as f64);
        Ok(())
    })
}

/// Pairs one box with its hits in some grids of the target.
pub(super) fn ask(
    run: &Run<'_>,
    grids: Range<usize>,
    window: &Sides,
    id: u64,
    pairs: &mut Pairs<'_>,
) -> Flow {
    let (image, level) = (&*run.target.image, run.target.level);
    let is_self_join = run.order == Order::SmallerFirst;
    if pairs.only_counts() && !is_self_join {
        let mut count = Count(0);
        level
            .run(Walk { image, grids, window, sink: &mut count })
            .map_err(Stop::in_image(image))?;
        pairs.add_count(count.0);
        return Ok(());
    }
    let mut deliver = |Step { mut mask, ids, .. }: Step<'_>| {
        if is_self_join {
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
        .run(Walk { image, grids, window, sink: &mut Visit(&mut deliver) })
        .map_err(Stop::in_image(image))
}

//! Joining by one window query for each box of the other side.

use std::ops::ControlFlow;

use rayon::prelude::*;

use super::pairs::{Flow, Order, Pairs, Run, Stop};
use crate::Rect;
use crate::query::{Count, Step, Visit, Walk, sort_by_tile};
use crate::read::{Damage, Image};
use crate::rect::Sides;
use crate::simd::lanes;

/// The most windows of one task.
const WINDOWS_PER_TASK: usize = 256;

/// Asks the objects of an image in the order of their homes, which keeps neighbours together.
pub(super) fn with_index(run: &Run<'_>, other: &Image) -> Flow {
    let own = run.order == Order::SmallerFirst && std::ptr::eq(run.target, other);
    let damaged = Stop::in_image::<Damage>(other);
    each(run, other.objects(), |home, pairs| {
        if other.is_removed(home) {
            return Ok(());
        }
        let (sides, id) = (other.sides(home).map_err(&damaged)?, other.id(home).map_err(&damaged)?);
        ask(run, None, own, &sides, id, pairs)
    })
}

/// Asks boxes, whose ids are their positions, in the order of the target's tiles.
pub(super) fn with_boxes(run: &Run<'_>, boxes: &[Rect]) -> Flow {
    let mut boxes: Vec<_> = boxes.iter().copied().zip(0..).collect();
    sort_by_tile(run.target, &mut boxes).map_err(Stop::in_image(run.target))?;
    each(run, boxes.len(), |number, pairs| {
        let (Rect(sides), position) = &boxes[number];
        ask(run, None, false, sides, *position as u64, pairs)
    })
}

fn each(run: &Run<'_>, count: usize, work: impl Fn(usize, &mut Pairs<'_>) -> Flow + Sync) -> Flow {
    // A few large windows must still be spread over the threads.
    let size = (count / (8 * rayon::current_num_threads())).clamp(1, WINDOWS_PER_TASK);
    let tasks = count.div_ceil(size);
    (0..tasks).into_par_iter().with_max_len(1).try_for_each(|task| {
        let mut numbers = task * size..count.min((task + 1) * size);
        run.task(|pairs| numbers.try_for_each(|number| work(number, pairs)))?;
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
    window: &Sides,
    id: u64,
    pairs: &mut Pairs<'_>,
) -> Flow {
    let (image, images, level) = (run.target, std::slice::from_ref(run.target), run.level);
    if pairs.only_counts() && !own {
        let mut count = Count(0);
        level
            .run(Walk { images, only, window, sink: &mut count })
            .map_err(Stop::in_image(image))?;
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
        .run(Walk { images, only, window, sink: &mut Visit(&mut deliver) })
        .map_err(Stop::in_image(image))
}

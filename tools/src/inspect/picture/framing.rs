//! Choosing what the maps show.

use std::ops::ControlFlow;

use twolayer::{Index, Rect, Result};

use super::tiling::Tiling;
use super::view::{Sides, View, clamped, holds, meet, union};
use crate::inspect::explained::Explained;

const SAMPLE: u64 = 20_000;
/// An object is far if it is this many times the span of the bulk away from it.
const FAR: f64 = 2.0;
/// With more tiles than this, a close-up shows the densest ones.
const MANY_TILES: usize = 2_000;
const DENSE_TILES_SHOWN: usize = 150;
const WINDOW_TILES_SHOWN: usize = 16;
/// A close-up that enlarges less is not worth its room.
const LEAST_ZOOM: f64 = 2.5;

/// The map of the whole, and those of parts.
pub struct Framing {
    pub overview: View,
    pub close_ups: Vec<(&'static str, View)>,
    /// Whether the close-ups go below the overview, and not beside it.
    pub is_stacked: bool,
}

impl Framing {
    /// `subject` is what the overview is to show.
    pub fn of(subject: Sides, index: &Index, tiling: &Tiling, window: Option<&Explained>) -> Self {
        let alone = View::of(subject, [[700, 200], [1400, 900]], index.is_geographic());
        let is_stacked = 2 * alone.size[0] > 3 * alone.size[1];
        let beside = View::of(subject, [[500, 760], [760, 760]], index.is_geographic());
        let (overview, room) = if is_stacked { (alone, [1400, 520]) } else { (beside, [660, 760]) };

        let parts = window.map_or(&[][..], |window| &window.parts);
        let parts = Vec::from_iter(parts.iter().filter(|&&part| meet(part, tiling.extent())));
        let size = if parts.len() > 1 { [room[0] / 2 - 45, room[1]] } else { room };
        let names = match parts.len() {
            1 => ["Around the window"; 2],
            _ => ["The window, west of 180°", "The window, east of 180°"],
        };
        let around = |(name, &part)| Some((name, around(part, &overview, size, tiling)?));
        let mut close_ups = Vec::from_iter(names.into_iter().zip(parts).filter_map(around));
        if close_ups.is_empty() {
            close_ups.extend(densest(&overview, room, tiling).map(|it| ("The densest part", it)));
        }
        Self {
            overview: if close_ups.is_empty() { alone } else { overview },
            close_ups,
            is_stacked,
        }
    }
}

/// A close-up of a window, unless the overview shows it well.
fn around(window: Sides, overview: &View, size: [i32; 2], tiling: &Tiling) -> Option<View> {
    let part = clamped(window, tiling.extent());
    let view = overview.close_up(part, size).widened(1.4);
    let is_small = view.zoom(overview) >= LEAST_ZOOM && tiling.len() > WINDOW_TILES_SHOWN;
    (is_small || !meet(overview.sides(), part))
        .then(|| step_back(view, WINDOW_TILES_SHOWN, overview, tiling))
}

fn densest(overview: &View, size: [i32; 2], tiling: &Tiling) -> Option<View> {
    let cell = tiling.densest().filter(|_| tiling.len() > MANY_TILES)?;
    let view = step_back(overview.close_up(cell, size), DENSE_TILES_SHOWN, overview, tiling);
    (view.zoom(overview) >= LEAST_ZOOM).then_some(view)
}

/// Widens a close-up until it shows so many tiles, or would hardly be one any more.
fn step_back(view: View, tiles: usize, overview: &View, tiling: &Tiling) -> View {
    let wider = |view: &View| {
        let next = view.widened(1.1);
        let goes_on = (LEAST_ZOOM..view.zoom(overview)).contains(&next.zoom(overview))
            || next.zoom(overview).is_infinite();
        (goes_on && tiling.meeting(view.sides()).take(tiles).count() < tiles).then_some(next)
    };
    std::iter::successors(Some(view), wider).last().unwrap_or(view)
}

/// The extent of the objects, less any few far ones that would shrink the others to a dot.
pub fn bulk(index: &Index, extent: Sides) -> Result<Sides> {
    let sample = index.iter().step_by(index.len().div_ceil(SAMPLE).max(1) as usize);
    let sample: Vec<Sides> = sample.map(|it| Ok(it?.rect()?.into())).collect::<Result<_>>()?;
    if sample.len() < 8 {
        return Ok(extent);
    }
    let trimmed = sample.len().div_ceil(200);
    let core: Sides = std::array::from_fn(|side| {
        let mut values = Vec::from_iter(sample.iter().map(|sides| sides[side]));
        let rank = if side < 2 { trimmed } else { values.len() - 1 - trimmed };
        *values.select_nth_unstable_by(rank, f64::total_cmp).1
    });
    let fence = surroundings(core, FAR);
    if holds(fence, extent) {
        return Ok(extent);
    }
    let mut near = core;
    index.search(window(fence)?).boxes(true).try_visit(|object| -> Result<_> {
        let sides = object.rect()?.into();
        if holds(fence, sides) {
            near = union(near, sides);
        }
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(near)
}

/// `data`, with the finite sides of a window if they are all near.
pub fn with_window(data: Sides, window: Sides) -> Sides {
    let finite = |n: usize| if window[n].is_finite() { window[n] } else { data[n] };
    let both = union(data, std::array::from_fn(finite));
    let both = union(both, [2, 3, 0, 1].map(finite));
    if holds(surroundings(data, 1.0), both) { both } else { data }
}

/// A box grown by some times its width and height. That of a point is the whole plane.
fn surroundings(sides: Sides, times: f64) -> Sides {
    let span = [0, 1].map(|n| sides[n + 2] - sides[n]);
    let reach = |n: usize| [span[n], span[1 - n]].into_iter().find(|&span| span > 0.0);
    let [x, y] = [0, 1].map(|n| reach(n).map_or(f64::INFINITY, |span| span * times));
    [sides[0] - x, sides[1] - y, sides[2] + x, sides[3] + y]
}

pub fn window([xmin, ymin, xmax, ymax]: Sides) -> Result<Rect> {
    Rect::new(xmin, ymin, xmax, ymax)
}

//! Chooses the area and size of the overview map and of the close-up maps.

use std::ops::ControlFlow;

use twolayer::{Index, Rect, Result};

use super::tiling::Tiling;
use super::view::{BBox, View, clamped, contains, intersects, union};
use crate::inspect::explained::Explained;

/// The maximum number of objects that are sampled to find outliers.
const SAMPLE_SIZE: u64 = 20_000;
/// An object is an outlier if it extends beyond the core of the data by more than this multiple of
/// the core's width or height.
const OUTLIER_DISTANCE: f64 = 2.0;
/// An index with more tiles than this gets a close-up of its densest part.
const MANY_TILES: usize = 2_000;
/// The number of tiles that a close-up of the densest part aims to show.
const DENSE_TILES_SHOWN: usize = 150;
/// The number of tiles that a close-up of a query window aims to show.
const WINDOW_TILES_SHOWN: usize = 16;
/// The minimum magnification, relative to the overview, at which a close-up is worth its space.
const MIN_ZOOM: f64 = 2.5;

/// The views that the picture shows.
pub struct Framing {
    pub overview: View,
    /// The title and view of each close-up.
    pub close_ups: Vec<(&'static str, View)>,
    /// Whether the close-ups go below the overview. Otherwise they go beside it.
    pub is_stacked: bool,
}

impl Framing {
    /// Chooses the views. `subject` is the area that the overview must show. The close-ups show the
    /// query window if it needs any, and otherwise the densest part of a large index.
    pub fn of(subject: BBox, index: &Index, tiling: &Tiling, window: Option<&Explained>) -> Self {
        let alone = View::of(subject, [[700, 200], [1400, 900]], index.is_geographic());
        let is_stacked = 2 * alone.size[0] > 3 * alone.size[1];
        let beside = View::of(subject, [[500, 760], [760, 760]], index.is_geographic());
        let (overview, close_up_size) =
            if is_stacked { (alone, [1400, 520]) } else { (beside, [660, 760]) };

        let parts = window.map_or(&[][..], |window| &window.parts);
        let parts = Vec::from_iter(parts.iter().filter(|&&part| intersects(part, tiling.extent())));
        let size = if parts.len() > 1 {
            [close_up_size[0] / 2 - 45, close_up_size[1]]
        } else {
            close_up_size
        };
        let names = match parts.len() {
            1 => ["Around the window"; 2],
            _ => ["The window, west of 180°", "The window, east of 180°"],
        };
        let around = |(name, &part)| Some((name, around(part, &overview, size, tiling)?));
        let mut close_ups = Vec::from_iter(names.into_iter().zip(parts).filter_map(around));
        if close_ups.is_empty() {
            close_ups.extend(
                densest(&overview, close_up_size, tiling).map(|it| ("The densest part", it)),
            );
        }
        Self {
            overview: if close_ups.is_empty() { alone } else { overview },
            close_ups,
            is_stacked,
        }
    }
}

/// Returns a close-up of a window, or `None` if the overview already shows the window well.
fn around(window: BBox, overview: &View, size: [i32; 2], tiling: &Tiling) -> Option<View> {
    let part = clamped(window, tiling.extent());
    let view = overview.close_up(part, size).widened(1.4);
    let is_small = view.zoom(overview) >= MIN_ZOOM && tiling.len() > WINDOW_TILES_SHOWN;
    (is_small || !intersects(overview.bbox(), part))
        .then(|| zoom_out(view, WINDOW_TILES_SHOWN, overview, tiling))
}

/// Returns a close-up of the densest tiles, or `None` if the overview already shows them well.
fn densest(overview: &View, size: [i32; 2], tiling: &Tiling) -> Option<View> {
    let cell = tiling.densest().filter(|_| tiling.len() > MANY_TILES)?;
    let view = zoom_out(overview.close_up(cell, size), DENSE_TILES_SHOWN, overview, tiling);
    (view.zoom(overview) >= MIN_ZOOM).then_some(view)
}

/// Zooms out until the view shows `tiles` tiles, or until its magnification would fall below
/// [`MIN_ZOOM`].
fn zoom_out(view: View, tiles: usize, overview: &View, tiling: &Tiling) -> View {
    let wider = |view: &View| {
        let next = view.widened(1.1);
        let can_widen = (MIN_ZOOM..view.zoom(overview)).contains(&next.zoom(overview))
            || next.zoom(overview).is_infinite();
        (can_widen && tiling.intersecting(view.bbox()).take(tiles).count() < tiles).then_some(next)
    };
    std::iter::successors(Some(view), wider).last().unwrap_or(view)
}

/// Returns the extent of the objects without distant outliers, which would shrink the rest of the
/// data to a dot on the map.
pub fn main_extent(index: &Index, extent: BBox) -> Result<BBox> {
    let sample = index.iter().step_by(index.len().div_ceil(SAMPLE_SIZE).max(1) as usize);
    let sample: Vec<BBox> = sample.map(|it| Ok(it?.rect()?.into())).collect::<Result<_>>()?;
    if sample.len() < 8 {
        return Ok(extent);
    }
    // The core of the data is the sample's extent, less the outermost 0.5% on each side.
    let trimmed = sample.len().div_ceil(200);
    let core: BBox = std::array::from_fn(|side| {
        let mut values = Vec::from_iter(sample.iter().map(|bbox| bbox[side]));
        let rank = if side < 2 { trimmed } else { values.len() - 1 - trimmed };
        *values.select_nth_unstable_by(rank, f64::total_cmp).1
    });
    let outlier_limit = surroundings(core, OUTLIER_DISTANCE);
    if contains(outlier_limit, extent) {
        return Ok(extent);
    }
    let mut near = core;
    index.search(window(outlier_limit)?).boxes(true).try_visit(|object| -> Result<_> {
        let bbox = object.rect()?.into();
        if contains(outlier_limit, bbox) {
            near = union(near, bbox);
        }
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(near)
}

/// Returns `data` extended to include the window's finite edges. If any of those edges is far from
/// `data`, returns `data` unchanged.
pub fn with_window(data: BBox, window: BBox) -> BBox {
    let finite = |n: usize| if window[n].is_finite() { window[n] } else { data[n] };
    let both = union(data, std::array::from_fn(finite));
    let both = union(both, [2, 3, 0, 1].map(finite));
    if contains(surroundings(data, 1.0), both) { both } else { data }
}

/// Grows a box on each side by `times` its width or height. If one of those is zero, the other is
/// used instead. A point grows to the whole plane.
fn surroundings(bbox: BBox, times: f64) -> BBox {
    let span = [0, 1].map(|n| bbox[n + 2] - bbox[n]);
    let reach = |n: usize| [span[n], span[1 - n]].into_iter().find(|&span| span > 0.0);
    let [x, y] = [0, 1].map(|n| reach(n).map_or(f64::INFINITY, |span| span * times));
    [bbox[0] - x, bbox[1] - y, bbox[2] + x, bbox[3] + y]
}

/// Converts a bounding box to a query window.
pub fn window([xmin, ymin, xmax, ymax]: BBox) -> Result<Rect> {
    Rect::new(xmin, ymin, xmax, ymax)
}

//! The main loop of a nearest-neighbour search.

use std::ops::{ControlFlow, Range};

use twolayer_format::Block;

use super::best::BestSoFar;
use super::coincident::coincident_neighbours;
use super::frontier::{AreaKind, Frontier, NearestTile};
use super::options::NearestOptions;
use super::prefilter::{ChooseNearest, EntryBounds};
use crate::Object;
use crate::error::BoxedResult;
use crate::exec::collect::{MAX_STEPS, Neighbour};
use crate::exec::refine::{Operand, distance, distance_to_contents};
use crate::geometry::bbox::{intersection, intersects};
use crate::geometry::metric::{Metric, gaps};
use crate::segment::Segment;
use crate::simd::{DistanceBounds, LANES, Level, first_lanes, lanes};

/// A user's function that says whether an object may be a neighbour.
pub(crate) type ObjectFilter<'f, 'a> = dyn FnMut(Object<'a>) -> bool + 'f;

/// Returns the neighbours of `from` among the objects of `segments`, sorted by distance and then
/// id, ready for [`Collector::neighbours`](crate::exec::collect::Collector::neighbours).
pub(crate) fn find_neighbours<'a>(
    level: Level,
    segments: &'a [Segment],
    from: &Operand<'_>,
    options: NearestOptions,
    filter: Option<&mut ObjectFilter<'_, 'a>>,
) -> BoxedResult<Vec<Neighbour<'a>>> {
    if options.k == 0 {
        return Ok(Vec::new());
    }
    let mut frontier = Frontier::new(options.metric, from.bbox);
    let damaged = |damage| segments[0].error(damage);
    for grid in segments.iter().filter(|segment| segment.live() > 0).flat_map(Segment::grids) {
        frontier.add(grid, options.max_distance).map_err(damaged)?;
    }
    let window_can_finish = options.metric == Metric::Plane
        && from.is_known_box()
        && filter.is_none()
        && (options.boxes || !segments.iter().any(Segment::has_shapes));
    let mut search = NearestSearch {
        level,
        from,
        options,
        filter,
        window_can_finish,
        best: BestSoFar::new(options),
        entry_bounds: EntryBounds::new(),
        to_refine: Vec::new(),
    };
    while let Some(next) = frontier.next(search.best.bound).map_err(damaged)? {
        if next.area.kind == AreaKind::Tile && !from.is_known_box() {
            // The queue measures from the query's bounding box, and the shape may be much farther.
            let bounds = intersection(next.bounds, next.area.grid.extent());
            frontier.requeue(next.area, distance_to_contents(options.metric, from, bounds)?);
        } else if search.scan_tile(&next)?.is_break() {
            return coincident_neighbours(level, segments, &from.bbox, options);
        }
    }
    Ok(search.best.finish())
}

struct NearestSearch<'s, 'f, 'a> {
    level: Level,
    from: &'s Operand<'s>,
    options: NearestOptions,
    filter: Option<&'s mut ObjectFilter<'f, 'a>>,
    /// Whether the objects at distance 0 are exactly the hits of a window query.
    window_can_finish: bool,
    best: BestSoFar<'a>,
    entry_bounds: EntryBounds,
    /// Objects whose shapes are still to be measured, with the distances of their bounding boxes.
    to_refine: Vec<Neighbour<'a>>,
}

impl<'a> NearestSearch<'_, '_, 'a> {
    /// Offers the nearest objects of a tile to `best`. Breaks if the tile is large and `k` objects
    /// at distance 0 have been found, because [`coincident_neighbours`] is then faster.
    fn scan_tile(&mut self, next: &NearestTile<'a>) -> BoxedResult<ControlFlow<()>> {
        let (segment, NearestTile { tile, cell, bounds, .. }) = (next.area.grid.segment, next);
        let block = &segment.block(tile).map_err(|damage| segment.error(damage))?;
        let (from, occupied) = (&self.from.bbox, intersection(*cell, *bounds));
        let weights = self.options.metric.weights(from, &occupied);
        let distances = DistanceBounds::new(block.frame, from, gaps(from, &occupied), weights);
        for start in (0..tile.runs.entries()).step_by(MAX_STEPS * LANES) {
            if start > 0 && self.best.bound == 0.0 && self.window_can_finish {
                return Ok(ControlFlow::Break(()));
            }
            let entries = start..tile.runs.entries().min(start + MAX_STEPS * LANES);
            let Some(distances) = &distances else {
                // The coordinates are too extreme for sketches to bound distances, so read every
                // box.
                let left = |step| entries.len().checked_sub(step * LANES).filter(|&left| left > 0);
                let all = std::array::from_fn(|step| left(step).map_or(0, first_lanes));
                self.measure(next, block, &entries, all)?;
                continue;
            };
            for round in 0.. {
                let (chosen, is_last) = self.level.run(ChooseNearest {
                    state: &mut self.entry_bounds,
                    block,
                    entries: entries.clone(),
                    distances,
                    is_first_round: round == 0,
                    bound: self.best.bound,
                    wanted: self.best.wanted().saturating_mul(1 << round),
                });
                self.measure(next, block, &entries, chosen)?;
                if is_last {
                    break;
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Measures the `chosen` entries exactly, and offers them to `best`.
    fn measure(
        &mut self,
        next: &NearestTile<'a>,
        block: &Block<'_>,
        entries: &Range<usize>,
        chosen: [u32; MAX_STEPS],
    ) -> BoxedResult<()> {
        let (segment, NearestOptions { metric, boxes, .. }) =
            (next.area.grid.segment, self.options);
        let damaged = |damage| segment.error(damage);
        let steps = || entries.clone().step_by(LANES).zip(chosen);
        let homes = |(first, mask): (usize, u32)| {
            lanes(mask).map(move |lane| next.tile.home(first + lane, block.homes))
        };
        steps().flat_map(homes).for_each(|home| {
            segment.prefetch_box(home);
            segment.prefetch_ids(home..home + 1);
        });
        let boxes_decide = self.from.is_known_box() && (boxes || !segment.has_shapes());
        for step in steps() {
            for home in homes(step).filter(|&home| !segment.is_removed(home)) {
                let bbox = segment.bbox(home).map_err(damaged)?;
                let (distance, [x, y]) = metric.nearest(&self.from.bbox, &bbox);
                // An object belongs to the tile that contains its nearest point.
                if distance <= self.best.bound && intersects(&[x, y, x, y], &next.cell) {
                    let object = Object { segment, home, id: segment.id(home).map_err(damaged)? };
                    if self.filter.as_mut().is_some_and(|keep| !keep(object)) {
                        continue;
                    }
                    if boxes_decide {
                        self.best.offer(Neighbour { object, distance });
                    } else {
                        self.to_refine.push(Neighbour { object, distance });
                    }
                }
            }
        }
        self.best.tighten();
        // Measuring the nearest boxes first tightens the bound soonest.
        self.to_refine.sort_unstable_by_key(|neighbour| neighbour.distance.to_bits());
        for Neighbour { object, distance: to_box } in self.to_refine.drain(..) {
            if to_box <= self.best.bound {
                let shape = Operand::stored(segment, object.home, boxes)?;
                let distance = distance(metric, self.from, &shape, self.best.bound)?;
                self.best.offer(Neighbour { object, distance });
                self.best.tighten();
            }
        }
        Ok(())
    }
}

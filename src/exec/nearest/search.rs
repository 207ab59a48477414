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
use crate::exec::collect::Neighbour;
use crate::exec::filter::Filter;
use crate::exec::refine::{Operand, distance, distance_to_contents};
use crate::geometry::bbox::{intersection, intersects};
use crate::geometry::metric::{Metric, gaps};
use crate::segment::{ReadResult, Segment, TileRuns};
use crate::simd::{DistanceBounds, LANES, Level, MAX_STEPS, all_lanes, lanes, retain_lanes};

/// A user's function that says whether an object may be a neighbour.
pub(crate) type ObjectFilter<'f, 'a> = dyn FnMut(Object<'a>) -> bool + 'f;

/// If a condition leaves at most this many entries of a tile, reading their exact boxes is faster
/// than reading the tile's sketches.
const MAX_MEASURED_DIRECTLY: u32 = 12;

/// The things that keep an object from being a neighbour.
pub(crate) struct NearestFilters<'s, 'f, 'a> {
    pub(crate) condition: Option<&'s Filter>,
    pub(crate) function: Option<&'s mut ObjectFilter<'f, 'a>>,
}

impl NearestFilters<'_, '_, '_> {
    pub(crate) const NONE: Self = Self { condition: None, function: None };
}

/// Returns the neighbours of `from` among the objects of `segments`, sorted by distance and then
/// id, ready for [`Collector::neighbours`](crate::exec::collect::Collector::neighbours).
pub(crate) fn find_neighbours<'a>(
    level: Level,
    segments: &'a [Segment],
    from: &Operand<'_>,
    options: NearestOptions,
    filters: NearestFilters<'_, '_, 'a>,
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
        && filters.condition.is_none()
        && filters.function.is_none()
        && (options.boxes || !segments.iter().any(Segment::has_shapes));
    let mut search = NearestSearch {
        level,
        from,
        options,
        filters,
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
    filters: NearestFilters<'s, 'f, 'a>,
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
        let damaged = |damage| segment.error(damage);
        if self.filters.condition.is_none() {
            segment.prefetch_whole_block(tile);
        }
        let block = &segment.block(tile).map_err(damaged)?;
        let (from, occupied) = (&self.from.bbox, intersection(*cell, *bounds));
        for start in (0..tile.runs.entries()).step_by(MAX_STEPS * LANES) {
            if start > 0 && self.best.bound == 0.0 && self.window_can_finish {
                return Ok(ControlFlow::Break(()));
            }
            let entries = start..tile.runs.entries().min(start + MAX_STEPS * LANES);
            let allowed = self.allowed(segment, tile, block, entries.clone()).map_err(damaged)?;
            let are_few = self.filters.condition.is_some()
                && allowed.iter().map(|mask| mask.count_ones()).sum::<u32>()
                    <= MAX_MEASURED_DIRECTLY;
            // Sketches cannot bound distances if the coordinates are too extreme.
            let distances = (!are_few).then(|| {
                let weights = self.options.metric.weights(from, &occupied);
                DistanceBounds::new(block.frame, from, gaps(from, &occupied), weights)
            });
            let Some(Some(distances)) = &distances else {
                self.measure(next, block, &entries, allowed)?;
                continue;
            };
            for round in 0.. {
                let (chosen, is_last) = self.level.run(ChooseNearest {
                    state: &mut self.entry_bounds,
                    block,
                    entries: entries.clone(),
                    distances,
                    allowed: (round == 0).then_some(&allowed),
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

    /// Returns masks of the entries whose objects have not been removed and satisfy any condition.
    #[inline]
    fn allowed(
        &self,
        segment: &Segment,
        tile: &TileRuns,
        block: &Block<'_>,
        entries: Range<usize>,
    ) -> ReadResult<[u32; MAX_STEPS]> {
        let (condition, mut allowed) = (self.filters.condition, [0; MAX_STEPS]);
        all_lanes(entries.len(), &mut allowed);
        if condition.is_none() && segment.removed().is_none() {
            return Ok(allowed);
        }
        // Class A has consecutive homes, so it is tested in bulk. The copies are tested one by one.
        let (mut class_a, first) = ([0; MAX_STEPS], tile.first_home + entries.start);
        let masks = all_lanes(tile.homes().len().saturating_sub(entries.start), &mut class_a);
        for (step, mask) in masks.iter_mut().enumerate() {
            allowed[step] ^= *mask;
            *mask &= !segment.removed().map_or(0, |removed| removed.mask(first + step * LANES));
        }
        condition.map_or(Ok(()), |condition| condition.retain(segment, first, masks))?;
        retain_lanes(entries.start, &mut allowed, |position| {
            let home = tile.home(position, block.homes);
            Ok(!segment.is_removed(home)
                && condition.map_or(Ok(true), |it| it.accepts(segment, home))?)
        })?;
        Ok(std::array::from_fn(|step| allowed[step] | class_a[step]))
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
            for home in homes(step) {
                let bbox = segment.bbox(home).map_err(damaged)?;
                let (distance, [x, y]) = metric.nearest(&self.from.bbox, &bbox);
                // An object belongs to the tile that contains its nearest point.
                if distance <= self.best.bound && intersects(&[x, y, x, y], &next.cell) {
                    let object = Object { segment, home, id: segment.id(home).map_err(damaged)? };
                    if self.filters.function.as_mut().is_some_and(|keep| !keep(object)) {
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

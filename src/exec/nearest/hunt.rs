//! One search for neighbours.

use std::ops::{ControlFlow, Range};

use twolayer_format::Block;

use super::Neighbour;
use super::best::Best;
use super::frontier::{Frontier, Kind, Reached};
use super::pick::{Pick, Pool};
use super::pile::touching;
use crate::Object;
use crate::exec::range::STEPS;
use crate::exec::refine::{BoxedResult, Operand, distance};
use crate::geometry::bbox::{FINITE, intersection, intersects, union};
use crate::geometry::metric::{Metric, gaps};
use crate::segment::Segment;
use crate::simd::{DistanceBounds, LANES, Level, first_lanes, lanes};

/// Which neighbours are wanted, and how they are measured.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NearestOptions {
    pub(crate) k: usize,
    pub(crate) ties: bool,
    pub(crate) max_distance: f64,
    pub(crate) metric: Metric,
    pub(crate) boxes: bool,
}

impl NearestOptions {
    pub(crate) const ALL: Self = Self {
        k: usize::MAX,
        ties: false,
        max_distance: f64::INFINITY,
        metric: Metric::Plane,
        boxes: false,
    };
}

type Filter<'f, 'a> = Option<&'f mut dyn FnMut(Object<'a>) -> bool>;

/// The neighbours of `from` among some segments, by distance and then id.
pub(crate) fn hunt<'a>(
    level: Level,
    segments: &'a [Segment],
    from: &Operand<'_>,
    wanted: NearestOptions,
    filter: Filter<'_, 'a>,
) -> BoxedResult<Vec<Neighbour<'a>>> {
    if wanted.k == 0 {
        return Ok(Vec::new());
    }
    let mut frontier = Frontier::new(wanted.metric, from.bbox);
    let damaged = |damage| segments[0].error(damage);
    for grid in segments.iter().filter(|segment| segment.live() > 0).flat_map(Segment::grids) {
        frontier.add(grid, wanted.max_distance).map_err(damaged)?;
    }
    let is_by_planar_boxes = wanted.metric == Metric::Plane
        && from.is_plain()
        && filter.is_none()
        && (wanted.boxes || !segments.iter().any(Segment::has_shapes));
    let mut hunt = Hunt {
        is_by_planar_boxes,
        level,
        from,
        wanted,
        filter,
        best: Best::new(wanted),
        pool: Pool::new(),
        close: Vec::new(),
    };
    while let Some(reached) = frontier.next(hunt.best.bound).map_err(damaged)? {
        if reached.area.kind == Kind::Tile && !from.is_plain() {
            frontier.put_back(reached.area, hunt.least_from_shape(&reached)?);
        } else if hunt.search(&reached)?.is_break() {
            return touching(level, segments, &from.bbox, wanted);
        }
    }
    Ok(hunt.best.finish())
}

struct Hunt<'h, 'f, 'a> {
    level: Level,
    from: &'h Operand<'h>,
    wanted: NearestOptions,
    filter: Filter<'f, 'a>,
    /// Whether the boxes alone decide, with no filter.
    is_by_planar_boxes: bool,
    best: Best<'a>,
    pool: Pool,
    /// Objects whose shapes are to be measured, with the distances of their boxes.
    close: Vec<Neighbour<'a>>,
}

impl<'a> Hunt<'_, '_, 'a> {
    /// A shape can be far from a tile that lies in its box.
    fn least_from_shape(&self, reached: &Reached<'_>) -> BoxedResult<f64> {
        let bounds = intersection(reached.bounds, reached.area.grid.extent());
        let [xmin, ymin, xmax, ymax] = union(bounds, self.from.bbox);
        let error = match self.wanted.metric {
            Metric::Plane => ((xmax - xmin) + (ymax - ymin)) * 1e-12,
            Metric::Sphere => 0.01,
        };
        let bounds = Operand::of_box(intersection(bounds, FINITE));
        Ok((distance(self.wanted.metric, self.from, &bounds, f64::INFINITY)? - error).max(0.0))
    }

    /// It breaks if the rest is better left to [`touching`].
    fn search(&mut self, reached: &Reached<'a>) -> BoxedResult<ControlFlow<()>> {
        let (segment, Reached { tile, cell, bounds, .. }) = (reached.area.grid.segment, reached);
        let block = &segment.block(tile).map_err(|damage| segment.error(damage))?;
        let (from, core) = (&self.from.bbox, intersection(*cell, *bounds));
        let ruler = DistanceBounds::new(
            block.frame,
            from,
            gaps(from, &core),
            self.wanted.metric.weights(from, &core),
        );
        for start in (0..tile.runs.entries()).step_by(STEPS * LANES) {
            if start > 0 && self.best.bound == 0.0 && self.is_by_planar_boxes {
                return Ok(ControlFlow::Break(()));
            }
            let entries = start..tile.runs.entries().min(start + STEPS * LANES);
            let Some(ruler) = &ruler else {
                let all = |step| entries.len().checked_sub(step * LANES).filter(|&left| left > 0);
                self.try_entries(
                    reached,
                    block,
                    &entries,
                    std::array::from_fn(|step| all(step).map_or(0, first_lanes)),
                )?;
                continue;
            };
            for round in 0.. {
                let (pool, bound) = (&mut self.pool, self.best.bound);
                let wanted = self.best.appetite().saturating_mul(1 << round);
                let pick = Pick {
                    pool,
                    block,
                    entries: entries.clone(),
                    ruler,
                    is_first: round == 0,
                    bound,
                    wanted,
                };
                let (picked, is_all) = self.level.run(pick);
                self.try_entries(reached, block, &entries, picked)?;
                if is_all {
                    break;
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn try_entries(
        &mut self,
        reached: &Reached<'a>,
        block: &Block<'_>,
        entries: &Range<usize>,
        picked: [u32; STEPS],
    ) -> BoxedResult<()> {
        let (segment, NearestOptions { metric, boxes, .. }) =
            (reached.area.grid.segment, self.wanted);
        let damaged = |damage| segment.error(damage);
        let steps = || entries.clone().step_by(LANES).zip(picked);
        let homes = |(first, mask): (usize, u32)| {
            lanes(mask).map(move |lane| reached.tile.home(first + lane, block.homes))
        };
        steps().flat_map(homes).for_each(|home| {
            segment.prefetch_box(home);
            segment.prefetch_ids(home..home + 1);
        });
        let is_by_boxes = self.from.is_plain() && (boxes || !segment.has_shapes());
        for step in steps() {
            for home in homes(step).filter(|&home| !segment.is_removed(home)) {
                let (distance, [x, y]) =
                    metric.nearest(&self.from.bbox, &segment.bbox(home).map_err(damaged)?);
                if distance <= self.best.bound && intersects(&[x, y, x, y], &reached.cell) {
                    let object = Object { segment, home, id: segment.id(home).map_err(damaged)? };
                    if self.filter.as_mut().is_some_and(|keep| !keep(object)) {
                    } else if is_by_boxes {
                        self.best.offer(Neighbour { object, distance });
                    } else {
                        self.close.push(Neighbour { object, distance });
                    }
                }
            }
        }
        self.best.tighten();
        self.close.sort_unstable_by_key(|neighbour| neighbour.distance.to_bits());
        for Neighbour { object, distance: of_boxes } in self.close.drain(..) {
            if of_boxes <= self.best.bound {
                let subject = Operand::stored(segment, object.home, boxes)?;
                let distance = distance(metric, self.from, &subject, self.best.bound)?;
                self.best.offer(Neighbour { object, distance });
                self.best.tighten();
            }
        }
        Ok(())
    }
}

//! One search for neighbours.

use std::ops::{ControlFlow, Range};

use twolayer_format::Block;

use super::Neighbour;
use super::best::Best;
use super::frontier::{Frontier, Kind, Reached};
use super::pick::{Pick, Pool};
use super::pile::touching;
use crate::Object;
use crate::exact::{Exact, Subject, distance};
use crate::metric::{Metric, gaps};
use crate::query::STEPS;
use crate::read::Image;
use crate::rect::{FINITE, intersection, meet, union};
use crate::simd::{LANES, Level, Ruler, first_lanes, lanes};

/// Which neighbours are wanted, and how they are measured.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wanted {
    pub(crate) k: usize,
    pub(crate) ties: bool,
    pub(crate) max_distance: f64,
    pub(crate) metric: Metric,
    pub(crate) boxes: bool,
}

impl Wanted {
    pub(crate) const ALL: Self = Self {
        k: usize::MAX,
        ties: false,
        max_distance: f64::INFINITY,
        metric: Metric::Plane,
        boxes: false,
    };
}

type Filter<'f, 'a> = Option<&'f mut dyn FnMut(Object<'a>) -> bool>;

/// The neighbours of `from` among some images, by distance and then id.
pub(crate) fn hunt<'a>(
    level: Level,
    images: &'a [Image],
    from: &Subject<'_>,
    wanted: Wanted,
    filter: Filter<'_, 'a>,
) -> Exact<Vec<Neighbour<'a>>> {
    if wanted.k == 0 {
        return Ok(Vec::new());
    }
    let mut frontier = Frontier::new(wanted.metric, from.sides);
    let damaged = |damage| images[0].error(damage);
    for grid in images.iter().filter(|image| image.live() > 0).flat_map(Image::grids) {
        frontier.add(grid, wanted.max_distance).map_err(damaged)?;
    }
    let is_by_planar_boxes = wanted.metric == Metric::Plane
        && from.is_plain()
        && filter.is_none()
        && (wanted.boxes || !images.iter().any(Image::has_shapes));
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
            return touching(level, images, &from.sides, wanted);
        }
    }
    Ok(hunt.best.finish())
}

struct Hunt<'h, 'f, 'a> {
    level: Level,
    from: &'h Subject<'h>,
    wanted: Wanted,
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
    fn least_from_shape(&self, reached: &Reached<'_>) -> Exact<f64> {
        let bounds = intersection(reached.bounds, reached.area.grid.extent());
        let [xmin, ymin, xmax, ymax] = union(bounds, self.from.sides);
        let error = match self.wanted.metric {
            Metric::Plane => ((xmax - xmin) + (ymax - ymin)) * 1e-12,
            Metric::Sphere => 0.01,
        };
        let bounds = Subject::of_box(intersection(bounds, FINITE));
        Ok((distance(self.wanted.metric, self.from, &bounds, f64::INFINITY)? - error).max(0.0))
    }

    /// It breaks if the rest is better left to [`touching`].
    fn search(&mut self, reached: &Reached<'a>) -> Exact<ControlFlow<()>> {
        let (image, Reached { tile, cell, bounds, .. }) = (reached.area.grid.image, reached);
        let block = &image.block(tile).map_err(|damage| image.error(damage))?;
        let (from, core) = (&self.from.sides, intersection(*cell, *bounds));
        let ruler = Ruler::new(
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
    ) -> Exact<()> {
        let (image, Wanted { metric, boxes, .. }) = (reached.area.grid.image, self.wanted);
        let damaged = |damage| image.error(damage);
        let steps = || entries.clone().step_by(LANES).zip(picked);
        let homes = |(first, mask): (usize, u32)| {
            lanes(mask).map(move |lane| reached.tile.home(first + lane, block.homes))
        };
        steps().flat_map(homes).for_each(|home| {
            image.prefetch_box(home);
            image.prefetch_ids(home..home + 1);
        });
        let is_by_boxes = self.from.is_plain() && (boxes || !image.has_shapes());
        for step in steps() {
            for home in homes(step).filter(|&home| !image.is_removed(home)) {
                let (distance, [x, y]) =
                    metric.nearest(&self.from.sides, &image.sides(home).map_err(damaged)?);
                if distance <= self.best.bound && meet(&[x, y, x, y], &reached.cell) {
                    let object = Object { image, home, id: image.id(home).map_err(damaged)? };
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
                let subject = Subject::stored(image, object.home, boxes)?;
                let distance = distance(metric, self.from, &subject, self.best.bound)?;
                self.best.offer(Neighbour { object, distance });
                self.best.tighten();
            }
        }
        Ok(())
    }
}

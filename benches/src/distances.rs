//! Nearest neighbours, disks and the distance join, among boxes and on one thread.

use std::hint::black_box;
use std::ops::ControlFlow;

use anyhow::{Result, ensure};
use fastrand::Rng;
use geo_index::rtree::RTreeIndex;
use packed_spatial_index::{NeighborWorkspace, Point2D, SimdIndex2D};
use rayon::prelude::*;
use twolayer::{Disk, Index};

use crate::contestants::{GeoTree, NODE_SIZES, StarTree, box2d, geo, packed, star};
use crate::data::{Data, Set, Sides, extent};
use crate::measure::{Digest, Table, figure, geometric_mean, least, race, timed, times};
use crate::ways::{Times, ours, peer};

const NAMES: [&str; 4] = ["twolayer", "packed_spatial_index", "geo-index", "rstar"];

type Point = [f64; 2];
/// Takes the ids of an answer.
type Take<'a> = &'a mut dyn FnMut(&mut dyn Iterator<Item = usize>);

/// Each index of one data set, with the buffers that it can use again.
pub struct Field {
    boxes: Vec<Sides>,
    ours: (Index, Vec<u64>),
    packed: [SimdIndex2D; 3],
    workspace: NeighborWorkspace,
    geo: GeoTree,
    star: StarTree,
    ids: Vec<usize>,
}

/// The number in [`NAMES`] of each contestant.
const CONTESTANTS: [usize; 6] = [0, 1, 1, 1, 2, 3];

impl Field {
    fn of_set(data: &Data, set: Set) -> Result<Self> {
        let boxes = data.boxes(set)?;
        Ok(Self::new(data.index("near.tl", &boxes)?, boxes))
    }

    pub fn new(ours: Index, boxes: Vec<Sides>) -> Self {
        Self {
            ours: (ours, Vec::new()),
            packed: NODE_SIZES.map(|size| packed(&boxes, size)),
            workspace: NeighborWorkspace::default(),
            geo: geo(&boxes),
            star: star(&boxes),
            ids: Vec::new(),
            boxes,
        }
    }

    fn nearest(
        &mut self,
        contestant: usize,
        [x, y]: Point,
        k: usize,
        take: Take<'_>,
    ) -> Result<()> {
        match contestant {
            0 => take(
                &mut self
                    .ours
                    .0
                    .nearest((x, y))
                    .limit(k)
                    .neighbours()?
                    .iter()
                    .map(|it| it.id() as usize),
            ),
            1..4 => {
                let tree = &self.packed[contestant - 1];
                take(
                    &mut tree
                        .neighbors_with(Point2D::new(x, y), k, f64::INFINITY, &mut self.workspace)
                        .iter()
                        .copied(),
                )
            }
            4 => take(&mut self.geo.neighbors(x, y, Some(k), None).iter().map(|&id| id as usize)),
            _ if k == 1 => {
                take(&mut self.star.nearest_neighbor([x, y]).iter().map(|it| it.data as usize))
            }
            _ => {
                self.ids.clear();
                self.ids.extend(
                    self.star.nearest_neighbor_iter([x, y]).take(k).map(|it| it.data as usize),
                );
                take(&mut self.ids.iter().copied())
            }
        }
        Ok(())
    }

    fn disk(
        &mut self,
        contestant: usize,
        [x, y]: Point,
        radius: f64,
        take: Take<'_>,
    ) -> Result<()> {
        self.ids.clear();
        match contestant {
            0 => {
                self.ours.0.search(Disk::new(x, y, radius)?).ids_into(&mut self.ours.1)?;
                take(&mut self.ours.1.iter().map(|&id| id as usize));
                return Ok(());
            }
            1..4 => self.packed[contestant - 1].search_within_into(
                box2d(&[x, y, x, y]),
                radius,
                &mut self.ids,
            ),
            // It has no disks, and a window with a test is faster than its search for neighbours.
            4 => {
                let near = self
                    .geo
                    .search(x - radius, y - radius, x + radius, y + radius)
                    .into_iter()
                    .map(|id| id as usize);
                self.ids
                    .extend(near.filter(|&id| square([x, y], &self.boxes[id]) <= radius * radius));
            }
            _ => self.ids.extend(
                self.star
                    .locate_within_distance([x, y], radius * radius)
                    .map(|it| it.data as usize),
            ),
        }
        take(&mut self.ids.iter().copied());
        Ok(())
    }

    /// The centres of boxes drawn at random, each moved by up to its own size.
    pub fn near_the_data(&self, count: usize) -> Vec<Point> {
        let mut rng = Rng::with_seed(count as u64);
        let mut one = || {
            let sides = self.boxes[rng.usize(..self.boxes.len())];
            let size = (sides[2] - sides[0]).max(sides[3] - sides[1]);
            [0, 1]
                .map(|axis| sides[axis].midpoint(sides[axis + 2]) + size * (2.0 * rng.f64() - 1.0))
        };
        (0..count).map(|_| one()).collect()
    }

    /// Points spread evenly over so many times the extent's width and height.
    fn spread(&self, count: usize, scale: f64) -> Vec<Point> {
        let (all, mut rng) = (extent(&self.boxes), Rng::with_seed(count as u64));
        let mut along = |n: usize| {
            all[n].midpoint(all[n + 2]) + (all[n + 2] - all[n]) * scale * (rng.f64() - 0.5)
        };
        (0..count).map(|_| [along(0), along(1)]).collect()
    }
}

fn square([x, y]: Point, &[xmin, ymin, xmax, ymax]: &Sides) -> f64 {
    (x - x.clamp(xmin, xmax)).powi(2) + (y - y.clamp(ymin, ymax)).powi(2)
}

/// Checks that all agree by `digest`, and returns the seconds of a query for each of [`NAMES`].
fn race_on<Q: Copy>(
    field: &mut Field,
    queries: &[Q],
    ask: impl Fn(&mut Field, usize, Q, Take<'_>) -> Result<()>,
    digest: impl Fn(&Field, Q, &[usize]) -> Digest,
) -> Result<[f64; 4]> {
    let mut ids = Vec::new();
    for &query in queries {
        let mut first = None;
        for (contestant, name) in CONTESTANTS.into_iter().enumerate() {
            ids.clear();
            ask(field, contestant, query, &mut |found| ids.extend(found))?;
            let found = digest(field, query, &ids);
            ensure!(found == *first.get_or_insert(found), "{} disagrees", NAMES[name]);
        }
    }
    let seconds = race(CONTESTANTS.len(), |contestant| {
        let mut one = |&query: &Q| ask(field, contestant, query, &mut |found| _ = black_box(found));
        let (done, seconds) = timed(|| queries.iter().try_for_each(&mut one));
        done.map(|()| seconds / queries.len() as f64)
    })?;
    let of =
        |name| least(seconds.iter().zip(CONTESTANTS).filter(|it| it.1 == name).map(|it| *it.0));
    Ok([0, 1, 2, 3].map(of))
}

/// A table of times, and the speed-ups over the fastest peer.
struct Results(Table, Vec<f64>);

impl Results {
    fn new(title: &str, labels: &[&str]) -> Self {
        Self(
            Table::new(title, labels.len() - 1, &[labels, &NAMES, &["Speed-up"]].concat()),
            Vec::new(),
        )
    }

    fn row(&mut self, labels: impl IntoIterator<Item = String>, seconds: [f64; 4]) {
        let ratio = least(seconds[1..].iter().copied()) / seconds[0];
        self.0.row(
            labels.into_iter().chain(seconds.map(|it| figure(it * 1e6))).chain([times(ratio)]),
        );
        self.1.push(ratio);
    }

    fn print(self) {
        self.0.print();
        let (mean, worst) = (times(geometric_mean(&self.1)), times(least(self.1)));
        println!("\nAgainst the fastest peer: {mean} as a geometric mean, {worst} at worst.");
    }
}

pub fn nearest(data: &Data, sets: &[Set]) -> Result<()> {
    let mut results = Results::new("Nearest neighbours, µs each", &["Data", "Points", "k"]);
    for &set in sets {
        let mut field = Field::of_set(data, set)?;
        for (place, scale) in
            [("Near the data", None), ("Over the extent", Some(1.0)), ("Far outside", Some(10.0))]
        {
            for k in [1_usize, 10, 100] {
                let count = (1_000_000 / (k + 30)).div_ceil(data.shrink);
                let points = scale
                    .map_or_else(|| field.near_the_data(count), |scale| field.spread(count, scale));
                let seconds = race_to_nearest(&mut field, &points, k)?;
                results.row([set.name(), place.to_owned(), k.to_string()], seconds);
            }
        }
    }
    results.print();
    Ok(())
}

/// The seconds of a search for each of [`NAMES`].
pub fn race_to_nearest(field: &mut Field, points: &[Point], k: usize) -> Result<[f64; 4]> {
    // Each breaks ties in its own way, so the distances are compared.
    let digest = |field: &Field, point, ids: &[usize]| {
        let mut digest = Digest::default();
        for (rank, &id) in (0..).zip(ids) {
            digest.add(rank, square(point, &field.boxes[id]).sqrt().to_bits());
        }
        digest
    };
    race_on(field, points, |field, who, point, take| field.nearest(who, point, k, take), digest)
}

pub fn disks(data: &Data, sets: &[Set]) -> Result<()> {
    let mut results = Results::new("Disks returning ids, µs each", &["Data", "Hits"]);
    for &set in sets {
        let mut field = Field::of_set(data, set)?;
        for hits in [10_usize, 100, 1000, 10_000, 100_000] {
            let points = field.near_the_data((20_000_000 / (hits + 500)).div_ceil(data.shrink));
            // Halfway between the last hit and the next box.
            let radius = |point @ [x, y]: Point| {
                let nearest = field.packed[1].neighbors(Point2D::new(x, y), hits + 1);
                let last_two =
                    nearest.iter().rev().take(2).map(|&id| square(point, &field.boxes[id]).sqrt());
                // Where they tie, no contestant's rounding may matter.
                (point, last_two.sum::<f64>() / 2.0 * (1.0 + 1e-9))
            };
            let disks: Vec<_> = points.into_par_iter().map(radius).collect();
            let digest = |_: &Field, _, ids: &[usize]| {
                let mut digest = Digest::default();
                ids.iter().for_each(|&id| digest.add(0, id as u64));
                digest
            };
            let seconds = race_on(
                &mut field,
                &disks,
                |field, who, (at, radius), take| field.disk(who, at, radius, take),
                digest,
            )?;
            results.row([set.name(), hits.to_string()], seconds);
        }
    }
    results.print();
    Ok(())
}

pub fn join(data: &Data, cases: &[(Set, Set)]) -> Result<()> {
    let columns = ["Join", "Distance", "Pairs", NAMES[0], "2 threads", NAMES[1], "Speed-up"];
    let mut table = Table::new("Distance joins of boxes, ms", 1, &columns);
    for &(left, right) in cases {
        let sides = [data.boxes(left)?, data.second_boxes(right)?];
        let (a, b) = (data.index("left.tl", &sides[0])?, data.index("right.tl", &sides[1])?);
        let trees = NODE_SIZES.map(|size| sides.each_ref().map(|boxes| packed(boxes, size)));
        let unit = if left == Set::Coast { 1.0 } else { 1e-3 };
        for distance in [0.001, 0.01, 0.1].map(|distance| distance * unit) {
            let join = a.join(&b).within_distance(distance);
            let mut ways = vec![ours(NAMES[0], 1, join), ours("2 threads", 2, join)];
            ways.extend(trees.iter().map(|[left, right]| {
                peer(NAMES[1], 1, move |digest| {
                    let _: ControlFlow<()> =
                        left.join_within_each(right, distance, |left, right| {
                            digest.add(left as u64, right as u64);
                            ControlFlow::Continue(())
                        });
                })
            }));
            let found = Times::of(&ways)?;
            let labels = [
                format!("{} × {}", left.name(), right.name()),
                distance.to_string(),
                found.1.count.to_string(),
            ];
            let cells = [NAMES[0], "2 threads", NAMES[1]].map(|name| found.ms(name));
            table.row(labels.into_iter().chain(cells).chain([found.ratio(NAMES[1], NAMES[0])]));
        }
    }
    table.print();
    Ok(())
}

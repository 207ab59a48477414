//! The `nearest`, `disks` and `within` parts: nearest-neighbour searches, radius queries and
//! distance joins of boxes. They run on one thread, unless a column says otherwise.

use std::hint::black_box;
use std::ops::ControlFlow;

use anyhow::{Result, ensure};
use fastrand::Rng;
use geo_index::rtree::RTreeIndex;
use packed_spatial_index::{NeighborWorkspace, Point2D, SimdIndex2D};
use rayon::prelude::*;
use twolayer::{Disk, Index};

use crate::contestants::{GeoTree, NODE_SIZES, StarTree, box2d, geo, packed, star};
use crate::data::{BBox, Data, Set, extent};
use crate::join_timing::{JoinTimes, ours, peer};
use crate::measure::{
    Digest, Table, format_number, format_ratio, geometric_mean, minimum, time_in_turns, timed,
};

const NAMES: [&str; 4] = ["twolayer", "packed_spatial_index", "geo-index", "rstar"];

type Point = [f64; 2];
/// A callback that receives the ids of one query's result.
type Consumer<'a> = &'a mut dyn FnMut(&mut dyn Iterator<Item = usize>);

/// Every contestant's index of one data set, with buffers that are reused between queries.
pub struct Indexes {
    boxes: Vec<BBox>,
    ours: (Index, Vec<u64>),
    packed: [SimdIndex2D; 3],
    workspace: NeighborWorkspace,
    geo: GeoTree,
    star: StarTree,
    ids: Vec<usize>,
}

/// For each contestant, the position of its library in [`NAMES`]. packed_spatial_index has three
/// contestants, one for each node size.
const CONTESTANTS: [usize; 6] = [0, 1, 1, 1, 2, 3];

impl Indexes {
    fn of_set(data: &Data, set: Set) -> Result<Self> {
        let boxes = data.boxes(set)?;
        Ok(Self::new(data.index("near.tl", &boxes)?, boxes))
    }

    pub fn new(ours: Index, boxes: Vec<BBox>) -> Self {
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

    /// Finds the `k` nearest boxes to a point, with the contestant at that position in
    /// [`CONTESTANTS`].
    fn nearest(
        &mut self,
        contestant: usize,
        [x, y]: Point,
        k: usize,
        consume: Consumer<'_>,
    ) -> Result<()> {
        match contestant {
            0 => consume(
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
                consume(
                    &mut tree
                        .neighbors_with(Point2D::new(x, y), k, f64::INFINITY, &mut self.workspace)
                        .iter()
                        .copied(),
                )
            }
            4 => {
                consume(&mut self.geo.neighbors(x, y, Some(k), None).iter().map(|&id| id as usize))
            }
            _ if k == 1 => {
                consume(&mut self.star.nearest_neighbor([x, y]).iter().map(|it| it.data as usize))
            }
            _ => {
                self.ids.clear();
                self.ids.extend(
                    self.star.nearest_neighbor_iter([x, y]).take(k).map(|it| it.data as usize),
                );
                consume(&mut self.ids.iter().copied())
            }
        }
        Ok(())
    }

    /// Finds the boxes within `radius` of a point, with the contestant at that position in
    /// [`CONTESTANTS`].
    fn disk(
        &mut self,
        contestant: usize,
        [x, y]: Point,
        radius: f64,
        consume: Consumer<'_>,
    ) -> Result<()> {
        self.ids.clear();
        match contestant {
            0 => {
                self.ours.0.search(Disk::new(x, y, radius)?).ids_into(&mut self.ours.1)?;
                consume(&mut self.ours.1.iter().map(|&id| id as usize));
                return Ok(());
            }
            1..4 => self.packed[contestant - 1].search_within_into(
                box2d(&[x, y, x, y]),
                radius,
                &mut self.ids,
            ),
            // geo-index has no radius query. A window query and a distance filter are faster than
            // its nearest-neighbour search.
            4 => {
                let near = self
                    .geo
                    .search(x - radius, y - radius, x + radius, y + radius)
                    .into_iter()
                    .map(|id| id as usize);
                self.ids.extend(
                    near.filter(|&id| squared_distance([x, y], &self.boxes[id]) <= radius * radius),
                );
            }
            _ => self.ids.extend(
                self.star
                    .locate_within_distance([x, y], radius * radius)
                    .map(|it| it.data as usize),
            ),
        }
        consume(&mut self.ids.iter().copied());
        Ok(())
    }

    /// Returns query points near the data: centres of random boxes, each displaced by up to its
    /// box's size.
    pub fn near_the_data(&self, count: usize) -> Vec<Point> {
        let mut rng = Rng::with_seed(count as u64);
        let mut one = || {
            let bbox = self.boxes[rng.usize(..self.boxes.len())];
            let size = (bbox[2] - bbox[0]).max(bbox[3] - bbox[1]);
            [0, 1].map(|axis| bbox[axis].midpoint(bbox[axis + 2]) + size * (2.0 * rng.f64() - 1.0))
        };
        (0..count).map(|_| one()).collect()
    }

    /// Returns query points spread uniformly over the data's extent, enlarged `scale` times about
    /// its centre.
    fn spread(&self, count: usize, scale: f64) -> Vec<Point> {
        let (all, mut rng) = (extent(&self.boxes), Rng::with_seed(count as u64));
        let mut along = |n: usize| {
            all[n].midpoint(all[n + 2]) + (all[n + 2] - all[n]) * scale * (rng.f64() - 0.5)
        };
        (0..count).map(|_| [along(0), along(1)]).collect()
    }
}

fn squared_distance([x, y]: Point, &[xmin, ymin, xmax, ymax]: &BBox) -> f64 {
    (x - x.clamp(xmin, xmax)).powi(2) + (y - y.clamp(ymin, ymax)).powi(2)
}

/// Checks that all contestants' results have the same `digest`, and then times them. Returns the
/// seconds per query for each library in [`NAMES`], using its fastest contestant.
fn check_and_time<Q: Copy>(
    indexes: &mut Indexes,
    queries: &[Q],
    run_query: impl Fn(&mut Indexes, usize, Q, Consumer<'_>) -> Result<()>,
    digest: impl Fn(&Indexes, Q, &[usize]) -> Digest,
) -> Result<[f64; 4]> {
    let mut ids = Vec::new();
    for &query in queries {
        let mut first = None;
        for (contestant, name) in CONTESTANTS.into_iter().enumerate() {
            ids.clear();
            run_query(indexes, contestant, query, &mut |found| ids.extend(found))?;
            let found = digest(indexes, query, &ids);
            ensure!(found == *first.get_or_insert(found), "{} disagrees", NAMES[name]);
        }
    }
    let seconds = time_in_turns(CONTESTANTS.len(), |contestant| {
        let mut one =
            |&query: &Q| run_query(indexes, contestant, query, &mut |found| _ = black_box(found));
        let (done, seconds) = timed(|| queries.iter().try_for_each(&mut one));
        done.map(|()| seconds / queries.len() as f64)
    })?;
    let of =
        |name| minimum(seconds.iter().zip(CONTESTANTS).filter(|it| it.1 == name).map(|it| *it.0));
    Ok([0, 1, 2, 3].map(of))
}

/// A table of times, and each row's speed-up over the fastest peer.
struct Results(Table, Vec<f64>);

impl Results {
    fn new(title: &str, labels: &[&str]) -> Self {
        Self(
            Table::new(title, labels.len() - 1, &[labels, &NAMES, &["Speed-up"]].concat()),
            Vec::new(),
        )
    }

    fn row(&mut self, labels: impl IntoIterator<Item = String>, seconds: [f64; 4]) {
        let ratio = minimum(seconds[1..].iter().copied()) / seconds[0];
        self.0.row(
            labels
                .into_iter()
                .chain(seconds.map(|it| format_number(it * 1e6)))
                .chain([format_ratio(ratio)]),
        );
        self.1.push(ratio);
    }

    fn print(self) {
        self.0.print();
        let (mean, worst) = (format_ratio(geometric_mean(&self.1)), format_ratio(minimum(self.1)));
        println!("\nAgainst the fastest peer: {mean} as a geometric mean, {worst} at worst.");
    }
}

pub fn nearest(data: &Data, sets: &[Set]) -> Result<()> {
    let mut results = Results::new("Nearest neighbours, µs each", &["Data", "Points", "k"]);
    for &set in sets {
        let mut indexes = Indexes::of_set(data, set)?;
        for (place, scale) in
            [("Near the data", None), ("Over the extent", Some(1.0)), ("Far outside", Some(10.0))]
        {
            for k in [1_usize, 10, 100] {
                let count = (1_000_000 / (k + 30)).div_ceil(data.shrink);
                let points = scale.map_or_else(
                    || indexes.near_the_data(count),
                    |scale| indexes.spread(count, scale),
                );
                let seconds = time_nearest(&mut indexes, &points, k)?;
                results.row([set.name(), place.to_owned(), k.to_string()], seconds);
            }
        }
    }
    results.print();
    Ok(())
}

/// Times searches for the `k` nearest boxes. Returns the seconds per search for each library in
/// [`NAMES`].
pub fn time_nearest(indexes: &mut Indexes, points: &[Point], k: usize) -> Result<[f64; 4]> {
    // The libraries break ties differently, so we compare distances instead of ids.
    let digest = |indexes: &Indexes, point, ids: &[usize]| {
        let mut digest = Digest::default();
        for (rank, &id) in (0..).zip(ids) {
            digest.add(rank, squared_distance(point, &indexes.boxes[id]).sqrt().to_bits());
        }
        digest
    };
    check_and_time(
        indexes,
        points,
        |indexes, contestant, point, consume| indexes.nearest(contestant, point, k, consume),
        digest,
    )
}

pub fn disks(data: &Data, sets: &[Set]) -> Result<()> {
    let mut results = Results::new("Disks returning ids, µs each", &["Data", "Hits"]);
    for &set in sets {
        let mut indexes = Indexes::of_set(data, set)?;
        for hits in [10_usize, 100, 1000, 10_000, 100_000] {
            let points = indexes.near_the_data((20_000_000 / (hits + 500)).div_ceil(data.shrink));
            // The radius is halfway between the distances of the last wanted box and the next one.
            let radius = |point @ [x, y]: Point| {
                let nearest = indexes.packed[1].neighbors(Point2D::new(x, y), hits + 1);
                let last_two = nearest
                    .iter()
                    .rev()
                    .take(2)
                    .map(|&id| squared_distance(point, &indexes.boxes[id]).sqrt());
                // If those distances are equal, the small increase keeps differences in rounding
                // from changing any contestant's result.
                (point, last_two.sum::<f64>() / 2.0 * (1.0 + 1e-9))
            };
            let disks: Vec<_> = points.into_par_iter().map(radius).collect();
            let digest = |_: &Indexes, _, ids: &[usize]| {
                let mut digest = Digest::default();
                ids.iter().for_each(|&id| digest.add(0, id as u64));
                digest
            };
            let seconds = check_and_time(
                &mut indexes,
                &disks,
                |indexes, contestant, (at, radius), consume| {
                    indexes.disk(contestant, at, radius, consume)
                },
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
            let mut variants = vec![ours(NAMES[0], 1, join), ours("2 threads", 2, join)];
            variants.extend(trees.iter().map(|[left, right]| {
                peer(NAMES[1], 1, move |digest| {
                    let _: ControlFlow<()> =
                        left.join_within_each(right, distance, |left, right| {
                            digest.add(left as u64, right as u64);
                            ControlFlow::Continue(())
                        });
                })
            }));
            let found = JoinTimes::of(&variants)?;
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

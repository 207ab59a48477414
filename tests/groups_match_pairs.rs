//! The group strategy against the pairwise tests, which other modules compare with brute force.
//!
//! The objects lie on the shapes' vertices, on their edges, and a few ulps or sketch steps away.

use fastrand::Rng;
use twolayer::{Index, Join, JoinSide, JoinStrategy, Predicate, Rect, Shape, Tiling};

use crate::common::at_every_level;
use crate::common::shapes::{in_every_state, index_of, wkt};

type Xy = [f64; 2];

/// Random shapes in a square of 16 units, and objects that are hard to locate in them.
struct Scene {
    random: Rng,
    /// Each coordinate is `offset + scale * units`.
    offset: f64,
    scale: f64,
    /// The edges of all the shapes so far.
    edges: Vec<[Xy; 2]>,
}

impl Scene {
    fn new(seed: u64) -> Self {
        let frames = [(0.0, 1.0), (-8e5, 0.1), (1e9, 1e-6), (0.0, 1e-310), (-8e300, 1e300)];
        let (offset, scale) = frames[seed as usize % frames.len()];
        Self { random: Rng::with_seed(seed), offset, scale, edges: Vec::new() }
    }

    fn place(&self, units: Xy) -> Xy {
        units.map(|it| self.offset + self.scale * it)
    }

    fn anywhere(&mut self) -> Xy {
        let units = [(); 2].map(|()| 16.0 * self.random.f64());
        self.place(units)
    }

    /// A path that winds round a centre, or crosses itself. Its vertices may be on a lattice.
    fn path(&mut self) -> String {
        let (count, style) = ([3, 4, 9, 40, 300][self.random.usize(..5)], self.random.u8(..4));
        let [x, y, size] = [(); 3].map(|()| 4.0 + 8.0 * self.random.f64());
        let vertex = |number: i32| {
            let turn = if style == 0 { self.random.f64() } else { f64::from(number) / 1e3 };
            let angle = turn * 1e3 / f64::from(count) * std::f64::consts::TAU;
            let radius = size / 3.0 * (0.8 + 0.2 * self.random.f64());
            let units = [x + radius * angle.cos(), y + radius * angle.sin()];
            self.place(if style == 1 { units.map(f64::round) } else { units })
        };
        let vertices: Vec<_> = (0..count).map(vertex).collect();
        let following = vertices.iter().cycle().skip(1);
        self.edges.extend(vertices.iter().zip(following).map(|(&a, &b)| [a, b]));
        format!("({})", Vec::from_iter(vertices.iter().map(|it| text(*it))).join(", "))
    }

    fn shape(&mut self) -> Shape {
        let [a, b] = [(); 2].map(|()| self.path());
        let [[x0, y0], [x1, y1]] = [(); 2].map(|()| self.anywhere());
        wkt(&match self.random.u8(..8) {
            0 => format!("POLYGON ({a}, {b})"),
            1 => format!("MULTIPOLYGON (({a}), ({b}))"),
            2 => format!("MULTILINESTRING ({a}, {b})"),
            3 => format!("GEOMETRYCOLLECTION (LINESTRING {a}, POLYGON ({b}), MULTIPOINT {a})"),
            4 => return Rect::new(x0.min(x1), y0.min(y1), x0.max(x1), y0.max(y1)).unwrap().into(),
            _ => format!("POLYGON ({a})"),
        })
    }

    /// A point on or near an edge, or in line with a vertex, or anywhere.
    fn point(&mut self) -> Xy {
        let [a, b] = self.edges[self.random.usize(..self.edges.len())];
        let along = [0.0, 0.5, self.random.f64()][self.random.usize(..3)];
        let (on_edge, other) = ([0, 1].map(|n| a[n] + along * (b[n] - a[n])), self.anywhere());
        let step = self.scale * [1e-3, 1e-4, 1e-5][self.random.usize(..3)];
        match self.random.u8(..8) {
            0 => on_edge,
            1 | 2 => on_edge.map(|it| [it.next_down(), it, it.next_up()][self.random.usize(..3)]),
            3 => on_edge.map(|it| it + step * (self.random.f64() - 0.5)),
            4 => [a[0], other[1]],
            5 => [other[0], a[1]],
            _ => other,
        }
    }

    /// Mostly points, with some boxes, lines and triangles, and one very tight cluster.
    fn objects(&mut self, count: usize) -> Vec<Shape> {
        let cluster = self.point();
        let object = |number: usize| {
            let mut at @ [x, y] = self.point();
            if number < count / 4 {
                at = cluster.map(|it| it + self.scale * 1e-13 * (self.random.f64() - 0.5));
            }
            let size = self.scale * [1e-3, 0.1, 5.0][self.random.usize(..11) / 5];
            let [a, b, c] = [at, [x + size, y], [x, y + size]].map(text);
            match self.random.u8(..16) {
                0 => Rect::new(x, y, x + size, y + size).unwrap().into(),
                1 => wkt(&format!("LINESTRING ({b}, {c})")),
                2 => wkt(&format!("POLYGON (({a}, {b}, {c}))")),
                _ => wkt(&format!("POINT ({a})")),
            }
        };
        (0..count).map(object).collect()
    }
}

fn text([x, y]: Xy) -> String {
    format!("{x:e} {y:e}")
}

/// Returns the pairs with the bits of their distances, sorted by left id but otherwise in order.
fn rows(join: Join<'_>) -> Vec<(u64, u64, u64)> {
    let pairs = join.distances().unwrap().into_iter();
    let mut rows: Vec<_> = pairs.map(|(a, b, distance)| (a, b, distance.to_bits())).collect();
    rows.sort_by_key(|row| row.0);
    rows
}

fn sorted_rows(join: Join<'_>) -> Vec<(u64, u64, u64)> {
    let mut rows = rows(join);
    rows.sort_unstable();
    rows
}

/// The same objects as a slice, and as indexes with and without a log.
fn forms<'a>(shapes: &'a [Shape], indexes: &'a [Index; 3]) -> [JoinSide<'a>; 3] {
    [shapes.into(), (&indexes[0]).into(), (&indexes[1]).into()]
}

#[test]
fn every_condition_gives_the_pairs_of_the_pairwise_tests() {
    at_every_level(
        "groups_match_pairs::every_condition_gives_the_pairs_of_the_pairwise_tests",
        || {
            let mut found = [0; Predicate::ALL.len()];
            for seed in 0..10 {
                let mut scene = Scene::new(seed);
                let shapes: Vec<_> = (0..6).map(|_| scene.shape()).collect();
                // Exact arithmetic is slow at the extreme scales.
                let objects = scene.objects(if seed % 5 < 3 { 3000 } else { 300 });
                let tiling = if seed < 5 { Tiling::default() } else { Tiling::even(1, 2).unwrap() };
                let (indexes, zones) = (in_every_state(&objects, tiling, None), index_of(&shapes));
                let check = |condition: &dyn Fn(Join<'_>) -> Join<'_>| {
                    let mut count = 0;
                    for is_left in [true, false] {
                        let join = |objects: JoinSide<'_>, strategy| {
                            let [left, right] = if is_left {
                                [objects, (&zones).into()]
                            } else {
                                [(&zones).into(), objects]
                            };
                            let join = condition(twolayer::join(left, right)).strategy(strategy);
                            (sorted_rows(join), join.count().unwrap())
                        };
                        let expected = join((&indexes[0]).into(), JoinStrategy::Sweep);
                        for (form, objects) in forms(&objects, &indexes).into_iter().enumerate() {
                            assert!(
                                join(objects, JoinStrategy::Group) == expected,
                                "{seed} {form}"
                            );
                        }
                        count += expected.1;
                    }
                    count
                };
                for (&predicate, found) in Predicate::ALL.iter().zip(&mut found) {
                    *found += check(&|join| join.predicate(predicate));
                }
                for distance in [0.0, 1e-4, 0.5].map(|it| it * scene.scale) {
                    check(&|join| join.within_distance(distance));
                }
                check(&|join| join.predicate(Predicate::Within).boxes(true));
            }
            assert!(found.iter().all(|&count| count > 100), "{found:?}");
        },
    );
}

#[test]
fn a_self_join_by_groups_gives_the_same_pairs() {
    let mut scene = Scene::new(0);
    let mut shapes: Vec<_> = (0..8).map(|_| scene.shape()).collect();
    shapes.extend(scene.objects(600));
    let indexes = in_every_state(&shapes, Tiling::default(), None);
    for side in forms(&shapes, &indexes) {
        let join = twolayer::self_join(side);
        let joins = Predicate::ALL.iter().map(|&predicate| join.predicate(predicate));
        for join in joins.chain([join.within_distance(0.1)]) {
            let expected = sorted_rows(join.strategy(JoinStrategy::Sweep));
            assert!(sorted_rows(join.strategy(JoinStrategy::Group)) == expected);
        }
    }
}

#[test]
fn tiles_deep_inside_a_polygon_and_holes_need_no_exact_test() {
    let ring = |size| format!("(0 {size}, {size} 0, 0 -{size}, -{size} 0)");
    let frame = [wkt(&format!("POLYGON ({}, {})", ring("150.5"), ring("60.5")))];
    let lattice = (-150..=150).flat_map(|x| (-150..=150).map(move |y| (x, y)));
    let inside =
        lattice.clone().filter(|(x, y): &(i32, i32)| (61..=150).contains(&(x.abs() + y.abs())));
    let points: Vec<Shape> =
        lattice.map(|(x, y)| Rect::point(x.into(), y.into()).unwrap().into()).collect();
    let (index, expected) = (index_of(&points), inside.count() as u64);
    for join in [twolayer::join(&points, &frame), index.join(&frame)] {
        let join = join.predicate(Predicate::Within);
        assert_eq!(join.explain().unwrap().strategy, JoinStrategy::Group);
        let tally = join.tally().unwrap();
        assert_eq!((tally.results, tally.exact_tests), (expected, 0));
    }
}

#[test]
fn neighbours_by_groups_are_those_of_single_searches() {
    at_every_level("groups_match_pairs::neighbours_by_groups_are_those_of_single_searches", || {
        for seed in 0..5 {
            let mut scene = Scene::new(seed);
            let mut targets: Vec<_> = (0..2).map(|_| scene.shape()).collect();
            targets.extend(scene.objects([300, 3, 1500, 60, 60][seed as usize]));
            let mut queries = scene.objects(if seed < 3 { 1500 } else { 200 });
            queries.extend_from_within(..50);
            let left = in_every_state(&queries, Tiling::default(), None);
            let [_, right, _] = in_every_state(&targets, Tiling::default(), None);
            for (k, ties, limit) in
                [(1, true, 99.0), (5, false, 99.0), (7, true, 0.3), (0, true, 1.0)]
            {
                let nearest = |join: Join<'_>, strategy| {
                    let join = join.nearest(k).ties(ties).within_distance(limit * scene.scale);
                    rows(join.boxes(k == 7).strategy(strategy))
                };
                let expected = nearest(left[0].join(&right), JoinStrategy::Probe);
                assert_eq!(expected.is_empty(), k == 0);
                for queries in forms(&queries, &left) {
                    let found = nearest(twolayer::join(queries, &right), JoinStrategy::Group);
                    assert!(found == expected, "{seed} {k}");
                }
                let [found, expected] = [JoinStrategy::Group, JoinStrategy::Probe]
                    .map(|strategy| nearest(right.self_join(), strategy));
                assert!(found == expected, "{seed} {k}");
            }
        }
    });
}

#[test]
fn groups_measure_in_metres_across_the_antimeridian_and_at_a_pole() {
    let mut random = Rng::with_seed(1);
    let mut objects = |count: usize| -> Vec<Shape> {
        let object = |number: usize| {
            let [x, y] = [[179.0, 0.0], [-181.0, 0.0], [-1.0, 88.0], [359.0, 88.0]][number % 4];
            let [x, y] = [x + random.f64(), y + 2.0 * random.f64()];
            let ends = [[x, y], [x - 0.01, y - 0.02]].map(text).join(", ");
            if number.is_multiple_of(9) {
                wkt(&format!("LINESTRING ({ends})"))
            } else {
                wkt(&format!("POINT ({x} {y})"))
            }
        };
        (0..count).map(object).collect()
    };
    let (queries, targets) = (objects(2000), objects(200));
    let join = twolayer::join(&queries, &targets).metres(true).within_distance(8000.0);
    assert_eq!(join.explain().unwrap().strategy, JoinStrategy::Group);
    let expected = sorted_rows(join.strategy(JoinStrategy::Probe));
    assert!(expected.len() > 1000 && sorted_rows(join) == expected);
}

#[test]
fn a_grouped_slice_skips_empty_shapes_and_refuses_infinite_ones() {
    let zones = [wkt("POLYGON ((0 0, 4 0, 0 4, 0 0))")];
    let mut shapes = vec![wkt("POINT EMPTY"), wkt("POINT (1 1)"), wkt("POLYGON EMPTY")];
    let join = twolayer::join(&shapes, &zones);
    for join in [join, join.nearest(1), join.within_distance(f64::INFINITY)] {
        assert_eq!(join.pairs().unwrap(), [(1, 0)]);
    }
    shapes.push(Rect::new(0.0, 0.0, f64::INFINITY, 1.0).unwrap().into());
    let join = twolayer::join(&shapes, &zones);
    for join in [join, join.nearest(1), twolayer::join(&shapes, &shapes[..1])] {
        assert!(matches!(join.count(), Err(twolayer::Error::InvalidRect(_))));
    }
}

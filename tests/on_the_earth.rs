//! Distances in metres and windows that wrap, across 180° and at the poles.

use crate::common::near::{check_disks, check_near_joins, check_nearest, found};
use crate::common::shapes::{in_every_state, index_of, wkt};
use crate::common::{even, point, rect, sorted, touch};
use fastrand::Rng;
use twolayer::{Disk, Error, Index, Predicate, Rect, Shape, Tiling, WrappingWindow};

const RADIUS: f64 = 6_371_008.8;
const DEGREE: f64 = RADIUS * std::f64::consts::PI / 180.0;
const WGS84: Option<&str> = Some("EPSG:4326");

type Xy = [f64; 2];

/// By the angle between two vectors.
fn great_circle(a: Xy, b: Xy) -> f64 {
    let [a, b] = [a, b]
        .map(|it| it.map(f64::to_radians))
        .map(|[x, y]| [y.cos() * x.cos(), y.cos() * x.sin(), y.sin()]);
    let length = |sign: f64| (0..3).map(|n| (a[n] + sign * b[n]).powi(2)).sum::<f64>().sqrt();
    2.0 * RADIUS * length(-1.0).atan2(length(1.0))
}

/// The least of a function from 0 to 1, by sampling and then narrowing around each dip.
fn least(function: impl Fn(f64) -> f64) -> f64 {
    const SAMPLES: usize = 24;
    let at = |sample: usize| sample.min(SAMPLES) as f64 / SAMPLES as f64;
    let values: Vec<f64> = (0..=SAMPLES + 1).map(|sample| function(at(sample))).collect();
    let dips = (0..=SAMPLES).filter(|&n| {
        (n == 0 || values[n] < values[n - 1] - 1e-6) && values[n] <= values[n + 1] + 1e-6
    });
    let narrowed = dips.map(|dip| {
        let (mut low, mut high) = (at(dip.saturating_sub(1)), at(dip + 1));
        for _ in 0..40 {
            let (middle, step) = (low.midpoint(high), (high - low) / 20.0);
            if function(middle - step) < function(middle + step) {
                high = middle + step
            } else {
                low = middle - step
            }
        }
        function(low).min(values[dip])
    });
    narrowed.fold(f64::INFINITY, f64::min)
}

fn between_segments(a: [Xy; 2], b: [Xy; 2]) -> f64 {
    let along =
        |[from, to]: [Xy; 2], share: f64| [0, 1].map(|n| from[n] + share * (to[n] - from[n]));
    let line =
        |[from, to]: [Xy; 2], by: f64| geo::Line::new((from[0] + by, from[1]), (to[0] + by, to[1]));
    if [-360.0, 0.0, 360.0]
        .iter()
        .any(|&by| geo::Intersects::intersects(&line(a, 0.0), &line(b, by)))
    {
        return 0.0;
    }
    least(|s| least(|t| great_circle(along(a, s), along(b, t))))
}

/// Places that crowd at the poles and at 180°, with longitudes from `west` on.
fn place(random: &mut Rng, west: f64) -> Xy {
    let mut within = |half: f64| {
        let share = match random.u8(..8) {
            0 => 1.0,
            1..4 => 1.0 - random.f64().powi(3) / 10.0,
            _ => random.f64(),
        };
        half * if random.bool() { share } else { -share }
    };
    [within(180.0) + west + 180.0, within(90.0)]
}

fn boxes(count: usize, west: f64, seed: u64) -> Vec<Rect> {
    let mut random = Rng::with_seed(seed);
    let mut one = || {
        let ([x, y], size) =
            (place(&mut random, west), [0.0, 0.0, 0.5, 5.0, 60.0][random.usize(..5)]);
        rect([
            x,
            y,
            (x + size * random.f64()).min(west + 360.0),
            (y + size * random.f64() / 2.0).min(90.0),
        ])
    };
    (0..count).map(|_| one()).collect()
}

fn line([[x0, y0], [x1, y1]]: [Xy; 2]) -> Shape {
    wkt(&format!("LINESTRING ({x0} {y0}, {x1} {y1})"))
}

fn metres(from: &Shape, to: &Index) -> f64 {
    found(to.nearest(from).metres(true))[0].1
}

#[test]
fn known_distances() {
    for (a, b, degrees) in [
        ("POINT (179.5 0)", "POINT (-179.5 0)", 1.0),
        ("POINT (180 10)", "POINT (-180 10)", 0.0),
        ("POINT (0 90)", "POINT (77 90)", 0.0),
        ("POINT (0 89)", "POINT (180 89)", 2.0),
        ("POINT (10 20)", "POINT (-170 -20)", 180.0),
        ("POINT (0 90)", "LINESTRING (-180 60, 180 60)", 30.0),
        ("POINT (0 70)", "LINESTRING (-80 60, 80 60)", 10.0),
        ("POINT (-170 5)", "POLYGON ((185 0, 200 0, 185 20, 185 0))", 0.0),
    ] {
        let distance = metres(&wkt(a), &index_of(&[wkt(b)]));
        assert!(
            (distance - degrees * DEGREE).abs() <= 1e-12 * degrees * DEGREE,
            "{a} to {b}: {distance}"
        );
    }
}

#[test]
fn segments_and_boxes_are_as_far_apart_as_their_nearest_points() {
    let mut random = Rng::with_seed(1);
    for _ in 0..250 {
        let (start, reach) = (place(&mut random, -180.0), [0.01, 3.0, 150.0][random.usize(..3)]);
        let mut near = || [180.0, 90.0].map(|_| (random.f64() - 0.5) * reach);
        let mut end = || {
            Some(near())
                .map(|[dx, dy]| [start[0] + dx, (start[1] + dy).clamp(-90.0, 90.0)])
                .unwrap()
        };
        let (a, b) = ([end(), end()], [end(), end()]);
        let b = if random.bool() { b } else { [place(&mut random, 0.0), place(&mut random, 0.0)] };
        let (ours, expected) = (metres(&line(a), &index_of(&[line(b)])), between_segments(a, b));
        assert!(
            ours <= expected + 2e-3 && ours >= expected - 0.05,
            "{a:?} {b:?}: {ours} for {expected}"
        );
    }
    let edges = |it: &Rect| {
        let [x0, y0, x1, y1] = (*it).into();
        [[[x0, y0], [x1, y0]], [[x0, y1], [x1, y1]], [[x0, y0], [x0, y1]], [[x1, y0], [x1, y1]]]
    };
    for (a, b) in boxes(60, -180.0, 2).iter().zip(&boxes(60, 0.0, 3)) {
        let turned = rect([b.xmin() - 360.0, b.ymin(), b.xmax() - 360.0, b.ymax()]);
        let pairs =
            edges(a).into_iter().flat_map(|one| edges(b).map(|other| between_segments(one, other)));
        let expected = if touch(a, b) || touch(a, &turned) {
            0.0
        } else {
            pairs.fold(f64::INFINITY, f64::min)
        };
        let ours = metres(&(*a).into(), &index_of(&[(*b).into()]));
        assert!((ours - expected).abs() < 1e-3, "{a:?} {b:?}: {ours} for {expected}");
    }
}

#[test]
fn the_index_finds_what_measuring_each_object_does() {
    for (west, tiling, count) in
        [(-180.0, Tiling::auto(), 2500), (-180.0, even(12, 9), 400), (0.0, even(9, 12), 400)]
    {
        let mut all: Vec<Shape> = boxes(count, west, 4).into_iter().map(Shape::from).collect();
        for shape in all.iter_mut().step_by(9) {
            let [x0, y0, x1, y1] = shape.rect().unwrap().into();
            *shape = line([[x0, y1], [x1, y0]]);
        }
        let states = in_every_state(&all, tiling, WGS84);
        let alone = Vec::from_iter(all.iter().map(|it| index_of(std::slice::from_ref(it))));
        let measure = |from: &Shape, count: usize| {
            Vec::from_iter(alone[..count].iter().map(|to| metres(from, to)))
        };
        let mut queries: Vec<Shape> = boxes(20, -180.0, 5).into_iter().map(Shape::from).collect();
        queries.push(line([[150.0, 80.0], [178.0, -20.0]]));
        let rows = Vec::from_iter(queries.iter().map(|from| measure(from, count)));
        for index in &states[..2] {
            for (query, row) in queries.iter().zip(&rows) {
                check_nearest(|| index.nearest(query).metres(true), row);
                let [x, y, _, _] = query.rect().unwrap().into();
                check_disks(index, [x, y], true, &measure(&point(x, y).into(), count));
            }
            check_near_joins(twolayer::join(&queries, index).metres(true), false, &rows);
        }
        let within = Vec::from_iter(all[..100].iter().map(|from| measure(from, 100)));
        check_near_joins(twolayer::self_join(&all[..100]).metres(true), true, &within);
    }
}

#[test]
fn a_wrapping_window_gives_each_object_once() {
    let mut all = boxes(3000, -180.0, 6);
    all[1] = rect([-180.0, -90.0, 180.0, -60.0]);
    let shapes: Vec<Shape> = all.iter().copied().map(Shape::from).collect();
    for index in
        [Tiling::auto(), even(20, 20)].into_iter().flat_map(|it| in_every_state(&shapes, it, WGS84))
    {
        for [west, south, east, north] in [
            [170.0, -70.0, -170.0, -65.0],
            [180.0, 90.0, -180.0, 90.0],
            [10.0, f64::NEG_INFINITY, 9.0, 0.0],
        ] {
            let parts = [rect([west, south, 180.0, north]), rect([-180.0, south, east, north])];
            let hits = |holds: &dyn Fn(&Rect, &Rect) -> bool| {
                Vec::from_iter(
                    (0..)
                        .zip(&all)
                        .filter(|(_, it)| parts.iter().any(|part| holds(part, it)))
                        .map(|it| it.0),
                )
            };
            let covers = |a: &Rect, b: &Rect| {
                touch(a, &point(b.xmin(), b.ymin())) && touch(a, &point(b.xmax(), b.ymax()))
            };
            let search = index.search(WrappingWindow::new(west, south, east, north).unwrap());
            assert_eq!(sorted(search.ids().unwrap()), hits(&touch), "{search:?}");
            assert_eq!(
                sorted(search.predicate(Predicate::Covers).ids().unwrap()),
                hits(&covers),
                "{search:?}"
            );
        }
    }
    let [index, ..] = in_every_state(&shapes[1..2], Tiling::auto(), WGS84);
    let search = index.search(WrappingWindow::new(170.0, -70.0, -170.0, -65.0).unwrap());
    assert_eq!(
        [Predicate::Within, Predicate::Overlaps].map(|it| search.predicate(it).count().unwrap()),
        [1, 0]
    );
    // Its box meets both parts, and its shape only the second.
    let [index, ..] =
        in_every_state(&[line([[-175.0, 50.0], [175.0, 0.0]])], Tiling::auto(), WGS84);
    assert_eq!(
        index.search(WrappingWindow::new(170.0, -5.0, -170.0, 5.0).unwrap()).ids().unwrap(),
        [0]
    );
}

#[test]
fn other_coordinates_are_refused() {
    let (near, far) = ([Shape::from(point(1.0, 1.0))], [Shape::from(point(500_000.0, 4e6))]);
    let refusal = |result: twolayer::Result<u64>| match result {
        Err(error @ Error::NotGeographic { .. }) => error.to_string(),
        other => panic!("{other:?}"),
    };
    let disk = Disk::new(0.0, 0.0, 1.0).unwrap();
    for index in in_every_state(&near, Tiling::auto(), Some("EPSG:3857")) {
        assert!(refusal(index.search(disk).metres(true).count()).contains("its CRS is EPSG:3857"));
        refusal(index.nearest((0.0, 0.0)).metres(true).neighbours().map(|_| 0));
        refusal(index.self_join().within_distance(1.0).metres(true).count());
    }
    assert!(refusal(index_of(&far).search(disk).metres(true).count()).contains("its extent"));
    refusal(index_of(&near).join(&far).nearest(1).metres(true).count());
    refusal(index_of(&near).nearest((0.0, 100.0)).metres(true).neighbours().map(|_| 0));
    refusal(index_of(&near).search(WrappingWindow::new(170.0, 0.0, -170.0, 1.0).unwrap()).count());
    assert!(WrappingWindow::new(1.0, 0.0, 2.0, 1.0).is_err());
}

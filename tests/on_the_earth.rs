//! Tests of distances in metres and of windows that cross the antimeridian, with emphasis on
//! longitude 180° and the poles.
//!
//! The distances are checked against a slow numerical reference. The index's searches are then
//! checked against measuring the distance to every object.

use fastrand::Rng;
use twolayer::{Disk, Error, Index, Predicate, Rect, Shape, Tiling, WrappingWindow};

use crate::common::near::{
    check_disks, check_near_joins, check_nearest, check_within_distance, found,
};
use crate::common::shapes::{in_every_state, index_of, wkt};
use crate::common::{even, intersects, point, rect, sorted};

/// The Earth's mean radius, in metres.
const EARTH_RADIUS: f64 = 6_371_008.8;
const METRES_PER_DEGREE: f64 = EARTH_RADIUS * std::f64::consts::PI / 180.0;
const WGS84: Option<&str> = Some("EPSG:4326");

/// A longitude and a latitude, in degrees.
type Xy = [f64; 2];

/// Returns the great-circle distance in metres, computed from the angle between two unit vectors.
fn great_circle(a: Xy, b: Xy) -> f64 {
    let [a, b] = [a, b]
        .map(|degrees| degrees.map(f64::to_radians))
        .map(|[x, y]| [y.cos() * x.cos(), y.cos() * x.sin(), y.sin()]);
    let length = |sign: f64| (0..3).map(|n| (a[n] + sign * b[n]).powi(2)).sum::<f64>().sqrt();
    2.0 * EARTH_RADIUS * length(-1.0).atan2(length(1.0))
}

/// Returns the minimum of `function` between 0 and 1. It samples the function, and then narrows an
/// interval around each local minimum of the samples.
fn minimise(function: impl Fn(f64) -> f64) -> f64 {
    const SAMPLES: usize = 24;
    let at = |sample: usize| sample.min(SAMPLES) as f64 / SAMPLES as f64;
    let values: Vec<f64> = (0..=SAMPLES + 1).map(|sample| function(at(sample))).collect();
    let local_minima = (0..=SAMPLES).filter(|&n| {
        (n == 0 || values[n] < values[n - 1] - 1e-6) && values[n] <= values[n + 1] + 1e-6
    });
    let refined = local_minima.map(|sample| {
        let (mut low, mut high) = (at(sample.saturating_sub(1)), at(sample + 1));
        for _ in 0..40 {
            let (middle, step) = (low.midpoint(high), (high - low) / 20.0);
            if function(middle - step) < function(middle + step) {
                high = middle + step
            } else {
                low = middle - step
            }
        }
        function(low).min(values[sample])
    });
    refined.fold(f64::INFINITY, f64::min)
}

/// Returns the minimum distance in metres between two line segments that are straight in longitude
/// and latitude.
fn edge_distance(a: [Xy; 2], b: [Xy; 2]) -> f64 {
    let along =
        |[from, to]: [Xy; 2], fraction: f64| [0, 1].map(|n| from[n] + fraction * (to[n] - from[n]));
    let line = |[from, to]: [Xy; 2], shift: f64| {
        geo::Line::new((from[0] + shift, from[1]), (to[0] + shift, to[1]))
    };
    if [-360.0, 0.0, 360.0]
        .iter()
        .any(|&shift| geo::Intersects::intersects(&line(a, 0.0), &line(b, shift)))
    {
        return 0.0;
    }
    minimise(|s| minimise(|t| great_circle(along(a, s), along(b, t))))
}

/// Returns a random position with a longitude between `west` and `west + 360`. Many positions are
/// on or near the poles and the ends of that range.
fn random_position(random: &mut Rng, west: f64) -> Xy {
    let mut within = |half: f64| {
        let fraction = match random.u8(..8) {
            0 => 1.0,
            1..4 => 1.0 - random.f64().powi(3) / 10.0,
            _ => random.f64(),
        };
        half * if random.bool() { fraction } else { -fraction }
    };
    [within(180.0) + west + 180.0, within(90.0)]
}

/// Returns random points and boxes up to 60° wide, with longitudes between `west` and `west + 360`.
fn boxes(count: usize, west: f64, seed: u64) -> Vec<Rect> {
    let mut random = Rng::with_seed(seed);
    let mut one = || {
        let ([x, y], size) =
            (random_position(&mut random, west), [0.0, 0.0, 0.5, 5.0, 60.0][random.usize(..5)]);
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

/// Returns the library's distance from a shape to the nearest object of an index.
fn distance_in_metres(from: &Shape, to: &Index) -> f64 {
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
        let distance = distance_in_metres(&wkt(a), &index_of(&[wkt(b)]));
        assert!(
            (distance - degrees * METRES_PER_DEGREE).abs() <= 1e-12 * degrees * METRES_PER_DEGREE,
            "{a} to {b}: {distance}"
        );
    }
}

#[test]
fn line_segments_and_boxes_are_as_far_apart_as_their_nearest_points() {
    let mut random = Rng::with_seed(1);
    for _ in 0..250 {
        let (start, reach) =
            (random_position(&mut random, -180.0), [0.01, 3.0, 150.0][random.usize(..3)]);
        let mut near = || [180.0, 90.0].map(|_| (random.f64() - 0.5) * reach);
        let mut end = || {
            Some(near())
                .map(|[dx, dy]| [start[0] + dx, (start[1] + dy).clamp(-90.0, 90.0)])
                .unwrap()
        };
        let (a, b) = ([end(), end()], [end(), end()]);
        let b = if random.bool() {
            b
        } else {
            [random_position(&mut random, 0.0), random_position(&mut random, 0.0)]
        };
        let (actual, expected) =
            (distance_in_metres(&line(a), &index_of(&[line(b)])), edge_distance(a, b));
        assert!(
            actual <= expected + 2e-3 && actual >= expected - 0.05,
            "{a:?} {b:?}: {actual} for {expected}"
        );
    }
    let edges = |bbox: &Rect| {
        let [x0, y0, x1, y1] = (*bbox).into();
        [[[x0, y0], [x1, y0]], [[x0, y1], [x1, y1]], [[x0, y0], [x0, y1]], [[x1, y0], [x1, y1]]]
    };
    for (a, b) in boxes(60, -180.0, 2).iter().zip(&boxes(60, 0.0, 3)) {
        let shifted = rect([b.xmin() - 360.0, b.ymin(), b.xmax() - 360.0, b.ymax()]);
        let pairs =
            edges(a).into_iter().flat_map(|one| edges(b).map(|other| edge_distance(one, other)));
        let expected = if intersects(a, b) || intersects(a, &shifted) {
            0.0
        } else {
            pairs.fold(f64::INFINITY, f64::min)
        };
        let actual = distance_in_metres(&(*a).into(), &index_of(&[(*b).into()]));
        assert!((actual - expected).abs() < 1e-3, "{a:?} {b:?}: {actual} for {expected}");
    }
}

#[test]
fn searches_agree_with_measuring_every_object() {
    for (west, tiling, count) in
        [(-180.0, Tiling::auto(), 2500), (-180.0, even(12, 9), 400), (0.0, even(9, 12), 400)]
    {
        let mut all: Vec<Shape> = boxes(count, west, 4).into_iter().map(Shape::from).collect();
        for shape in all.iter_mut().step_by(9) {
            let [x0, y0, x1, y1] = shape.rect().unwrap().into();
            *shape = line([[x0, y1], [x1, y0]]);
        }
        let states = in_every_state(&all, tiling, WGS84);
        // An index of one object measures the distance to that object without any pruning.
        let single_indexes =
            Vec::from_iter(all.iter().map(|shape| index_of(std::slice::from_ref(shape))));
        let measure = |from: &Shape, count: usize| {
            Vec::from_iter(single_indexes[..count].iter().map(|to| distance_in_metres(from, to)))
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
            let regions = Vec::from_iter(queries.iter().map(twolayer::Region::from));
            check_within_distance(index, &regions, true, &rows);
            check_near_joins(twolayer::join(&queries, index).metres(true), false, &rows);
        }
        let self_rows = Vec::from_iter(all[..100].iter().map(|from| measure(from, 100)));
        check_near_joins(twolayer::self_join(&all[..100]).metres(true), true, &self_rows);
    }
}

#[test]
fn a_wrapping_window_gives_each_object_once() {
    let mut all = boxes(3000, -180.0, 6);
    all[1] = rect([-180.0, -90.0, 180.0, -60.0]);
    let shapes: Vec<Shape> = all.iter().copied().map(Shape::from).collect();
    for index in [Tiling::auto(), even(20, 20)]
        .into_iter()
        .flat_map(|tiling| in_every_state(&shapes, tiling, WGS84))
    {
        for [west, south, east, north] in [
            [170.0, -70.0, -170.0, -65.0],
            [180.0, 90.0, -180.0, 90.0],
            [10.0, f64::NEG_INFINITY, 9.0, 0.0],
        ] {
            let parts = [rect([west, south, 180.0, north]), rect([-180.0, south, east, north])];
            let hits = |matches: &dyn Fn(&Rect, &Rect) -> bool| {
                Vec::from_iter(
                    (0..)
                        .zip(&all)
                        .filter(|(_, bbox)| parts.iter().any(|part| matches(part, bbox)))
                        .map(|(id, _)| id),
                )
            };
            let covers = |a: &Rect, b: &Rect| {
                intersects(a, &point(b.xmin(), b.ymin()))
                    && intersects(a, &point(b.xmax(), b.ymax()))
            };
            let search = index.search(WrappingWindow::new(west, south, east, north).unwrap());
            assert_eq!(sorted(search.ids().unwrap()), hits(&intersects), "{search:?}");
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
        [Predicate::Within, Predicate::Overlaps]
            .map(|predicate| search.predicate(predicate).count().unwrap()),
        [1, 0]
    );
    // The line's box intersects both parts of the window, but the line itself intersects only one.
    let [index, ..] =
        in_every_state(&[line([[-175.0, 50.0], [175.0, 0.0]])], Tiling::auto(), WGS84);
    assert_eq!(
        index.search(WrappingWindow::new(170.0, -5.0, -170.0, 5.0).unwrap()).ids().unwrap(),
        [0]
    );
}

#[test]
fn coordinates_that_are_not_degrees_are_rejected() {
    let (near, far) = ([Shape::from(point(1.0, 1.0))], [Shape::from(point(500_000.0, 4e6))]);
    let expect_not_geographic = |result: twolayer::Result<u64>| match result {
        Err(error @ Error::NotGeographic { .. }) => error.to_string(),
        other => panic!("{other:?}"),
    };
    let disk = Disk::new(0.0, 0.0, 1.0).unwrap();
    for index in in_every_state(&near, Tiling::auto(), Some("EPSG:3857")) {
        assert!(
            expect_not_geographic(index.search(disk).metres(true).count())
                .contains("its CRS is EPSG:3857")
        );
        expect_not_geographic(index.nearest((0.0, 0.0)).metres(true).neighbours().map(|_| 0));
        expect_not_geographic(index.self_join().within_distance(1.0).metres(true).count());
    }
    assert!(
        expect_not_geographic(index_of(&far).search(disk).metres(true).count())
            .contains("its extent")
    );
    expect_not_geographic(index_of(&near).join(&far).nearest(1).metres(true).count());
    expect_not_geographic(
        index_of(&near).nearest((0.0, 100.0)).metres(true).neighbours().map(|_| 0),
    );
    expect_not_geographic(
        index_of(&near).search(WrappingWindow::new(170.0, 0.0, -170.0, 1.0).unwrap()).count(),
    );
    assert!(WrappingWindow::new(1.0, 0.0, 2.0, 1.0).is_err());
}

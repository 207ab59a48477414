//! Compares predicates and distances of shapes with the geo crate, and with known answers.

use crate::common::joins::check_join;
use crate::common::near::{
    check_disks, check_near_joins, check_nearest, check_within_distance, found,
};
use crate::common::shapes::{in_every_state, index_of, wkt};
use crate::common::{even, rect, sorted};
use fastrand::Rng;
use geo::{
    Coord, Distance, Euclidean, Geometry, LineString, MapCoords, Polygon, Relate, Validation,
};
use twolayer::Predicate::{self, *};
use twolayer::{Disk, Region, Shape, Tiling};

/// Generates random shapes with small whole coordinates, so that they touch in every possible way.
struct RandomShapes(Rng);

impl RandomShapes {
    fn path(&mut self, [x, y]: [u8; 2], span: u8, count: usize) -> LineString {
        let mut near = |origin: u8| f64::from(origin + self.0.u8(..=span));
        (0..count).map(|_| Coord { x: near(x), y: near(y) }).collect()
    }

    fn polygon(&mut self, at: [u8; 2], span: u8) -> Polygon {
        let (count, holes) = (self.0.usize(3..7), self.0.usize(..2));
        let holes = (0..holes).map(|_| self.path(at, span, 3)).collect();
        let [x, y] = at.map(f64::from);
        let square =
            geo::Rect::new((x, y), (x + f64::from(span), y + f64::from(span))).to_polygon();
        Polygon::new(
            if self.0.bool() { self.path(at, span, count) } else { square.exterior().clone() },
            holes,
        )
    }

    fn any(&mut self) -> Geometry {
        let (at, span) = ([self.0.u8(..4) * 3, self.0.u8(..4) * 3], [2, 3, 6][self.0.usize(..3)]);
        let count = self.0.usize(2..5);
        match self.0.u8(..12) {
            0 => geo::Point(self.path(at, span, 1)[0]).into(),
            1 => geo::MultiPoint::from_iter(self.path(at, span, count).0).into(),
            2 | 3 => self.path(at, span, count).into(),
            4 => geo::MultiLineString::from_iter((0..count).map(|_| self.path(at, span, 2))).into(),
            5..8 => self.polygon(at, span).into(),
            _ => geo::MultiPolygon::from_iter(
                [span, 2].map(|span| self.polygon([at[0] + span, at[1]], span)),
            )
            .into(),
        }
    }

    fn valid(&mut self, count: usize) -> Vec<Geometry> {
        std::iter::repeat_with(|| self.any())
            .filter(|it| it.is_valid() && !crosses_itself(it))
            .take(count)
            .collect()
    }
}

/// Returns whether a line crosses itself. geo rounds the crossing point and may then give a wrong
/// answer, so such lines are not compared with it.
fn crosses_itself(geometry: &Geometry) -> bool {
    let edges: Vec<_> = match geometry {
        Geometry::LineString(line) => line.lines().collect(),
        Geometry::MultiLineString(all) => all.iter().flat_map(LineString::lines).collect(),
        _ => Vec::new(),
    };
    let cross =
        |a, b| geo::line_intersection::line_intersection(a, b).is_some_and(|it| it.is_proper());
    edges.iter().any(|&a| edges.iter().any(|&b| cross(a, b)))
}

fn shapes(geometries: &[Geometry]) -> Vec<Shape> {
    geometries.iter().map(|it| Shape::from_geometry(it).unwrap()).collect()
}

/// Returns the predicates that are true for `a` and `b`, according to geo.
fn oracle(a: &Geometry, b: &Geometry) -> Vec<Predicate> {
    let it = a.relate(b);
    let holds = [
        it.is_intersects(),
        it.is_contains(),
        it.is_within(),
        it.is_covers(),
        it.is_coveredby(),
        it.is_touches(),
        it.is_crosses(),
        it.is_overlaps(),
        it.matches("T**FF*FF*").unwrap(),
    ];
    Predicate::ALL.iter().zip(holds).filter(|it| it.1).map(|it| *it.0).collect()
}

/// Returns the predicates that twolayer finds true, and checks that a query and a join agree.
#[track_caller]
fn true_predicates(a: &Shape, b: &Shape) -> Vec<Predicate> {
    let index = index_of(std::slice::from_ref(b));
    let holds = |&predicate: &Predicate| {
        let count = index.search(a).predicate(predicate).count().unwrap();
        assert_eq!(
            twolayer::join(std::slice::from_ref(a), &index).predicate(predicate).count().unwrap(),
            count
        );
        count == 1
    };
    Predicate::ALL.iter().copied().filter(holds).collect()
}

fn pairs_where(table: &[Vec<Vec<Predicate>>], predicate: Predicate) -> Vec<(u64, u64)> {
    let cells = (0..)
        .zip(table)
        .flat_map(|(left, row)| (0..).zip(row).map(move |(right, cell)| (left, right, cell)));
    cells.filter(|it| it.2.contains(&predicate)).map(|it| (it.0, it.1)).collect()
}

#[test]
fn queries_and_joins_by_every_predicate() {
    let geometries = RandomShapes(Rng::with_seed(1)).valid(260);
    let all = shapes(&geometries);
    let table = Vec::from_iter(
        geometries.iter().map(|a| Vec::from_iter(geometries.iter().map(|b| oracle(a, b)))),
    );
    let (fine, coarse) =
        (in_every_state(&all, even(9, 9), None), in_every_state(&all, Tiling::auto(), None));
    for &predicate in Predicate::ALL {
        let expected = pairs_where(&table, predicate);
        assert!(expected.len() > 300, "{predicate}: {}", expected.len());
        for index in fine.iter().chain(&coarse[..1]) {
            let found = index.search_each(&all).predicate(predicate).pairs().unwrap();
            let found = sorted(found);
            if let Some(&(a, b)) = found
                .iter()
                .chain(&expected)
                .find(|it| found.binary_search(it).is_ok() != expected.binary_search(it).is_ok())
            {
                panic!("{:?} {predicate} {:?}", geometries[a as usize], geometries[b as usize]);
            }
            assert_eq!(found, expected);
        }
        check_join(fine[1].join(&coarse[1]).predicate(predicate), &expected);
        check_join(twolayer::join(&all, &fine[0]).predicate(predicate), &expected);
        let is_ordered =
            matches!(predicate, Contains | ContainsProperly | Within | Covers | CoveredBy);
        let once = Vec::from_iter(
            expected.iter().copied().filter(|(a, b)| a < b || (is_ordered && a > b)),
        );
        check_join(fine[1].self_join().predicate(predicate), &once);
    }
    // Products of these coordinates overflow, or underflow to zero.
    for scale in [2_f64.powi(1015), f64::from_bits(1)] {
        let scaled = Vec::from_iter(geometries.iter().map(|it| it.map_coords(|at| at * scale)));
        let index = index_of(&shapes(&scaled));
        for predicate in [Intersects, Covers, Touches] {
            assert_eq!(
                sorted(index.join(&index).predicate(predicate).pairs().unwrap()),
                pairs_where(&table, predicate)
            );
        }
    }
}

#[test]
fn windows_and_stored_boxes_are_shapes_too() {
    let (geometries, mut random) = (RandomShapes(Rng::with_seed(2)).valid(300), Rng::with_seed(2));
    let as_geometry = |[x0, y0, x1, y1]: [f64; 4]| match (x0 < x1, y0 < y1) {
        (true, true) => Geometry::from(geo::Rect::new((x0, y0), (x1, y1)).to_polygon()),
        (false, false) => geo::Point::new(x0, y0).into(),
        _ => LineString::from(vec![(x0, y0), (x1, y1)]).into(),
    };
    let boxes =
        Vec::from_iter(shapes(&geometries).iter().map(|it| as_geometry(it.rect().unwrap().into())));
    let states = in_every_state(&shapes(&geometries), even(8, 8), None);
    for _ in 0..150 {
        let [x, y, width, height] =
            [16, 16, 12, 12].map(|most| f64::from(random.u8(..most) / 2 * 2));
        let mut sides = [x, y, x + width, y + height];
        let mut window = sides;
        if let side @ 0..4 = random.usize(..12) {
            (sides[side], window[side]) =
                if side < 2 { (-99.0, f64::NEG_INFINITY) } else { (99.0, f64::INFINITY) };
        }
        for (objects, by_boxes) in [(&geometries, false), (&boxes, true)] {
            let table = [Vec::from_iter(objects.iter().map(|it| oracle(&as_geometry(sides), it)))];
            for (&predicate, index) in
                Predicate::ALL.iter().flat_map(|it| [(it, &states[0]), (it, &states[1])])
            {
                let expected = Vec::from_iter(pairs_where(&table, predicate).iter().map(|it| it.1));
                let search = index.search(rect(window)).predicate(predicate).boxes(by_boxes);
                assert_eq!(sorted(search.ids().unwrap()), expected, "{search:?}");
            }
        }
    }
}

#[test]
fn distances() {
    let geometries = RandomShapes(Rng::with_seed(3)).valid(150);
    let all = shapes(&geometries);
    // An index of one object measures the distance to that object without any pruning.
    let alone = Vec::from_iter(all.iter().map(|it| index_of(std::slice::from_ref(it))));
    let measure = |from: &Geometry| {
        let shape = Shape::from_geometry(from).unwrap();
        let row = Vec::from_iter(alone.iter().map(|index| found(index.nearest(&shape))[0].1));
        for (ours, to) in row.iter().zip(&geometries) {
            let theirs = Euclidean.distance(from, to);
            assert!(
                (ours - theirs).abs() < 1e-12 && (*ours == 0.0) == from.relate(to).is_intersects(),
                "{from:?} {to:?}"
            );
        }
        row
    };
    let rows = Vec::from_iter(geometries.iter().map(measure));
    let states = in_every_state(&all, even(8, 8), None);
    for index in &states[..2] {
        all.iter().zip(&rows).for_each(|(shape, row)| check_nearest(|| index.nearest(shape), row));
        for [x, y] in [[4.0, 5.0], [7.3, 0.1], [-30.0, 8.0], [12.0, 12.0]] {
            check_disks(index, [x, y], false, &measure(&geo::Point::new(x, y).into()));
        }
        check_within_distance(index, &Vec::from_iter(all.iter().map(Region::from)), false, &rows);
        check_near_joins(index.self_join(), true, &rows);
        check_near_joins(index.join(&all), false, &rows);
    }
    let diagonal = index_of(&[wkt("LINESTRING (-1.5e308 -1.5e308, 1.5e308 1.5e308)")]);
    assert!((found(diagonal.nearest((1e308, -1e308)))[0].1 / 1e308 - 2_f64.sqrt()).abs() < 1e-15);
}

#[test]
fn a_collection_is_the_union_of_its_members() {
    let triangle = "POLYGON ((0 0, 14 0, 0 14, 0 0))";
    let whole = wkt(triangle);
    // Both collections cover exactly the triangle. In the first, the polygons share an edge. In the
    // second, their edges cross at points that an f64 cannot represent.
    let parts = [
        "POLYGON ((0 0, 14 0, 5 9, 0 0)), POLYGON ((0 0, 5 9, 0 14, 0 0))",
        "POLYGON ((0 0, 14 0, 3 11, 0 0)), POLYGON ((0 0, 1 0, 9 5, 0 14, 0 0)), LINESTRING (1 1, 8 3), POINT (2 2)",
    ];
    let others = shapes(&RandomShapes(Rng::with_seed(4)).valid(250));
    let index = index_of(&others);
    for pieces in parts.map(|parts| wkt(&format!("GEOMETRYCOLLECTION ({parts})"))) {
        assert_eq!(
            true_predicates(&pieces, &whole),
            [Intersects, Contains, Within, Covers, CoveredBy]
        );
        for &predicate in Predicate::ALL {
            let ask = |shape| sorted(index.search(shape).predicate(predicate).ids().unwrap());
            assert_eq!(ask(&pieces), ask(&whole), "{predicate}");
        }
    }
    let flag =
        wkt("GEOMETRYCOLLECTION (POLYGON ((20 0, 22 0, 20 2, 20 0)), LINESTRING (20 0, 1 1))");
    assert_eq!(true_predicates(&flag, &whole), [Intersects, Overlaps]);
    // Three overlapping bars enclose a hole. No vertex lies on the boundary of that hole.
    let frame = wkt(
        "GEOMETRYCOLLECTION (POLYGON ((-9 -9, 19 -9, 19 4, -9 3, -9 -9)), POLYGON ((-9 -9, -3 -9, 9 19, -9 19, -9 -9)), POLYGON ((19 -9, 19 19, 1 19, 13 -9, 19 -9)))",
    );
    assert_eq!(
        true_predicates(&frame, &wkt("POLYGON ((0 0, 10 0, 10 12, 0 12, 0 0))")),
        [Intersects, Overlaps]
    );
}

#[test]
fn a_line_that_crosses_itself_contains_its_parts() {
    let lines = wkt("MULTILINESTRING ((11 3, 10 5), (11 4, 9 3))");
    assert_eq!(
        true_predicates(&lines, &wkt("LINESTRING (10 5, 11 3)")),
        [Intersects, Contains, Covers]
    );
}

#[test]
fn invalid_polygons_give_one_answer_however_they_are_asked() {
    let bow_tie = wkt("POLYGON ((0 0, 4 4, 4 0, 0 4, 0 0))");
    assert_eq!(
        true_predicates(&bow_tie, &wkt("POINT (1 2)")),
        [Intersects, Contains, Covers, ContainsProperly]
    );
    assert_eq!(true_predicates(&bow_tie, &wkt("POINT (2 2)")), [Intersects, Covers, Touches]);
    assert_eq!(true_predicates(&bow_tie, &wkt("POINT (2 1)")), []);
    let stray_hole = wkt("POLYGON ((0 0, 1 0, 1 1, 0 0), (0 8, 1 8, 1 9, 0 8))");
    assert_eq!(index_of(&[stray_hole]).search(rect([-1.0, 4.0, 2.0, 5.0])).count().unwrap(), 0);

    let mut random_shapes = RandomShapes(Rng::with_seed(5));
    let invalid = std::iter::repeat_with(|| random_shapes.any()).filter(|it| !it.is_valid());
    let all = shapes(&Vec::from_iter(invalid.take(200)));
    let (plain, tiled) = (index_of(&all), in_every_state(&all, even(30, 30), None));
    for &predicate in Predicate::ALL {
        let found = tiled[1].search_each(&all).predicate(predicate).pairs().unwrap();
        let expected = sorted(found);
        check_join(plain.join(&tiled[0]).predicate(predicate), &expected);
    }
}

#[test]
fn a_large_shape_with_many_holes_is_shared_by_a_join() {
    let mut random = Rng::with_seed(6);
    let mut shore_point = |turn: i32| {
        let (angle, radius) =
            (f64::from(turn) * std::f64::consts::TAU / 3000.0, 900.0 + 100.0 * random.f64());
        Coord { x: radius * angle.cos(), y: radius * angle.sin() }
    };
    let hole = |n: i32| {
        let (x, y) = (f64::from(n % 10 * 100 - 500), f64::from(n / 10 * 100 - 500));
        LineString::from(vec![(x, y), (x + 70.0, y), (x, y + 70.0)])
    };
    let continent =
        Polygon::new((0..3000).map(&mut shore_point).collect(), (0..100).map(hole).collect());
    let mut anywhere =
        || Coord { x: f64::from(random.i32(-1000..1000)), y: f64::from(random.i32(-1000..1000)) };
    let points = Vec::from_iter((0..5000).map(|_| geo::Point(anywhere())));
    let inside =
        (0..).zip(&points).filter(|(_, point)| geo::Contains::contains(&continent, *point));
    let expected = Vec::from_iter(inside.map(|(id, _)| (0, id)));
    let points = shapes(&Vec::from_iter(points.into_iter().map(Geometry::from)));
    check_join(index_of(&shapes(&[continent.into()])).join(&points).predicate(Contains), &expected);
}

#[test]
fn disks_by_every_predicate() {
    for (text, expected) in [
        ("POINT (1 1)", &[Intersects, Contains, Covers, ContainsProperly][..]),
        ("POINT (3 4)", &[Intersects, Covers, Touches]),
        ("LINESTRING (-3 4, 3 4)", &[Intersects, Contains, Covers]),
        ("LINESTRING (-9 5, 9 5)", &[Intersects, Touches]),
        ("LINESTRING (0 0, 9 9)", &[Intersects, Crosses]),
        ("LINESTRING (0 9, 9 0)", &[]),
        ("POLYGON ((0 0, 9 0, 0 9, 0 0))", &[Intersects, Overlaps]),
        (
            "GEOMETRYCOLLECTION (POINT (0 0), POLYGON ((-5 -5, 30 -5, -5 30, -5 -5)))",
            &[Intersects, Within, CoveredBy],
        ),
        ("POLYGON ((-5 -5, 30 -5, -5 30, -5 -5))", &[Intersects, Within, CoveredBy]),
    ] {
        let (index, disk) = (index_of(&[wkt(text)]), Disk::new(0.0, 0.0, 5.0).unwrap());
        let true_predicates = Predicate::ALL
            .iter()
            .filter(|&&it| index.search(disk).predicate(it).count().unwrap() == 1);
        assert!(true_predicates.eq(expected), "{text}");
    }
}

#[test]
fn box_or_shape() {
    let mut all = vec![wkt("LINESTRING (0 0, 10 10)")];
    all.extend(
        (0..3000).map(|n| {
            Shape::from(crate::common::point(f64::from(n % 60), f64::from(n / 60) + 20.0))
        }),
    );
    for index in [1, all.len()]
        .into_iter()
        .flat_map(|count| in_every_state(&all[..count], Tiling::auto(), None))
    {
        let search = index.search(rect([8.0, 0.0, 10.0, 2.0]));
        assert_eq!((search.ids().unwrap(), search.boxes(true).ids().unwrap()), (vec![], vec![0]));
        // No exact test is needed if the window covers a whole side of the shape's box, or if it
        // cuts right across a connected shape.
        let tests = |window| index.search(rect(window)).tally().unwrap().exact_tests;
        assert_eq!(
            [[8.0, 0.0, 10.0, 2.0], [9.0, -1.0, 11.0, 11.0], [-1.0, 4.0, 11.0, 5.0]].map(tests),
            [1, 0, 0]
        );
    }
}

#[test]
#[ignore = "needs the public samples, in the folder that TWOLAYER_SAMPLES names"]
fn the_cases_of_the_jts_test_suite() {
    let folder = std::env::var_os("TWOLAYER_SAMPLES").expect("TWOLAYER_SAMPLES is not set");
    let text =
        std::fs::read_to_string(std::path::Path::new(&folder).join("predicates.tsv")).unwrap();
    assert!(text.lines().count() > 600);
    for line in text.lines().skip(1) {
        let cells: Vec<_> = line.split('\t').collect();
        let (a, b) = (wkt(cells[0]), wkt(cells[1]));
        let holds = match b.rect() {
            Some(_) => true_predicates(&a, &b),
            None => Vec::from_iter(Predicate::ALL.iter().copied().filter(|&it| {
                twolayer::join(std::slice::from_ref(&a), std::slice::from_ref(&b))
                    .predicate(it)
                    .count()
                    .unwrap()
                    > 0
            })),
        };
        for (predicate, expected) in [Intersects, Contains, Within].iter().zip(&cells[2..5]) {
            assert!(
                expected.is_empty() || holds.contains(predicate).to_string() == *expected,
                "{predicate}: {line}"
            );
        }
        if let (Ok(expected), Some(_), Some(_)) = (cells[5].parse::<f64>(), a.rect(), b.rect()) {
            let index = index_of(&[b]);
            let joined = twolayer::join(std::slice::from_ref(&a), &index)
                .within_distance(f64::INFINITY)
                .distances();
            let distance = found(index.nearest(&a))[0].1;
            assert!((distance - expected).abs() <= 1e-9 * expected, "{distance}: {line}");
            assert_eq!(joined.unwrap(), [(0, 0, distance)]);
        }
    }
}

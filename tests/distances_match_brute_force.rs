//! Compares disk queries, nearest-neighbour searches and distance joins with brute force, for boxes
//! in the plane.

use twolayer::{Disk, Error, Predicate, Rect, Region, Shape, Tiling, WrappingWindow};

use crate::common::data::Kind;
use crate::common::near::{
    check_disks, check_near_joins, check_nearest, check_within_distance, found,
};
use crate::common::shapes::in_every_state;
use crate::common::{at_every_level, build, even, numbered, point, rect, sorted, writing};

/// Returns the Euclidean distance between the nearest points of two boxes. Very large and very
/// small gaps are scaled by a power of two, so that their squares neither overflow nor underflow.
fn distance(a: &Rect, b: &Rect) -> f64 {
    let dx = (a.xmin() - b.xmax()).max(b.xmin() - a.xmax()).max(0.0);
    let dy = (a.ymin() - b.ymax()).max(b.ymin() - a.ymax()).max(0.0);
    let scale = 2_f64.powi(if dx.max(dy) > 1e150 {
        -600
    } else if dx.max(dy) < 1e-150 {
        600
    } else {
        0
    });
    ((dx * scale).powi(2) + (dy * scale).powi(2)).sqrt() / scale
}

fn distances(from: &Rect, boxes: &[Rect]) -> Vec<f64> {
    boxes.iter().map(|to| distance(from, to)).collect()
}

fn shapes(boxes: &[Rect]) -> Vec<Shape> {
    boxes.iter().copied().map(Shape::from).collect()
}

/// Checks nearest-neighbour searches from each query box and from one of its corners, and disks
/// around that corner. Uses both a built index and an index with a log.
fn check_queries(boxes: &[Rect], tiling: Tiling, queries: &[Rect]) {
    let states = in_every_state(&shapes(boxes), tiling, None);
    for query in queries {
        let corner = point(query.xmax(), query.ymin());
        let (from_box, from_corner) = (distances(query, boxes), distances(&corner, boxes));
        for index in &states[..2] {
            check_nearest(|| index.nearest(*query), &from_box);
            check_nearest(|| index.nearest(corner), &from_corner);
            check_disks(index, [corner.xmin(), corner.ymin()], false, &from_corner);
        }
    }
}

#[test]
fn every_kind_of_data() {
    at_every_level("distances_match_brute_force::every_kind_of_data", || {
        for (seed, kind) in (0..).zip(Kind::ALL) {
            let mut queries = kind.boxes(12, seed + 100);
            queries.extend([point(0.5, 0.5), point(-900.0, 3.0), rect([0.2, 1e7, 0.3, 2e7])]);
            check_queries(&kind.boxes(6000, seed), Tiling::auto(), &queries);
            check_queries(&kind.boxes(700, seed), even(19, 13), &queries);
        }
    });
}

#[test]
fn searches_within_a_distance_of_boxes_and_points() {
    for (seed, kind) in (0..).zip(Kind::ALL) {
        let mut queries = kind.boxes(8, seed + 100);
        queries.extend([point(0.5, 0.5), rect([0.2, 0.3, 0.6, 0.5]), rect([0.2, 1e7, 0.3, 2e7])]);
        let regions = Vec::from_iter(queries.iter().map(Region::from));
        for (count, tiling) in [(4000, Tiling::auto()), (700, even(19, 13))] {
            let boxes = kind.boxes(count, seed);
            let rows = Vec::from_iter(queries.iter().map(|from| distances(from, &boxes)));
            for index in &in_every_state(&shapes(&boxes), tiling, None)[..2] {
                check_within_distance(index, &regions, false, &rows);
            }
        }
    }
}

#[test]
fn a_search_within_a_distance_rejects_what_it_cannot_measure() {
    let index = build(&[(1, point(0.0, 0.0))], Tiling::auto());
    let near_origin = |distance| index.search((0.0, 0.0)).within_distance(distance);
    let wrapping = WrappingWindow::new(170.0, 0.0, -170.0, 1.0).unwrap();
    for (search, expected) in [
        (near_origin(-1.0), "distance"),
        (near_origin(f64::NAN), "distance"),
        (near_origin(1.0).predicate(Predicate::Touches), "predicate"),
        (index.search(Disk::new(0.0, 0.0, 1.0).unwrap()).within_distance(1.0), "region"),
        (index.search(wrapping).within_distance(1.0), "region"),
    ] {
        let error = search.count().unwrap_err();
        assert!(
            matches!(error, Error::InvalidOption { option, .. } if option == expected),
            "{error}"
        );
    }
    let infinite = index.search(Rect::EVERYWHERE).within_distance(1.0).count();
    assert!(matches!(infinite, Err(Error::InvalidRect(_))));
    let too_few = index.search_each(&[(0.0, 0.0); 2]).within_distances(&[1.0]).counts();
    assert!(matches!(too_few, Err(Error::InvalidOption { option: "distances", .. })));
    let empty = Shape::from_wkt("POINT EMPTY").unwrap();
    assert_eq!(index.search(&empty).within_distance(f64::INFINITY).count().unwrap(), 0);
}

#[test]
fn every_size_from_0_to_300_objects() {
    for count in 0..=300 {
        let (kind, tiling) = (
            Kind::ALL[count % Kind::ALL.len()],
            [Tiling::auto(), even(3, 2), even(4, 5)][count % 3].clone(),
        );
        check_queries(&kind.boxes(count, count as u64), tiling, &kind.boxes(1, 999));
    }
}

#[test]
fn joins() {
    for (seed, kind) in (0..).zip(Kind::ALL) {
        let (left, right) = (kind.boxes(300, seed), kind.boxes(1200, seed + 50));
        // A table of distances, with one row for each left box.
        let rows = |right: &[Rect]| Vec::from_iter(left.iter().map(|from| distances(from, right)));
        let (across, within) = (rows(&right), rows(&left));
        let [lefts, rights] = [(&left, even(7, 9)), (&right, Tiling::auto())]
            .map(|(boxes, tiling)| in_every_state(&shapes(boxes), tiling, None));
        for state in 0..2 {
            check_near_joins(lefts[state].join(&rights[state]), false, &across);
            check_near_joins(lefts[state].self_join(), true, &within);
        }
        check_near_joins(lefts[0].join(&lefts[0]), false, &within);
        check_near_joins(twolayer::join(&left, &right), false, &across);
        check_near_joins(twolayer::join(&left[..0], &rights[0]), false, &[]);
        check_near_joins(lefts[0].join(&right[..0]), false, &rows(&[]));
    }
}

/// Runs `check` on indexes of `objects` that are built, logged and compacted, with two tilings.
///
/// Each is tested both alone and with 4,000 more distant boxes, whose ids start at 100. The second
/// argument of `check` is true if the objects are alone.
fn check_small_case(objects: &[(u64, Rect)], check: impl Fn(&twolayer::Index, bool)) {
    let background = Kind::Lattice
        .boxes(4000, 1)
        .into_iter()
        .map(|bbox| rect(<[f64; 4]>::from(bbox).map(|coordinate| coordinate + 50.0)));
    for all in [objects.to_vec(), objects.iter().copied().chain((100..).zip(background)).collect()]
    {
        for tiling in [Tiling::auto(), even(12, 12)] {
            writing::in_every_state(&all, tiling)
                .iter()
                .for_each(|index| check(index, all.len() == objects.len()));
        }
    }
}

#[test]
fn ties_are_ordered_by_id() {
    let objects =
        [(4, point(1.0, 0.0)), (3, point(0.0, 1.0)), (2, point(-1.0, 0.0)), (1, point(0.0, -1.0))];
    check_small_case(&objects, |index, _| {
        assert_eq!(found(index.nearest((0.0, 0.0)).limit(2)), [(1, 1.0), (2, 1.0)]);
        assert_eq!(
            found(index.nearest((0.0, 0.0)).limit(2).ties(true)),
            [1, 2, 3, 4].map(|id| (id, 1.0))
        );
    });
}

#[test]
fn a_distance_limit_is_inclusive() {
    check_small_case(
        &[(1, point(3.0, 4.0)), (2, point(0.0, 1.0)), (3, point(4.0, 4.0))],
        |index, _| {
            assert_eq!(
                sorted(index.search(Disk::new(0.0, 0.0, 5.0).unwrap()).ids().unwrap()),
                [1, 2]
            );
        },
    );
}

#[test]
fn huge_extent() {
    check_small_case(
        &[(1, point(-1.7e308, 0.0)), (2, point(1.7e308, 0.0)), (3, point(0.0, 0.0))],
        |index, is_alone| {
            let all =
                found(index.nearest((1e308, 0.0)).filter(|object| is_alone || object.id() < 100));
            assert_eq!(all, [(2, 1.7e308 - 1e308), (3, 1e308), (1, f64::INFINITY)]);
        },
    );
}

#[test]
fn identical_objects_and_a_flat_extent() {
    let coincident = build(&numbered(vec![point(5.0, 5.0); 100_000]), Tiling::auto());
    assert_eq!(found(coincident.nearest((5.0, 7.0)).limit(2)), [(0, 2.0), (1, 2.0)]);
    assert_eq!(found(coincident.nearest((5.0, 7.0)).limit(2).ties(true)).len(), 100_000);
    let pairs = sorted(coincident.self_join().nearest(1).pairs().unwrap());
    assert!(pairs.into_iter().eq((0..100_000).map(|id| (id, u64::from(id == 0)))));
    let line = build(&numbered((0..100_000).map(|i| point(i.into(), 0.0))), Tiling::auto());
    assert_eq!(found(line.nearest((700.0, 3.0)).limit(1)), [(700, 3.0)]);
    assert_eq!(line.search(Disk::new(700.0, 3.0, 5.0).unwrap()).count().unwrap(), 9);
}

#[test]
fn invalid_distances_coordinates_and_options_are_rejected() {
    let index = build(&[(1, point(0.0, 0.0))], Tiling::auto());
    for bad in [-1.0, f64::NAN] {
        assert!(matches!(Disk::new(0.0, 0.0, bad), Err(Error::InvalidOption { .. })));
        assert!(index.nearest((0.0, 0.0)).max_distance(bad).neighbours().is_err());
        assert!(index.self_join().within_distance(bad).count().is_err());
    }
    for bad in [f64::INFINITY, f64::NAN] {
        assert!(Disk::new(bad, 0.0, 1.0).is_err());
        assert!(matches!(index.nearest((0.0, bad)).neighbours(), Err(Error::InvalidRect(_))));
    }
    assert!(matches!(index.search((f64::NAN, 0.0)).count(), Err(Error::InvalidRect(_))));
    assert!(index.self_join().nearest(1).predicate(Predicate::Touches).count().is_err());
}

#[test]
fn the_nearest_among_many_overlapping_boxes_are_those_with_the_lowest_ids() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut corner = |from: f64| from + rng.f64();
    let boxes = (0..4000).map(|_| [0.0, 0.0, 0.9, 0.9].map(&mut corner));
    let boxes = Vec::from_iter(boxes.filter_map(|[a, b, c, d]| Rect::new(a, b, c, d).ok()));
    let index = build(&numbered(boxes.clone()), Tiling::auto());
    for [x, y] in [[0.95, 0.95], [0.1, 1.7], [0.02, 0.02]] {
        let gap = |at: f64, low: f64, high: f64| (low - at).max(at - high).max(0.0).powi(2);
        let distance = |bbox: &Rect| {
            (gap(x, bbox.xmin(), bbox.xmax()) + gap(y, bbox.ymin(), bbox.ymax())).sqrt()
        };
        check_nearest(|| index.nearest((x, y)), &Vec::from_iter(boxes.iter().map(distance)));
    }
}

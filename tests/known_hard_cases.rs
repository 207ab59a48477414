//! Small inputs of kinds that break spatial indexes, each alone and among many other boxes.

use crate::common::data::{Kind, windows};
use crate::common::writing::in_every_state;
use crate::common::{
    Objects, at_every_level, build, check_windows, even, numbered, point, rect, sorted,
};
use twolayer::{Builder, Error, Index, Rect, Tiling};

/// The ids of the crowd start here.
const CROWD: u64 = 1 << 20;

/// Checks the hits of each window among `objects`, on several tilings, with and without a crowd,
/// in the file and in the log.
fn check(objects: &[(u64, Rect)], answers: &[([f64; 4], &[u64])]) {
    let crowd: Objects = (CROWD..).zip(Kind::Lattice.boxes(4000, 1)).collect();
    for all in [objects.to_vec(), [objects, &crowd].concat()] {
        let tilings = [Tiling::auto(), even(1, 1), even(12, 12)];
        for index in tilings.into_iter().flat_map(|tiling| in_every_state(&all, tiling)) {
            for &(window, expected) in answers {
                let mut ids = sorted(index.search(rect(window)).ids().unwrap());
                ids.retain(|&id| id < CROWD);
                assert_eq!(ids, expected, "{window:?}");
                check_windows(&index, &all, &[rect(window)]);
            }
        }
    }
}

#[test]
fn no_objects_and_every_small_number() {
    at_every_level("known_hard_cases::no_objects_and_every_small_number", || {
        for count in 0..=300 {
            let boxes = Kind::ALL[count % Kind::ALL.len()].boxes(count, count as u64);
            let objects = numbered(boxes.clone());
            let tiling = if count % 2 == 0 { Tiling::auto() } else { even(3, 2) };
            for index in in_every_state(&objects, tiling) {
                assert_eq!(
                    (index.len(), index.extent().unwrap().is_some()),
                    (count as u64, count > 0)
                );
                check_windows(&index, &objects, &windows(&boxes, 12, 0));
            }
        }
        for tiling in [even(5, 5), Tiling::like(&build(&[], Tiling::auto())).unwrap()] {
            check_windows(&build(&[], tiling), &[], &[Rect::EVERYWHERE]);
        }
    });
}

#[test]
fn identical_objects() {
    let all: Vec<u64> = (0..100_000).collect();
    let objects = numbered(all.iter().map(|_| point(5.0, 5.0)));
    check(&objects, &[([5.0, 5.0, 5.0, 5.0], &all), ([6.0, 5.0, 7.0, 5.0], &[])]);
}

#[test]
fn flat_extent() {
    let objects = numbered((0..100_000).map(|i| point(i.into(), 0.0)));
    check(&objects, &[([5.0, 0.0, 5.0, 0.0], &[5])]);
}

#[test]
fn no_area() {
    let objects =
        [(1, point(3.0, 3.0)), (2, rect([0.0, 3.0, 6.0, 3.0])), (3, rect([3.0, 0.0, 3.0, 6.0]))];
    check(&objects, &[([3.0; 4], &[1, 2, 3]), ([6.0, 3.0, 9.0, 3.0], &[2])]);
}

#[test]
fn huge_extent() {
    let objects = [(1, point(-1.7e308, 0.0)), (2, point(1.7e308, 0.0)), (3, point(0.0, 0.0))];
    check(&objects, &[([-1.0, -1.0, 1.0, 1.0], &[3]), ([1e308, 0.0, f64::INFINITY, 0.0], &[2])]);
}

#[test]
fn rounding() {
    check(
        &[(1, rect([0.0, 5000000.1, 1.0, 5000000.2]))],
        &[([0.0, 5000000.2, 1.0, 5000000.3], &[1]), ([0.0, 5000000.3, 1.0, 5000000.4], &[])],
    );
}

#[test]
fn both_zeros_are_one_place_and_keep_their_signs() {
    let objects = [(1, point(-0.0, 0.0)), (2, point(0.0, -0.0)), (3, point(5e-324, 0.0))];
    check(&objects, &[([0.0; 4], &[1, 2]), ([-0.0; 4], &[1, 2]), ([5e-324, 0.0, 1.0, 0.0], &[3])]);
    for index in in_every_state(&objects, Tiling::auto()) {
        assert!(index.get(1).unwrap().unwrap().rect().unwrap().xmin().is_sign_negative());
    }
}

#[test]
fn nan_infinity_and_inverted_boxes_are_refused_by_name() {
    let message = |result: twolayer::Result<Rect>| result.unwrap_err().to_string();
    assert_eq!(message(Rect::new(0.0, 0.0, f64::NAN, 1.0)), "xmax is NaN");
    assert_eq!(message(Rect::new(0.0, 2.0, 1.0, 1.0)), "ymin (2.0) is greater than ymax (1.0)");

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tl");
    let mut builder = Builder::create(&path).unwrap();
    builder.add(1, rect([0.0, 0.0, 1.0, 1.0])).unwrap();
    let refused = builder.add(3, rect([0.0, 0.0, f64::INFINITY, 1.0]));
    assert!(matches!(refused, Err(Error::InvalidRect(fault)) if fault.side() == 2));
    builder.finish().unwrap();
    assert_eq!(Index::open(&path).unwrap().search(Rect::EVERYWHERE).ids().unwrap(), [1]);
}

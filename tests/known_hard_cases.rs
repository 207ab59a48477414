//! Window queries on degenerate and extreme inputs that often expose bugs in spatial indexes. Most
//! are tested both alone and among many other boxes.

use twolayer::{Builder, Error, Index, Rect, Tiling};

use crate::common::data::{Kind, windows};
use crate::common::writing::in_every_state;
use crate::common::{
    Objects, at_every_level, build, check_windows, even, numbered, point, rect, sorted,
};

/// The first id of the extra boxes that `check` adds. It is higher than any id in the test cases.
const FIRST_BACKGROUND_ID: u64 = 1 << 20;

/// Checks that each window in `answers` finds exactly the ids listed with it.
///
/// The check is repeated on three tilings, with and without 4,000 extra boxes, and on indexes that
/// are built, logged and compacted.
fn check(objects: &[(u64, Rect)], answers: &[([f64; 4], &[u64])]) {
    let background: Objects = (FIRST_BACKGROUND_ID..).zip(Kind::Lattice.boxes(4000, 1)).collect();
    for all in [objects.to_vec(), [objects, &background].concat()] {
        let tilings = [Tiling::auto(), even(1, 1), even(12, 12)];
        for index in tilings.into_iter().flat_map(|tiling| in_every_state(&all, tiling)) {
            for &(window, expected) in answers {
                let mut ids = sorted(index.search(rect(window)).ids().unwrap());
                ids.retain(|&id| id < FIRST_BACKGROUND_ID);
                assert_eq!(ids, expected, "{window:?}");
                check_windows(&index, &all, &[rect(window)]);
            }
        }
    }
}

#[test]
fn every_size_from_0_to_300_objects() {
    at_every_level("known_hard_cases::every_size_from_0_to_300_objects", || {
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
fn points_and_lines_with_no_area() {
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
fn coordinates_that_single_precision_cannot_distinguish() {
    check(
        &[(1, rect([0.0, 5000000.1, 1.0, 5000000.2]))],
        &[([0.0, 5000000.2, 1.0, 5000000.3], &[1]), ([0.0, 5000000.3, 1.0, 5000000.4], &[])],
    );
}

#[test]
fn positive_and_negative_zero_are_equal_and_keep_their_signs() {
    let objects = [(1, point(-0.0, 0.0)), (2, point(0.0, -0.0)), (3, point(5e-324, 0.0))];
    check(&objects, &[([0.0; 4], &[1, 2]), ([-0.0; 4], &[1, 2]), ([5e-324, 0.0, 1.0, 0.0], &[3])]);
    for index in in_every_state(&objects, Tiling::auto()) {
        assert!(index.get(1).unwrap().unwrap().rect().unwrap().xmin().is_sign_negative());
    }
}

#[test]
fn nan_infinite_and_inverted_boxes_give_errors_that_name_the_coordinate() {
    let message = |result: twolayer::Result<Rect>| result.unwrap_err().to_string();
    assert_eq!(message(Rect::new(0.0, 0.0, f64::NAN, 1.0)), "xmax is NaN");
    assert_eq!(message(Rect::new(0.0, 2.0, 1.0, 1.0)), "ymin (2.0) is greater than ymax (1.0)");

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tl");
    let mut builder = Builder::create(&path).unwrap();
    builder.add(1, rect([0.0, 0.0, 1.0, 1.0])).unwrap();
    let result = builder.add(3, rect([0.0, 0.0, f64::INFINITY, 1.0]));
    assert!(matches!(result, Err(Error::InvalidRect(fault)) if fault.side() == 2));
    builder.finish().unwrap();
    assert_eq!(Index::open(&path).unwrap().search(Rect::EVERYWHERE).ids().unwrap(), [1]);
}

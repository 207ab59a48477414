//! Compares window queries with brute force, for every kind of data, for several tilings and at
//! every vector level.

use proptest::prelude::*;
use twolayer::{Tiling, inspect};

use crate::common::data::{Kind, windows};
use crate::common::{at_every_level, build, check_windows, even, numbered, seeded, small_boxes};

#[test]
fn on_every_kind_of_data_and_tiling() {
    at_every_level("windows_match_brute_force::on_every_kind_of_data_and_tiling", || {
        let other = build(&numbered(Kind::Lattice.boxes(3000, 99)), Tiling::auto());
        for (seed, kind) in (0..).zip(Kind::ALL) {
            let boxes = kind.boxes(6000, seed);
            let (objects, windows) = (numbered(boxes.clone()), windows(&boxes, 120, seed));
            let like = Tiling::like(&other).unwrap();
            for tiling in [Tiling::auto(), even(1, 1), even(15, 15), even(3, 40), even(60, 1), like]
            {
                println!("{kind:?}, {tiling:?}");
                check_windows(&build(&objects, tiling), &objects, &windows);
            }
        }
    });
}

#[test]
fn with_ids_of_eight_bytes() {
    at_every_level("windows_match_brute_force::with_ids_of_eight_bytes", || {
        let boxes = Kind::Uniform.boxes(5000, 1);
        let ids = (0..).map(|n: u64| u64::MAX - n.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let objects: Vec<_> = ids.zip(boxes.clone()).collect();
        let index = build(&objects, Tiling::auto());
        assert_eq!(inspect::summary(&index).unwrap().id_bytes, 8);
        check_windows(&index, &objects, &windows(&boxes, 200, 1));
    });
}

#[test]
fn on_more_boxes_than_a_build_processes_at_once() {
    for kind in [Kind::MixedSizes, Kind::LongThin] {
        let boxes = kind.boxes(450_000, 2);
        let objects = numbered(boxes.clone());
        check_windows(&build(&objects, Tiling::auto()), &objects, &windows(&boxes, 20, 2));
    }
}

#[test]
fn on_any_small_case() {
    at_every_level("windows_match_brute_force::on_any_small_case", || {
        proptest!(seeded(300), |(boxes in small_boxes(120), windows in small_boxes(12), grid in (1..9_u32, 1..9_u32))| {
            let objects = numbered(boxes);
            check_windows(&build(&objects, even(grid.0, grid.1)), &objects, &windows);
        });
    });
}

/// Checks that the test data reaches the code that resolves ties between sketches.
#[test]
fn nearly_equal_boxes_force_exact_comparisons() {
    let boxes = Kind::NearlyEqual.boxes(6000, 3);
    let index = build(&numbered(boxes.clone()), Tiling::auto());
    let visits = inspect::explain(&index, boxes[0]).unwrap().tiles;
    assert!(visits.iter().map(|visit| visit.exact_boxes).sum::<u64>() > 0);
}

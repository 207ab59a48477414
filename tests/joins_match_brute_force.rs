//! Compares joins of boxes with brute force, for every strategy, for mixed tilings and at every
//! vector level. Also tests progress, cancellation and the errors of joins.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use proptest::prelude::*;
use rayon::prelude::*;
use twolayer::{Builder, Error, Index, JoinStrategy, Rect, Tiling, inspect};

use crate::common::data::Kind;
use crate::common::joins::{STRATEGIES, all_pairs, check_join, check_joins, check_self_joins};
use crate::common::writing::in_every_state;
use crate::common::{
    at_every_level, build, even, numbered, point, rect, seeded, small_boxes, sorted,
};

#[test]
fn on_every_kind_of_data_and_mix_of_tilings() {
    at_every_level("joins_match_brute_force::on_every_kind_of_data_and_mix_of_tilings", || {
        for (seed, kind) in (0..).zip(Kind::ALL) {
            let (left, right) = (kind.boxes(1500, seed), kind.boxes(1100, seed + 50));
            let auto = Tiling::auto;
            let like = Tiling::like(&build(&numbered(left.clone()), auto())).unwrap();
            println!("{kind:?}");
            check_joins(
                &left,
                &right,
                [
                    (auto(), auto()),
                    (auto(), like),
                    (even(15, 15), even(4, 7)),
                    (even(1, 1), even(30, 2)),
                ],
            );
            check_self_joins(&left, [auto(), even(1, 1), even(15, 15)]);
        }
    });
}

#[test]
fn between_different_kinds_of_data() {
    let kinds = [
        Kind::Uniform,
        Kind::MixedSizes,
        Kind::Lattice,
        Kind::LongThin,
        Kind::Extremes,
        Kind::Diagonal,
    ];
    for (left, right) in kinds.into_iter().zip(kinds.into_iter().cycle().skip(1)) {
        let tilings = [(Tiling::auto(), Tiling::auto()), (even(20, 20), Tiling::auto())];
        check_joins(&left.boxes(4000, 1), &right.boxes(700, 2), tilings.clone());
        check_joins(&left.boxes(40, 1), &right.boxes(5000, 2), tilings);
    }
}

#[test]
fn on_any_small_case() {
    at_every_level("joins_match_brute_force::on_any_small_case", || {
        let grid = || (1..9_u32, 1..9_u32).prop_map(|(columns, rows)| even(columns, rows));
        proptest!(seeded(120), |(left in small_boxes(90), right in small_boxes(90), grids in (grid(), grid()))| {
            check_self_joins(&left, [grids.0.clone()]);
            check_joins(&left, &right, [grids]);
        });
    });
}

#[test]
fn with_several_grids_on_each_side() {
    // A mix of points and long vertical lines makes the builder use several grids. Every x is an
    // integer, so brute force only has to compare boxes that have the same x.
    let side = |seed| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut vertical_line = |height: f64| {
            let (x, y) = (f64::from(rng.u32(..400_000)), f64::from(rng.u32(..40_000)));
            rect([x, y - height, x, y + height])
        };
        numbered((0..1_000_000).map(|n| vertical_line(if n % 6 == 0 { 30_000.0 } else { 0.0 })))
    };
    let by_x = |objects: &[(u64, Rect)]| {
        let mut lists = vec![Vec::new(); 400_000];
        objects.iter().for_each(|object| lists[object.1.xmin() as usize].push(*object));
        lists
    };
    let pairs = |left, right| {
        sorted(
            by_x(left)
                .par_iter()
                .zip(by_x(right))
                .flat_map_iter(|(a, b)| all_pairs(a, &b))
                .collect(),
        )
    };
    let (left, right) = (side(1), side(2));
    let (a, b) = (build(&left, Tiling::auto()), build(&right, Tiling::auto()));
    assert!([&a, &b].iter().all(|index| inspect::summary(index).unwrap().grids.len() > 1));
    let (mut expected, mut unordered) = (pairs(&left, &right), pairs(&left, &left));
    unordered.retain(|(left, right)| left < right);
    assert!(sorted(a.join(&b.index).pairs().unwrap()) == expected);
    assert!(sorted(a.self_join().pairs().unwrap()) == unordered);
    // `check_join` also uses the probe strategy, which would take minutes with the whole right
    // side.
    let few = &right[..20_000];
    expected.retain(|&(_, right)| right < few.len() as u64);
    check_join(a.join(&build(few, Tiling::auto()).index), &expected);
    check_join(a.join(&Vec::from_iter(few.iter().map(|object| object.1))), &expected);
}

#[test]
fn with_a_long_slice_and_a_large_tile() {
    let (left, right) = (Kind::Uniform.boxes(4500, 1), Kind::Diagonal.boxes(150_000, 2));
    check_joins(&left, &right, [(even(1, 1), Tiling::auto())]);
}

#[test]
fn with_ids_that_are_not_positions() {
    let with_large_ids = |boxes: Vec<Rect>| -> Vec<_> {
        (0..).map(|n: u64| u64::MAX - n * 977).zip(boxes).collect()
    };
    let (left, right) = (
        with_large_ids(Kind::MixedSizes.boxes(3000, 1)),
        with_large_ids(Kind::MixedSizes.boxes(2000, 2)),
    );
    let (a, b) = (build(&left, Tiling::auto()), build(&right, even(40, 40)));
    check_join(a.join(&b.index), &all_pairs(&left, &right));
    let mut unordered = all_pairs(&left, &left);
    unordered.retain(|(left, right)| left < right);
    check_join(a.self_join(), &unordered);
}

#[test]
fn empty_sides_and_every_small_size() {
    for count in 0..=300 {
        let kind = Kind::ALL[count % Kind::ALL.len()];
        let (left, right) =
            (numbered(kind.boxes(count, 1)), numbered(kind.boxes((300 - count) / 3, 2)));
        let (a, b) = (build(&left, Tiling::auto()), build(&right, even(3, 3)));
        check_join(a.join(&b.index), &all_pairs(&left, &right));
    }
    check_joins(&[], &[], [(even(2, 2), Tiling::auto())]);
    check_joins(&[point(0.0, 0.0)], &[], [(even(2, 2), Tiling::auto())]);
    check_self_joins(&[], [Tiling::auto()]);
}

#[test]
fn known_hard_cases() {
    // This index only supplies a tiling, whose cuts are at multiples of 4.
    let reference = build(&[(0, rect([0.0, 0.0, 16.0, 16.0]))], even(4, 4));
    // Checks a join of built, logged and compacted indexes, both alone and with 2,000 extra points
    // on each side that match nothing.
    let check = |left: &[(u64, Rect)], right: &[(u64, Rect)], expected: &[(u64, u64)]| {
        let background = |x: f64| {
            (1000..)
                .zip(Kind::Uniform.boxes(2000, 1))
                .map(move |(id, bbox)| (id, point(bbox.xmin() + x, bbox.ymin())))
        };
        for size in [0, 2000] {
            let left: Vec<_> = left.iter().copied().chain(background(-2.0).take(size)).collect();
            let right: Vec<_> = right.iter().copied().chain(background(-4.0).take(size)).collect();
            for tiling in [Tiling::auto(), Tiling::like(&reference).unwrap()] {
                let rights = in_every_state(&right, tiling.clone());
                for left in in_every_state(&left, tiling) {
                    rights.iter().for_each(|right| check_join(left.join(right), expected));
                }
            }
        }
    };
    check(
        &[(1, point(1.0, 1.0)), (2, point(1.0, 1.0))],
        &[(9, rect([0.0, 0.0, 2.0, 2.0]))],
        &[(1, 9), (2, 9)],
    );
    let on_cuts = [(7, rect([4.0, 4.0, 12.0, 12.0])), (8, point(4.0, 4.0))];
    check(&[(1, rect([0.0, 0.0, 8.0, 8.0]))], &on_cuts, &[(1, 7), (1, 8)]);
    let squares = numbered(
        [[3.0, 3.0], [4.0, 3.0], [3.0, 4.0], [4.0, 4.0]]
            .map(|[x, y]| rect([x, y, x + 1.0, y + 1.0])),
    );
    check(&squares, &squares, &(0..16).map(|n| (n / 4, n % 4)).collect::<Vec<_>>());
}

#[test]
fn a_huge_result_is_counted_and_a_visitor_can_stop_it() {
    let boxes = vec![rect([0.0, 0.0, 1.0, 1.0]); 20_000];
    let [index, logged, _] = in_every_state(&numbered(boxes.clone()), Tiling::auto());
    assert_eq!([&index, &logged].map(|index| index.self_join().count().unwrap()), [199_990_000; 2]);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
    for join in [index.join(&logged), index.join(&boxes), twolayer::join(&boxes, &boxes)] {
        assert_eq!(join.count().unwrap(), 400_000_000);
        for strategy in STRATEGIES {
            let (seen, largest) = (AtomicU64::new(0), AtomicU64::new(0));
            let visit = || {
                join.strategy(strategy).visit_chunks(|pairs| {
                    largest.fetch_max(pairs.len() as u64, Relaxed);
                    let enough = seen.fetch_add(pairs.len() as u64, Relaxed) > 100_000;
                    if enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
                })
            };
            pool.install(visit).unwrap();
            assert!(seen.into_inner() < 120_000 && largest.into_inner() < 4096);
        }
    }
}

/// While a visitor waits for its own parallel work, rayon may give its thread another task of the
/// outer join. That task must not wait for the collector that the thread is already using.
#[test]
fn a_visitor_can_run_a_join_of_its_own() {
    let boxes = Kind::MixedSizes.boxes(20_000, 1);
    let index = build(&numbered(boxes.clone()), Tiling::auto());
    let inner = index.join(&boxes[..200]);
    let (outer_count, inner_count) = (index.self_join().count().unwrap(), inner.count().unwrap());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
    let (seen, nested) = (AtomicU64::new(0), AtomicU64::new(0));
    let visitor = |pairs: &[(u64, u64)]| {
        seen.fetch_add(pairs.len() as u64, Relaxed);
        if nested.fetch_add(1, Relaxed) < 100 {
            assert_eq!(inner.count().unwrap(), inner_count);
        }
        ControlFlow::Continue(())
    };
    pool.install(|| index.self_join().visit_chunks(visitor)).unwrap();
    assert_eq!(seen.into_inner(), outer_count);
}

#[test]
fn the_strategy_depends_on_the_sizes_and_progress_reaches_the_end() {
    let boxes = Kind::Uniform.boxes(50_000, 1);
    let index = build(&numbered(boxes.clone()), Tiling::auto());
    for (join, strategy) in [
        (index.join(&boxes[..5]), JoinStrategy::Probe),
        (index.join(&boxes[..5000]), JoinStrategy::Sweep),
        (index.self_join(), JoinStrategy::Sweep),
    ] {
        assert_eq!(join.explain().unwrap().strategy, strategy);
        let fractions = std::sync::Mutex::new(Vec::new());
        join.progress(&|fraction| fractions.lock().unwrap().push(fraction)).count().unwrap();
        let fractions = fractions.into_inner().unwrap();
        assert!(
            fractions.iter().any(|&fraction| fraction < 0.5)
                && fractions.iter().any(|&fraction| fraction > 0.999)
        );
    }
}

#[test]
fn a_flag_cancels_a_running_join_or_list_of_queries() {
    let boxes = Kind::Uniform.boxes(50_000, 1);
    let index = build(&numbered(boxes.clone()), Tiling::auto());
    let flag = AtomicBool::new(false);
    for join in [
        index.join(&boxes),
        index.join(&boxes).strategy(JoinStrategy::Probe),
        index.self_join().within_distance(0.0),
        index.join(&*index).nearest(1),
    ] {
        flag.store(false, Relaxed);
        assert_eq!(join.cancel_on(&flag).count().unwrap(), join.count().unwrap());
        let cancel = |_| flag.store(true, Relaxed);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let outcome = pool.install(|| join.cancel_on(&flag).progress(&cancel).count());
        assert!(matches!(outcome, Err(Error::Cancelled { .. })), "{outcome:?}");
    }
    let result = index.join(&boxes).ties(true).count();
    assert!(matches!(result, Err(Error::InvalidOption { option: "ties", .. })));
    let each = index.search_each(&boxes).cancel_on(&flag);
    assert!(matches!(each.counts(), Err(Error::Cancelled { .. })));
    assert!(matches!(each.pairs(), Err(Error::Cancelled { .. })));
}

#[test]
fn an_infinite_box_in_a_slice_is_rejected_on_either_side() {
    let (good, bad) = ([point(0.0, 0.0); 3], [Rect::EVERYWHERE; 2]);
    for join in
        [twolayer::join(&good, &bad), twolayer::join(&bad, &good[..1]), twolayer::self_join(&bad)]
    {
        assert!(matches!(join.count(), Err(Error::InvalidRect(_))));
    }
}

#[test]
fn joining_different_crss_is_an_error_that_names_both() {
    let folder = tempfile::tempdir().unwrap();
    let index = |crs: &str| {
        let path = folder.path().join("a.tl");
        let mut builder = Builder::replace(&path).unwrap().crs(crs).sync(false);
        builder.add(1, point(0.0, 0.0)).unwrap();
        builder.finish().unwrap();
        Index::open(&path).unwrap()
    };
    let (degrees, metres) = (index("EPSG:4326"), index("EPSG:3857"));
    let message = degrees.join(&metres).count().unwrap_err().to_string();
    assert!(message.contains("in EPSG:4326") && message.contains("in EPSG:3857"), "{message}");
    assert_eq!(degrees.join(&metres).assume_same_crs(true).count().unwrap(), 1);
    let unknown = build(&[(1, point(0.0, 0.0))], Tiling::auto());
    let spellings = [
        "OGC:CRS84",
        "epsg:4326",
        "4326",
        "urn:ogc:def:crs:OGC:1.3:CRS84",
        "urn:ogc:def:crs:EPSG::4326",
    ];
    for same in spellings.map(index).iter().chain([&unknown.index]) {
        assert_eq!(degrees.join(same).count().unwrap(), 1);
    }
}

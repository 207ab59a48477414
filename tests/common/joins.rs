//! Running joins in every way, against brute force.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use twolayer::{Join, JoinStrategy, Rect, Tiling};

use super::{build, numbered, touch};

pub const STRATEGIES: [JoinStrategy; 2] = [JoinStrategy::Sweep, JoinStrategy::Probe];

/// The sorted pairs that meet, found by trying all.
pub fn all_pairs(left: &[(u64, Rect)], right: &[(u64, Rect)]) -> Vec<(u64, u64)> {
    let pairs = left.par_iter().flat_map_iter(|(id, rect)| {
        right.iter().filter(move |other| touch(rect, &other.1)).map(move |other| (*id, other.0))
    });
    let mut pairs: Vec<_> = pairs.collect();
    pairs.par_sort_unstable();
    pairs
}

/// Counts, collects and visits a join by each strategy.
#[track_caller]
pub fn check_join(join: Join<'_>, expected: &[(u64, u64)]) {
    for join in STRATEGIES.map(|strategy| join.strategy(strategy)) {
        let plan = join.explain().unwrap();
        assert_eq!(join.count().unwrap(), expected.len() as u64, "{plan}");
        let mut pairs = join.pairs().unwrap();
        pairs.par_sort_unstable();
        assert!(pairs == expected, "{plan}");
    }
    let sum = AtomicU64::new(0);
    let visit = join.visit(|left, right| {
        sum.fetch_add(left ^ right >> 1, Relaxed);
        ControlFlow::Continue(())
    });
    visit.unwrap();
    let expected =
        expected.iter().map(|(left, right)| left ^ right >> 1).fold(0, u64::wrapping_add);
    assert_eq!(sum.into_inner(), expected);
}

/// Joins two sides as slices, as indexes of each pair of tilings, and as one of each.
pub fn check_joins(
    left: &[Rect],
    right: &[Rect],
    tilings: impl IntoIterator<Item = (Tiling, Tiling)>,
) {
    let (left_objects, right_objects) = (numbered(left.to_vec()), numbered(right.to_vec()));
    let expected = all_pairs(&left_objects, &right_objects);
    check_join(twolayer::join(left, right), &expected);
    for (left_tiling, right_tiling) in tilings {
        let (a, b) = (build(&left_objects, left_tiling), build(&right_objects, right_tiling));
        check_join(a.join(&b.index), &expected);
        check_join(a.join(right), &expected);
        check_join(twolayer::join(left, &b.index), &expected);
    }
}

/// Joins a side with itself: each pair once, and all ordered pairs.
pub fn check_self_joins(boxes: &[Rect], tilings: impl IntoIterator<Item = Tiling>) {
    let objects = numbered(boxes.to_vec());
    let ordered = all_pairs(&objects, &objects);
    let once: Vec<_> = ordered.iter().copied().filter(|(left, right)| left < right).collect();
    check_join(twolayer::self_join(boxes), &once);
    for tiling in tilings {
        let index = build(&objects, tiling);
        check_join(index.self_join(), &once);
        check_join(index.join(&index.index), &ordered);
    }
}

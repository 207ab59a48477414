//! Helpers that run a join with every strategy and every form of output, and compare the results
//! with brute force.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use twolayer::{Join, JoinStrategy, Rect, Tiling};

use super::{build, intersects, numbered};

pub const STRATEGIES: [JoinStrategy; 3] =
    [JoinStrategy::Sweep, JoinStrategy::Probe, JoinStrategy::Group];

/// Returns the sorted id pairs of the boxes that intersect, by testing every pair.
pub fn all_pairs(left: &[(u64, Rect)], right: &[(u64, Rect)]) -> Vec<(u64, u64)> {
    let pairs = left.par_iter().flat_map_iter(|(id, rect)| {
        right
            .iter()
            .filter(move |other| intersects(rect, &other.1))
            .map(move |other| (*id, other.0))
    });
    let mut pairs: Vec<_> = pairs.collect();
    pairs.par_sort_unstable();
    pairs
}

/// Checks `count` and `pairs` with each strategy, and `visit` with the default strategy, against
/// the sorted pairs in `expected`.
#[track_caller]
pub fn check_join(join: Join<'_>, expected: &[(u64, u64)]) {
    for join in STRATEGIES.map(|strategy| join.strategy(strategy)) {
        let plan = join.explain().unwrap();
        assert_eq!(join.count().unwrap(), expected.len() as u64, "{plan}");
        let mut pairs = join.pairs().unwrap();
        pairs.par_sort_unstable();
        assert!(pairs == expected, "{plan}");
    }
    // The visitor runs on several threads, so compare a checksum that does not depend on order.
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

/// Checks the join of two lists of boxes: as two slices, and then for each pair of tilings as two
/// indexes and as an index and a slice.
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

/// Checks the self-join of `boxes`, which returns each unordered pair once. For each tiling, also
/// checks the ordinary join of the index with itself, which returns all ordered pairs.
pub fn check_self_joins(boxes: &[Rect], tilings: impl IntoIterator<Item = Tiling>) {
    let objects = numbered(boxes.to_vec());
    let ordered = all_pairs(&objects, &objects);
    let unordered: Vec<_> = ordered.iter().copied().filter(|(left, right)| left < right).collect();
    check_join(twolayer::self_join(boxes), &unordered);
    for tiling in tilings {
        let index = build(&objects, tiling);
        check_join(index.self_join(), &unordered);
        check_join(index.join(&index.index), &ordered);
    }
}

//! Searching sorted edges for the intervals that a range meets.

use std::hint::select_unpredictable;
use std::ops::Range;

/// The intervals that `low..=high` meets, of some that start at `edge` and are not none.
///
/// Edges that are out of order give a wrong range, but one that is inside `items` and not empty.
#[inline(always)]
pub(crate) fn intersecting<T>(
    items: &[T],
    edge: impl Fn(&T) -> f64,
    low: f64,
    high: f64,
) -> Range<usize> {
    let [found] = intersecting_each([items], edge, [[low, high]]);
    found
}

/// [`intersecting`] in several lists, each with its own range.
///
/// All the binary searches go in step and without branches, so that their cache misses overlap.
#[inline(always)]
pub(crate) fn intersecting_each<T, const N: usize>(
    lists: [&[T]; N],
    edge: impl Fn(&T) -> f64,
    ranges: [[f64; 2]; N],
) -> [Range<usize>; N] {
    let (mut firsts, mut lasts) = ([0; N], [0; N]);
    let longest = lists.iter().fold(1, |longest, items| longest.max(items.len()));
    for stride in strides(longest) {
        for (list, items) in lists.iter().enumerate() {
            let [low, high] = ranges[list];
            for (found, value) in [(&mut firsts[list], low), (&mut lasts[list], high)] {
                let next = (*found + stride).min(items.len() - 1);
                *found = select_unpredictable(edge(&items[next]) <= value, next, *found);
            }
        }
    }
    std::array::from_fn(|list| firsts[list]..lasts[list].max(firsts[list]) + 1)
}

/// Calls `found` with the position of each of many `ranges`, and its [`intersecting`].
///
/// It suits short ranges, whose ends need no search of their own.
#[inline(always)]
pub(crate) fn intersecting_all<T, R>(
    items: &[T],
    edge: impl Fn(&T) -> f64,
    ranges: &[R],
    ends: impl Fn(&R) -> [f64; 2],
    mut found: impl FnMut(usize, Range<usize>),
) {
    const IN_STEP: usize = 8;
    for (start, ranges) in (0..).step_by(IN_STEP).zip(ranges.chunks(IN_STEP)) {
        let lows: [f64; IN_STEP] =
            std::array::from_fn(|n| ends(&ranges[n.min(ranges.len() - 1)])[0]);
        let mut firsts = [0; IN_STEP];
        for stride in strides(items.len()) {
            for (first, low) in firsts.iter_mut().zip(lows) {
                let next = (*first + stride).min(items.len() - 1);
                *first = select_unpredictable(edge(&items[next]) <= low, next, *first);
            }
        }
        for (n, (range, first)) in ranges.iter().zip(firsts).enumerate() {
            let [low, high] = ends(range);
            let is_short = items.get(first + 1).is_none_or(|next| high < edge(next));
            found(
                start + n,
                if is_short { first..first + 1 } else { intersecting(items, &edge, low, high) },
            );
        }
    }
}

/// The steps of a binary search over so many items: the powers of two that add up to any position.
#[inline(always)]
pub(crate) fn strides(items: usize) -> impl Iterator<Item = usize> {
    (0..items.next_power_of_two().trailing_zeros()).rev().map(|bit| 1 << bit)
}

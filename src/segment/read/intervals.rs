//! Binary searches for the rows, or the tiles of a row, that a range of coordinates intersects.
//!
//! Each function takes a non-empty list of items and an `edge` function that gives an item's lower
//! edge. An item covers the interval from its own edge up to, but not including, the next item's
//! edge. The last interval has no upper end.

use std::hint::select_unpredictable;
use std::ops::Range;

/// Returns the positions of the items whose intervals intersect `low..=high`.
///
/// If the edges are out of order, as in a damaged file, the result may be wrong. It is still a
/// non-empty range within `items`, so indexing with it is safe.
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

/// Does the search of [`intersecting`] in `N` lists at once, each with its own range.
///
/// The searches advance in lockstep and without branches, so that their cache misses overlap.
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

/// Does the search of [`intersecting`] for many ranges in one list. For each range, it calls
/// `found` with the range's position in `ranges` and the result. `ends` gives a range's low and
/// high end.
///
/// This is fastest when most ranges lie within one interval. It searches only for the low ends,
/// several in lockstep, and does a full search only for a range that reaches the next interval.
#[inline(always)]
pub(crate) fn intersecting_all<T, R>(
    items: &[T],
    edge: impl Fn(&T) -> f64,
    ranges: &[R],
    ends: impl Fn(&R) -> [f64; 2],
    mut found: impl FnMut(usize, Range<usize>),
) {
    const LOCKSTEP_SEARCHES: usize = 8;
    for (start, ranges) in (0..).step_by(LOCKSTEP_SEARCHES).zip(ranges.chunks(LOCKSTEP_SEARCHES)) {
        let lows: [f64; LOCKSTEP_SEARCHES] =
            std::array::from_fn(|n| ends(&ranges[n.min(ranges.len() - 1)])[0]);
        let mut firsts = [0; LOCKSTEP_SEARCHES];
        for stride in strides(items.len()) {
            for (first, low) in firsts.iter_mut().zip(lows) {
                let next = (*first + stride).min(items.len() - 1);
                *first = select_unpredictable(edge(&items[next]) <= low, next, *first);
            }
        }
        for (n, (range, first)) in ranges.iter().zip(firsts).enumerate() {
            let [low, high] = ends(range);
            let is_in_one_interval = items.get(first + 1).is_none_or(|next| high < edge(next));
            found(
                start + n,
                if is_in_one_interval {
                    first..first + 1
                } else {
                    intersecting(items, &edge, low, high)
                },
            );
        }
    }
}

/// Returns the step sizes of a binary search over `items` items. They are descending powers of two,
/// and every position is the sum of some of them.
#[inline(always)]
pub(crate) fn strides(items: usize) -> impl Iterator<Item = usize> {
    (0..items.next_power_of_two().trailing_zeros()).rev().map(|bit| 1 << bit)
}

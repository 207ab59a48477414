//! Radix and counting sorts, which are faster than comparison sorts for builds and joins.
//!
//! [`Sorter`] orders items by a floating-point coordinate. [`Buckets`] groups items by a small
//! integer, such as the number of a tile.

/// The number of key bits that one radix pass sorts by. The two passes together distinguish 2²², or
/// about four million, keys.
const DIGIT_BITS: usize = 11;
/// With fewer items than this, clearing the radix counters costs more than a comparison sort.
const MIN_RADIX_ITEMS: usize = 400;

/// Sorts items by a floating-point value. It keeps its buffers from one sort to the next.
#[derive(Default)]
pub(crate) struct Sorter {
    /// One word for each item: its quantised value in the high 32 bits, and its position in the low
    /// 32 bits.
    keys: Vec<u64>,
    /// The output of the first radix pass, and the input of the second.
    scratch: Vec<u64>,
}

impl Sorter {
    /// Returns the positions of `items` in ascending order of `value`. There must be fewer than 2³²
    /// items.
    ///
    /// Items with equal values are ordered by `tie_breaker`, which is given an item's position, and
    /// then by the position itself.
    ///
    /// The values are quantised to 22 bits over their range, and radix sorted. Items with the same
    /// quantised value are then sorted by exact comparison. An outlier that stretches the range
    /// therefore makes the sort slower, but the order is still exact.
    pub(crate) fn order<T>(
        &mut self,
        items: &[T],
        value: impl Fn(&T) -> f64,
        tie_breaker: impl Fn(usize) -> u64,
    ) -> impl Iterator<Item = usize> + Clone {
        let Self { keys, scratch } = self;
        keys.clear();
        if items.len() < MIN_RADIX_ITEMS {
            // Every quantised value is left as 0, so the comparison sort below does all the work.
            keys.extend(0..items.len() as u64);
        } else {
            // Find the range of the values. Four separate minima and maxima let the CPU overlap the
            // comparisons, each of which would otherwise wait for the previous result.
            let (mut lows, mut highs) = ([f64::MAX; 4], [f64::MIN; 4]);
            for four in items.chunks(4) {
                for ((low, high), value) in
                    lows.iter_mut().zip(&mut highs).zip(four.iter().map(&value))
                {
                    *low = if value < *low { value } else { *low };
                    *high = if value > *high { value } else { *high };
                }
            }
            let (low, high) = (
                lows.into_iter().fold(f64::MAX, f64::min),
                highs.into_iter().fold(f64::MIN, f64::max),
            );
            let max_key = (1 << (2 * DIGIT_BITS)) - 1;
            let factor = (f64::from(max_key) / (high - low)).min(f64::MAX);
            let quantise = |item| (((value(item) - low) * factor) as u32).min(max_key);
            keys.extend((0..).zip(items).map(|(at, item)| u64::from(quantise(item)) << 32 | at));
            scratch.resize(keys.len(), 0);
            radix_pass(keys, scratch, 32);
            radix_pass(scratch, keys, 32 + DIGIT_BITS);
        }
        let position = |&key: &u64| key as u32 as usize;
        for same_key in keys.chunk_by_mut(|a, b| a >> 32 == b >> 32).filter(|run| run.len() > 1) {
            same_key.sort_by_key(|key| {
                (ordered_bits(value(&items[position(key)])), tie_breaker(position(key)))
            });
        }
        keys.iter().map(position)
    }
}

/// Copies `from` to `to`, stably sorted by the [`DIGIT_BITS`] bits that start at bit `shift`.
fn radix_pass(from: &[u64], to: &mut [u64], shift: usize) {
    let digit = |key: u64| (key >> shift) as usize % (1 << DIGIT_BITS);
    // This first counts each digit, and then becomes the next output position for each digit.
    let mut next = [0_u32; 1 << DIGIT_BITS];
    from.iter().for_each(|&key| next[digit(key)] += 1);
    let mut start = 0;
    for count in &mut next {
        start += std::mem::replace(count, start);
    }
    for &key in from {
        to[next[digit(key)] as usize] = key;
        next[digit(key)] += 1;
    }
}

/// Items grouped into numbered buckets by a counting sort. Within a bucket, the items keep their
/// original order. There must be fewer than 2³² items.
pub(crate) struct Buckets<T> {
    /// The position in `items` at which each bucket starts, followed by the end of the last bucket.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Buckets<T> {
    /// Groups `entries`, which are pairs of a bucket number below `buckets` and an item. It
    /// iterates over the entries twice.
    pub(crate) fn new(
        buckets: usize,
        entries: impl DoubleEndedIterator<Item = (u32, T)> + Clone,
    ) -> Self {
        // Compute where each bucket ends. Filling the buckets from the back then moves each of
        // those positions to the bucket's start.
        let mut starts = vec![0_u32; buckets + 1];
        entries.clone().for_each(|(bucket, _)| starts[bucket as usize] += 1);
        for bucket in 1..=buckets {
            starts[bucket] += starts[bucket - 1];
        }
        let mut items = vec![T::default(); starts[buckets] as usize];
        for (bucket, item) in entries.rev() {
            starts[bucket as usize] -= 1;
            items[starts[bucket as usize] as usize] = item;
        }
        Self { starts, items }
    }

    /// Returns the items in a bucket.
    pub(crate) fn of(&self, bucket: usize) -> &[T] {
        &self.items[self.starts[bucket] as usize..self.starts[bucket + 1] as usize]
    }
}

/// Maps a number to an integer with the same sort order. 0.0 and −0.0 give the same integer.
#[inline]
pub(crate) fn ordered_bits(value: f64) -> u64 {
    // Adding 0.0 turns −0.0 into 0.0.
    let bits = (value + 0.0).to_bits();
    // Flip every bit of a negative number, and only the sign bit of any other.
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

//! Sorting without comparisons: by a coordinate, or into buckets.

/// The bits of a key that one pass sorts by. Two passes tell four million places apart.
const DIGIT: usize = 11;
/// Fewer items than this do not pay for clearing the passes' counters.
const FEW: usize = 400;

/// Buffers that are used again from one sort to the next.
#[derive(Default)]
pub(crate) struct Sorter {
    /// A rough key in the high half, and the item's position in the low one.
    keys: Vec<u64>,
    spare: Vec<u64>,
}

impl Sorter {
    /// The positions of fewer than 2³² items, in order of `value`, and then of what `tie` gives
    /// for their positions, and then of those.
    ///
    /// A radix sort on the values, scaled to their range, does nearly all. Items that it cannot
    /// tell apart are compared exactly, so an outlier costs time and nothing else.
    pub(crate) fn order<T>(
        &mut self,
        items: &[T],
        value: impl Fn(&T) -> f64,
        tie: impl Fn(usize) -> u64,
    ) -> impl Iterator<Item = usize> + Clone {
        let Self { keys, spare } = self;
        keys.clear();
        if items.len() < FEW {
            keys.extend(0..items.len() as u64);
        } else {
            // Four at a time, because each comparison waits for the one before it.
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
            let greatest = (1 << (2 * DIGIT)) - 1;
            let factor = (f64::from(greatest) / (high - low)).min(f64::MAX);
            let rough = |item| (((value(item) - low) * factor) as u32).min(greatest);
            keys.extend((0..).zip(items).map(|(at, item)| u64::from(rough(item)) << 32 | at));
            spare.resize(keys.len(), 0);
            radix_pass(keys, spare, 32);
            radix_pass(spare, keys, 32 + DIGIT);
        }
        let position = |&key: &u64| key as u32 as usize;
        for close in keys.chunk_by_mut(|a, b| a >> 32 == b >> 32).filter(|run| run.len() > 1) {
            close.sort_by_key(|key| {
                (ordered_bits(value(&items[position(key)])), tie(position(key)))
            });
        }
        keys.iter().map(position)
    }
}

/// A stable sort by the digit at `shift`.
fn radix_pass(from: &[u64], to: &mut [u64], shift: usize) {
    let digit = |key: u64| (key >> shift) as usize % (1 << DIGIT);
    let mut next = [0_u32; 1 << DIGIT];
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

/// Fewer than 2³² items, sorted into numbered buckets. Each bucket keeps their order.
pub(crate) struct Buckets<T> {
    /// Where each bucket starts in `items`, and where the last one ends.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Buckets<T> {
    pub(crate) fn new(
        buckets: usize,
        entries: impl DoubleEndedIterator<Item = (u32, T)> + Clone,
    ) -> Self {
        // Each bucket's end, which becomes its start as the bucket is filled from the back.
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

    pub(crate) fn of(&self, bucket: usize) -> &[T] {
        &self.items[self.starts[bucket] as usize..self.starts[bucket + 1] as usize]
    }
}

/// An integer that sorts as the number does. Both zeros give the same.
#[inline]
pub(crate) fn ordered_bits(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

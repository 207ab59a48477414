//! Dividing unordered boxes into groups of neighbours, by sorting them along a Z-order curve.
//!
//! A box's key interleaves the bits of its quantised lower left corner. The boxes whose keys share
//! a prefix then lie in one cell of a quadtree. A group is the largest such cell that has few
//! enough boxes, so groups are small where the boxes are dense.
//!
//! The sort is a radix sort from the highest bits down. The first pass sorts each chunk of the boxes
//! by itself, into the same few hundred buckets. A bucket is then gathered from all the chunks, and
//! is sorted further in the cache, just before its groups are used. The corners move with the keys,
//! because fetching them afterwards would cost a cache miss for each.

use std::ops::Range;

use rayon::prelude::*;
use twolayer_format::{Frame, Scale};

use super::stop::Flow;
use crate::geometry::bbox::{BBox, EMPTY, FINITE, Xy, covers, is_point, union};
use crate::simd::{Kernel, Level, Simd, Sketch};

/// The number of boxes that the first pass sorts at a time. They stay in the cache meanwhile.
const CHUNK_LEN: usize = 1 << 13;
/// The number of bits that the first pass sorts by, and the most that a later pass does.
const FIRST_DIGIT_BITS: u32 = 8;
const MAX_DIGIT_BITS: u32 = 10;
/// The number of bits that the first pass leaves unsorted.
const LATER_BITS: u32 = u32::BITS - FIRST_DIGIT_BITS;
/// A group is sorted by more than this many of the bits in which its keys differ.
const MIN_GROUP_BITS: u32 = 4;
/// A later pass aims at buckets of about this many corners.
const BUCKET_LEN: usize = 4;
/// The number of boxes from which the first frame is fitted. Any beyond it are clamped.
const SAMPLE_LEN: usize = 2048;

/// The lower left corner of a box, with the box's position.
#[derive(Clone, Copy)]
pub(crate) struct Corner {
    pub(crate) xy: Xy,
    pub(crate) position: u32,
    key: u32,
}

/// The corners of some boxes, after the first pass.
pub(crate) struct ZOrder {
    chunks: Vec<SortedChunk>,
}

/// What the first pass has found in one chunk.
struct SortedChunk {
    corners: Vec<Corner>,
    /// The position at which each bucket starts, followed by the end of the last bucket.
    starts: Vec<u32>,
    are_points: bool,
    are_finite: bool,
}

type GroupWork<'a> = dyn Fn(&[Corner]) -> Flow + Sync + 'a;

impl ZOrder {
    /// Returns a frame for the keys of `items`, which covers nearly all of them.
    pub(crate) fn frame<T>(items: &[T], bbox_of: impl Fn(&T) -> BBox) -> Frame {
        let sample = items.iter().step_by(items.len() / SAMPLE_LEN + 1).map(bbox_of);
        square_frame(sample.filter(|bbox| *bbox != EMPTY).map(|[x, y, ..]| [x, y]))
    }

    /// Takes the items whose boxes are not empty, and whose sketches in `frame` are `wanted`.
    pub(crate) fn new<T: Sync>(
        level: Level,
        items: &[T],
        bbox_of: impl Fn(&T) -> BBox + Copy + Sync,
        frame: Frame,
        wanted: impl Fn(Sketch) -> bool + Copy + Sync,
    ) -> Self {
        let chunks = items.par_chunks(CHUNK_LEN).enumerate().map(|(number, items)| {
            let first = (number * CHUNK_LEN) as u32;
            level.run(SortChunk { items, first, bbox_of, frame, wanted })
        });
        Self { chunks: chunks.collect() }
    }

    /// Returns the number of boxes that were taken.
    pub(crate) fn len(&self) -> usize {
        self.len_of(&(0..1 << FIRST_DIGIT_BITS))
    }

    /// Returns whether every box is a point or is empty.
    pub(crate) fn are_points(&self) -> bool {
        self.chunks.iter().all(|chunk| chunk.are_points)
    }

    /// Returns whether every box is finite or empty.
    pub(crate) fn are_finite(&self) -> bool {
        self.chunks.iter().all(|chunk| chunk.are_finite)
    }

    /// Runs `work` on all threads for groups of up to `max_len` corners. No group is empty, and
    /// each is nearly in the order of the curve.
    pub(crate) fn for_each_group(&self, max_len: usize, work: &GroupWork<'_>) -> Flow {
        self.divide_buckets(0..1 << FIRST_DIGIT_BITS, max_len, work)
    }

    /// Halves a range of buckets until it is one bucket or one group, and then gathers it.
    fn divide_buckets(&self, buckets: Range<usize>, max_len: usize, work: &GroupWork<'_>) -> Flow {
        let len = self.len_of(&buckets);
        if len > max_len && buckets.len() > 1 {
            let middle = buckets.start.midpoint(buckets.end);
            let divide = |half| self.divide_buckets(half, max_len, work);
            let (low, high) =
                rayon::join(|| divide(buckets.start..middle), || divide(middle..buckets.end));
            return low.and(high);
        }
        let mut corners = Vec::with_capacity(len);
        self.chunks.iter().for_each(|chunk| corners.extend_from_slice(chunk.in_buckets(&buckets)));
        divide(&mut corners, u32::BITS, max_len, work)
    }

    fn len_of(&self, buckets: &Range<usize>) -> usize {
        self.chunks.iter().map(|chunk| chunk.in_buckets(buckets).len()).sum()
    }
}

impl SortedChunk {
    fn in_buckets(&self, buckets: &Range<usize>) -> &[Corner] {
        &self.corners[self.starts[buckets.start] as usize..self.starts[buckets.end] as usize]
    }
}

/// The kernel that runs the first pass on one chunk. Its first item has the position `first`.
struct SortChunk<'a, T, B, W> {
    items: &'a [T],
    first: u32,
    bbox_of: B,
    frame: Frame,
    wanted: W,
}

impl<T, B: Fn(&T) -> BBox, W: Fn(Sketch) -> bool> Kernel for SortChunk<'_, T, B, W> {
    type Output = SortedChunk;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> SortedChunk {
        let Self { items, first, bbox_of, frame, wanted } = self;
        // This loop is separate from the look-ups that follow, so that it is vectorised.
        let (mut sketches, mut are_points, mut are_finite) =
            (vec![[0; 4]; items.len()], true, true);
        for (sketch, item) in sketches.iter_mut().zip(items) {
            let bbox = bbox_of(item);
            *sketch = frame.sketch(bbox);
            are_points &= is_point(&bbox) | (bbox[0] > bbox[2]);
            are_finite &= covers(&FINITE, &bbox);
        }
        // Every position is written and only some are kept, because a branch would be mispredicted.
        let (mut kept, mut len) = (vec![0_u16; items.len()], 0);
        for (at, (&sketch, item)) in (0..).zip(sketches.iter().zip(items)) {
            let [xmin, _, xmax, _] = bbox_of(item);
            kept[len] = at;
            len += usize::from((xmin <= xmax) & wanted(sketch));
        }
        let unsorted = Vec::from_iter(kept[..len].iter().map(|&at| {
            let ([x, y, ..], sketch) =
                (bbox_of(&items[usize::from(at)]), sketches[usize::from(at)]);
            let (position, key) = (first + u32::from(at), interleave(sketch[0], sketch[1]));
            Corner { xy: [x, y], position, key }
        }));
        let mut corners = unsorted.clone();
        let mut starts = radix_pass(&unsorted, LATER_BITS..u32::BITS, &mut corners);
        starts.insert(0, 0);
        SortedChunk { corners, starts, are_points, are_finite }
    }
}

/// Divides corners that are sorted by all but the lowest `unsorted_bits` bits of their keys.
fn divide(
    corners: &mut [Corner],
    unsorted_bits: u32,
    max_len: usize,
    work: &GroupWork<'_>,
) -> Flow {
    let [first, .., last] = corners else {
        return if corners.is_empty() { Ok(()) } else { work(corners) };
    };
    let highest_difference = (first.key ^ last.key).checked_ilog2();
    if corners.len() <= max_len {
        if highest_difference.is_none_or(|bit| bit < unsorted_bits + MIN_GROUP_BITS) {
            sort_further(corners);
        }
        return work(corners);
    }
    if let Some(bit) = highest_difference.filter(|&bit| bit >= unsorted_bits) {
        let middle = corners.partition_point(|corner| corner.key >> bit & 1 == 0);
        let (low, high) = corners.split_at_mut(middle);
        let divide = |half| divide(half, unsorted_bits, max_len, work);
        let (low, high) = rayon::join(|| divide(low), || divide(high));
        return low.and(high);
    }
    let unsorted_bits = sort_further(corners).or_else(|| {
        // A tight cluster has fallen into one cell, so it gets a frame of its own.
        let Frame([x_scale, y_scale]) = square_frame(corners.iter().map(|corner| corner.xy));
        corners.iter_mut().for_each(|Corner { xy: [x, y], key, .. }| {
            *key = interleave(x_scale.sketch(*x), y_scale.sketch(*y));
        });
        sort_further(corners)
    });
    match unsorted_bits {
        Some(unsorted_bits) => divide(corners, unsorted_bits, max_len, work),
        // The corners coincide, so any division is as good as another.
        None => corners.par_chunks(max_len).try_for_each(work),
    }
}

/// Sorts by the highest few bits in which the keys differ. Returns the number of bits below those,
/// or `None` if all the keys are equal.
fn sort_further(corners: &mut [Corner]) -> Option<u32> {
    let differing = corners.iter().fold(0, |bits, corner| bits | corner.key ^ corners[0].key);
    let end = differing.checked_ilog2()? + 1;
    let wanted = (corners.len() / BUCKET_LEN).max(2).ilog2().min(MAX_DIGIT_BITS);
    let (start, unsorted) = (end.saturating_sub(wanted), corners.to_vec());
    radix_pass(&unsorted, start..end, corners);
    Some(start)
}

/// Copies `from` to `to`, in the order of some `bits` of their keys. Returns the position at which
/// each bucket ends.
fn radix_pass(from: &[Corner], bits: Range<u32>, to: &mut [Corner]) -> Vec<u32> {
    // This first counts each digit, and then becomes the next output position for each digit.
    let mut next = vec![0_u32; 1 << bits.len()];
    let mask = next.len() - 1;
    let digit = |corner: &Corner| (corner.key >> bits.start) as usize & mask;
    from.iter().for_each(|corner| next[digit(corner)] += 1);
    let mut start = 0;
    for count in &mut next {
        start += std::mem::replace(count, start);
    }
    for corner in from {
        let at = &mut next[digit(corner)];
        to[*at as usize] = *corner;
        *at += 1;
    }
    next
}

/// Returns a frame that covers `points`. Both scales have the same factor, so cells are square.
fn square_frame(points: impl Iterator<Item = Xy>) -> Frame {
    let [xmin, ymin, xmax, ymax] = points.fold(EMPTY, |all, [x, y]| union(all, [x, y, x, y]));
    let scales = [Scale::spanning(xmin, xmax), Scale::spanning(ymin, ymax)];
    let factor = scales[0].factor.get().min(scales[1].factor.get()).into();
    Frame(scales.map(|scale| Scale { factor, ..scale }))
}

/// Returns the key of a point with these sketches.
#[inline(always)]
fn interleave(x: u16, y: u16) -> u32 {
    /// For each byte, the number that has its bit `n` at position `2 * n`.
    static SPREAD: [u16; 256] = {
        let (mut all, mut at) = ([0; 256], 0);
        while at < 256 * 8 {
            let (byte, bit) = (at / 8, at % 8);
            all[byte] |= (byte as u16 >> bit & 1) << (2 * bit);
            at += 1;
        }
        all
    };
    let spread = |sketch: u16| {
        let [low, high] = sketch.to_le_bytes();
        u32::from(SPREAD[usize::from(high)]) << 16 | u32::from(SPREAD[usize::from(low)])
    };
    spread(x) | spread(y) << 1
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;
    use crate::geometry::bbox::half_perimeter;

    /// Returns the bounds of the groups of `points`, after checking that each point is in one group.
    fn groups_of(points: &[Xy]) -> Vec<BBox> {
        let bbox_at = |at: u32| [0, 1, 0, 1].map(|axis| points[at as usize][axis]);
        let groups = Mutex::new(Vec::new());
        let bbox_of = |&[x, y]: &Xy| [x, y, x, y];
        let (level, frame) = (Level::current().unwrap(), ZOrder::frame(points, bbox_of));
        let flow =
            ZOrder::new(level, points, bbox_of, frame, |_| true).for_each_group(100, &|group| {
                assert!((1..=100).contains(&group.len()));
                assert!(group.iter().all(|it| it.xy == points[it.position as usize]));
                groups.lock().unwrap().push(Vec::from_iter(group.iter().map(|it| it.position)));
                Ok(())
            });
        assert!(flow.is_ok());
        let groups = groups.into_inner().unwrap();
        let mut positions = groups.concat();
        positions.sort_unstable();
        assert!(positions.into_iter().eq(0..points.len() as u32));
        groups.into_iter().map(|group| group.into_iter().map(bbox_at).fold(EMPTY, union)).collect()
    }

    #[test]
    fn groups_stay_compact_beside_outliers() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut points = vec![[f64::MAX, f64::MIN], [1e100, 0.0], [0.0, -1e9]];
        points.extend((0..20_000).map(|_| [random.f64(), random.f64()]));
        let groups = groups_of(&points);
        assert!(groups.len() < 1000);
        assert!(groups.iter().all(|bounds| half_perimeter(bounds) < 0.3));
    }

    #[test]
    fn coincident_points_and_no_points_are_divided_too() {
        assert_eq!(groups_of(&[[3.0, 4.0]; 250]).len(), 3);
        assert_eq!(groups_of(&[]).len(), 0);
    }
}

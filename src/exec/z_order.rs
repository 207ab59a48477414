//! Dividing unordered boxes into groups of neighbours, by sorting them along a Z-order curve.
//!
//! A box's key interleaves the bits of its quantised lower left corner. The boxes whose keys share
//! a prefix then lie in one cell of a quadtree. A group is the largest such cell that has few
//! enough boxes, so groups are small where the boxes are dense.
//!
//! The sort is a radix sort from the highest bits down. Its first pass leaves parts that fit the
//! cache, and each part is sorted further just before its groups are used. The corners move with
//! the keys, because fetching them afterwards would cost a cache miss for each.

use std::ops::Range;

use rayon::prelude::*;
use twolayer_format::{Frame, Scale};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::stop::Flow;
use crate::geometry::bbox::{BBox, EMPTY, Xy, union};
use crate::segment::build::no_memory;
use crate::storage::Slab;

/// The most bits that one pass sorts by.
const MAX_DIGIT_BITS: u32 = 10;
/// The number of bits that the first pass sorts by. It writes to memory that is not in the cache.
const FIRST_DIGIT_BITS: u32 = 8;
/// A group is sorted by more than this many of the bits in which its keys differ.
const MIN_GROUP_BITS: u32 = 4;
/// A pass aims at buckets of about this many corners, within which the order does not matter.
const BUCKET_LEN: usize = 4;
/// The number of corners from which the first frame is fitted. Any beyond it are clamped.
const SAMPLE_LEN: usize = 2048;

/// The lower left corner of a box, with the box's position.
#[derive(Clone, Copy, Default, FromBytes, Immutable, IntoBytes)]
#[repr(C)]
pub(crate) struct Corner {
    pub(crate) xy: Xy,
    pub(crate) position: u32,
    key: u32,
}

/// The corners of some boxes, sorted by the highest bits of their keys.
pub(crate) struct ZOrder(Slab<Corner>);

impl ZOrder {
    /// Takes the boxes at `positions` that are `wanted`, which must be finite.
    #[inline]
    pub(crate) fn new(
        positions: Range<u32>,
        bbox_at: impl Fn(u32) -> BBox,
        mut wanted: impl FnMut(&BBox) -> bool,
    ) -> Flow<Self> {
        let corner_of = |[x, y, ..]: BBox| [x, y];
        let sample = positions.clone().step_by(positions.len() / SAMPLE_LEN + 1).map(&bbox_at);
        let frame = square_frame(sample.filter(&mut wanted).map(corner_of));
        let no_memory = || no_memory("a slice".as_ref());

        // Every key is written and only some are kept, because a branch would be mispredicted.
        let mut keys = Slab::<[u32; 2]>::new(positions.len()).map_err(no_memory())?;
        let (keys, mut len) = (&mut *keys, 0);
        for position in positions {
            let bbox = bbox_at(position);
            keys[len] = [position, key_of(&frame, corner_of(bbox))];
            len += usize::from(wanted(&bbox));
        }
        let mut corners = Slab::new(len).map_err(no_memory())?;
        let corner = |&[position, key]: &[u32; 2]| Corner {
            xy: corner_of(bbox_at(position)),
            position,
            key,
        };
        let bits = u32::BITS - FIRST_DIGIT_BITS..u32::BITS;
        radix_pass(&keys[..len], |&[_, key]| key, bits, corner, &mut corners);
        Ok(Self(corners))
    }

    /// Returns the number of boxes.
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// Runs `work` on all threads for groups of up to `max_len` corners. No group is empty, and
    /// each is nearly in the order of the curve.
    pub(crate) fn for_each_group(mut self, max_len: usize, work: &GroupWork<'_>) -> Flow {
        divide(&mut self.0, u32::BITS - FIRST_DIGIT_BITS, max_len, work)
    }
}

type GroupWork<'a> = dyn Fn(&[Corner]) -> Flow + Sync + 'a;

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
        let frame = square_frame(corners.iter().map(|corner| corner.xy));
        corners.iter_mut().for_each(|corner| corner.key = key_of(&frame, corner.xy));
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
    radix_pass(&unsorted, |corner| corner.key, start..end, |&corner| corner, corners);
    Some(start)
}

/// Fills `to` with a corner for each item of `from`, in the order of some `bits` of their keys.
#[inline(always)]
fn radix_pass<T>(
    from: &[T],
    key: impl Fn(&T) -> u32,
    bits: Range<u32>,
    corner: impl Fn(&T) -> Corner,
    to: &mut [Corner],
) {
    // This first counts each digit, and then becomes the next output position for each digit.
    let mut next = vec![0_u32; 1 << bits.len()];
    let mask = next.len() - 1;
    let digit = |item: &T| (key(item) >> bits.start) as usize & mask;
    from.iter().for_each(|item| next[digit(item)] += 1);
    let mut start = 0;
    for count in &mut next {
        start += std::mem::replace(count, start);
    }
    for item in from {
        let at = &mut next[digit(item)];
        to[*at as usize] = corner(item);
        *at += 1;
    }
}

/// Returns a frame that covers `points`. Both scales have the same factor, so cells are square.
fn square_frame(points: impl Iterator<Item = Xy>) -> Frame {
    let [xmin, ymin, xmax, ymax] = points.fold(EMPTY, |all, [x, y]| union(all, [x, y, x, y]));
    let scales = [Scale::spanning(xmin, xmax), Scale::spanning(ymin, ymax)];
    let factor = scales[0].factor.get().min(scales[1].factor.get()).into();
    Frame(scales.map(|scale| Scale { factor, ..scale }))
}

/// Interleaves the bits of a point's two sketches.
#[inline(always)]
fn key_of(Frame([x_scale, y_scale]): &Frame, [x, y]: Xy) -> u32 {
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
    spread(x_scale.sketch(x)) | spread(y_scale.sketch(y)) << 1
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
        let flow = ZOrder::new(0..points.len() as u32, bbox_at, |_| true).and_then(|order| {
            order.for_each_group(100, &|group| {
                assert!((1..=100).contains(&group.len()));
                assert!(group.iter().all(|it| it.xy == points[it.position as usize]));
                groups.lock().unwrap().push(Vec::from_iter(group.iter().map(|it| it.position)));
                Ok(())
            })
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

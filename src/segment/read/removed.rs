//! The set of a segment's objects that the log has deleted or replaced.
//!
//! The set is a bitmap with one bit for each home. It stores running counts beside the bits, so
//! that a query can count the removed objects in a range without visiting them. It is divided into
//! copy-on-write parts, so that successive snapshots share most of it.

use std::ops::Range;
use std::sync::Arc;

use crate::simd::{LANES, first_lanes, lanes, prefetch_item};

/// The number of words in a part. A part takes 8 KiB, and is the unit that a change copies.
const WORDS_PER_PART: usize = 1024;

/// The bits of [`LANES`] consecutive homes.
#[derive(Clone, Copy, Default)]
struct BitmapWord {
    bits: u32,
    /// The number of bits that are set in the earlier words of the same part.
    ones_before: u32,
}

/// A piece of the bitmap. Clones of the set share its words until one of them changes a bit here.
#[derive(Clone)]
struct BitmapPart {
    words: Arc<[BitmapWord; WORDS_PER_PART]>,
    /// The number of bits that are set in all earlier parts.
    ones_before: usize,
}

/// A set of homes that can count its members in any range in constant time.
///
/// Clones share their unchanged parts, so a new snapshot needs memory mainly for the parts that its
/// own removals touch.
#[derive(Clone)]
pub(crate) struct Removed {
    parts: Box<[BitmapPart]>,
    /// The number of homes in the set.
    len: usize,
}

impl Removed {
    /// Returns an empty set with room for the homes `0..homes`.
    pub(super) fn empty(homes: usize) -> Self {
        let part =
            BitmapPart { words: Arc::new([BitmapWord::default(); WORDS_PER_PART]), ones_before: 0 };
        Self { parts: vec![part; homes.div_ceil(WORDS_PER_PART * LANES)].into(), len: 0 }
    }

    /// Returns the set whose bitmap is these masks of [`LANES`] homes each.
    pub(super) fn of_masks(mut masks: impl ExactSizeIterator<Item = u32>) -> Self {
        let mut set = Self::empty(masks.len() * LANES);
        let mut word = |_| BitmapWord { bits: masks.next().unwrap_or(0), ones_before: 0 };
        set.replace_parts(std::iter::repeat_with(|| {
            Some(Box::new(std::array::from_fn(&mut word)))
        }));
        set
    }

    /// Adds homes to the set and updates the running counts. Each home must be within the range
    /// that the set was created for.
    pub(super) fn extend(&mut self, homes: &[u32]) {
        let mut changed = vec![None::<Box<[BitmapWord; WORDS_PER_PART]>>; self.parts.len()];
        for &home in homes {
            let (word, lane) = (home as usize / LANES, home as usize % LANES);
            let words = changed[word / WORDS_PER_PART]
                .get_or_insert_with(|| Box::new(*self.parts[word / WORDS_PER_PART].words));
            words[word % WORDS_PER_PART].bits |= 1 << lane;
        }
        self.replace_parts(changed.into_iter());
    }

    /// Replaces the bits of each part for which `changed` has new ones, and counts all bits again.
    fn replace_parts(
        &mut self,
        changed: impl Iterator<Item = Option<Box<[BitmapWord; WORDS_PER_PART]>>>,
    ) {
        self.len = 0;
        for (part, changed) in self.parts.iter_mut().zip(changed) {
            if let Some(mut words) = changed {
                words.iter_mut().fold(0, |ones_before, word| {
                    word.ones_before = ones_before;
                    ones_before + word.bits.count_ones()
                });
                part.words = words.into();
            }
            part.ones_before = self.len;
            let last = part.words[WORDS_PER_PART - 1];
            self.len += (last.ones_before + last.bits.count_ones()) as usize;
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(crate) fn contains(&self, home: usize) -> bool {
        self.bits(home / LANES) >> (home % LANES) & 1 != 0
    }

    /// Returns a mask of [`LANES`] bits, in which bit `n` is set if the home `first + n` is in the
    /// set.
    #[inline(always)]
    pub(crate) fn mask(&self, first: usize) -> u32 {
        let (low, high) = (self.bits(first / LANES), self.bits(first / LANES + 1));
        ((u64::from(high) << LANES | u64::from(low)) >> (first % LANES)) as u32
    }

    /// Returns how many of `homes` are in the set.
    #[inline(always)]
    pub(crate) fn count_in(&self, homes: &Range<usize>) -> usize {
        self.count_below(homes.end) - self.count_below(homes.start)
    }

    /// Returns the members of the set that lie in `homes`, in ascending order.
    #[inline(always)]
    pub(crate) fn within(&self, homes: &Range<usize>) -> impl Iterator<Item = usize> {
        let end = homes.end;
        homes.clone().step_by(LANES).flat_map(move |first| {
            lanes(self.mask(first) & first_lanes(end - first)).map(move |lane| first + lane)
        })
    }

    /// Prefetches the word that contains the bit of `home`.
    #[inline(always)]
    pub(crate) fn prefetch(&self, home: usize) {
        if let Some(part) = self.parts.get(home / LANES / WORDS_PER_PART) {
            prefetch_item(&part.words[..], home / LANES % WORDS_PER_PART);
        }
    }

    /// Returns the bits of a word, or 0 for a word past the end of the bitmap.
    #[inline(always)]
    fn bits(&self, word: usize) -> u32 {
        self.parts
            .get(word / WORDS_PER_PART)
            .map_or(0, |part| part.words[word % WORDS_PER_PART].bits)
    }

    /// Returns the number of members that are less than `home`.
    #[inline(always)]
    fn count_below(&self, home: usize) -> usize {
        self.parts.get(home / LANES / WORDS_PER_PART).map_or(self.len, |part| {
            let BitmapWord { bits, ones_before } = part.words[home / LANES % WORDS_PER_PART];
            part.ones_before
                + (ones_before + (bits & !(u32::MAX << (home % LANES))).count_ones()) as usize
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn agrees_with_a_btree_set_and_does_not_change_its_clones() {
        const HOMES: usize = 3 * WORDS_PER_PART * LANES;
        let mut random = fastrand::Rng::with_seed(1);
        let mut states = vec![(Removed::empty(HOMES), BTreeSet::new())];
        for count in [1, 3, 2000, 60_000] {
            let homes: Vec<u32> = (0..count).map(|_| random.u32(..HOMES as u32)).collect();
            let (mut removed, mut expected) = states[states.len() - 1].clone();
            removed.extend(&homes);
            expected.extend(homes.iter().map(|&home| home as usize));
            states.push((removed, expected));
        }
        for (removed, expected) in states {
            assert_eq!(removed.len(), expected.len());
            for _ in 0..300 {
                let start = random.usize(..4) * WORDS_PER_PART * LANES + random.usize(..80);
                let homes =
                    start.saturating_sub(40)..start + (random.usize(..HOMES) >> random.u32(..16));
                let found: Vec<_> = removed.within(&homes).collect();
                assert!(found.iter().eq(expected.range(homes.clone())));
                assert_eq!(removed.count_in(&homes), found.len());
                assert_eq!(removed.contains(start), expected.contains(&start));
            }
        }
    }
}

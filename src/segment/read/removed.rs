//! The homes of a segment whose objects have been deleted or replaced.

use std::ops::Range;
use std::sync::Arc;

use crate::simd::{LANES, first_lanes, lanes, prefetch_item};

/// The words of a part, which is what a change copies: 8 KiB.
const WORDS: usize = 1024;

/// [`LANES`] homes.
#[derive(Clone, Copy, Default)]
struct Word {
    bits: u32,
    /// The bits that are set in the earlier words of its part.
    before: u32,
}

#[derive(Clone)]
struct Part {
    words: Arc<[Word; WORDS]>,
    /// The bits that are set in the earlier parts.
    before: usize,
}

/// A set of homes that counts those of any range in constant time.
///
/// A clone shares the parts that neither changes, so a snapshot costs little more than its changes.
#[derive(Clone)]
pub(crate) struct Removed {
    parts: Box<[Part]>,
    len: usize,
}

impl Removed {
    /// None of so many homes.
    pub(super) fn none_of(homes: usize) -> Self {
        let empty = Part { words: Arc::new([Word::default(); WORDS]), before: 0 };
        Self { parts: vec![empty; homes.div_ceil(WORDS * LANES)].into(), len: 0 }
    }

    /// Adds homes, each below the number that the set was made for.
    pub(super) fn extend(&mut self, homes: &[u32]) {
        let mut changed = vec![None::<Box<[Word; WORDS]>>; self.parts.len()];
        for &home in homes {
            let (word, lane) = (home as usize / LANES, home as usize % LANES);
            let words = changed[word / WORDS]
                .get_or_insert_with(|| Box::new(*self.parts[word / WORDS].words));
            words[word % WORDS].bits |= 1 << lane;
        }
        self.len = 0;
        for (part, changed) in self.parts.iter_mut().zip(changed) {
            if let Some(mut words) = changed {
                words.iter_mut().fold(0, |before, word| {
                    word.before = before;
                    before + word.bits.count_ones()
                });
                part.words = words.into();
            }
            part.before = self.len;
            let last = part.words[WORDS - 1];
            self.len += (last.before + last.bits.count_ones()) as usize;
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(crate) fn contains(&self, home: usize) -> bool {
        self.bits(home / LANES) >> (home % LANES) & 1 != 0
    }

    /// A bit for each of the [`LANES`] homes from `first` on.
    #[inline(always)]
    pub(crate) fn mask(&self, first: usize) -> u32 {
        let (low, high) = (self.bits(first / LANES), self.bits(first / LANES + 1));
        ((u64::from(high) << LANES | u64::from(low)) >> (first % LANES)) as u32
    }

    #[inline(always)]
    pub(crate) fn count_in(&self, homes: &Range<usize>) -> usize {
        self.count_below(homes.end) - self.count_below(homes.start)
    }

    /// Those that lie in `homes`, in order.
    #[inline(always)]
    pub(crate) fn within(&self, homes: &Range<usize>) -> impl Iterator<Item = usize> {
        let end = homes.end;
        homes.clone().step_by(LANES).flat_map(move |first| {
            lanes(self.mask(first) & first_lanes(end - first)).map(move |lane| first + lane)
        })
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, home: usize) {
        if let Some(part) = self.parts.get(home / LANES / WORDS) {
            prefetch_item(&part.words[..], home / LANES % WORDS);
        }
    }

    #[inline(always)]
    fn bits(&self, word: usize) -> u32 {
        self.parts.get(word / WORDS).map_or(0, |part| part.words[word % WORDS].bits)
    }

    #[inline(always)]
    fn count_below(&self, home: usize) -> usize {
        self.parts.get(home / LANES / WORDS).map_or(self.len, |part| {
            let Word { bits, before } = part.words[home / LANES % WORDS];
            part.before + (before + (bits & !(u32::MAX << (home % LANES))).count_ones()) as usize
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn agrees_with_a_plain_set_and_leaves_its_clones_alone() {
        const HOMES: usize = 3 * WORDS * LANES;
        let mut random = fastrand::Rng::with_seed(1);
        let mut states = vec![(Removed::none_of(HOMES), BTreeSet::new())];
        for count in [1, 3, 2000, 60_000] {
            let homes: Vec<u32> = (0..count).map(|_| random.u32(..HOMES as u32)).collect();
            let (mut removed, mut plain) = states[states.len() - 1].clone();
            removed.extend(&homes);
            plain.extend(homes.iter().map(|&home| home as usize));
            states.push((removed, plain));
        }
        for (removed, plain) in states {
            assert_eq!(removed.len(), plain.len());
            for _ in 0..300 {
                let start = random.usize(..4) * WORDS * LANES + random.usize(..80);
                let homes =
                    start.saturating_sub(40)..start + (random.usize(..HOMES) >> random.u32(..16));
                let found: Vec<_> = removed.within(&homes).collect();
                assert!(found.iter().eq(plain.range(homes.clone())));
                assert_eq!(removed.count_in(&homes), found.len());
                assert_eq!(removed.contains(start), plain.contains(&start));
            }
        }
    }
}

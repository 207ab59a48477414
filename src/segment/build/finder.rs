//! Finding the row of each of very many boxes.

use std::hint::select_unpredictable;

use twolayer_format::Scale;

use crate::segment::strides;

/// The bins for each row. With this many, even skewed data leaves few rows in any.
const BINS_PER_ROW: usize = 16;

/// A table over the rows of one grid, which leaves a step or two of a binary search.
pub(super) struct Finder {
    scale: Scale,
    /// A bin is a sketch without this many of its bits.
    shift: u32,
    /// For each bin, the last row that starts in an earlier one, or else the first.
    firsts: Vec<u32>,
    /// The most rows that a bin meets.
    most: usize,
}

impl Finder {
    /// `lows` are the rows' low edges.
    pub(super) fn new(lows: &[f64]) -> Self {
        let cuts = &lows[1..];
        let [low, high] = [cuts.first(), cuts.last()].map(|cut| cut.copied().unwrap_or_default());
        let bins = (BINS_PER_ROW * lows.len()).next_power_of_two().min(1 << u16::BITS);
        let (scale, shift) = (Scale::spanning(low, high), u16::BITS - bins.ilog2());
        let mut firsts = vec![0; bins];
        cuts.iter().for_each(|&cut| firsts[usize::from(scale.sketch(cut) >> shift)] += 1);
        let (most, mut earlier) = (firsts.iter().fold(0, |most, &cuts| most.max(cuts)), 0);
        for first in &mut firsts {
            earlier += std::mem::replace(first, earlier);
        }
        Self { scale, shift, firsts, most: most as usize + 1 }
    }

    /// The position among the same `lows` of the row that holds `y`.
    #[inline(always)]
    pub(super) fn row_of(&self, lows: &[f64], y: f64) -> usize {
        let first = self.firsts[usize::from(self.scale.sketch(y) >> self.shift)] as usize;
        strides(self.most).fold(first, |found, stride| {
            let next = (found + stride).min(lows.len() - 1);
            select_unpredictable(lows[next] <= y, next, found)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_plain_search_however_the_cuts_lie() {
        let mut rng = fastrand::Rng::with_seed(1);
        for rows in (0..200).chain([70_000]) {
            let exponent = rng.i32(1..1000);
            let mut value = || (rng.f64() - 0.5) * 2_f64.powi(rng.i32(-exponent..exponent));
            let mut lows = Vec::from_iter((0..rows).map(|_| value()).chain([f64::NEG_INFINITY]));
            lows.sort_by(f64::total_cmp);
            let finder = Finder::new(&lows);
            let near_cuts = lows[1..].iter().flat_map(|&cut| [cut.next_down(), cut]);
            for y in near_cuts.chain([f64::MIN, f64::MAX]) {
                assert_eq!(finder.row_of(&lows, y), lows.partition_point(|&low| low <= y) - 1);
            }
        }
    }
}

//! [`RowFinder`]: a fast look-up of the row that contains a y coordinate, which a build needs once
//! for every box.

use std::hint::select_unpredictable;

use twolayer_format::Scale;

use crate::segment::strides;

/// The number of bins for each row. With this many, a bin overlaps few rows even for skewed data.
const BINS_PER_ROW: usize = 16;

/// A look-up table for the rows of one grid.
///
/// It divides the y range of the cuts into equal bins. A coordinate's bin narrows the search to a
/// few rows, and one or two steps of a binary search do the rest.
pub(super) struct RowFinder {
    /// Quantises a y coordinate to 16 bits.
    scale: Scale,
    /// Shifting a quantised coordinate right by this many bits gives its bin.
    shift: u32,
    /// For each bin, the row at which the search starts: the last row that starts in an earlier
    /// bin, or row 0 if there is none.
    first_rows: Vec<u32>,
    /// The maximum number of rows that overlap one bin.
    max_rows_per_bin: usize,
}

impl RowFinder {
    /// Builds the table. `lows` has the bottom edge of each row, starting with −∞.
    pub(super) fn new(lows: &[f64]) -> Self {
        let cuts = &lows[1..];
        let [low, high] = [cuts.first(), cuts.last()].map(|cut| cut.copied().unwrap_or_default());
        let bins = (BINS_PER_ROW * lows.len()).next_power_of_two().min(1 << u16::BITS);
        let (scale, shift) = (Scale::spanning(low, high), u16::BITS - bins.ilog2());
        // Count the cuts in each bin, and then turn the counts into prefix sums.
        let mut first_rows = vec![0; bins];
        cuts.iter().for_each(|&cut| first_rows[usize::from(scale.sketch(cut) >> shift)] += 1);
        let (max_cuts, mut earlier) = (first_rows.iter().fold(0, |max, &cuts| max.max(cuts)), 0);
        for first in &mut first_rows {
            earlier += std::mem::replace(first, earlier);
        }
        Self { scale, shift, first_rows, max_rows_per_bin: max_cuts as usize + 1 }
    }

    /// Returns the position of the row that contains `y`. `lows` must be the list that the table
    /// was built from.
    #[inline(always)]
    pub(super) fn row_of(&self, lows: &[f64], y: f64) -> usize {
        let first = self.first_rows[usize::from(self.scale.sketch(y) >> self.shift)] as usize;
        strides(self.max_rows_per_bin).fold(first, |found, stride| {
            let next = (found + stride).min(lows.len() - 1);
            select_unpredictable(lows[next] <= y, next, found)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_binary_search_for_any_spacing_of_cuts() {
        let mut rng = fastrand::Rng::with_seed(1);
        for rows in (0..200).chain([70_000]) {
            let exponent = rng.i32(1..1000);
            let mut value = || (rng.f64() - 0.5) * 2_f64.powi(rng.i32(-exponent..exponent));
            let mut lows = Vec::from_iter((0..rows).map(|_| value()).chain([f64::NEG_INFINITY]));
            lows.sort_by(f64::total_cmp);
            let finder = RowFinder::new(&lows);
            let near_cuts = lows[1..].iter().flat_map(|&cut| [cut.next_down(), cut]);
            for y in near_cuts.chain([f64::MIN, f64::MAX]) {
                assert_eq!(finder.row_of(&lows, y), lows.partition_point(|&low| low <= y) - 1);
            }
        }
    }
}

//! Sorting queries by the tiles that they fall in, so that consecutive queries share cached data.

use rayon::prelude::*;

use crate::geometry::bbox::Xy;
use crate::segment::{Grid, ReadResult, Segment};
use crate::sort::ordered_bits;

/// Returns the numbers below `count`, sorted by the row and then the x of `point_of(number)`.
pub(crate) fn order_by_tile(
    segment: &Segment,
    count: usize,
    point_of: impl Fn(usize) -> Xy + Sync,
) -> ReadResult<Vec<usize>> {
    let Some(grid) = segment.grids().next() else { return Ok((0..count).collect()) };
    let rows = grid.rows()?;
    // Single words sort fastest. So each key packs the row, the leading bits of x, and the number.
    let bits = |limit: usize| usize::BITS - limit.leading_zeros();
    let (row_bits, number_bits) = (bits(rows.len()).max(1), bits(count));
    let number_mask = (1 << number_bits) - 1;
    let key = |number: usize| {
        let [x, y] = point_of(number);
        let row = Grid::rows_intersecting(rows, y, y).start;
        let place = row << (usize::BITS - row_bits) | ordered_bits(x) as usize >> row_bits;
        place & !number_mask | number
    };
    let mut keys: Vec<usize> = (0..count).into_par_iter().map(key).collect();
    keys.par_sort_unstable();
    keys.iter_mut().for_each(|key| *key &= number_mask);
    Ok(keys)
}

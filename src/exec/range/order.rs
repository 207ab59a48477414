//! Putting queries in the order of their tiles, so that neighbours share what is in the cache.

use rayon::prelude::*;

use crate::segment::{Grid, ReadResult, Segment};

/// The numbers below `count`, sorted by the row and then the x of their places.
pub(crate) fn order_by_tile(
    segment: &Segment,
    count: usize,
    place: impl Fn(usize) -> [f64; 2] + Sync,
) -> ReadResult<Vec<usize>> {
    let Some(grid) = segment.grids().next() else { return Ok((0..count).collect()) };
    let rows = grid.rows()?;
    // One word sorts faster than two, so the number takes the place of the last bits of x.
    let bits = |limit: usize| usize::BITS - limit.leading_zeros();
    let (row_bits, number_bits) = (bits(rows.len()).max(1), bits(count));
    let numbers = (1 << number_bits) - 1;
    let key = |number: usize| {
        let [x, y] = place(number);
        let row = Grid::rows_intersecting(rows, y, y).start;
        (row << (usize::BITS - row_bits) | crate::sort::ordered_bits(x) as usize >> row_bits)
            & !numbers
            | number
    };
    let mut keys: Vec<usize> = (0..count).into_par_iter().map(key).collect();
    keys.par_sort_unstable();
    keys.iter_mut().for_each(|key| *key &= numbers);
    Ok(keys)
}

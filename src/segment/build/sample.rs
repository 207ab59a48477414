//! Choosing a sample of objects before their number is known.
//!
//! Each position in the input has a ticket, and the sample is the objects whose tickets are below a
//! bar. The bar only falls as more objects come, so what passed it earlier includes the sample.

use rayon::prelude::*;

use super::chunk::Chunk;
use crate::geometry::bbox::BBox;

/// The sample has about this many boxes for each √n, which is some hundreds for each row.
const FACTOR: f64 = 24.0;
/// 2⁶⁴ over the golden ratio. The low ones among its multiples are spread evenly.
const STRIDE: u64 = 0x9E37_79B9_7F4A_7C15;

/// The greatest ticket in the sample of so many objects.
pub(super) fn bar(objects: usize) -> u64 {
    (FACTOR / (objects as f64).sqrt() * u64::MAX as f64) as u64
}

/// Those of `boxes`, the first of which has the position `first`, that pass; with their tickets.
pub(super) fn passing(
    boxes: &[BBox],
    first: usize,
    bar: u64,
) -> impl Iterator<Item = (&BBox, u64)> {
    let tickets = (first as u64..).map(|position| position.wrapping_mul(STRIDE));
    boxes.iter().zip(tickets).filter(move |&(_, ticket)| ticket <= bar)
}

/// The sample of all the objects.
pub(super) fn of_chunks(chunks: &[Chunk]) -> Vec<BBox> {
    let mut objects = 0;
    let mut place = |len: usize| {
        objects += len;
        objects - len
    };
    let placed: Vec<_> = chunks.iter().map(|it| (it.boxes(), place(it.boxes().len()))).collect();
    let passed = |(boxes, first)| passing(boxes, first, bar(objects)).map(|(&bbox, _)| bbox);
    placed.into_par_iter().flat_map_iter(passed).collect()
}

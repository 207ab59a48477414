//! Sampling the boxes before their number is known.
//!
//! Each position in the input has a fixed hash. The sample consists of the objects whose hashes are
//! at or below a threshold, which depends only on the number of objects and falls as that number
//! grows. A spilled run can therefore save the objects that pass the threshold at the time of
//! writing, and they are certain to include the run's part of the final sample.

use rayon::prelude::*;

use super::chunk::Chunk;
use crate::geometry::bbox::BBox;

/// The sample of n objects has about this many times √n boxes. That is a few hundred for each row.
const SAMPLE_FACTOR: f64 = 24.0;
/// The multiplier that hashes a position: 2⁶⁴ divided by the golden ratio. With it, the positions
/// that have low hashes are spread evenly over the input.
const HASH_MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;

/// Returns the maximum hash that is included in the sample of this many objects.
pub(super) fn threshold(objects: usize) -> u64 {
    (SAMPLE_FACTOR / (objects as f64).sqrt() * u64::MAX as f64) as u64
}

/// Returns the boxes whose hashes are at or below `threshold`, each with its hash. `first` is the
/// position of `boxes[0]` in the whole input.
pub(super) fn candidates(
    boxes: &[BBox],
    first: usize,
    threshold: u64,
) -> impl Iterator<Item = (&BBox, u64)> {
    let hashes = (first as u64..).map(|position| position.wrapping_mul(HASH_MULTIPLIER));
    boxes.iter().zip(hashes).filter(move |&(_, hash)| hash <= threshold)
}

/// Returns the sample of an input that consists of exactly these chunks.
pub(super) fn of_chunks(chunks: &[Chunk]) -> Vec<BBox> {
    let mut objects = 0;
    let mut first_position = |len: usize| {
        objects += len;
        objects - len
    };
    let positioned: Vec<_> =
        chunks.iter().map(|it| (it.boxes(), first_position(it.boxes().len()))).collect();
    let sample_chunk =
        |(boxes, first)| candidates(boxes, first, threshold(objects)).map(|(&bbox, _)| bbox);
    positioned.into_par_iter().flat_map_iter(sample_chunk).collect()
}

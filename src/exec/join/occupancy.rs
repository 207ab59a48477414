//! A bitmap of the places that the build side reaches.
//!
//! Where a small side is sparse, as buildings are, most objects of a large slice are near nothing.
//! One look-up in this bitmap drops such an object before it is sorted into a group.

use crate::simd::Sketch;

/// The number of cells along each axis. The bitmap then takes half a megabyte.
const CELLS: usize = 2048;
const WORDS_PER_ROW: usize = CELLS / u64::BITS as usize;

/// An even grid over the sketches of one frame, with a bit for each cell that some box intersects.
pub(super) struct Occupancy {
    rows: Vec<[u64; WORDS_PER_ROW]>,
}

impl Occupancy {
    /// Marks the cells of `boxes`. Gives up and returns `None` if that would set more than
    /// `max_words` words, as many large boxes would.
    pub(super) fn new(boxes: impl Iterator<Item = Sketch>, mut max_words: usize) -> Option<Self> {
        let mut bitmap = Self { rows: vec![[0; WORDS_PER_ROW]; CELLS] };
        for bbox in boxes {
            let [left, bottom, right, top] = cells(bbox);
            for word in left / 64..=right / 64 {
                let from_left = u64::MAX << left.saturating_sub(64 * word);
                let to_right = u64::MAX >> (64 * word + 63).saturating_sub(right);
                let rows = bitmap.rows.get_mut(bottom..=top)?;
                max_words = max_words.checked_sub(rows.len())?;
                rows.iter_mut().for_each(|row| row[word] |= from_left & to_right);
            }
        }
        Some(bitmap)
    }

    /// Returns `false` if `bbox` certainly intersects none of the boxes.
    #[inline(always)]
    pub(super) fn may_intersect(&self, bbox: Sketch) -> bool {
        let [left, bottom, right, top] = cells(bbox);
        let is_marked = self.rows[bottom][left / 64] >> (left % 64) & 1 != 0;
        is_marked | (left != right) | (bottom != top)
    }
}

/// Returns the first column, the first row, the last column and the last row of a box.
#[inline(always)]
fn cells([xmin, ymin, xmax, ymax]: Sketch) -> [usize; 4] {
    let cell = |sketch: u16| usize::from(sketch) / ((1 << u16::BITS) / CELLS);
    [cell(xmin), cell(ymin), cell(xmax), cell(ymax)]
}

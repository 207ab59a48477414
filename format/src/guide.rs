//! A tile's guide: a small skip index over its class A entries, which are sorted by xmin.
//!
//! The guide describes the entries at twelve evenly spaced positions, called *posts*. It stores x
//! coordinates as *marks*, which are coordinates quantised to 8 bits. From the marks, a query can
//! tell which entries lie entirely to the left or right of its window, and skip them.
//!
//! The guide is stored in the tile's directory record. A reader therefore knows which cache lines
//! of the tile's block it needs before it fetches any of them.

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::{F32, Scale};

/// The number of posts, which are the positions in run A that a guide describes.
pub const POSTS: usize = 12;

/// A skip index over a tile's class A entries (run A).
///
/// It describes [`POSTS`] evenly spaced positions in the run, called posts. For each post it stores
/// two marks, which are x coordinates quantised to 8 bits in a way that preserves their order.
///
/// ```
/// use twolayer_format::Guide;
///
/// let run = Vec::from_iter((0..130).map(f64::from).map(|x| [x, 0.0, x + 1.0, 1.0]));
/// let guide = Guide::of(&run);
///
/// // A window that ends at x = 35 can skip every entry from the first post that starts after it.
/// let post = 1 + guide.starts.partition_point(|&start| start <= guide.mark(35.0));
/// assert_eq!(Guide::position(post, run.len()), 40);
/// ```
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Guide {
    /// The origin of the [`Scale`] from which marks are computed.
    pub origin: F32,
    /// The factor of the [`Scale`] from which marks are computed.
    pub factor: F32,
    /// For each post, the mark of the xmin of the entry at that post.
    pub starts: [u8; POSTS],
    /// For each post, the maximum mark of xmax among the entries before it, or 0 if there are none.
    pub reaches: [u8; POSTS],
}

impl Guide {
    /// Builds the guide for a run of boxes that are sorted by xmin. This takes linear time.
    #[inline(always)]
    pub fn of(run: &[[f64; 4]]) -> Self {
        let mut guide = Self::new_zeroed();
        if !run.is_empty() {
            // The scale spans the first post to the last, instead of the whole run. An outlier at
            // either end would otherwise give all the posts the same mark.
            let [first, last] = [1, POSTS].map(|post| run[Self::position(post, run.len())][0]);
            let margin = last / 8.0 - first / 8.0;
            let origin = ((first - margin) as f32).next_down().clamp(f32::MIN, f32::MAX);
            let width = last + margin - f64::from(origin);
            guide.origin = origin.into();
            guide.factor = ((65535.0 / width) as f32).clamp(0.0, f32::MAX).into();
        }
        guide.marked(run.len(), |position| [run[position][0], run[position][2]])
    }

    /// Returns this guide with its scale unchanged, and its marks recomputed for a run of `len`
    /// entries. `span` returns the xmin and xmax of the entry at a position.
    #[inline(always)]
    pub fn marked(mut self, len: usize, span: impl Fn(usize) -> [f64; 2]) -> Self {
        let mut reach = f64::NEG_INFINITY;
        for post in (0..POSTS).filter(|_| len > 0) {
            let [previous, current] = [post, post + 1].map(|post| Self::position(post, len));
            reach = (previous..current)
                .map(|position| span(position)[1])
                .fold(reach, |max, x| if x > max { x } else { max });
            (self.starts[post], self.reaches[post]) =
                (self.mark(span(current)[0]), self.mark(reach));
        }
        self
    }

    /// Returns the position of a post in a run of `len` entries. Posts are numbered from 1 to
    /// [`POSTS`]. Post 0 stands for the start of the run, and post `POSTS + 1` for its end.
    #[inline(always)]
    pub fn position(post: usize, len: usize) -> usize {
        post * len / (POSTS + 1)
    }

    /// Returns the scale from which the marks are computed.
    #[inline(always)]
    pub fn scale(&self) -> Scale {
        let widen = |value: F32| f64::from(value.get()).into();
        Scale { origin: widen(self.origin), factor: widen(self.factor) }
    }

    /// Returns the mark of an x coordinate, which may be infinite. It is the high byte of the
    /// coordinate's sketch.
    #[inline(always)]
    pub fn mark(&self, x: f64) -> u8 {
        (self.scale().sketch(x) >> 8) as u8
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_run_gets_a_scale_that_keeps_order() {
        let values =
            [f64::MIN, -1e39, -1.0, -5e-324, 0.0, 1e-300, 1.0, 1.0 + 1e-15, 1e39, f64::MAX];
        for (number, &low) in values.iter().enumerate() {
            for &high in &values[number..] {
                let guide = Guide::of(&[[low; 4], [high; 4]]);
                assert!(guide.scale().is_valid(), "{low} to {high}");
            }
        }
    }

    #[test]
    fn an_outlier_does_not_collapse_the_marks() {
        let mut run = Vec::from_iter((0..260).map(|x| [f64::from(x); 4]));
        run.push([1e300; 4]);
        let guide = Guide::of(&run);
        assert!(guide.starts.is_sorted_by(|low, high| low + 10 < *high), "{guide:?}");
    }
}

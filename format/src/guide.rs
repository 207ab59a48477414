//! A tile's guide: where along its run A the entries of a range in x lie.
//!
//! It is in the directory, so a reader knows which few lines of a block it needs before it has
//! fetched any.

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::{F32, Scale};

/// The places at which a guide divides its run.
pub const POSTS: usize = 12;

/// Coordinates at each of the posts of a run, as marks: sketches of eight bits.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Guide {
    /// As in a [`Scale`].
    pub origin: F32,
    /// As in a [`Scale`].
    pub factor: F32,
    /// The mark of the xmin of the entry at each post.
    pub starts: [u8; POSTS],
    /// The greatest mark of an xmax before each post, or 0 if no entry is before it.
    pub reaches: [u8; POSTS],
}

impl Guide {
    /// The guide to a run of these boxes.
    #[inline(always)]
    pub fn of(run: &[[f64; 4]]) -> Self {
        let mut guide = Self::new_zeroed();
        if !run.is_empty() {
            // The marks are spent between the posts, so no outlier takes them all.
            let [first, last] = [1, POSTS].map(|post| run[Self::position(post, run.len())][0]);
            let margin = last / 8.0 - first / 8.0;
            let origin = ((first - margin) as f32).next_down().clamp(f32::MIN, f32::MAX);
            let width = last + margin - f64::from(origin);
            guide.origin = origin.into();
            guide.factor = ((65535.0 / width) as f32).clamp(0.0, f32::MAX).into();
        }
        guide.marked(run.len(), |position| [run[position][0], run[position][2]])
    }

    /// The guide with the same scale to `len` entries, whose xmin and xmax `span` gives.
    #[inline(always)]
    pub fn marked(mut self, len: usize, span: impl Fn(usize) -> [f64; 2]) -> Self {
        let mut reach = f64::NEG_INFINITY;
        for post in (0..POSTS).filter(|_| len > 0) {
            let [previous, own] = [post, post + 1].map(|post| Self::position(post, len));
            reach = (previous..own)
                .map(|position| span(position)[1])
                .fold(reach, |most, x| if x > most { x } else { most });
            (self.starts[post], self.reaches[post]) = (self.mark(span(own)[0]), self.mark(reach));
        }
        self
    }

    /// The position of a post, from 1, in a run of `len` entries. Post 0 is the start of the run,
    /// and the one after the last is its end.
    #[inline(always)]
    pub fn position(post: usize, len: usize) -> usize {
        post * len / (POSTS + 1)
    }

    /// The scale of its marks.
    #[inline(always)]
    pub fn scale(&self) -> Scale {
        let widen = |value: F32| f64::from(value.get()).into();
        Scale { origin: widen(self.origin), factor: widen(self.factor) }
    }

    /// The mark of an x, which may be infinite.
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
    fn an_outlier_leaves_the_posts_apart() {
        let mut run = Vec::from_iter((0..260).map(|x| [f64::from(x); 4]));
        run.push([1e300; 4]);
        let guide = Guide::of(&run);
        assert!(guide.starts.is_sorted_by(|low, high| low + 10 < *high), "{guide:?}");
    }
}

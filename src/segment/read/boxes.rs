//! Reading the exact bounding boxes of a segment's objects.
//!
//! A box is stored as its two corners. If all the objects are points, only one corner of each is
//! stored. Reading that corner twice gives the box, so both layouts share one path with no branch.

use std::ops::Range;

use zerocopy::FromBytes;

use super::column::{BoxColumn, Corner};
use super::{Damage, ReadResult, Segment};
use crate::Rect;
use crate::geometry::bbox::BBox;
use crate::simd::prefetching;

/// The boxes of consecutive homes.
#[derive(Clone, Copy)]
pub(crate) struct StoredBoxes<'a> {
    corners: &'a [Corner],
    more_corners: usize,
}

impl StoredBoxes<'_> {
    #[inline(always)]
    pub(crate) fn len(self) -> usize {
        self.corners.len() >> self.more_corners
    }

    /// Returns the box at a position, which must be less than [`len`](Self::len).
    #[inline(always)]
    pub(crate) fn get(self, position: usize) -> BBox {
        let first = position << self.more_corners;
        let ([xmin, ymin], [xmax, ymax]) =
            (self.corners[first], self.corners[first + self.more_corners]);
        [xmin.get(), ymin.get(), xmax.get(), ymax.get()]
    }
}

/// Random access to a segment's boxes. It locates the section only once, so that a loop can keep
/// the section's address in registers.
#[derive(Clone, Copy)]
pub(crate) struct BoxesView<'a> {
    segment: &'a Segment,
    /// All the boxes. A box may be used only after its page has been verified.
    unchecked: StoredBoxes<'a>,
    /// The file offset of the first box.
    start: usize,
}

impl BoxesView<'_> {
    /// Works like [`Segment::bbox`].
    #[inline(always)]
    pub(crate) fn get(self, home: usize) -> ReadResult<BBox> {
        if home >= self.unchecked.len() {
            return Err(self.segment.boxes.corners.overrun());
        }
        // Sections are aligned, so both corners are in one page.
        let offset = self.start + (home << self.unchecked.more_corners) * size_of::<Corner>();
        self.segment.pages.check_at(offset).map(|()| self.unchecked.get(home))
    }
}

impl Segment {
    /// Returns the exact boxes of a range of homes.
    #[inline(always)]
    pub(crate) fn boxes(&self, homes: Range<usize>) -> ReadResult<StoredBoxes<'_>> {
        let corners = self.boxes.first_corner(homes.start)..self.boxes.first_corner(homes.end);
        let corners = self.slice(&self.boxes.corners, corners)?;
        Ok(StoredBoxes { corners, more_corners: self.boxes.more_corners })
    }

    /// Returns a view of the boxes, for a loop that reads many of them in random order.
    #[inline(always)]
    pub(crate) fn boxes_view(&self) -> BoxesView<'_> {
        let BoxColumn { ref corners, more_corners } = self.boxes;
        let bytes = &self.pages.unchecked()[corners.start..corners.offset(corners.len)];
        let unchecked = StoredBoxes {
            corners: FromBytes::ref_from_bytes(bytes).unwrap_or_default(),
            more_corners,
        };
        BoxesView { segment: self, unchecked, start: corners.start }
    }

    /// Returns the exact box of the object at `home`, without validating its coordinates.
    ///
    /// Use the result only in comparisons. A box that goes to the user must come from
    /// [`rect`](Self::rect).
    #[inline(always)]
    pub(crate) fn bbox(&self, home: usize) -> ReadResult<BBox> {
        self.boxes_view().get(home)
    }

    /// Appends the [`rect`](Self::rect) of each of some scattered homes to `rects`.
    pub(crate) fn gather_rects(
        &self,
        homes: impl Iterator<Item = usize> + Clone,
        rects: &mut Vec<Rect>,
    ) -> ReadResult<()> {
        prefetching(homes, |later| self.prefetch_box(later))
            .try_for_each(|home| self.rect(home).map(|rect| rects.push(rect)))
    }

    /// Returns the exact box of the object at `home`, and fails if it is inverted or not finite.
    #[inline]
    pub(crate) fn rect(&self, home: usize) -> ReadResult<Rect> {
        let offset = self.boxes.corners.offset(self.boxes.first_corner(home));
        Rect::storable(self.bbox(home)?)
            .map_err(|_| Damage { offset, detail: "a box is not finite, or is inverted" })
    }
}

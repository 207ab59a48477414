//! Reading attachments, which are the variable-length parts of an object: its shape, stored as WKB,
//! and its payload. An object that lacks one of them has an empty attachment of that kind.

use std::ops::Range;

use twolayer_format::{Attachment, MAX_ATTACHMENT, U64};

use super::column::{AttachmentColumns, Column};
use super::shape_cache::ShapeCache;
use super::{Damage, ReadResult, Segment};
use crate::geometry::encoding::wkb;

impl Segment {
    /// Returns whether any object has an attachment of this kind.
    #[inline(always)]
    pub(crate) fn has(&self, kind: Attachment) -> bool {
        self.attachments[kind as usize].ends.len > 0
    }

    /// Returns whether any object has a stored shape, as opposed to only a box.
    #[inline(always)]
    pub(crate) fn has_shapes(&self) -> bool {
        self.has(Attachment::Shape)
    }

    /// Returns the cache of this segment's prepared shapes, which all its clones share.
    pub(crate) fn shape_cache(&self) -> &ShapeCache {
        &self.shape_cache
    }

    /// Returns the position of an object's attachment within the section of its kind.
    #[inline]
    pub(crate) fn attached_range(&self, kind: Attachment, home: usize) -> ReadResult<Range<usize>> {
        let AttachmentColumns { ends, bytes } = &self.attachments[kind as usize];
        if ends.len == 0 {
            return Ok(0..0);
        }
        self.range_between(ends, home, bytes.len)
    }

    /// Returns the range of item `number` among `length` bytes of concatenated items, given the
    /// offset at which each item ends.
    #[inline]
    pub(super) fn range_between(
        &self,
        ends: &Column<U64>,
        number: usize,
        length: usize,
    ) -> ReadResult<Range<usize>> {
        let end_of = |number| self.item(ends, number).map(|end| end.get() as usize);
        let (start, end) = (number.checked_sub(1).map_or(Ok(0), end_of)?, end_of(number)?);
        let is_valid = start <= end && end <= length && end - start <= MAX_ATTACHMENT;
        if is_valid { Ok(start..end) } else { Err(ends.overrun()) }
    }

    /// Returns an object's attachment. A shape is not validated: for that, use
    /// [`checked_shape`](Self::checked_shape).
    pub(crate) fn attached(&self, kind: Attachment, home: usize) -> ReadResult<&[u8]> {
        self.attached_prefix(kind, home, MAX_ATTACHMENT)
    }

    /// Returns the first `max_bytes` bytes of an object's attachment, or all of it if it is
    /// shorter. Only the pages that contain those bytes are read and verified.
    pub(crate) fn attached_prefix(
        &self,
        kind: Attachment,
        home: usize,
        max_bytes: usize,
    ) -> ReadResult<&[u8]> {
        let Range { start, end } = self.attached_range(kind, home)?;
        self.slice(&self.attachments[kind as usize].bytes, start..end.min(start + max_bytes))
    }

    /// Returns an object's shape as WKB, after checking that it is well formed and that its
    /// bounding box equals the stored box. The result is empty if the object has no shape.
    pub(crate) fn checked_shape(&self, home: usize) -> ReadResult<&[u8]> {
        let bytes = self.attached(Attachment::Shape, home)?;
        let is_valid = bytes.is_empty() || wkb::is_stored_form_with_bbox(bytes, &self.bbox(home)?);
        if is_valid { Ok(bytes) } else { Err(self.bad_shape(home)) }
    }

    /// Returns the error for a malformed shape at `home`.
    #[cold]
    pub(crate) fn bad_shape(&self, home: usize) -> Damage {
        let start = self.attached_range(Attachment::Shape, home).map_or(0, |range| range.start);
        let offset = self.attachments[Attachment::Shape as usize].bytes.offset(start);
        Damage { offset, detail: "a shape is malformed, or does not have its object's box" }
    }
}

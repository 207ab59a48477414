//! The shapes and payloads of a segment.

use std::ops::Range;
use std::sync::Arc;

use twolayer_format::{Attachment, Header, MAX_ATTACHMENT, U64};

use super::columns::Column;
use super::shape_cache::ShapeCache;
use super::{Damage, ReadResult, Segment};

#[derive(Clone)]
pub(super) struct Attached {
    /// The ends and the bytes of each kind. Both are empty if no object has any.
    pub(super) columns: [(Column<U64>, Column<u8>); 2],
    cache: Arc<ShapeCache>,
}

impl Attached {
    pub(super) fn new(header: &Header) -> ReadResult<Self> {
        let [shapes, payloads] = Attachment::ALL.map(|kind| {
            let [ends, bytes] = kind.sections();
            let bytes = Column::new(header, bytes, None)?;
            let count = if bytes.len > 0 { header.objects.get() as usize } else { 0 };
            Ok((Column::new(header, ends, Some(count))?, bytes))
        });
        Ok(Self { columns: [shapes?, payloads?], cache: Arc::default() })
    }
}

impl Segment {
    /// Whether any object has bytes of this kind.
    #[inline(always)]
    pub(crate) fn has(&self, kind: Attachment) -> bool {
        self.attached.columns[kind as usize].0.len > 0
    }

    #[inline(always)]
    pub(crate) fn has_shapes(&self) -> bool {
        self.has(Attachment::Shape)
    }

    pub(crate) fn cache(&self) -> &ShapeCache {
        &self.attached.cache
    }

    /// Where an object's bytes lie in their section.
    #[inline]
    pub(crate) fn attached_range(&self, kind: Attachment, home: usize) -> ReadResult<Range<usize>> {
        let (ends, bytes) = &self.attached.columns[kind as usize];
        if ends.len == 0 {
            return Ok(0..0);
        }
        let end_of = |home| self.item(ends, home).map(|end| end.get() as usize);
        let (start, end) = (home.checked_sub(1).map_or(Ok(0), end_of)?, end_of(home)?);
        let fits = start <= end && end <= bytes.len && end - start <= MAX_ATTACHMENT;
        if fits { Ok(start..end) } else { Err(ends.overrun()) }
    }

    pub(crate) fn attached(&self, kind: Attachment, home: usize) -> ReadResult<&[u8]> {
        self.attached_start(kind, home, MAX_ATTACHMENT)
    }

    /// Up to so many of an object's bytes. The pages of the others are not checked.
    pub(crate) fn attached_start(
        &self,
        kind: Attachment,
        home: usize,
        most: usize,
    ) -> ReadResult<&[u8]> {
        let Range { start, end } = self.attached_range(kind, home)?;
        self.slice(&self.attached.columns[kind as usize].1, start..end.min(start + most))
    }

    /// An object's shape, once it is known to be well formed and to have the object's box.
    pub(crate) fn checked_shape(&self, home: usize) -> ReadResult<&[u8]> {
        let bytes = self.attached(Attachment::Shape, home)?;
        let fits =
            bytes.is_empty() || crate::geometry::encoding::wkb::fits(bytes, &self.bbox(home)?);
        if fits { Ok(bytes) } else { Err(self.bad_shape(home)) }
    }

    #[cold]
    pub(crate) fn bad_shape(&self, home: usize) -> Damage {
        let start = self.attached_range(Attachment::Shape, home).map_or(0, |range| range.start);
        let offset = self.attached.columns[Attachment::Shape as usize].1.offset(start);
        Damage { offset, detail: "a shape is malformed, or does not have its object's box" }
    }
}

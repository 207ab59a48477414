//! One side of an exact test, of which no more is read than the test needs.

use std::cell::OnceCell;
use std::sync::Arc;

use twolayer_format::Attachment;

use crate::error::BoxedResult;
use crate::geometry::bbox::{BBox, is_point};
use crate::geometry::encoding::wkb;
use crate::geometry::exact::Prepared;
use crate::segment::{Damage, Segment};
use crate::{Error, Geometry, Shape};

/// A geometry whose bounding box is known, and whose shape is read and prepared on first use.
pub(crate) struct Operand<'a> {
    /// The bounding box, which is finite.
    pub(crate) bbox: BBox,
    origin: Origin<'a>,
    prepared: OnceCell<Arc<Prepared>>,
}

/// Where an operand's shape comes from.
#[derive(Clone, Copy)]
enum Origin<'a> {
    /// The geometry is its bounding box.
    Box,
    /// The user passed the shape to the query.
    Given(&'a Shape),
    /// The object at this home of a segment. It may turn out to be stored without a shape.
    Stored(&'a Segment, usize),
    /// The operand was made from a shape that was already prepared.
    Prepared,
}

impl<'a> Operand<'a> {
    #[inline]
    fn new(bbox: BBox, origin: Origin<'a>) -> Self {
        let origin = if is_point(&bbox) { Origin::Box } else { origin };
        Self { bbox, origin, prepared: OnceCell::new() }
    }

    #[inline]
    pub(crate) fn of_box(bbox: BBox) -> Self {
        Self::new(bbox, Origin::Box)
    }

    /// The geometry of a query, which must be finite and not empty.
    #[inline]
    pub(crate) fn given(geometry: Geometry<'a>) -> Self {
        Self::new(geometry.bbox, geometry.shape.map_or(Origin::Box, Origin::Given))
    }

    pub(crate) fn of_prepared(prepared: Prepared) -> Self {
        let bbox = prepared.bounds();
        Self { bbox, origin: Origin::Prepared, prepared: Arc::new(prepared).into() }
    }

    /// The object at `home`. With `boxes_only`, its bounding box stands in for its shape.
    #[inline]
    pub(crate) fn stored(segment: &'a Segment, home: usize, boxes_only: bool) -> BoxedResult<Self> {
        let has_shape = segment.has_shapes() && !boxes_only;
        let origin = if has_shape { Origin::Stored(segment, home) } else { Origin::Box };
        Ok(Self::new(segment.rect(home).map_err(damaged(segment))?.0, origin))
    }

    /// Whether the geometry is known to be its bounding box, without reading from the file.
    #[inline]
    pub(crate) fn is_known_box(&self) -> bool {
        matches!(self.origin, Origin::Box)
    }

    /// Whether the geometry is its bounding box. For a stored object, this reads the length of its
    /// shape.
    #[inline]
    pub(crate) fn is_box(&self) -> BoxedResult<bool> {
        match self.origin {
            Origin::Stored(segment, home) => Ok(shape_size(segment, home)? == 0),
            _ => Ok(self.is_known_box()),
        }
    }

    /// Whether the first bytes of the shape show it to be connected. `false` proves nothing.
    pub(super) fn is_connected(&self) -> BoxedResult<bool> {
        match self.origin {
            Origin::Given(shape) => Ok(wkb::is_one_path(&shape.wkb)),
            Origin::Stored(segment, home) => {
                let head = segment.attached_prefix(Attachment::Shape, home, wkb::HEADER_BYTES);
                Ok(wkb::is_one_path(head.map_err(damaged(segment))?))
            }
            _ => Ok(self.is_known_box()),
        }
    }

    /// The shape with its tree of edges. The first call reads the whole shape.
    #[inline]
    pub(crate) fn prepared(&self) -> BoxedResult<&Prepared> {
        match self.prepared.get() {
            Some(prepared) => Ok(prepared),
            None => self.prepare().map(|prepared| &**self.prepared.get_or_init(|| prepared)),
        }
    }

    fn prepare(&self) -> BoxedResult<Arc<Prepared>> {
        match self.origin {
            Origin::Given(shape) => {
                if let Some(prepared) = shape.prepared.get() {
                    return Ok(prepared.clone());
                }
                let prepared = Prepared::of_wkb(&shape.wkb).map_err(Error::from)?;
                Ok(shape.prepared.get_or_init(|| prepared.into()).clone())
            }
            Origin::Stored(segment, home) if !self.is_box()? => {
                let read = || {
                    let bytes = segment.attached(Attachment::Shape, home)?;
                    let prepared = Prepared::of_wkb(bytes).ok();
                    let prepared = prepared.filter(|prepared| prepared.bounds() == self.bbox);
                    prepared.ok_or_else(|| segment.bad_shape(home))
                };
                let size = shape_size(segment, home)?;
                let cached = segment.shape_cache().get(home, size, || read().ok());
                // The caches keep no errors, so a damaged shape is read again to get its error.
                cached.map_or_else(|| read().map(Arc::new), Ok).map_err(damaged(segment))
            }
            _ => Ok(Prepared::of_boxes(&[self.bbox]).into()),
        }
    }
}

/// The length in bytes of a stored shape, which is 0 for an object that has none.
#[inline]
fn shape_size(segment: &Segment, home: usize) -> BoxedResult<usize> {
    Ok(segment.attached_range(Attachment::Shape, home).map_err(damaged(segment))?.len())
}

/// Returns a function for `map_err` that turns damage in `segment` into an error.
#[inline(always)]
pub(crate) fn damaged(segment: &Segment) -> impl Fn(Damage) -> Box<Error> {
    |damage| segment.error(damage).into()
}

//! One side of an exact test, of which no more is read than the test needs.

use std::cell::OnceCell;
use std::sync::Arc;

use twolayer_format::Attachment;

use crate::error::BoxedResult;
use crate::geometry::bbox::{BBox, is_point};
use crate::geometry::encoding::wkb;
use crate::geometry::exact::Prepared;
use crate::segment::{Damage, Segment};
use crate::{Geometry, Shape};

/// A smaller shape is prepared again in about the time that threads would take to share it.
const LEAST_CACHED: usize = 4096;

pub(crate) struct Operand<'a> {
    /// They are finite.
    pub(crate) bbox: BBox,
    origin: Origin<'a>,
    prepared: OnceCell<Arc<Prepared>>,
}

#[derive(Clone, Copy)]
enum Origin<'a> {
    Box,
    Given(&'a Shape),
    /// An object's home. It may turn out to have no shape.
    Stored(&'a Segment, usize),
    /// It came prepared.
    Made,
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

    /// The geometry is finite and not empty.
    #[inline]
    pub(crate) fn given(geometry: Geometry<'a>) -> Self {
        Self::new(geometry.bbox, geometry.shape.map_or(Origin::Box, Origin::Given))
    }

    pub(crate) fn made(prepared: Prepared) -> Self {
        Self { bbox: prepared.bounds(), origin: Origin::Made, prepared: Arc::new(prepared).into() }
    }

    /// An object, or with `boxes` just its box.
    #[inline]
    pub(crate) fn stored(segment: &'a Segment, home: usize, boxes: bool) -> BoxedResult<Self> {
        let origin = if segment.has_shapes() && !boxes {
            Origin::Stored(segment, home)
        } else {
            Origin::Box
        };
        Ok(Self::new(segment.rect(home).map_err(damaged(segment))?.0, origin))
    }

    /// Whether it is known to be its box without reading anything.
    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        matches!(self.origin, Origin::Box)
    }

    #[inline]
    pub(super) fn is_box(&self) -> BoxedResult<bool> {
        match self.origin {
            Origin::Stored(segment, home) => Ok(segment
                .attached_range(Attachment::Shape, home)
                .map_err(damaged(segment))?
                .is_empty()),
            _ => Ok(self.is_plain()),
        }
    }

    /// Whether it is known to be in one piece.
    pub(super) fn is_connected(&self) -> BoxedResult<bool> {
        match self.origin {
            Origin::Given(shape) => Ok(wkb::is_one_path(&shape.wkb)),
            Origin::Stored(segment, home) => {
                let head = segment.attached_start(Attachment::Shape, home, wkb::HEAD);
                Ok(wkb::is_one_path(head.map_err(damaged(segment))?))
            }
            _ => Ok(self.is_plain()),
        }
    }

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
                let prepared = Prepared::of_wkb(&shape.wkb).map_err(crate::Error::from)?;
                Ok(shape.prepared.get_or_init(|| prepared.into()).clone())
            }
            Origin::Stored(segment, home) if !self.is_box()? => {
                let read = || {
                    let prepared =
                        Prepared::of_wkb(segment.attached(Attachment::Shape, home)?).ok();
                    let prepared = prepared.filter(|prepared| prepared.bounds() == self.bbox);
                    prepared.ok_or_else(|| segment.bad_shape(home))
                };
                let size = segment
                    .attached_range(Attachment::Shape, home)
                    .map_err(damaged(segment))?
                    .len();
                let cached =
                    (size >= LEAST_CACHED).then(|| segment.cache().get(home, || read().ok()));
                cached.flatten().map_or_else(|| read().map(Arc::new), Ok).map_err(damaged(segment))
            }
            _ => Ok(Prepared::of_boxes(&[self.bbox]).into()),
        }
    }
}

/// For `map_err`.
#[inline(always)]
pub(crate) fn damaged(segment: &Segment) -> impl Fn(Damage) -> Box<crate::Error> {
    |damage| segment.error(damage).into()
}

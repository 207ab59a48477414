//! One side of an exact test, of which no more is read than the test needs.

use std::cell::OnceCell;
use std::sync::Arc;

use twolayer_format::Attachment;

use super::{Exact, Prepared};
use crate::read::{Damage, Image};
use crate::rect::{Sides, is_point};
use crate::shape::wkb;
use crate::{Geometry, Shape};

/// A smaller shape is prepared again in about the time that threads would take to share it.
const LEAST_CACHED: usize = 4096;

pub(crate) struct Subject<'a> {
    /// They are finite.
    pub(crate) sides: Sides,
    origin: Origin<'a>,
    prepared: OnceCell<Arc<Prepared>>,
}

#[derive(Clone, Copy)]
enum Origin<'a> {
    Box,
    Given(&'a Shape),
    /// An object's home. It may turn out to have no shape.
    Stored(&'a Image, usize),
    /// It came prepared.
    Made,
}

impl<'a> Subject<'a> {
    #[inline]
    fn new(sides: Sides, origin: Origin<'a>) -> Self {
        let origin = if is_point(&sides) { Origin::Box } else { origin };
        Self { sides, origin, prepared: OnceCell::new() }
    }

    #[inline]
    pub(crate) fn of_box(sides: Sides) -> Self {
        Self::new(sides, Origin::Box)
    }

    /// The geometry is finite and not empty.
    #[inline]
    pub(crate) fn given(geometry: Geometry<'a>) -> Self {
        Self::new(geometry.sides, geometry.shape.map_or(Origin::Box, Origin::Given))
    }

    pub(crate) fn made(prepared: Prepared) -> Self {
        Self { sides: prepared.bounds(), origin: Origin::Made, prepared: Arc::new(prepared).into() }
    }

    /// An object, or with `boxes` just its box.
    #[inline]
    pub(crate) fn stored(image: &'a Image, home: usize, boxes: bool) -> Exact<Self> {
        let origin =
            if image.has_shapes() && !boxes { Origin::Stored(image, home) } else { Origin::Box };
        Ok(Self::new(image.rect(home).map_err(damaged(image))?.0, origin))
    }

    /// Whether it is known to be its box without reading anything.
    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        matches!(self.origin, Origin::Box)
    }

    #[inline]
    pub(super) fn is_box(&self) -> Exact<bool> {
        match self.origin {
            Origin::Stored(image, home) => Ok(image
                .attached_range(Attachment::Shape, home)
                .map_err(damaged(image))?
                .is_empty()),
            _ => Ok(self.is_plain()),
        }
    }

    /// Whether it is known to be in one piece.
    pub(super) fn is_connected(&self) -> Exact<bool> {
        match self.origin {
            Origin::Given(shape) => Ok(wkb::is_one_path(&shape.wkb)),
            Origin::Stored(image, home) => {
                let head = image.attached_start(Attachment::Shape, home, wkb::HEAD);
                Ok(wkb::is_one_path(head.map_err(damaged(image))?))
            }
            _ => Ok(self.is_plain()),
        }
    }

    #[inline]
    pub(crate) fn prepared(&self) -> Exact<&Prepared> {
        match self.prepared.get() {
            Some(prepared) => Ok(prepared),
            None => self.prepare().map(|prepared| &**self.prepared.get_or_init(|| prepared)),
        }
    }

    fn prepare(&self) -> Exact<Arc<Prepared>> {
        match self.origin {
            Origin::Given(shape) => {
                if let Some(prepared) = shape.prepared.get() {
                    return Ok(prepared.clone());
                }
                let prepared = Prepared::of_wkb(&shape.wkb).map_err(crate::Error::from)?;
                Ok(shape.prepared.get_or_init(|| prepared.into()).clone())
            }
            Origin::Stored(image, home) if !self.is_box()? => {
                let read = || {
                    let prepared = Prepared::of_wkb(image.attached(Attachment::Shape, home)?).ok();
                    let prepared = prepared.filter(|prepared| prepared.bounds() == self.sides);
                    prepared.ok_or_else(|| image.bad_shape(home))
                };
                let size =
                    image.attached_range(Attachment::Shape, home).map_err(damaged(image))?.len();
                let cached =
                    (size >= LEAST_CACHED).then(|| image.cache().get(home, || read().ok()));
                cached.flatten().map_or_else(|| read().map(Arc::new), Ok).map_err(damaged(image))
            }
            _ => Ok(Prepared::of_boxes(&[self.sides]).into()),
        }
    }
}

/// For `map_err`.
#[inline(always)]
pub(crate) fn damaged(image: &Image) -> impl Fn(Damage) -> Box<crate::Error> {
    |damage| image.error(damage).into()
}

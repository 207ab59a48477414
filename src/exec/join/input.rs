//! The things that can be joined: an index, or a slice of boxes or shapes.

use std::borrow::Cow;

use rayon::prelude::*;
use twolayer_format::MAX_COUNT;

use crate::exec::range::check_metres;
use crate::geometry::bbox::{EMPTY, union};
use crate::geometry::metric::check_on_earth;
use crate::segment::Segment;
use crate::segment::build::{of_boxes, of_shapes, too_large};
use crate::wal::Snapshot;
use crate::{Rect, Result, Shape};

/// One side of a join. In a slice, an object's id is its position.
#[derive(Clone, Copy, Debug)]
pub(crate) enum JoinInput<'a> {
    Index(&'a Snapshot),
    Boxes(&'a [Rect]),
    Shapes(&'a [Shape]),
}

impl<'a> JoinInput<'a> {
    pub(crate) fn len(self) -> u64 {
        match self {
            Self::Index(snapshot) => snapshot.len(),
            Self::Boxes(boxes) => boxes.len() as u64,
            Self::Shapes(shapes) => shapes.len() as u64,
        }
    }

    /// Whether any object is more than a point or a box.
    pub(crate) fn has_shapes(self) -> bool {
        match self {
            Self::Index(snapshot) => snapshot.has_shapes,
            Self::Boxes(_) => false,
            Self::Shapes(shapes) => shapes.iter().any(|shape| !shape.wkb.is_empty()),
        }
    }

    /// The segments of an index, or a new segment in memory with the objects of a slice.
    pub(super) fn segments(self) -> Result<Cow<'a, [Segment]>> {
        Ok(match self {
            Self::Index(snapshot) => Cow::Borrowed(&snapshot.segments),
            Self::Boxes(boxes) => vec![of_boxes(boxes)?].into(),
            Self::Shapes(shapes) => vec![of_shapes(shapes)?].into(),
        })
    }

    /// Fails unless the coordinates can be longitude and latitude.
    pub(crate) fn check_metres(self) -> Result<()> {
        let extent = match self {
            Self::Index(snapshot) => return check_metres(snapshot),
            Self::Boxes(boxes) => boxes.iter().map(|rect| rect.0).fold(EMPTY, union),
            Self::Shapes(shapes) => shapes.iter().map(|shape| shape.bbox).fold(EMPTY, union),
        };
        check_on_earth("the input".as_ref(), "its extent", &extent)
    }
}

/// Applies the limits of an index to a slice that is joined without being indexed. A join then
/// fails in the same way whichever side the plan chooses to index.
pub(super) fn check_boxes(boxes: &[Rect]) -> Result<()> {
    if boxes.len() as u64 > MAX_COUNT {
        return Err(too_large("a slice".as_ref(), "objects, and so does a side of a join"));
    }
    let invalid = boxes.par_iter().find_map_first(|rect| Rect::storable(rect.0).err());
    invalid.map_or(Ok(()), |invalid| Err(invalid.into()))
}

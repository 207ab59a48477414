//! The things that can be joined: an index, or a slice of boxes or shapes.

use std::borrow::Cow;

use super::slice::Slice;
use crate::Result;
use crate::exec::range::check_metres;
use crate::geometry::bbox::{EMPTY, union};
use crate::geometry::metric::check_on_earth;
use crate::segment::Segment;
use crate::segment::build::{of_boxes, of_shapes};
use crate::wal::Snapshot;

/// One side of a join. In a slice, an object's id is its position.
#[derive(Clone, Copy, Debug)]
pub(crate) enum JoinInput<'a> {
    Index(&'a Snapshot),
    Slice(Slice<'a>),
}

impl<'a> JoinInput<'a> {
    pub(crate) fn len(self) -> u64 {
        match self {
            Self::Index(snapshot) => snapshot.len(),
            Self::Slice(slice) => slice.len() as u64,
        }
    }

    /// A number that exceeds every row number of an index, or every position in a slice.
    pub(crate) fn row_limit(self) -> u64 {
        match self {
            Self::Index(snapshot) => snapshot.row_limit(),
            Self::Slice(slice) => slice.len() as u64,
        }
    }

    /// Whether there is any object that is not an empty shape.
    pub(super) fn has_objects(self) -> bool {
        match self {
            Self::Index(snapshot) => snapshot.len() > 0,
            Self::Slice(slice) => (0..slice.len()).any(|position| slice.bbox(position) != EMPTY),
        }
    }

    /// Whether any object is more than a point or a box.
    pub(crate) fn has_shapes(self) -> bool {
        match self {
            Self::Index(snapshot) => snapshot.has_shapes,
            Self::Slice(slice) => slice.has_shapes(),
        }
    }

    /// The segments of an index, or a new segment in memory with the objects of a slice.
    pub(super) fn segments(self) -> Result<Cow<'a, [Segment]>> {
        Ok(match self {
            Self::Index(snapshot) => Cow::Borrowed(&snapshot.segments),
            Self::Slice(Slice::Boxes(boxes)) => vec![of_boxes(boxes)?].into(),
            Self::Slice(Slice::Shapes(shapes)) => vec![of_shapes(shapes)?].into(),
        })
    }

    /// Fails unless the coordinates can be longitude and latitude.
    pub(crate) fn check_metres(self) -> Result<()> {
        let extent = match self {
            Self::Index(snapshot) => return check_metres(snapshot),
            Self::Slice(slice) => (0..slice.len()).map(|at| slice.bbox(at)).fold(EMPTY, union),
        };
        check_on_earth("the input".as_ref(), "its extent", &extent)
    }
}

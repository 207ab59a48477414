//! The things that can be joined.

use std::borrow::Cow;

use crate::geometry::bbox::{EMPTY, union};
use crate::geometry::metric::check_on_earth;
use crate::segment::Segment;
use crate::segment::build::{of_boxes, of_shapes};
use crate::{Index, Rect, Result, Shape};

/// One side of a join: an `&Index`, or a slice of boxes or shapes whose ids are their positions.
#[derive(Clone, Copy, Debug)]
pub struct JoinSide<'a>(pub(super) Side<'a>);

#[derive(Clone, Copy, Debug)]
pub(super) enum Side<'a> {
    Index(&'a Index),
    Boxes(&'a [Rect]),
    Shapes(&'a [Shape]),
}

impl<'a> Side<'a> {
    pub(super) fn len(self) -> u64 {
        match self {
            Self::Index(index) => index.len(),
            Self::Boxes(boxes) => boxes.len() as u64,
            Self::Shapes(shapes) => shapes.len() as u64,
        }
    }

    pub(super) fn has_shapes(self) -> bool {
        match self {
            Self::Index(index) => index.snapshot.has_shapes,
            Self::Boxes(_) => false,
            Self::Shapes(shapes) => shapes.iter().any(|shape| !shape.wkb.is_empty()),
        }
    }

    /// A slice is indexed in memory.
    pub(super) fn segments(self) -> Result<Cow<'a, [Segment]>> {
        Ok(match self {
            Self::Index(index) => index.segments().into(),
            Self::Boxes(boxes) => vec![of_boxes(boxes)?].into(),
            Self::Shapes(shapes) => vec![of_shapes(shapes)?].into(),
        })
    }

    pub(super) fn check_metres(self) -> Result<()> {
        let extent = match self {
            Self::Index(index) => return index.check_metres(),
            Self::Boxes(boxes) => boxes.iter().map(|rect| rect.0).fold(EMPTY, union),
            Self::Shapes(shapes) => shapes.iter().map(|shape| shape.bbox).fold(EMPTY, union),
        };
        check_on_earth("the input".as_ref(), "its extent", &extent)
    }
}

impl<'a> From<&'a Index> for JoinSide<'a> {
    fn from(index: &'a Index) -> Self {
        Self(Side::Index(index))
    }
}

macro_rules! slices {
    ($($item:ty => $side:path),*) => {$(
        impl<'a> From<&'a [$item]> for JoinSide<'a> {
            fn from(items: &'a [$item]) -> Self {
                Self($side(items))
            }
        }

        impl<'a, const N: usize> From<&'a [$item; N]> for JoinSide<'a> {
            fn from(items: &'a [$item; N]) -> Self {
                Self($side(items))
            }
        }

        impl<'a> From<&'a Vec<$item>> for JoinSide<'a> {
            fn from(items: &'a Vec<$item>) -> Self {
                Self($side(items))
            }
        }
    )*};
}

slices!(Rect => Side::Boxes, Shape => Side::Shapes);

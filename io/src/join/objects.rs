//! Finding the id, the values and the shape behind a number in one of the engine's pairs.

use std::borrow::Cow;

use twolayer::{JoinSide, Object, Shape};

use super::description::Description;
use super::indexed::Indexed;
use super::large_batch::LargeBatch;
use super::rows::Rows;
use super::values::Values;
use crate::error::Result;
use crate::output::{ShownObject, look_up};

/// One side of one of the engine's joins. The engine knows an object of an index by its id, and a
/// row of a batch by its position.
#[derive(Clone, Copy)]
pub(super) enum Objects<'a> {
    Indexed(&'a Indexed),
    Batch(&'a LargeBatch),
}

/// One object of a pair.
#[derive(Clone, Copy)]
pub(super) enum Found<'a> {
    /// An object of an index, with the values beside the index and its position in them, if any.
    Stored(Object<'a>, Option<(&'a Values, usize)>),
    Row(&'a Rows, usize),
}

impl<'a> Objects<'a> {
    pub fn description(self) -> &'a Description {
        match self {
            Self::Indexed(indexed) => &indexed.description,
            Self::Batch(batch) => &batch.description,
        }
    }

    /// Converts a number in a pair to the id that the user knows.
    #[inline]
    pub fn id(self, number: u64) -> u64 {
        match self {
            Self::Indexed(_) => number,
            Self::Batch(batch) => batch.rows.ids.get(number as usize),
        }
    }

    /// Returns the values with their types, unless an index stores them as text.
    pub fn values(self) -> Option<&'a Values> {
        match self {
            Self::Indexed(indexed) => indexed.typed.as_ref().map(|typed| &typed.values),
            Self::Batch(batch) => Some(&batch.rows.values),
        }
    }

    /// Returns an object's position among the [`values`](Self::values), if it has any.
    pub fn position(self, number: u64) -> Option<usize> {
        match self {
            Self::Indexed(indexed) => indexed.typed.as_ref()?.position(number),
            Self::Batch(_) => Some(number as usize),
        }
    }

    pub fn find(self, number: u64) -> Result<Found<'a>> {
        Ok(match self {
            Self::Indexed(indexed) => Found::Stored(
                look_up(&indexed.index, number)?,
                self.values().zip(self.position(number)),
            ),
            Self::Batch(batch) => Found::Row(&batch.rows, number as usize),
        })
    }
}

impl<'a> From<Objects<'a>> for JoinSide<'a> {
    fn from(objects: Objects<'a>) -> Self {
        match objects {
            Objects::Indexed(indexed) => (&indexed.index).into(),
            Objects::Batch(batch) => (&batch.rows.geometries).into(),
        }
    }
}

impl<'a> ShownObject<'a> for Found<'a> {
    fn attribute(self, number: usize) -> Result<twolayer::Value<'a>> {
        match self {
            Self::Stored(object, _) => ShownObject::attribute(object, number),
            Self::Row(..) => Err(crate::Error::other("the rows of an input have no attributes")),
        }
    }

    fn text(self, field: usize) -> Result<Option<Cow<'a, str>>> {
        match self {
            Self::Stored(object, None) => object.text(field),
            Self::Stored(_, Some((values, position))) => values.text(field, position),
            Self::Row(rows, position) => rows.values.text(field, position),
        }
    }

    fn shown_shape(self, boxes: bool) -> Result<Cow<'a, Shape>> {
        match self {
            Self::Stored(object, _) => object.shown_shape(boxes),
            // If the join is of boxes, the source has replaced the shapes already.
            Self::Row(rows, position) => Ok(rows.shape(position)),
        }
    }
}

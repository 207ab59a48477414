//! Finding the id, the values and the shape behind one of the engine's row numbers.

use std::borrow::Cow;

use twolayer::{JoinSide, Object, Selection, Shape, Side, Value};

use super::description::Description;
use super::indexed::Indexed;
use super::large_batch::LargeBatch;
use super::rows::Rows;
use super::values::Values;
use crate::error::Result;
use crate::output::ShownObject;

/// One side of one of the engine's joins. In a batch, an object's row number is its position.
#[derive(Clone, Copy)]
pub(super) enum Objects<'a> {
    /// An index, and those of its objects that pass the side's condition.
    Indexed(&'a Indexed, &'a Selection),
    Batch(&'a LargeBatch),
}

/// One object of a pair.
#[derive(Clone, Copy)]
pub(super) enum Found<'a> {
    /// An object of an index, with the values beside the index if there are any.
    Stored(Object<'a>, Option<&'a Values>),
    Row(&'a Rows, usize),
}

impl<'a> Objects<'a> {
    /// Returns the objects that an index has to offer on a side.
    pub fn of_index(indexed: &'a Indexed, side: Side) -> Self {
        Self::Indexed(indexed, &indexed.selections[side as usize])
    }

    pub fn description(self) -> &'a Description {
        match self {
            Self::Indexed(indexed, _) => &indexed.description,
            Self::Batch(batch) => &batch.description,
        }
    }

    /// Returns a number that is greater than every row number.
    pub fn row_limit(self) -> u64 {
        match self {
            Self::Indexed(indexed, _) => indexed.index.row_limit(),
            Self::Batch(batch) => batch.rows.ids.len() as u64,
        }
    }

    /// Returns the row number of every object, in ascending order.
    pub fn rows(self) -> Result<Box<dyn Iterator<Item = u64> + 'a>> {
        Ok(match self {
            Self::Indexed(_, selection) => Box::new(selection.rows()?),
            Self::Batch(_) => Box::new(0..self.row_limit()),
        })
    }

    pub fn ids_at(self, rows: &[u64]) -> Result<Vec<u64>> {
        match self {
            Self::Indexed(indexed, _) => Ok(indexed.index.ids_at(rows)?),
            Self::Batch(batch) => Ok(batch.rows.ids.at(rows.iter().copied())),
        }
    }

    /// Returns the values of the fields by row number, unless an index stores them.
    pub fn values(self) -> Option<&'a Values> {
        match self {
            Self::Indexed(indexed, _) => indexed.values.as_ref(),
            Self::Batch(batch) => Some(&batch.rows.values),
        }
    }

    pub fn find(self, row: u64) -> Result<Found<'a>> {
        Ok(match self {
            Self::Indexed(indexed, _) => {
                Found::Stored(indexed.index.object_at(row)?, self.values())
            }
            Self::Batch(batch) => Found::Row(&batch.rows, row as usize),
        })
    }
}

impl<'a> From<Objects<'a>> for JoinSide<'a> {
    fn from(objects: Objects<'a>) -> Self {
        match objects {
            Objects::Indexed(_, selection) => selection.into(),
            Objects::Batch(batch) => (&batch.rows.geometries).into(),
        }
    }
}

impl<'a> ShownObject<'a> for Found<'a> {
    fn text(self, field: usize) -> Result<Option<Cow<'a, str>>> {
        match self {
            Self::Stored(object, None) => object.text(field),
            Self::Stored(object, Some(values)) => values.text(field, object.row() as usize),
            Self::Row(rows, position) => rows.values.text(field, position),
        }
    }

    fn attribute(self, position: usize) -> Result<Value<'a>> {
        match self {
            Self::Stored(object, _) => ShownObject::attribute(object, position),
            Self::Row(rows, row) => Ok(rows.columns[position].get(row)),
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

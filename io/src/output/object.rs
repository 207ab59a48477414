//! The objects whose values and shapes a row shows.

use std::borrow::Cow;

use twolayer::{Index, Object, Shape, Value};

use crate::error::{Error, Result};

/// An object of an index, or a row of an input that is being joined.
pub(crate) trait ShownObject<'a>: Copy {
    /// Returns the value of an attribute.
    fn attribute(self, number: usize) -> Result<Value<'a>>;

    /// Returns the text of a field, or `None` if it is null.
    fn text(self, field: usize) -> Result<Option<Cow<'a, str>>>;

    /// Returns the shape, or its bounding box if `boxes` is set.
    fn shown_shape(self, boxes: bool) -> Result<Cow<'a, Shape>>;
}

impl<'a> ShownObject<'a> for Object<'a> {
    fn attribute(self, number: usize) -> Result<Value<'a>> {
        Ok(Object::attribute(&self, number)?)
    }

    fn text(self, field: usize) -> Result<Option<Cow<'a, str>>> {
        Ok(field_values(self)?.get(field).copied().flatten().map(Cow::Borrowed))
    }

    #[inline]
    fn shown_shape(self, boxes: bool) -> Result<Cow<'a, Shape>> {
        Ok(Cow::Owned(if boxes { self.rect()?.into() } else { self.shape()? }))
    }
}

/// Returns the values of an object's fields. Nulls at the end of the list may be left out.
pub(super) fn field_values(object: Object<'_>) -> Result<Vec<Option<&str>>> {
    object.values()?.ok_or_else(|| {
        Error::other(format!("the payload of id {} does not hold values of fields", object.id()))
    })
}

/// Returns the object with an id that a query of `index` has found.
pub(crate) fn look_up(index: &Index, id: u64) -> Result<Object<'_>> {
    index.get(id)?.ok_or_else(|| Error::other(format!("the index has lost id {id}; verify it")))
}

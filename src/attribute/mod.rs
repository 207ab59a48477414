//! Attributes: the typed values that an index stores for each of its objects.
//!
//! An [`Attribute`] is a name and an [`AttributeType`]. A [`Value`] is what one object has for one
//! attribute, and a [`Column`] holds the values of many objects in memory. This module knows
//! nothing about storage.

mod column;
mod kind;
mod value;

pub use column::{Column, Values};
pub use kind::{Attribute, AttributeType, TimeUnit};
pub(crate) use value::OwnedValue;
pub use value::Value;

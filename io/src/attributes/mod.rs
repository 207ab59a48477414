//! Turning the columns of an input into typed attributes.
//!
//! A [`Selection`] says which columns the caller wants, by `spec`s such as `fare:float`. A
//! [`TypeSurvey`] then settles one type for each, before any row is delivered. It takes the type
//! that a file has `declared` where that can be trusted, and otherwise gathers [`Evidence`] from
//! every value. Its result is a [`Plan`], by which each file's values are converted (`convert`).
//! `numeral` and `instant` parse the text of numbers and of times for both of those steps.

mod convert;
mod declared;
mod evidence;
pub(crate) mod instant;
pub(crate) mod numeral;
mod plan;
mod selection;
mod spec;
mod survey;

pub(crate) use convert::{Syntax, push_converted};
pub use declared::attribute_type;
pub(crate) use declared::time_unit;
pub(crate) use evidence::{Evidence, Reading};
pub(crate) use plan::{Plan, Source};
pub(crate) use selection::Selection;
pub use spec::AttributeSpec;
pub(crate) use survey::TypeSurvey;

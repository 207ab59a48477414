//! Turning the columns of an input into typed attributes.
//!
//! An [`AttributeSelection`] says which columns the caller wants, by `spec`s such as `fare:float`.
//! A [`TypeSurvey`] then settles one type for each, before any row is delivered. It takes the type
//! that a file has `declared` where that can be trusted, and otherwise gathers [`Evidence`] from
//! every value. Its result is an [`AttributePlan`], by which `convert` converts each file's values.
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
pub(crate) use plan::{AttributePlan, AttributeSource};
pub(crate) use selection::AttributeSelection;
pub use spec::AttributeSpec;
pub(crate) use survey::TypeSurvey;

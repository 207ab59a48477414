//! Aggregates for each object of a join's side, such as the mean fare of the trips in each zone.
//!
//! An [`Aggregate`] says what to compute, and [`Totals`] holds the results. The threads of a join
//! fold their pairs into the totals a small chunk at a time, so no list of pairs is ever made.
//! Each aggregate has an [`accumulator`] with a running value for every object.

mod accumulator;
mod totals;

pub use self::totals::Totals;
use crate::{AttributeType, Column, Error, Result};

/// A value that [`Join::aggregate`](crate::Join::aggregate) computes from all the pairs of an
/// object. That method has an example.
///
/// Nulls are ignored. If no value is left, a count is 0 and any other result is null.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Aggregate<'a> {
    /// The number of pairs.
    Count,
    /// The number of values that are not null.
    CountOf(Source<'a>),
    /// The sum of numbers, or the number of booleans that are true.
    ///
    /// Integers and decimals are added exactly, and a sum that does not fit its type is an error.
    /// Floats are added in no fixed order, so their sum may differ in its last bits between runs.
    Sum(Source<'a>),
    /// The mean of numbers, or the share of booleans that are true, as a float.
    Mean(Source<'a>),
    /// The least value, in [the order](crate::Value) of its type.
    Min(Source<'a>),
    /// The greatest value.
    Max(Source<'a>),
}

/// The values that an [`Aggregate`] is computed from, one for each pair.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Source<'a> {
    /// The distance between the two objects. It is 0 unless the join is by distance or nearest.
    Distance,
    /// The attribute or the field with this name, if the other side is an index.
    Stored(&'a str),
    /// A name for error messages, and a column with a row for each object of the other side, if
    /// that side is a slice.
    Given(&'a str, &'a Column),
}

impl<'a> Aggregate<'a> {
    /// Returns the type of the result, given the type of the source's values.
    ///
    /// A count is an integer and a mean is a float. A sum of decimals keeps their scale and has 38
    /// digits, and a sum of booleans is an integer. Any other result has the type of its values.
    ///
    /// # Errors
    /// [`InvalidColumn`](Error::InvalidColumn) for a sum or a mean of values that cannot be added.
    pub fn result_type(&self, values: &AttributeType) -> Result<AttributeType> {
        use AttributeType::{Bool, Decimal, Float, Int};
        Ok(match (self, values) {
            (Self::Count | Self::CountOf(_), _) | (Self::Sum(_), Bool | Int) => Int,
            (Self::Min(_) | Self::Max(_), _) => values.clone(),
            (Self::Sum(_), &Decimal { scale, .. }) => {
                Decimal { precision: AttributeType::MAX_PRECISION, scale }
            }
            (Self::Sum(_) | Self::Mean(_), Bool | Int | Float | Decimal { .. }) => Float,
            (Self::Sum(source) | Self::Mean(source), _) => {
                let detail = format!("a sum or a mean needs numbers, but its type is {values}");
                return Err(Error::column(source.name(), detail));
            }
        })
    }

    pub(crate) fn source(&self) -> Option<Source<'a>> {
        match *self {
            Self::Count => None,
            Self::CountOf(it) | Self::Sum(it) | Self::Mean(it) | Self::Min(it) | Self::Max(it) => {
                Some(it)
            }
        }
    }
}

impl<'a> Source<'a> {
    fn name(self) -> &'a str {
        match self {
            Self::Distance => "distance",
            Self::Stored(name) | Self::Given(name, _) => name,
        }
    }
}

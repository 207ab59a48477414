//! The leaves of a condition, each of which tests one column.

use std::cmp::Ordering;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use super::like::Pattern;
use crate::attribute::{OwnedValue, Value};

/// A test of the column with a given name.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct ColumnTest {
    pub(super) column: String,
    pub(super) test: Test,
    pub(super) is_negated: bool,
}

/// A test of one value. All but `IsNull` are unknown for a null.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Test {
    IsNull,
    /// A comparison with a null, which is unknown for every value.
    Unknown,
    /// The value lies between a lower and an upper bound.
    Range(Bound<OwnedValue>, Bound<OwnedValue>),
    /// The value is one of these. Binding sorts them.
    In(Vec<OwnedValue>),
    Like(Pattern),
}

impl Test {
    /// Returns the values that the test compares with.
    pub(super) fn values_mut(&mut self) -> Vec<&mut OwnedValue> {
        match self {
            Self::Range(low, high) => {
                let value = |bound| match bound {
                    &mut (Included(ref mut value) | Excluded(ref mut value)) => Some(value),
                    Unbounded => None,
                };
                [low, high].into_iter().filter_map(value).collect()
            }
            Self::In(values) => values.iter_mut().collect(),
            Self::IsNull | Self::Unknown | Self::Like(_) => Vec::new(),
        }
    }

    /// Returns the outcome for a value that has the column's type, or `None` if it is unknown.
    #[inline]
    pub(super) fn of_value(&self, value: Value<'_>) -> Option<bool> {
        match (self, value) {
            (Self::IsNull, _) => Some(matches!(value, Value::Null)),
            (Self::Unknown, _) | (_, Value::Null) => None,
            (Self::Like(pattern), Value::Text(text)) => Some(pattern.matches(text)),
            _ => self.of_range(value, value),
        }
    }

    /// Returns the outcome for every value from `min` to `max`, if it is known to be the same for
    /// all of them. Neither may be null.
    #[inline]
    pub(super) fn of_range(&self, min: Value<'_>, max: Value<'_>) -> Option<bool> {
        match self {
            Self::IsNull => Some(false),
            Self::Unknown | Self::Like(_) => None,
            Self::Range(low, high) => {
                let is_above_low = |value| is_within(low, value, Ordering::Greater);
                let is_below_high = |value| is_within(high, value, Ordering::Less);
                if !is_above_low(max) || !is_below_high(min) {
                    return Some(false);
                }
                (is_above_low(min) && is_below_high(max)).then_some(true)
            }
            Self::In(values) => {
                let is_less = |a: Value<'_>, b: Value<'_>| a.compare(&b) == Some(Ordering::Less);
                let next = values.get(values.partition_point(|it| is_less(it.get(), min)));
                if next.is_none_or(|next| is_less(max, next.get())) {
                    return Some(false);
                }
                (!is_less(min, max)).then_some(true)
            }
        }
    }
}

/// Returns whether `value` satisfies a bound, given the side of it on which values do.
#[inline]
fn is_within(bound: &Bound<OwnedValue>, value: Value<'_>, side: Ordering) -> bool {
    match bound {
        Unbounded => true,
        Included(limit) => value.compare(&limit.get()) != Some(side.reverse()),
        Excluded(limit) => value.compare(&limit.get()) == Some(side),
    }
}

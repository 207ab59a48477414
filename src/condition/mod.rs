//! Conditions on the columns of objects, as in SQL's `WHERE` clause.
//!
//! A [`Condition`] is a [`tree`] whose leaves are [`test`](mod@test)s of one column each, such as a
//! range of values or a [`like`] pattern. Before it is evaluated, each test is [`bound`] to the type
//! of its column.
//!
//! Evaluation works on bit masks over consecutive rows, and clears the bits of the rows that fail.
//! [`in_memory`] does that for columns in memory, and `exec::filter` for the columns of an index.

mod bound;
mod in_memory;
mod like;
mod test;
mod tree;

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::ops::{self, Bound};

pub(crate) use self::bound::{BoundTest, BoundTree, ColumnRef};
use self::like::Pattern;
use self::test::{ColumnTest, Test};
use self::tree::Tree;
use crate::attribute::{Attribute, AttributeType, OwnedValue, Value};
use crate::{Error, Result};

/// A condition that an object's attributes, fields and id must satisfy.
///
/// Pass it to [`Index::select`](crate::Index::select). The default condition is true for every
/// object. To parse a condition from SQL, use `SqlCondition` in the crate `twolayer-io`.
///
/// The logic has three values, as in SQL. A comparison with a null is *unknown*, and so is its
/// negation. An object satisfies a condition only if the condition is true. Values are compared in
/// [their order](Value).
///
/// ```
/// use twolayer::{Attribute, AttributeType, Column, Comparison, Condition};
///
/// let mut fares = Column::new(AttributeType::Float);
/// [Some(4.0), None, Some(25.0)].into_iter().try_for_each(|fare| fares.push(fare.into()))?;
/// let (attributes, columns) = ([Attribute::new("fare", AttributeType::Float)], [fares]);
/// let rows = |condition: Condition| condition.matching_rows(&[7, 8, 9], &attributes, &columns);
///
/// let cheap = Condition::compare("fare", Comparison::Less, 10.0);
/// assert_eq!(rows(cheap.clone())?, [0]);
/// assert_eq!(rows(!cheap.clone())?, [2]);
/// assert_eq!(rows(cheap.or(Condition::is_null("fare")))?, [0, 1]);
/// # Ok::<(), twolayer::Error>(())
/// ```
///
/// # Columns and values
/// A name means an attribute, or else a field, which is text. If there is neither, `id` means the
/// object's id. A value must have the type of its column, except that an integer may also stand
/// for a float, a decimal or an id. Names and types are checked when the condition is used.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition(
    /// `None` if the condition is nested too deeply, which is reported when it is used.
    Option<Tree<ColumnTest>>,
);

/// The operator of [`Condition::compare`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    /// `=`
    Equal,
    /// `<>`
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
}

impl Condition {
    /// The most times that [`and`](Self::and) and [`or`](Self::or) may be nested in each other. A
    /// chain of either one alone counts once, however long it is.
    pub const MAX_DEPTH: usize = 100;

    /// The type that a condition gives the column `id`. It holds every `u64`.
    pub const ID_TYPE: AttributeType = AttributeType::Decimal { precision: 20, scale: 0 };

    /// Returns the condition "`column` *comparison* `value`".
    pub fn compare<'v>(column: &str, comparison: Comparison, value: impl Into<Value<'v>>) -> Self {
        let value = value.into();
        let range = |low: Bound<Value<'_>>, high: Bound<Value<'_>>| {
            Self::of(column, Test::Range(low.map(OwnedValue::from), high.map(OwnedValue::from)))
        };
        match comparison {
            _ if value == Value::Null => Self::of(column, Test::Unknown),
            Comparison::Equal => range(Included(value), Included(value)),
            Comparison::NotEqual => !range(Included(value), Included(value)),
            Comparison::Less => range(Unbounded, Excluded(value)),
            Comparison::LessOrEqual => range(Unbounded, Included(value)),
            Comparison::Greater => range(Excluded(value), Unbounded),
            Comparison::GreaterOrEqual => range(Included(value), Unbounded),
        }
    }

    /// Returns the condition that `column` equals one of `values`. Testing an object takes
    /// O(log n) steps for n values.
    pub fn is_in<'v>(column: &str, values: impl IntoIterator<Item: Into<Value<'v>>>) -> Self {
        let (nulls, values): (Vec<Value<'_>>, _) =
            values.into_iter().map(Into::into).partition(|value| *value == Value::Null);
        let listed = Self::of(column, Test::In(values.into_iter().map(Into::into).collect()));
        if nulls.is_empty() { listed } else { listed.or(Self::of(column, Test::Unknown)) }
    }

    /// Returns the condition that the whole text of `column` matches a pattern, in which `%` stands
    /// for any number of characters and `_` for one. A backslash makes the character after it stand
    /// for itself.
    pub fn like(column: &str, pattern: &str) -> Self {
        Self::of(column, Test::Like(Pattern::new(pattern, false)))
    }

    /// Works like [`like`](Self::like), but ignores the difference between upper and lower case.
    pub fn like_ignoring_case(column: &str, pattern: &str) -> Self {
        Self::of(column, Test::Like(Pattern::new(pattern, true)))
    }

    /// Returns the condition that `column` is null. It is never unknown.
    pub fn is_null(column: &str) -> Self {
        Self::of(column, Test::IsNull)
    }

    /// Returns the condition that both `self` and `other` are true.
    pub fn and(self, other: Self) -> Self {
        let both = self.0.zip(other.0).map(|(first, second)| first.and(second));
        Self(both.filter(|tree| tree.depth() <= Self::MAX_DEPTH))
    }

    /// Returns the condition that `self`, `other` or both are true.
    pub fn or(self, other: Self) -> Self {
        let either = self.0.zip(other.0).map(|(first, second)| first.or(second));
        Self(either.filter(|tree| tree.depth() <= Self::MAX_DEPTH))
    }

    fn of(column: &str, test: Test) -> Self {
        Self(Some(Tree::Leaf(ColumnTest { column: column.to_owned(), test, is_negated: false })))
    }

    /// Finds the column of each test among these, and checks the types of the test's values.
    pub(crate) fn bind(&self, attributes: &[Attribute], fields: &[String]) -> Result<BoundTree> {
        let Some(tree) = &self.0 else {
            let expected = "one that is nested at most 100 deep";
            let found = "a deeper one".to_owned();
            return Err(Error::InvalidOption { option: "condition", expected, found });
        };
        tree.try_map(&mut |test| BoundTest::new(test, attributes, fields))
    }
}

impl Default for Condition {
    fn default() -> Self {
        Self(Some(Tree::TRUE))
    }
}

/// The negation of a condition. It is unknown wherever the condition is.
impl ops::Not for Condition {
    type Output = Self;

    fn not(self) -> Self {
        let negate = |test: ColumnTest| ColumnTest { is_negated: !test.is_negated, ..test };
        Self(self.0.map(|tree| tree.negated(&negate)))
    }
}

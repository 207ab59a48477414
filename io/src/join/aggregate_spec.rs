//! The aggregates of a join as a user writes them, such as `count` and `mean(fare)`.

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::message::{OptionName, message};

/// One of a join's [aggregates](super::JoinOptions::aggregates): a function, and the column that it
/// reads.
///
/// It parses from `count`, or from a function and a column as in SQL. The function takes any case,
/// and the column may be in double quotes. `avg` is another name for `mean`.
///
/// ```
/// use twolayer_io::join::{AggregateFunction, AggregateSpec};
///
/// let spec: AggregateSpec = "MEAN(fare)".parse()?;
/// assert_eq!((spec.function(), spec.column()), (AggregateFunction::Mean, Some("fare")));
/// assert!("mean".parse::<AggregateSpec>().is_err());
/// # Ok::<(), twolayer_io::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AggregateSpec {
    function: AggregateFunction,
    column: Option<String>,
}

/// What an [`AggregateSpec`] computes. Each function ignores nulls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AggregateFunction {
    /// The number of matches, or with a column, the number of its values.
    Count,
    /// The sum of the values.
    Sum,
    /// The mean of the values.
    Mean,
    /// The least value.
    Min,
    /// The greatest value.
    Max,
}

impl AggregateSpec {
    /// The number of matches.
    pub const COUNT: Self = Self { function: AggregateFunction::Count, column: None };

    /// Returns the function.
    pub fn function(&self) -> AggregateFunction {
        self.function
    }

    /// Returns the name of the column as it was written. Only a count may have none.
    pub fn column(&self) -> Option<&str> {
        self.column.as_deref()
    }
}

impl AggregateFunction {
    const ALL: [Self; 5] = [Self::Count, Self::Sum, Self::Mean, Self::Min, Self::Max];

    /// Returns `count`, `sum`, `mean`, `min` or `max`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::Mean => "mean",
            Self::Min => "min",
            Self::Max => "max",
        }
    }
}

impl FromStr for AggregateSpec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse(text.trim()).ok_or_else(|| {
            let rest = format!(
                ": {text:?} is not an aggregate; write count, or sum, mean, min, max or count of \
                 a column, as in mean(fare)"
            );
            Error::invalid_option(message![OptionName::Aggregate, rest])
        })
    }
}

fn parse(text: &str) -> Option<AggregateSpec> {
    let (name, argument) = match text.split_once('(') {
        Some((name, rest)) => (name.trim_end(), rest.strip_suffix(')')?.trim()),
        None => (text, "*"),
    };
    let name = if name.eq_ignore_ascii_case("avg") { "mean" } else { name };
    let mut functions = AggregateFunction::ALL.into_iter();
    let function = functions.find(|it| it.name().eq_ignore_ascii_case(name))?;
    let quoted = argument.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let column = match (argument, quoted) {
        ("*", _) if function == AggregateFunction::Count => None,
        ("*" | "", _) => return None,
        (_, Some(name)) => Some(name.replace("\"\"", "\"")),
        (name, None) => Some(name.to_owned()),
    };
    Some(AggregateSpec { function, column })
}

//! Conditions that are written in SQL.
//!
//! [`parse`] turns the text into an [`Expression`](parse::Expression), whose literals have no type
//! yet. Once the columns are known, [`bind`] converts each [`literal`] to the type of its column,
//! which gives a [`Condition`] for the engine.

mod bind;
mod literal;
mod parse;

use std::fmt;
use std::str::FromStr;

use twolayer::{Attribute, AttributeType, Condition, Index, Selection};

use crate::error::{Error, Result};

/// A condition in the syntax of SQL's `WHERE` clause. It displays as the text that it was parsed
/// from.
///
/// ```
/// use twolayer::Builder;
/// use twolayer_io::SqlCondition;
///
/// let mut builder = Builder::in_memory("towns").fields(["name"]);
/// builder.add_with(1, (9.5, 47.1), &twolayer::payload_of([Some("Vaduz")]))?;
/// builder.add_with(2, (7.4, 43.7), &twolayer::payload_of([Some("Monaco")]))?;
/// let towns = builder.into_index()?;
///
/// let condition: SqlCondition = "name LIKE 'M%' OR id > 10".parse()?;
/// assert_eq!(condition.select(&towns)?.search(twolayer::Rect::EVERYWHERE).ids()?, [2]);
/// # Ok::<(), twolayer_io::Error>(())
/// ```
///
/// # Syntax
///
/// | Part | Forms |
/// |---|---|
/// | Test | A column compared with a literal by `=`, `<>`, `!=`, `<`, `<=`, `>` or `>=`; `[NOT] BETWEEN`; `[NOT] IN`; `[NOT] LIKE` or `ILIKE`, with an optional `ESCAPE`; `IS [NOT] NULL`, `TRUE` or `FALSE`; a boolean column alone |
/// | Logic | `NOT`, `AND`, `OR` and brackets |
/// | Column | A name, in double quotes if it is not a plain word or is one of `AND`, `OR`, `NOT`, `NULL`, `TRUE` and `FALSE`. If no column has exactly that name, case and punctuation are ignored |
/// | Literal | A number, `'text'`, `TRUE`, `FALSE`, `NULL`, or bytes as in `X'00FF'`. Dates and times are ISO 8601 text, and are in UTC unless they give an offset |
///
/// Comparisons are exact: a literal is never rounded to the type of its column, unless that is a
/// float. Parsing fails with [`Error::InvalidOption`] for anything else, and for a condition that
/// exceeds [`MAX_LENGTH`](Self::MAX_LENGTH) or [`MAX_DEPTH`](Self::MAX_DEPTH).
#[derive(Clone, Debug, PartialEq)]
pub struct SqlCondition {
    text: String,
    expression: parse::Expression,
    columns: Vec<String>,
}

impl SqlCondition {
    /// The greatest length of a condition, in bytes.
    pub const MAX_LENGTH: usize = 1 << 20;
    /// The greatest number of brackets that may be open at once.
    pub const MAX_DEPTH: usize = 32;

    /// Returns the names of the columns as the condition spells them, without repeats.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// Returns the objects of `index` that satisfy the condition, which may name its attributes,
    /// its fields and `id`. This reads no object.
    ///
    /// # Errors
    /// The same as for [`bind`](Self::bind).
    pub fn select(&self, index: &Index) -> Result<Selection> {
        let fields = index.fields().iter().map(|name| Attribute::new(name, AttributeType::Text));
        let columns = Vec::from_iter(index.attributes().iter().cloned().chain(fields));
        Ok(index.select(&self.bind(&columns)?)?)
    }

    /// Converts the condition for rows that have these columns and an id.
    ///
    /// # Errors
    /// [`Error::InvalidOption`] if the condition names another column, or if a literal does not
    /// have the type of its column.
    pub fn bind(&self, columns: &[Attribute]) -> Result<Condition> {
        bind::bind(&self.expression, columns).map_err(Error::invalid_option)
    }
}

impl FromStr for SqlCondition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (expression, columns) = parse::parse(text).map_err(Error::invalid_option)?;
        Ok(Self { text: text.to_owned(), expression, columns })
    }
}

impl fmt::Display for SqlCondition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

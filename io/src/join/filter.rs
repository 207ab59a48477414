//! A condition on the objects of one side, whose errors name the option that gave it.

use twolayer::{Attribute, Column, Condition, Index, Selection};

use super::description::{Description, missing_column};
use crate::SqlCondition;
use crate::error::{Error, Result};
use crate::message::{OptionName, message};
use crate::rules::find_column;

#[derive(Clone)]
pub(super) struct Filter {
    option: OptionName,
    condition: SqlCondition,
}

/// The filter of the left side and that of the right side.
pub(super) type Filters = [Option<Filter>; 2];

impl Filter {
    pub fn new(option: OptionName, condition: SqlCondition) -> Self {
        Self { option, condition }
    }

    pub fn parse(option: OptionName, text: &str) -> Result<Self> {
        Ok(Self { option, condition: text.parse().map_err(|error| blame(option, error))? })
    }

    /// Returns the objects that pass, in the index of the side that `data` describes.
    pub fn select(&self, index: &Index, data: &Description) -> Result<Selection> {
        self.check(&data.attributes, data)?;
        Ok(index.select(&self.bind(&data.attributes)?)?)
    }

    /// Returns the names of the columns that the condition reads.
    pub fn columns(&self) -> &[String] {
        self.condition.columns()
    }

    /// Fails unless the condition suits the `attributes` that are read from a side. The error for an
    /// unknown column lists all the side's columns.
    pub fn check(&self, attributes: &[Attribute], data: &Description) -> Result<()> {
        let names = Vec::from_iter(attributes.iter().map(|it| &it.name));
        for name in self.columns() {
            if find_column(&names, name)?.is_none() && !name.eq_ignore_ascii_case("id") {
                return Err(Error::invalid_option(missing_column(self.option, name, &[data])));
            }
        }
        self.bind(attributes).map(drop)
    }

    /// Returns the positions of the rows that pass, in ascending order.
    pub fn matching_rows(
        &self,
        ids: &[u64],
        attributes: &[Attribute],
        columns: &[Column],
    ) -> Result<Vec<usize>> {
        Ok(self.bind(attributes)?.matching_rows(ids, attributes, columns)?)
    }

    fn bind(&self, attributes: &[Attribute]) -> Result<Condition> {
        self.condition.bind(attributes).map_err(|error| blame(self.option, error))
    }
}

/// Puts the name of an option before an error about its value.
fn blame(option: OptionName, error: Error) -> Error {
    match error {
        Error::InvalidOption { .. } => {
            Error::invalid_option(message![option, ": ", error.message()])
        }
        other => other,
    }
}

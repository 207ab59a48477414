//! The flag `--where` of `query`, `nearest` and `export`.

use anyhow::Result;
use clap::Args;
use twolayer::{Index, Selection};
use twolayer_io::{Error, SqlCondition};

use crate::failure::{Usage, with_flags};

#[derive(Args)]
pub struct ConditionFlag {
    /// Consider only the objects that satisfy an SQL condition, such as "fare > 10 AND kind = 'taxi'"
    #[arg(long = "where", value_name = "CONDITION", allow_hyphen_values = true)]
    pub condition: Option<SqlCondition>,
}

impl ConditionFlag {
    /// Returns the objects of an index that satisfy the condition, or all of them if there is none.
    pub fn select(&self, index: &Index) -> Result<Selection> {
        let Some(condition) = &self.condition else { return Ok(index.clone().into()) };
        condition.select(index).map_err(|error| match error {
            Error::InvalidOption { .. } => {
                Usage(format!("--where: {}", with_flags(&error.message()))).into()
            }
            other => other.into(),
        })
    }
}

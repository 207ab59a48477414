//! Which columns the caller wants as attributes, and finding them in one input.

use super::spec::{AttributeSpec, TYPE_NAMES, Wanted};
use crate::error::{Error, Result};
use crate::message::OptionName;
use crate::rules::columns::{find_column, is_absent, missing_column};
use crate::rules::schema::{Schema, nested_column};

/// The columns that become attributes.
#[derive(Clone, Default)]
pub(crate) struct AttributeSelection {
    pub specs: Vec<AttributeSpec>,
    /// Whether an input may lack the column of a spec.
    pub is_optional: bool,
    /// Whether every column is wanted that is not nested and has no other use. There are then no
    /// specs.
    pub all: bool,
    /// The columns that are named to be stored as fields, and so cannot be attributes too.
    pub kept: Vec<String>,
}

impl AttributeSelection {
    pub fn is_empty(&self) -> bool {
        self.specs.is_empty() && !self.all
    }

    /// Returns the names that the specs may stand for.
    pub fn names(&self) -> impl Iterator<Item = String> {
        self.specs.iter().flat_map(|spec| [spec.name().to_owned(), spec.to_string()])
    }

    /// Returns whether a column that is not among `names` could be selected.
    pub fn wants_more_than(&self, names: &[String]) -> bool {
        self.all || self.first_absent(names).is_some()
    }

    /// Fails unless an input with these columns has all that it must have.
    pub fn check(&self, names: &[String]) -> Result<()> {
        let Some(name) = self.first_absent(names).filter(|_| !self.is_optional) else {
            return Ok(());
        };
        Err(match name.rsplit_once(':').filter(|(start, _)| !is_absent(names, start)) {
            Some((_, kind)) => Error::schema(format!(
                "no column is called {name}, and no type is called {kind}; the types are {TYPE_NAMES}"
            )),
            None => missing_column(names, name, OptionName::Attributes),
        })
    }

    /// Returns the column of each spec, if the input has it, and the type that the spec asks for.
    pub(super) fn named_columns(
        &self,
        schema: &Schema,
    ) -> Result<Vec<(Option<usize>, Option<&Wanted>)>> {
        let (kept, mut found) = (self.kept_columns(schema), Vec::new());
        for spec in &self.specs {
            let (name, wanted) = spec.among(&schema.names);
            let mut column = find_column(&schema.names, name)?;
            if column.is_none() {
                self.refuse_nested(schema, name)?;
            } else if found.iter().any(|&(earlier, _)| earlier == column) {
                if !self.is_optional {
                    return Err(Error::invalid_option(format!(
                        "the attribute {name} is named twice"
                    )));
                }
                column = None;
            } else if column.is_some_and(|it| kept.contains(&it)) && !self.is_optional {
                return Err(Error::invalid_option(format!(
                    "the column {name} can be an attribute or a kept field, but not both"
                )));
            }
            found.push((column, wanted));
        }
        Ok(found)
    }

    /// Returns the columns that [`all`](Self::all) stands for.
    pub(super) fn all_columns(&self, schema: &Schema) -> Vec<usize> {
        let mut is_wanted = vec![true; schema.names.len()];
        let kept = self.kept_columns(schema);
        let others = schema.geometry.iter().chain(&schema.id).chain(&schema.unlisted).chain(&kept);
        others.for_each(|&column| is_wanted[column] = false);
        (0..is_wanted.len()).filter(|&column| is_wanted[column]).collect()
    }

    /// Fails if `name`, which no flat column has, is that of a nested column and must be read.
    pub(super) fn refuse_nested(&self, schema: &Schema, name: &str) -> Result<()> {
        let is_passed_over = self.all || self.is_optional || is_absent(&schema.nested, name);
        is_passed_over.then_some(()).ok_or_else(|| nested_column(name))
    }

    fn first_absent(&self, names: &[String]) -> Option<&str> {
        self.specs.iter().map(|spec| spec.among(names).0).find(|name| is_absent(names, name))
    }

    fn kept_columns(&self, schema: &Schema) -> Vec<usize> {
        self.kept.iter().filter_map(|name| find_column(&schema.names, name).ok()?).collect()
    }
}

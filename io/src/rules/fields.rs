//! Choosing which columns of the inputs become fields, and naming those fields.
//!
//! A field is a named value that is kept with each object. All the inputs share one list of fields,
//! and each file maps its own columns onto that list by name, ignoring case.

use std::collections::{HashMap, HashSet};

use super::columns::{find_column, is_absent, missing_column};
use super::schema::Schema;
use crate::error::Result;
use crate::message::OptionName;

/// The columns that the caller wants to keep.
#[derive(Clone, Default)]
pub(crate) struct FieldSelection {
    /// Columns that every input must have.
    pub required: Vec<String>,
    /// Columns that are kept from the inputs that have them.
    pub optional: Vec<String>,
    /// Whether to keep every column except the geometry and the ids.
    pub all: bool,
}

impl FieldSelection {
    /// Fails unless a file with these column names has every required column.
    pub fn check(&self, names: &[String]) -> Result<()> {
        let missing = self.required.iter().find(|name| is_absent(names, name));
        missing.map_or(Ok(()), |name| Err(missing_column(names, name, OptionName::Keep)))
    }

    /// Returns whether a column that is not among `names` could be selected.
    pub fn wants_more_than(&self, names: &[String]) -> bool {
        self.all || self.required.iter().chain(&self.optional).any(|name| is_absent(names, name))
    }

    /// Returns the columns to keep, named ones first. A column may be listed more than once.
    ///
    /// `keep_id` keeps the id column even if the caller did not name it. That is for a column with
    /// invalid ids, or ids such as `007`, whose text would otherwise be lost. The columns of
    /// `attributes` are kept only if they are named.
    pub fn columns(
        &self,
        file: &Schema,
        keep_id: bool,
        attributes: &HashSet<usize>,
    ) -> Result<Vec<usize>> {
        let mut columns = Vec::new();
        for name in self.required.iter().chain(&self.optional) {
            columns.extend(find_column(&file.names, name)?);
        }
        let unnamed = (0..file.names.len()).filter(|&column| match file.id == Some(column) {
            true => keep_id,
            false => self.all && !file.geometry.contains(&column),
        });
        columns.extend(unnamed.filter(|column| !attributes.contains(column)));
        Ok(columns)
    }
}

/// Appends to `fields` any new fields that these `columns` of a file contribute. Returns, for every
/// field, the file's column that fills it, if there is one. Attributes are named in the same way.
pub(crate) fn assign_columns(
    names: &[String],
    columns: Vec<usize>,
    fields: &mut Vec<String>,
) -> Vec<Option<usize>> {
    let mut column_of_field = vec![None; fields.len()];
    let mut is_assigned = vec![false; names.len()];
    // The list is reversed so that the first of two fields with the same name wins.
    let lower_case = fields.iter().map(|field| field.to_lowercase());
    let mut field_by_name: HashMap<_, _> = lower_case.zip(0..fields.len()).rev().collect();
    // The last suffix tried for each name. It keeps very many equal names from taking O(n²).
    let mut last_suffix = HashMap::<String, usize>::new();
    for column in columns {
        if std::mem::replace(&mut is_assigned[column], true) {
            continue;
        }
        let name = match names[column].as_str() {
            "" => format!("column_{}", column + 1),
            name => name.to_owned(),
        };
        // Field names must be unique, so a second column called `a` becomes `a_2`.
        let suffix = last_suffix.entry(name.to_lowercase()).or_default();
        let field = loop {
            *suffix += 1;
            let name = if *suffix == 1 { name.clone() } else { format!("{name}_{suffix}") };
            let field = *field_by_name.entry(name.to_lowercase()).or_insert_with(|| {
                fields.push(name);
                column_of_field.push(None);
                fields.len() - 1
            });
            if column_of_field[field].is_none() {
                break field;
            }
        };
        column_of_field[field] = Some(column);
    }
    column_of_field
}

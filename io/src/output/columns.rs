//! Matching the names in [`OutputOptions::columns`](super::OutputOptions::columns) to the fields of
//! the indexes.

use super::table::Table;
use crate::error::{Error, Result};
use crate::message::{OptionName, message};

/// The name that selects an object's shape, unless the index has a field with this name.
const WKT: &str = "wkt";

/// A column of the result that shows a field or the shape of an object.
#[derive(Debug)]
pub(super) struct ObjectColumn {
    pub name: String,
    /// Which of the row's ids identifies the object.
    pub side: usize,
    /// The position among the fields of the object's index, or `None` for the shape.
    pub field: Option<usize>,
}

/// Returns the columns for the `wanted` names.
///
/// A name that both sides of a join have gives two columns, such as `left_name` and `right_name`,
/// unless it is qualified as `left.name`. A name that is already in use gets the suffix `_kept`.
pub(super) fn resolve<const N: usize>(
    table: &Table<'_, N>,
    wanted: &[String],
) -> Result<Vec<ObjectColumn>> {
    let indexes =
        || table.indexes.iter().enumerate().filter_map(|(side, index)| Some((side, (*index)?)));
    let is_join = indexes().count() > 1;
    let mut columns: Vec<ObjectColumn> = Vec::new();
    for wanted in wanted {
        let mut matches = Vec::new();
        for (side, index) in indexes() {
            let fields = index.fields();
            let unqualified = wanted
                .strip_prefix(table.names[side])
                .and_then(|rest| rest.strip_prefix('.'))
                .filter(|_| is_join && !fields.contains(wanted));
            if let Some(field) = find_field(fields, unqualified.unwrap_or(wanted)) {
                let name = field.map_or(WKT, |field| &fields[field]).to_owned();
                matches.push((ObjectColumn { name, side, field }, unqualified.is_some()));
            }
        }
        if matches.is_empty() {
            let fields = indexes().flat_map(|(_, index)| index.fields()).map(String::as_str);
            let known = Vec::from_iter(fields.chain([WKT])).join(", ");
            return Err(Error::invalid_option(message![
                OptionName::OutputColumns,
                format!(": there is no column {wanted}, only {known}; an index has those that "),
                OptionName::Keep,
                " gave it",
            ]));
        }
        let is_on_both_sides = matches.len() > 1;
        for (mut column, is_qualified) in matches {
            if is_qualified || is_on_both_sides {
                column.name = format!("{}_{}", table.names[column.side], column.name);
            }
            let used = || table.fixed_columns().chain(columns.iter().map(|it| it.name.as_str()));
            while used().any(|name| name == column.name) {
                column.name += "_kept";
            }
            columns.push(column);
        }
    }
    Ok(columns)
}

/// Looks `name` up, first exactly and then ignoring case. `Some(None)` means that it names the
/// shape.
fn find_field(fields: &[String], name: &str) -> Option<Option<usize>> {
    let field = (fields.iter().position(|it| it == name))
        .or_else(|| fields.iter().position(|it| it.to_lowercase() == name.to_lowercase()));
    (field.is_some() || name.eq_ignore_ascii_case(WKT)).then_some(field)
}

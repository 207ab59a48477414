//! Matching the names in [`OutputOptions::columns`](super::OutputOptions::columns) to the fields of
//! the indexes.

use super::table::Table;
use crate::error::{Error, Result};
use crate::message::{OptionName, message};

/// The name that selects an object's shape, unless the index has a field with this name.
const WKT: &str = "wkt";
/// Another such name, which suits a format whose shapes are not text. In a join, it selects a shape
/// only if neither side has a field with this name.
pub(crate) const GEOMETRY: &str = "geometry";

/// A column of the result that shows a field or the shape of an object.
#[derive(Debug)]
pub(crate) struct ObjectColumn {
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
pub(crate) fn resolve<const N: usize>(
    table: &Table<'_, N>,
    wanted: &[String],
) -> Result<Vec<ObjectColumn>> {
    let mut columns: Vec<ObjectColumn> = Vec::new();
    for wanted in wanted {
        let matches = find_matches(table, wanted);
        if matches.is_empty() {
            let fields =
                table.indexes.iter().flatten().flat_map(|it| it.fields()).map(String::as_str);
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

/// Returns the first of the `wanted` names that matches no column.
pub(crate) fn unknown_column<'a, const N: usize>(
    table: &Table<'_, N>,
    wanted: &'a [String],
) -> Option<&'a String> {
    wanted.iter().find(|name| find_matches(table, name).is_empty())
}

/// Returns whether `name` selects the shape of an object that has no such field.
pub(crate) fn names_shape(name: &str) -> bool {
    name.eq_ignore_ascii_case(WKT) || name.eq_ignore_ascii_case(GEOMETRY)
}

/// Returns the rest of a name that starts with `side` and a dot, as `left.name` does.
pub(crate) fn unqualified<'a>(name: &'a str, side: &str) -> Option<&'a str> {
    name.strip_prefix(side)?.strip_prefix('.')
}

/// Returns the column of each side that `wanted` names, and whether it named the side too.
fn find_matches<const N: usize>(
    table: &Table<'_, N>,
    wanted: &String,
) -> Vec<(ObjectColumn, bool)> {
    let is_join = table.indexes.iter().flatten().count() > 1;
    let find_in = |side: usize| {
        let fields = table.indexes[side]?.fields();
        let rest =
            unqualified(wanted, table.names[side]).filter(|_| is_join && !fields.contains(wanted));
        let name = rest.unwrap_or(wanted);
        let field = find_field(fields, name)?;
        let name = field.map_or_else(|| name.to_ascii_lowercase(), |field| fields[field].clone());
        Some((ObjectColumn { name, side, field }, rest.is_some()))
    };
    let mut matches = Vec::from_iter((0..N).filter_map(find_in));
    if matches.iter().any(|(column, _)| column.field.is_some()) {
        matches.retain(|(column, _)| column.field.is_some() || column.name != GEOMETRY);
    }
    matches
}

/// Looks `name` up, first exactly and then ignoring case. `Some(None)` means that it names the
/// shape.
fn find_field(fields: &[String], name: &str) -> Option<Option<usize>> {
    let field = (fields.iter().position(|it| it == name))
        .or_else(|| fields.iter().position(|it| it.to_lowercase() == name.to_lowercase()));
    (field.is_some() || names_shape(name)).then_some(field)
}

//! Matching the names in [`OutputOptions::columns`](super::OutputOptions::columns) to the attributes
//! and fields of the indexes.

use twolayer::Index;

use super::table::Table;
use crate::error::{Error, Result};
use crate::message::{OptionName, message};

/// The name that selects an object's shape, unless the index has a column with this name.
const WKT: &str = "wkt";
/// Another such name, which suits a format whose shapes are not text. In a join, it selects a shape
/// only if neither side has a column with this name.
pub(crate) const GEOMETRY: &str = "geometry";

/// The part of an object that a column shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    /// The attribute at this position among those of the index.
    Attribute(usize),
    /// The field at this position among those of the index.
    Field(usize),
    Shape,
}

impl Content {
    /// Returns the attributes and then the fields of an index, with their names.
    pub(super) fn stored_in(index: &Index) -> impl Iterator<Item = (Self, &str)> {
        let attributes = index.attributes().iter().map(|it| it.name.as_str());
        let fields = index.fields().iter().map(String::as_str);
        let attributes = (0..).map(Self::Attribute).zip(attributes);
        attributes.chain((0..).map(Self::Field).zip(fields))
    }
}

/// A column of the result that shows an attribute, a field or the shape of an object.
#[derive(Debug)]
pub(crate) struct ObjectColumn {
    pub name: String,
    /// Which of the row's ids identifies the object.
    pub side: usize,
    pub content: Content,
}

impl ObjectColumn {
    /// Creates a column with the name that its content has in `index`, or `shape_name` for the shape.
    pub(super) fn new(index: &Index, side: usize, content: Content, shape_name: &str) -> Self {
        let name = match content {
            Content::Attribute(number) => index.attributes()[number].name.clone(),
            Content::Field(field) => index.fields()[field].clone(),
            Content::Shape => shape_name.to_ascii_lowercase(),
        };
        Self { name, side, content }
    }

    /// Adds the suffix `_kept` to the name until it is not in use.
    pub(crate) fn avoid(&mut self, is_used: impl Fn(&str) -> bool) {
        while is_used(&self.name) {
            self.name += "_kept";
        }
    }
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
            return Err(no_such_column(wanted, table.indexes.into_iter().flatten()));
        }
        let is_on_both_sides = matches.len() > 1;
        for (mut column, is_qualified) in matches {
            if is_qualified || is_on_both_sides {
                column.name = format!("{}_{}", table.names[column.side], column.name);
            }
            let used = || table.fixed_columns().chain(columns.iter().map(|it| it.name.as_str()));
            column.avoid(|name| used().any(|used| used == name));
            columns.push(column);
        }
    }
    Ok(columns)
}

/// Returns the error for a name that matches no column of `indexes`.
pub(super) fn no_such_column<'a>(
    name: &str,
    indexes: impl IntoIterator<Item = &'a Index>,
) -> Error {
    let known = indexes.into_iter().flat_map(Content::stored_in).map(|(_, name)| name);
    let known = Vec::from_iter(known.chain([WKT])).join(", ");
    Error::invalid_option(message![
        OptionName::OutputColumns,
        format!(": there is no column {name}, only {known}; an index has those that "),
        OptionName::Keep,
        " or ",
        OptionName::Attributes,
        " gave it",
    ])
}

/// Returns the first of the `wanted` names that matches no column.
pub(crate) fn unknown_column<'a, const N: usize>(
    table: &Table<'_, N>,
    wanted: &'a [String],
) -> Option<&'a String> {
    wanted.iter().find(|name| find_matches(table, name).is_empty())
}

/// Returns whether `name` selects the shape of an object that has no such column.
pub(crate) fn names_shape(name: &str) -> bool {
    name.eq_ignore_ascii_case(WKT) || name.eq_ignore_ascii_case(GEOMETRY)
}

/// Returns the rest of a name that starts with `side` and a dot, as `left.name` does.
pub(crate) fn unqualified<'a>(name: &'a str, side: &str) -> Option<&'a str> {
    name.strip_prefix(side)?.strip_prefix('.')
}

/// Returns the column of each side that `wanted` names, and whether it named the side too.
fn find_matches<const N: usize>(table: &Table<'_, N>, wanted: &str) -> Vec<(ObjectColumn, bool)> {
    let is_join = table.indexes.iter().flatten().count() > 1;
    let find_in = |side: usize| {
        let index = table.indexes[side]?;
        let is_stored = || Content::stored_in(index).any(|(_, name)| name == wanted);
        let rest = unqualified(wanted, table.names[side]).filter(|_| is_join && !is_stored());
        let name = rest.unwrap_or(wanted);
        Some((ObjectColumn::new(index, side, find_content(index, name)?, name), rest.is_some()))
    };
    let mut matches = Vec::from_iter((0..N).filter_map(find_in));
    if matches.iter().any(|(column, _)| column.content != Content::Shape) {
        matches.retain(|(column, _)| column.content != Content::Shape || column.name != GEOMETRY);
    }
    matches
}

/// Looks `name` up, first exactly, then ignoring case, and then as a name of the shape.
pub(super) fn find_content(index: &Index, name: &str) -> Option<Content> {
    let stored = || Content::stored_in(index);
    (stored().find(|it| it.1 == name))
        .or_else(|| stored().find(|it| it.1.to_lowercase() == name.to_lowercase()))
        .map(|(content, _)| content)
        .or_else(|| names_shape(name).then_some(Content::Shape))
}

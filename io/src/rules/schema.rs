//! The columns of one input file, and which of them contain the geometry and the ids.

use std::collections::HashSet;

use arrow_schema::DataType;

use super::column_warnings::geometry_warning;
use super::columns::{find_geometry, find_id_column, join_names};
use crate::error::{Error, Result};
use crate::message::Message;
use crate::options::ReadOptions;

/// What a format reader has found out about a file's columns.
#[derive(Default)]
pub(crate) struct Schema {
    pub names: Vec<String>,
    /// The declared type of each column. It is empty if the format declares no types, and an entry
    /// is [`DataType::Null`] if the type of that column is unknown.
    pub types: Vec<DataType>,
    pub typing: Typing,
    /// The value of each of the last columns, which come from the file's path and not its content.
    pub constants: Vec<Option<String>>,
    /// The names of the lists, maps and structs, which have no single value in a row.
    pub nested: Vec<String>,
    /// The columns that become attributes only if they are named, such as the members of a struct.
    pub unlisted: Vec<usize>,
    /// One column for shapes, two for points or four for boxes. It is empty if the format stores
    /// the geometry outside the columns.
    pub geometry: Vec<usize>,
    /// Whether the one geometry column has a latitude and a longitude in each cell, not a shape.
    pub is_lat_lon: bool,
    pub id: Option<usize>,
}

/// How far a format's values keep to the types that it declares.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Typing {
    /// Every value has the type of its column.
    Strict,
    /// Each value has a type of its own, which may not be the declared one, as in SQLite and JSON.
    #[default]
    Loose,
    /// Every value is text, which may stand for any type, as in CSV.
    Cells,
}

impl Schema {
    /// Creates a schema and finds its id column, but does not look for geometry columns.
    pub fn new(names: Vec<String>, options: &ReadOptions) -> Result<Self> {
        let id = find_id_column(&names, options.id.as_deref())?;
        Ok(Self { id, names, ..Self::default() })
    }

    /// Creates a schema and finds its geometry and id columns. Returns `None` if it has no
    /// geometry.
    pub fn with_geometry(names: Vec<String>, options: &ReadOptions) -> Result<Option<Self>> {
        let Some(geometry) = find_geometry(&names, options.geometry.as_ref())? else {
            return Ok(None);
        };
        Self::with_columns(names, geometry, options).map(Some)
    }

    /// Creates a schema whose geometry is in the columns `geometry`, and finds its id column.
    pub fn with_columns(
        names: Vec<String>,
        geometry: Vec<usize>,
        options: &ReadOptions,
    ) -> Result<Self> {
        Ok(Self { geometry, is_lat_lon: options.names_lat_lon(), ..Self::new(names, options)? })
    }

    /// Returns a warning if the geometry columns are probably not what the user meant.
    pub fn warning(&self, options: &ReadOptions) -> Option<Message> {
        geometry_warning(&self.names, &self.geometry, options.geometry.as_ref())
    }

    /// Returns the value of a column, if that is one of the [`constants`](Self::constants).
    pub fn constant(&self, column: usize) -> Option<Option<&str>> {
        let position = (column + self.constants.len()).checked_sub(self.names.len())?;
        self.constants.get(position).map(Option::as_deref)
    }

    pub fn typing_of(&self, column: usize) -> Typing {
        if self.constant(column).is_some() { Typing::Cells } else { self.typing }
    }

    /// Returns the type of a column, unless it is unknown or says nothing about the values.
    pub fn declared_type(&self, column: usize) -> Option<&DataType> {
        self.types.get(column).filter(|it| !it.is_null() && self.typing_of(column) != Typing::Cells)
    }

    /// Appends each name that the schema does not have yet.
    pub fn add_names(&mut self, names: Vec<String>) {
        let mut known: HashSet<String> = self.names.iter().cloned().collect();
        self.names.extend(names.into_iter().filter(|name| known.insert(name.clone())));
    }

    /// Describes the geometry columns for the summary, as in `points from lon,lat`.
    pub fn describe_geometry(&self) -> String {
        let kind = ["shapes", "points", "boxes"][self.geometry.len() / 2];
        let kind = if self.is_lat_lon { "points" } else { kind };
        format!("{kind} from {}", join_names(&self.names, &self.geometry))
    }
}

/// Returns the error for a nested column that is wanted as an attribute.
pub(crate) fn nested_column(name: &str) -> Error {
    Error::schema(format!("the column {name} is nested, and no attribute type can hold it"))
}

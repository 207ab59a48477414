//! The columns of one input file, and which of them contain the geometry and the ids.

use std::collections::HashSet;

use arrow_schema::DataType;

use super::column_warnings::geometry_warning;
use super::columns::{find_geometry, find_id_column, join_names};
use crate::error::Result;
use crate::message::Message;
use crate::options::ReadOptions;

/// What a format reader has found out about a file's columns.
#[derive(Default)]
pub(crate) struct Schema {
    pub names: Vec<String>,
    /// The declared type of each column. It is empty if the format declares no types, and an entry
    /// is [`DataType::Null`] if the type of that column is unknown.
    pub types: Vec<DataType>,
    /// One column for shapes, two for points or four for boxes. It is empty if the format stores
    /// the geometry outside the columns.
    pub geometry: Vec<usize>,
    /// Whether the one geometry column has a latitude and a longitude in each cell, not a shape.
    pub is_lat_lon: bool,
    pub id: Option<usize>,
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

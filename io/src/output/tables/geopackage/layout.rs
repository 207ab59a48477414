//! The table of a layer: the names and the types of its columns, and the SQL that depends on them.

use std::collections::HashSet;

use arrow_schema::{DataType, Field, Schema};

use crate::error::{Error, Result};
use crate::output::arrow::Role;
use crate::sqlite::quoted_name;

pub struct Layout {
    pub table: String,
    /// The name of the primary key, which numbers the rows from 1.
    pub key: String,
    pub columns: Vec<Column>,
    /// The position of the features' geometry among the columns.
    pub geometry: Option<usize>,
}

pub struct Column {
    pub name: String,
    pub kind: ColumnType,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ColumnType {
    Boolean,
    Integer,
    Real,
    Text,
    Blob,
    Date,
    DateTime,
    Geometry,
    /// A further geometry. A layer can have only one, so these are text.
    Wkt,
}

impl Layout {
    pub fn new(table: String, schema: &Schema, roles: &[Role]) -> Result<Self> {
        let geometry = roles.iter().position(Role::is_geometry);
        let (mut used, mut columns) = (HashSet::new(), Vec::new());
        for (position, field) in schema.fields().iter().enumerate() {
            let kind = match roles[position].is_geometry() {
                true if geometry == Some(position) => ColumnType::Geometry,
                true => ColumnType::Wkt,
                false => ColumnType::of(field)?,
            };
            columns.push(Column { name: unused_name(field.name(), &mut used), kind });
        }
        Ok(Self { table, key: unused_name("fid", &mut used), columns, geometry })
    }

    pub fn geometry_name(&self) -> Option<&str> {
        Some(&self.columns[self.geometry?].name)
    }

    /// Returns the statement that creates the table, with this type for its geometry.
    pub fn create(&self, geometry_type: &str) -> String {
        let columns = self.columns.iter().map(|column| {
            let kind = match column.kind {
                ColumnType::Boolean => "BOOLEAN",
                ColumnType::Integer => "INTEGER",
                ColumnType::Real => "REAL",
                ColumnType::Text | ColumnType::Wkt => "TEXT",
                ColumnType::Blob => "BLOB",
                ColumnType::Date => "DATE",
                ColumnType::DateTime => "DATETIME",
                ColumnType::Geometry => geometry_type,
            };
            format!(", {} {kind}", quoted_name(&column.name))
        });
        let (table, key) = (quoted_name(&self.table), quoted_name(&self.key));
        let columns = String::from_iter(columns);
        format!("CREATE TABLE {table} ({key} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL{columns})")
    }

    /// Returns the target of an insert. It leaves out the key, so that each row gets the next.
    pub fn table_and_columns(&self) -> String {
        let names = Vec::from_iter(self.columns.iter().map(|column| quoted_name(&column.name)));
        format!("{} ({})", quoted_name(&self.table), names.join(","))
    }
}

impl ColumnType {
    fn of(field: &Field) -> Result<Self> {
        /// The most digits that every 64-bit integer can hold.
        const INTEGER_DIGITS: u8 = 18;
        Ok(match *field.data_type() {
            DataType::Boolean => Self::Boolean,
            DataType::Decimal128(..=INTEGER_DIGITS, 0) => Self::Integer,
            DataType::Decimal128(precision, _) if u32::from(precision) <= f64::DIGITS => Self::Real,
            DataType::Date32 | DataType::Date64 => Self::Date,
            DataType::Timestamp(..) => Self::DateTime,
            ref other if other.is_integer() => Self::Integer,
            ref other if other.is_floating() => Self::Real,
            ref other if other.is_binary() => Self::Blob,
            ref other if other.is_nested() => {
                let name = field.name();
                let cause = format!("a GeoPackage cannot hold the column {name} of {other}");
                return Err(Error::column_type(cause));
            }
            _ => Self::Text,
        })
    }
}

/// Returns `name`, or else the first of `name_2`, `name_3` and so on that SQLite can tell from the
/// names in `used`, and adds it to them. SQL cannot contain a NUL, so that is replaced.
fn unused_name(name: &str, used: &mut HashSet<String>) -> String {
    let name = name.replace('\0', "\u{fffd}");
    let (mut candidate, mut number) = (name.clone(), 1);
    while !used.insert(candidate.to_ascii_lowercase()) {
        number += 1;
        candidate = format!("{name}_{number}");
    }
    candidate
}

//! The columns of a layer: their names and types, and which of them is the key.

use arrow_schema::{DataType, TimeUnit};
use rusqlite::Connection;

use super::{Layer, quoted_name, sql_error};
use crate::error::{Result, malformed};
use crate::ingest::Ingest;
use crate::message::{Message, OptionName, message};
use crate::rules::find_column;
use crate::rules::schema::Schema;

/// SQLite's hidden key, by which GDAL numbers the features of a table that has no integer key.
const ROWID: &str = "rowid";

/// Lists a layer's columns. If no id column is given or found by its name, the id is the key.
///
/// The hidden column `rowid` is listed only if it is given as the id column.
pub fn schema(database: &Connection, layer: &Layer, ingest: &mut Ingest<'_, '_>) -> Result<Schema> {
    let Layer { table, geometry_column, .. } = layer;
    let query = "SELECT name, pk, upper(type) FROM pragma_table_xinfo(?1)";
    let column = |row: &rusqlite::Row<'_>| {
        Ok((row.get::<_, String>(0)?, row.get::<_, i64>(1)?, data_type(&row.get::<_, String>(2)?)))
    };
    // `key_positions` gives each column's position in the primary key from 1, or 0 if the column is
    // not part of the key.
    let (mut names, key_positions, mut types): (Vec<_>, Vec<_>, Vec<_>) = database
        .prepare(query)
        .and_then(|mut statement| statement.query_map([table], column)?.collect())
        .map_err(sql_error)?;
    let geometry = names.iter().position(|name| name.eq_ignore_ascii_case(geometry_column));
    let geometry = geometry.ok_or_else(|| {
        malformed!("layer {table} is missing, or has no column {geometry_column}")
    })?;

    let query = "SELECT type = 'view', wr FROM pragma_table_list(?1)";
    let (is_view, is_without_rowid): (bool, bool) =
        database.query_row(query, [table], |row| row.try_into()).map_err(sql_error)?;
    let key = match is_view {
        true => view_key(database, table, &names, &types),
        false => {
            key_positions.iter().position(|&it| it == 1).filter(|_| !key_positions.contains(&2))
        }
    };
    let has_rowid = !is_view && !is_without_rowid && matches!(find_column(&names, ROWID), Ok(None));
    if has_rowid && ingest.options.id.as_ref().is_some_and(|id| id.eq_ignore_ascii_case(ROWID)) {
        names.push(ROWID.to_owned());
        types.push(DataType::Int64);
    }
    let schema = Schema::new(names, ingest.options)?;
    if has_rowid && schema.id.is_none() && key.is_none_or(|key| types[key] == DataType::Utf8) {
        ingest.warn(message![
            format!("layer {table} has no integer key; for the ids that GDAL and QGIS show, use "),
            Message::example(OptionName::Id, ROWID),
        ]);
    }
    // As in GDAL, a table's integer key numbers the features and is not among their values.
    let unlisted = Vec::from_iter(key.filter(|&key| !is_view && types[key] == DataType::Int64));
    Ok(Schema { geometry: vec![geometry], types, unlisted, id: schema.id.or(key), ..schema })
}

/// Returns the column that acts as the key of a view. The specification says that it is the first
/// column, if that contains integers. GDAL prefers one called `OGC_FID`, and so do we.
fn view_key(
    database: &Connection,
    view: &str,
    names: &[String],
    types: &[DataType],
) -> Option<usize> {
    // A computed column has no declared type, so its first value decides.
    let starts_with_integer = || {
        let (column, view) = (quoted_name(&names[0]), quoted_name(view));
        let query = format!("SELECT typeof({column}) = 'integer' FROM {view} LIMIT 1");
        database.query_row(&query, [], |row| row.get(0)).unwrap_or(false)
    };
    let is_first = || types[0] == DataType::Int64 || (types[0].is_null() && starts_with_integer());
    let named = names.iter().position(|name| name.eq_ignore_ascii_case("OGC_FID"));
    named.or_else(|| is_first().then_some(0))
}

/// Converts a column's declared type, in upper case. TEXT and BLOB may have a length after them.
/// `Null` stands for an unknown type.
fn data_type(declared: &str) -> DataType {
    match declared {
        "BOOLEAN" => DataType::Boolean,
        "TINYINT" | "SMALLINT" | "MEDIUMINT" | "INT" | "INTEGER" => DataType::Int64,
        "FLOAT" => DataType::Float32,
        "DOUBLE" | "REAL" => DataType::Float64,
        "DATE" => DataType::Date32,
        "DATETIME" => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        _ if declared.starts_with("TEXT") => DataType::Utf8,
        _ if declared.starts_with("BLOB") => DataType::Binary,
        _ => DataType::Null,
    }
}

//! GeoPackage: one layer of features in an SQLite database.
//!
//! `columns` and `crs` describe the layer, which is a table or a view. One thread then steps through
//! its rows, and the geometries are parsed in parallel.

mod columns;
mod crs;

use std::path::Path;

use arrow_schema::DataType;
use rusqlite::Connection;
use rusqlite::types::ValueRef;

use super::layers::choose_layer;
use super::memory::check_record;
use super::wkb::UnparsedBatch;
use super::{decode, pipeline};
use crate::error::{Error, Locate, Result, malformed};
use crate::ingest::{Ingest, Row, feature_place};
use crate::location::Place;
use crate::message::Message;
use crate::rules::schema::Schema;
use crate::sqlite::{open_read_only, quoted_name};
use crate::table::Value;

/// A row of `gpkg_geometry_columns`.
struct Layer {
    table: String,
    geometry_column: String,
    srs_id: i64,
}

/// Reads the rows of one layer. Returns a description of the file for the summary.
pub(super) fn read(
    path: &Path,
    wanted: Option<&str>,
    ingest: &mut Ingest<'_, '_>,
) -> Result<Message> {
    let database =
        open_read_only(path).map_err(|it| malformed!("cannot open it as a GeoPackage: {it}"))?;
    let layers = layers(&database)
        .map_err(|it| malformed!("not a GeoPackage of features, or a damaged one: {it}"))?;
    let names: Vec<&str> = layers.iter().map(|layer| layer.table.as_str()).collect();
    let layer = &layers[choose_layer(&names, wanted)?];
    let Layer { table, geometry_column: column, srs_id } = layer;
    if ingest.options.shape_column().is_some_and(|given| !given.eq_ignore_ascii_case(column)) {
        return Err(Error::schema(format!(
            "the geometry of layer {table} is in the column {column}"
        )));
    }
    crs::declare(&database, *srs_id, ingest)?;
    let schema = columns::schema(&database, layer, ingest)?;
    read_rows(&database, table, &schema, ingest)?;
    Ok(format!("GeoPackage, layer {table}").into())
}

/// Returns whether the file is a GeoPackage with a layer of this name.
pub(super) fn has_layer(path: &Path, wanted: &str) -> bool {
    let layers =
        open_read_only(path).ok().and_then(|database| layers(&database).ok()).unwrap_or_default();
    choose_layer(&Vec::from_iter(layers.iter().map(|it| &*it.table)), Some(wanted)).is_ok()
}

fn read_rows(
    database: &Connection,
    table: &str,
    schema: &Schema,
    ingest: &mut Ingest<'_, '_>,
) -> Result<()> {
    let (projection, geometry) = (ingest.set_schema(schema)?, schema.geometry[0]);
    // Unused columns are selected as NULL, so that each column keeps its number in the result.
    let selected = |(column, name): (usize, &String)| {
        if (column == geometry && !projection.is_only_ids) || projection.contains(column) {
            quoted_name(name)
        } else {
            "NULL".into()
        }
    };
    let list: Vec<_> = schema.names.iter().enumerate().map(selected).collect();
    let query = format!("SELECT {} FROM {}", list.join(","), quoted_name(table));
    let mut statement = database.prepare(&query).map_err(sql_error)?;
    // GDAL maintains this count. It may be out of date, so it is used only for progress.
    let count_query = "SELECT feature_count FROM gpkg_ogr_contents WHERE table_name = ?1";
    let expected_rows: f64 =
        database.query_one(count_query, [table], |row| row.get(0)).unwrap_or(f64::INFINITY);

    let (mut rows, mut number) = (statement.query([]).map_err(sql_error)?, 0);
    let next = || {
        let mut chunk = UnparsedBatch::default();
        while !chunk.is_full()
            && let Some(row) = rows.next().map_err(sql_error).at(Place::Feature(number))?
        {
            let shape = match row.get_ref(geometry).map_err(sql_error)?.as_bytes_or_null() {
                Ok(blob) => {
                    let blob = blob.unwrap_or_default();
                    check_record(blob.len() as u64).at(Place::Feature(number))?;
                    geometry_row(blob, &mut chunk)
                }
                Err(_) => Row::bad_geometry(NOT_A_BLOB),
            };
            chunk.batch.push(shape, number, &projection, |column| {
                value(row.get_ref(column).ok()?, &schema.types[column])
            });
            number += 1;
        }
        Ok((chunk.batch.rows.len() > 0).then_some(chunk))
    };
    let mut consumed = 0;
    let is_streaming = false;
    pipeline::run(is_streaming, next, UnparsedBatch::parse, |chunk, parsed| {
        consumed += chunk.batch.rows.len();
        ingest.monitor.set_fraction(consumed as f64 / expected_rows);
        ingest.batch(chunk.complete(parsed), &feature_place)
    })
}

fn layers(database: &Connection) -> rusqlite::Result<Vec<Layer>> {
    let mut statement = database
        .prepare("SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns ORDER BY 1")?;
    statement
        .query_map([], |row| {
            Ok(Layer { table: row.get(0)?, geometry_column: row.get(1)?, srs_id: row.get(2)? })
        })?
        .collect()
}

const NOT_A_BLOB: &str = "the geometry is not a GeoPackage blob";

/// Skips the header of a geometry blob, and queues the WKB that follows it for parsing. The
/// header's byte order is not needed, because WKB declares its own.
fn geometry_row(blob: &[u8], chunk: &mut UnparsedBatch) -> Row {
    const EMPTY_FLAG: u8 = 1 << 4;
    const EXTENDED_FLAG: u8 = 1 << 5;
    /// The size in bytes of the envelope, for each valid value of bits 1 to 3 of the flags.
    const ENVELOPE_SIZES: [usize; 5] = [0, 32, 48, 48, 64];
    match blob {
        [] => Row::NoGeometry,
        [b'G', b'P', _, flags, ..] if flags & EXTENDED_FLAG != 0 => {
            Row::bad_geometry("an extended type of geometry cannot be read")
        }
        [b'G', b'P', _, flags, ..] if flags & EMPTY_FLAG != 0 => Row::NoGeometry,
        [b'G', b'P', _, flags, _, _, _, _, rest @ ..] => {
            match ENVELOPE_SIZES.get(usize::from(flags >> 1 & 7)).and_then(|&size| rest.get(size..))
            {
                Some(wkb) => chunk.defer(wkb),
                None => Row::bad_geometry("the header of the geometry is damaged"),
            }
        }
        _ => Row::bad_geometry(NOT_A_BLOB),
    }
}

/// Converts a cell. SQLite stores booleans as integers and all floats as doubles, so only the
/// `declared` type identifies a boolean or a 32-bit float. Any column can contain any type.
fn value<'a>(cell: ValueRef<'a>, declared: &DataType) -> Option<Value<'a>> {
    Some(match (cell, declared) {
        (ValueRef::Null, _) => return None,
        (ValueRef::Integer(number @ 0..=1), DataType::Boolean) => Value::Bool(number == 1),
        (ValueRef::Real(number), DataType::Float32) if f64::from(number as f32) == number => {
            Value::Float32(number as f32)
        }
        (ValueRef::Integer(number), _) => Value::Int(number),
        (ValueRef::Real(number), _) => Value::Float64(number),
        (ValueRef::Text(bytes), _) => Value::Text(decode::guess(bytes)),
        (ValueRef::Blob(bytes), _) => Value::Bytes(bytes),
    })
}

fn sql_error(error: rusqlite::Error) -> Error {
    Error::malformed(error.to_string())
}

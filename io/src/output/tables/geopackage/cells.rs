//! Converting the values of an Arrow array to those that a GeoPackage stores.

use arrow_array::Array;
use rusqlite::types::Value as Cell;

use super::layout::{Column, ColumnType};
use crate::error::{Error, Result};
use crate::output::tables::shapes::Bounds;
use crate::output::wkt;
use crate::table::{Value, checked_value};

/// Returns the cells of a column. `srs_id` and `bounds` are those of the features' geometries.
pub fn of(
    column: &Column,
    array: &dyn Array,
    srs_id: i32,
    bounds: &[Option<Bounds>],
) -> Result<Vec<Cell>> {
    let cell = |row| {
        let Some(value) = checked_value(array, row)? else { return Ok(Cell::Null) };
        Ok(match (value, column.kind) {
            (Value::Bytes(wkb), ColumnType::Geometry) => Cell::Blob(blob(wkb, srs_id, bounds[row])),
            (Value::Bytes(wkb), ColumnType::Wkt) => Cell::Text(wkt::text_of(wkb)?),
            (Value::Bytes(bytes), _) => Cell::Blob(bytes.to_vec()),
            (Value::Bool(value), _) => Cell::Integer(value.into()),
            (Value::Int(number), _) => Cell::Integer(number),
            (Value::UInt(number), _) => {
                Cell::Integer(number.try_into().map_err(|_| too_large(number, &column.name))?)
            }
            (Value::Float32(number), _) => Cell::Real(number.into()),
            (Value::Float64(number), _) => Cell::Real(number),
            (value, ColumnType::DateTime) => Cell::Text(with_fraction(value.to_string())),
            // SQLite converts the text of a decimal to the type of its column.
            (value, _) => Cell::Text(value.into_text().into_owned()),
        })
    };
    (0..array.len()).map(cell).collect()
}

fn too_large(number: u64, column: &str) -> Error {
    Error::schema(format!(
        "the column {column} has {number}, and the largest integer of a GeoPackage is {}; \
         every other format can hold it",
        i64::MAX
    ))
}

/// Adds `.000` to a time that has whole seconds, as the standard requires.
fn with_fraction(mut time: String) -> String {
    if time.contains('T') && !time.contains('.') {
        time.insert_str(time.trim_end_matches('Z').len(), ".000");
    }
    time
}

/// Returns a geometry with the header that the standard puts before its WKB.
fn blob(wkb: &[u8], srs_id: i32, bounds: Option<Bounds>) -> Vec<u8> {
    const LITTLE_ENDIAN: u8 = 1;
    const HAS_ENVELOPE: u8 = 1 << 1;
    const IS_EMPTY: u8 = 1 << 4;
    const MAX_HEADER_BYTES: usize = 40;
    let (flag, envelope) = match bounds {
        None => (IS_EMPTY, None),
        // A point is its own envelope.
        Some([xmin, ymin, xmax, ymax]) if xmin == xmax && ymin == ymax => (0, None),
        Some([xmin, ymin, xmax, ymax]) => (HAS_ENVELOPE, Some([xmin, xmax, ymin, ymax])),
    };
    let mut blob = Vec::with_capacity(MAX_HEADER_BYTES + wkb.len());
    blob.extend([b'G', b'P', 0, LITTLE_ENDIAN | flag]);
    blob.extend(srs_id.to_le_bytes());
    blob.extend(envelope.into_iter().flatten().flat_map(f64::to_le_bytes));
    blob.extend_from_slice(wkb);
    blob
}

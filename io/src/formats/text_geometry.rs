//! Parsing a geometry from text cells: one cell of WKT, hexadecimal WKB or GeoJSON, one cell with
//! a latitude and a longitude, or cells of coordinates.

use twolayer::Shape;

use super::geojson;
use crate::ingest::{Row, RowPart};
use crate::message::{Message, OptionName, message};
use crate::rules::lat_lon::{is_lat_lon, parse_lat_lon};
use crate::rules::numbers::{NumberParser, is_null, unquoted};
use crate::rules::schema::Schema;
use crate::text::quoted;

/// Parses a row's geometry from the schema's one, two or four geometry columns. `cell` returns the
/// cell in each of them by its number, from 0.
#[inline(always)]
pub(super) fn parse_row<'a>(
    schema: &Schema,
    cell: impl Fn(usize) -> &'a [u8],
    numbers: &mut NumberParser,
) -> Row {
    let count = schema.geometry.len();
    if count == 1 {
        let cell = cell(0).trim_ascii();
        return if schema.is_lat_lon { lat_lon_row(cell) } else { shape_row(cell) };
    }
    let cells = (0..count).map(|at| cell(at).trim_ascii());
    // The parser is updated only at the end, so that a bad row cannot decide the decimal mark.
    let (mut bbox, mut parser) = ([0.0; 4], *numbers);
    for (at, text) in cells.clone().enumerate() {
        match parser.parse(text) {
            Ok(value) => bbox[at] = value,
            Err(_) if cells.clone().all(is_null) => return Row::NoGeometry,
            Err(cause) => return Row::Bad(Some(RowPart::Coordinate(at)), cause),
        }
    }
    *numbers = parser;
    Row::BBox(if count == 2 { [bbox[0], bbox[1], bbox[0], bbox[1]] } else { bbox })
}

fn lat_lon_row(cell: &[u8]) -> Row {
    match parse_lat_lon(cell) {
        Ok(Some([x, y])) => Row::BBox([x, y, x, y]),
        Ok(None) => Row::NoGeometry,
        Err(cause) => Row::bad_geometry(cause),
    }
}

fn shape_row(cell: &[u8]) -> Row {
    if is_null_shape(cell) {
        return Row::NoGeometry;
    }
    parse_shape(cell).map_or_else(Row::bad_geometry, |shape| Row::Shape(shape.into()))
}

/// Returns whether a cell in a column of shapes stands for null.
pub(crate) fn is_null_shape(cell: &[u8]) -> bool {
    is_null(cell) || cell.eq_ignore_ascii_case(b"nan")
}

/// Parses WKT, hexadecimal WKB or GeoJSON. An error is the reason why the cell is none of those.
pub(crate) fn parse_shape(cell: &[u8]) -> Result<Shape, Message> {
    let shape = match cell.first() {
        Some(b'{') => geojson::parse_cell(cell),
        _ => parse_well_known(cell).map_err(Message::from),
    };
    shape.map_err(|cause| match is_lat_lon(cell) {
        true => message![
            format!("{} is not a shape; if it is a latitude and a longitude, use ", quoted(cell)),
            OptionName::LatLon,
        ],
        false => cause,
    })
}

fn parse_well_known(cell: &[u8]) -> Result<Shape, String> {
    let text = str::from_utf8(cell).map(unquoted);
    let text =
        text.map_err(|_| format!("expected WKT or hexadecimal WKB, found {}", quoted(cell)))?;
    // PostgreSQL and SQL Server put these prefixes before binary values.
    let digits = ["\\x", "0x"].iter().find_map(|prefix| text.strip_prefix(prefix)).unwrap_or(text);
    // WKB starts with the byte 00 or 01, and WKT with a letter.
    let shape = if digits.starts_with('0') {
        Shape::from_wkb(&from_hex(digits)?)
    } else {
        Shape::from_wkt(text)
    };
    shape.map_err(|error| error.to_string())
}

fn from_hex(digits: &str) -> Result<Vec<u8>, String> {
    let (pairs, odd) = digits.as_bytes().as_chunks::<2>();
    let mut bytes = Vec::with_capacity(pairs.len());
    for pair in pairs {
        let [Some(high), Some(low)] = pair.map(|digit| char::from(digit).to_digit(16)) else {
            break;
        };
        bytes.push((high << 4 | low) as u8);
    }
    if bytes.len() < pairs.len() || !odd.is_empty() {
        return Err(format!("bad WKB at byte {}: expected two hexadecimal digits", bytes.len()));
    }
    Ok(bytes)
}

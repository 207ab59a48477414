//! A cell with a shape in it: WKT, or WKB in hexadecimal.

use twolayer::Shape;

use super::batch::Row;
use super::numbers::{bare, is_missing};
use crate::text::quoted;

pub fn row(cell: &[u8]) -> Row {
    if is_missing(cell) || cell.eq_ignore_ascii_case(b"nan") {
        return Row::NoGeometry;
    }
    parse(cell).map_or_else(Row::bad, |shape| Row::Shape(shape.into()))
}

pub fn parse(cell: &[u8]) -> Result<Shape, String> {
    let text = str::from_utf8(cell).map(bare);
    let text =
        text.map_err(|_| format!("expected WKT or hexadecimal WKB, found {}", quoted(cell)))?;
    // PostgreSQL and SQL Server mark binary values so.
    let digits = ["\\x", "0x"].iter().find_map(|mark| text.strip_prefix(mark)).unwrap_or(text);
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

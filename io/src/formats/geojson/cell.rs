//! Parsing a GeoJSON geometry or feature that is the value of one cell of a table.

use twolayer::{Rect, Shape};

use super::crs::PlaceCrs;
use super::fits_degrees;
use super::geometry::to_row;
use super::object::Object;
use crate::formats::decode;
use crate::formats::wkb::WkbWriter;
use crate::ingest::Row;
use crate::message::Message;
use crate::text::shortened;

/// Returns the cell's shape, which is empty for a feature with no geometry. A `crs` or
/// `coordRefSys` member becomes the shape's SRID. An error is the reason why the cell is invalid.
pub(crate) fn parse_cell(cell: &[u8]) -> Result<Shape, Message> {
    let mut text = decode::guess(cell);
    // pandas writes a column of `__geo_interface__` dictionaries in Python's notation.
    if text.starts_with("{'") {
        text =
            text.replace('\'', "\"").replace(",)", ")").replace('(', "[").replace(')', "]").into();
    }
    let fixed_text = Default::default();
    let object =
        Object::parse(&text, &fixed_text).map_err(|error| format!("bad GeoJSON: {error}"))?;
    let named = object.coord_ref_sys.and_then(|it| PlaceCrs::parse(it.get().as_bytes()));
    // JSON-FG puts a bare geometry in the CRS of its `coordRefSys`, but not a feature's `geometry`.
    let is_place = !object.is_feature();
    let is_y_first = is_place && named.as_ref().is_some_and(|it| it.is_y_first == Some(true));
    let row = object
        .geometry()
        .map_or(Row::NoGeometry, |it| to_row(it, is_y_first, &mut WkbWriter::default()));
    let named =
        named.filter(|_| is_place || !row.bbox().is_none_or(fits_degrees)).map(|it| it.definition);
    let shape = match row {
        Row::Shape(shape) => Ok(*shape),
        Row::BBox([xmin, ymin, xmax, ymax]) => Rect::new(xmin, ymin, xmax, ymax).map(Shape::from),
        Row::NoGeometry => Shape::from_wkt("POINT EMPTY"),
        Row::Bad(_, cause) => return Err(cause),
    };
    let shape = shape.map_err(|error| error.to_string())?;
    match object.crs().or(named).and_then(|crs| twolayer_crs::name_of(&crs)) {
        Some(crs) => with_srid(&shape, &crs).map_err(Into::into),
        None => Ok(shape),
    }
}

/// Returns a copy of `shape` that carries the EPSG code of `crs`, as it would if read from EWKB.
fn with_srid(shape: &Shape, crs: &str) -> Result<Shape, String> {
    /// EWKB's flag for an SRID, in the last byte of a little-endian type code.
    const HAS_SRID: u8 = 0x20;
    let code = crs.strip_prefix("EPSG:").and_then(|code| code.parse::<u32>().ok());
    let code = code.ok_or_else(|| format!("its CRS, {}, has no EPSG code", shortened(crs)))?;
    let mut bytes = shape.to_wkb().into_owned();
    bytes[4] |= HAS_SRID;
    bytes.splice(5..5, code.to_le_bytes());
    Shape::from_wkb(&bytes).map_err(|error| error.to_string())
}

//! Reads the GeoArrow extension type of an Arrow field.

use arrow_schema::{DataType, Field};

use crate::error::Result;
use crate::rules::geo_metadata::{GeometryType, geoarrow_encoding, geoarrow_type};

/// Returns what a field's GeoArrow type declares, or `None` if it has no such type.
pub fn declared_type(field: &Field) -> Result<Option<GeometryType>> {
    let Some((marked, name)) = marked(field) else { return Ok(None) };
    geoarrow_type(field.name(), name, marked.extension_type_metadata())
}

/// Returns whether a field has a GeoArrow type.
pub fn is_geoarrow(field: &Field) -> bool {
    marked(field).is_some()
}

/// Returns the field that carries the GeoArrow type, and the type's name. In a run-end encoded
/// column, that may be the field of the values.
fn marked(field: &Field) -> Option<(&Field, &str)> {
    match (field.extension_type_name(), field.data_type()) {
        (Some(name), _) if geoarrow_encoding(name).is_some() => Some((field, name)),
        (_, DataType::RunEndEncoded(_, values)) => marked(values),
        _ => None,
    }
}

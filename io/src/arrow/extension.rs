//! Reads and writes the GeoArrow extension type of an Arrow field.

use std::collections::HashMap;

use arrow_schema::extension::{EXTENSION_TYPE_METADATA_KEY, EXTENSION_TYPE_NAME_KEY};
use arrow_schema::{DataType, Field};
use serde_json::{Value, json};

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

/// Returns a field of GeoArrow WKB, in a CRS that is given by any name or definition.
pub fn wkb_field(name: &str, crs: Option<&str>) -> Field {
    let is_code = |crs: &str| {
        crs.contains(':') && crs.chars().all(|it| it.is_ascii_alphanumeric() || ":_".contains(it))
    };
    let metadata = match crs.map(|crs| (crs, serde_json::from_str(crs))) {
        None => json!({}),
        Some((_, Ok(Value::Object(crs)))) => json!({ "crs": crs, "crs_type": "projjson" }),
        Some((crs, _)) if is_code(crs) => json!({ "crs": crs, "crs_type": "authority_code" }),
        Some((crs, _)) => json!({ "crs": crs }),
    };
    Field::new(name, DataType::Binary, false).with_metadata(HashMap::from([
        (EXTENSION_TYPE_NAME_KEY.to_owned(), "geoarrow.wkb".to_owned()),
        (EXTENSION_TYPE_METADATA_KEY.to_owned(), metadata.to_string()),
    ]))
}

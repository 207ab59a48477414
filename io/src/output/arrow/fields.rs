//! The Arrow fields of a result, and the metadata in them that says how a column is written.

use std::collections::HashMap;

use arrow_schema::extension::{EXTENSION_TYPE_METADATA_KEY, EXTENSION_TYPE_NAME_KEY};
use arrow_schema::{DataType, Field};
use serde::de::IgnoredAny;
use serde_json::json;
use twolayer::AttributeType;

use super::arrays::data_type_of;
use crate::error::Result;
use crate::rules::geo_metadata::geoarrow_type;

const WKB: &str = "geoarrow.wkb";
/// The key in a field's metadata under which one of the next two values may be.
const ROLE: &str = "twolayer:role";
const DISTANCE: &str = "distance";
const TEXT_IN_JSON: &str = "text in JSON";

/// Returns the field for the values of an attribute or an aggregate, any of which may be null.
pub fn attribute_field(name: &str, kind: &AttributeType) -> Field {
    Field::new(name, data_type_of(kind), true)
}

/// Returns the field `distance`, which is not nullable. Text formats write its whole numbers without
/// a point.
pub fn distance_field() -> Field {
    with_role(Field::new("distance", DataType::Float64, false), DISTANCE)
}

/// Marks the field of an input file's column, whose values JSON shows as strings whatever their type.
pub fn text_in_json(field: Field) -> Field {
    with_role(field, TEXT_IN_JSON)
}

fn with_role(mut field: Field, role: &str) -> Field {
    field.metadata_mut().insert(ROLE.to_owned(), role.to_owned());
    field
}

/// Returns a field of GeoArrow WKB, which is not nullable. Its coordinate reference system (CRS) is
/// given by any name or definition.
pub fn wkb_field(name: &str, crs: Option<&str>) -> Field {
    let is_code = |crs: &str| {
        crs.contains(':') && crs.chars().all(|it| it.is_ascii_alphanumeric() || ":_".contains(it))
    };
    let is_json =
        |crs: &str| crs.starts_with('{') && serde_json::from_str::<IgnoredAny>(crs).is_ok();
    let metadata = match crs {
        None => "{}".to_owned(),
        Some(crs) if is_json(crs) => format!(r#"{{"crs":{crs},"crs_type":"projjson"}}"#),
        Some(crs) if is_code(crs) => format!(r#"{{"crs":"{crs}","crs_type":"authority_code"}}"#),
        Some(crs) => json!({ "crs": crs }).to_string(),
    };
    Field::new(name, DataType::Binary, false).with_metadata(HashMap::from([
        (EXTENSION_TYPE_NAME_KEY.to_owned(), WKB.to_owned()),
        (EXTENSION_TYPE_METADATA_KEY.to_owned(), metadata),
    ]))
}

/// What a column of a result is, as the metadata of its field says.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::output) enum Role {
    /// Values that every format writes with their type, as far as it can.
    Typed,
    TextInJson,
    Distance,
    /// Shapes, in an array of `Binary`.
    Geometry {
        crs: Option<String>,
    },
}

impl Role {
    pub fn of(field: &Field) -> Result<Self> {
        if field.extension_type_name() == Some(WKB) && *field.data_type() == DataType::Binary {
            let declared = geoarrow_type(field.name(), WKB, field.extension_type_metadata())?;
            return Ok(Self::Geometry { crs: declared.and_then(|it| it.crs) });
        }
        Ok(match field.metadata().get(ROLE).map(String::as_str) {
            Some(DISTANCE) if *field.data_type() == DataType::Float64 => Self::Distance,
            Some(TEXT_IN_JSON) => Self::TextInJson,
            _ => Self::Typed,
        })
    }

    /// Returns a field without the metadata that only this crate reads.
    pub fn remove_from(field: &Field) -> Field {
        let mut field = field.clone();
        field.metadata_mut().remove(ROLE);
        field
    }

    pub fn is_geometry(&self) -> bool {
        matches!(self, Self::Geometry { .. })
    }

    /// Returns the CRS of a geometry, if it is known.
    pub fn crs(&self) -> Option<&str> {
        if let Self::Geometry { crs } = self { crs.as_deref() } else { None }
    }
}

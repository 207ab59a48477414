//! The `geo` metadata of GeoParquet, which a Parquet file and an Arrow table read from one both carry.

use serde_json::Value;

use crate::error::{Result, malformed};

/// The CRS of a geometry column that names none, in GeoParquet and in Parquet's own geometry types.
pub(crate) const DEFAULT_CRS: &str = twolayer_crs::WGS84;

/// The parsed JSON, or null if there is no such metadata.
pub(crate) struct GeoMetadata(Value);

impl GeoMetadata {
    pub fn parse(text: Option<&str>) -> Result<Self> {
        let json = text.map_or(Ok(Value::Null), serde_json::from_str);
        json.map(Self).map_err(|error| malformed!("its geo metadata is not JSON: {error}"))
    }

    /// Returns the name of the geometry column to use if the caller names none.
    pub fn primary_column(&self) -> Option<&str> {
        self.0["primary_column"].as_str()
    }

    /// Returns the description of a column, or `None` if it is not a geometry column.
    pub fn column(&self, name: &str) -> Option<&Value> {
        Some(&self.0["columns"][name]).filter(|column| column.is_object())
    }

    /// Returns the definition of a geometry column's CRS. The standard says that an absent `crs` means
    /// longitude and latitude on WGS 84, and that a null one means that the CRS is unknown.
    pub fn crs(&self, name: &str) -> Option<String> {
        self.column(name)?.get("crs").map_or(Some(DEFAULT_CRS.to_owned()), crs_definition)
    }
}

/// Returns the text of a `crs` member, which is a name or a PROJJSON object, or `None` if it is null.
pub(crate) fn crs_definition(crs: &Value) -> Option<String> {
    match crs {
        Value::Null => None,
        Value::String(name) => Some(name.clone()),
        projjson => Some(projjson.to_string()),
    }
}

/// Returns the name of the primary geometry column in the text of GeoParquet's `geo` metadata.
///
/// The result is `None` if the text is not JSON, or does not give that column and its encoding.
///
/// ```
/// let geo = r#"{"primary_column": "outline", "columns": {"outline": {"encoding": "WKB"}}}"#;
/// assert_eq!(twolayer_io::rules::primary_geometry_column(geo).unwrap(), "outline");
/// ```
pub fn primary_geometry_column(geo: &str) -> Option<String> {
    let geo = GeoMetadata::parse(Some(geo)).ok()?;
    let name = geo.primary_column()?;
    geo.column(name)?.get("encoding").map(|_| name.to_owned())
}

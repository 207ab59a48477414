//! The metadata that describes a geometry column: GeoParquet's `geo`, and GeoArrow's extension types.
//!
//! A Parquet file and an Arrow table in memory can each carry both.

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

    /// Returns the kind of a geometry column's edges, unless they are planar.
    pub fn curved_edges(&self, name: &str) -> Option<String> {
        curved_edges(self.column(name)?)
    }

    /// Returns the name of the struct column that has the bounding boxes of a geometry column.
    pub fn covering(&self, name: &str) -> Option<&str> {
        self.column(name)?["covering"]["bbox"]["xmin"][0].as_str()
    }
}

/// What a column's metadata says about its geometries.
#[derive(Default)]
pub(crate) struct GeometryType {
    /// The name of the encoding, such as `wkb` or `multipoint`.
    pub encoding: String,
    /// The name or the definition of the CRS.
    pub crs: Option<String>,
    /// The kind of the edges, such as `spherical` or `karney`, unless they are planar.
    pub curved_edges: Option<String>,
}

/// Returns the name of a GeoArrow extension type without its prefix, or `None` for any other type.
pub(crate) fn geoarrow_encoding(extension: &str) -> Option<&str> {
    let (prefix, encoding) = extension.split_once('.')?;
    // Older versions of GDAL write `ogc.wkb`.
    matches!(prefix, "geoarrow" | "ogc").then_some(encoding)
}

/// Parses the name and the metadata of a column's extension type. Returns `None` if it is not one
/// of GeoArrow's. Unlike in GeoParquet, an absent CRS is unknown.
pub(crate) fn geoarrow_type(
    column: &str,
    extension: &str,
    metadata: Option<&str>,
) -> Result<Option<GeometryType>> {
    let Some(encoding) = geoarrow_encoding(extension) else { return Ok(None) };
    let json =
        metadata.filter(|text| !text.is_empty()).map_or(Ok(Value::Null), serde_json::from_str);
    let json =
        json.map_err(|error| malformed!("the GeoArrow metadata of {column} is not JSON: {error}"))?;
    let (crs, curved_edges) = (crs_definition(&json["crs"]), curved_edges(&json));
    Ok(Some(GeometryType { encoding: encoding.to_owned(), crs, curved_edges }))
}

/// Reads the member `edges`, which GeoParquet and GeoArrow share.
fn curved_edges(column: &Value) -> Option<String> {
    let kind = column["edges"].as_str()?.to_lowercase();
    (kind != "planar").then_some(kind)
}

/// Returns the text of a `crs` member, which is a name, an SRID or a PROJJSON object, or `None` if it
/// says that the CRS is unknown.
pub(crate) fn crs_definition(crs: &Value) -> Option<String> {
    match crs {
        Value::Null => None,
        Value::String(name) => resolve_srid(name),
        other => resolve_srid(&other.to_string()),
    }
}

/// Takes an SRID, as `srid:N` or a bare number, to be an EPSG code, and returns any other text as it is.
/// Databases use the SRIDs 0 and −1 for an unknown CRS, which gives `None`.
pub(crate) fn resolve_srid(crs: &str) -> Option<String> {
    let prefixed = crs.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("srid"));
    match prefixed.map_or(crs, |(_, srid)| srid).trim().parse::<i64>() {
        Ok(srid) => (srid > 0).then(|| format!("EPSG:{srid}")),
        Err(_) => Some(crs.to_owned()),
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

/// Returns the name of the column that GeoParquet's `geo` metadata declares to hold the bounding
/// boxes of the primary column, if there is one. Such a column is not an attribute.
pub fn covering_column(geo: &str) -> Option<String> {
    let geo = GeoMetadata::parse(Some(geo)).ok()?;
    geo.covering(geo.primary_column()?).map(str::to_owned)
}

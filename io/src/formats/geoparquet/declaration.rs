//! What a Parquet file declares about its geometry columns: their encodings, CRSs and edges.
//!
//! A file may declare those in three places. In order of precedence, they are GeoParquet's `geo`
//! metadata, Parquet's own Geometry and Geography types, and a GeoArrow type in the embedded schema.

use std::collections::HashMap;

use parquet::basic::LogicalType;
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::Type;

use super::embedded_schema::{self, EmbeddedSchema, ExtensionColumn};
use crate::error::Result;
use crate::rules::geo_metadata::{
    DEFAULT_CRS, GeoMetadata, GeometryType, geoarrow_encoding, geoarrow_type, resolve_srid,
};

/// The declarations of one file.
pub struct Declarations<'a> {
    file: &'a FileMetaData,
    pub geo: GeoMetadata,
    /// The columns that have a GeoArrow type.
    geoarrow: Vec<ExtensionColumn>,
    /// The time zones of the timestamp columns, by their names.
    pub zones: HashMap<String, String>,
}

/// What is declared about one geometry column.
#[derive(Default)]
pub struct Declaration {
    /// The encoding in lower case, the CRS and the edges.
    pub geometry_type: GeometryType,
    /// If the coordinates are interleaved, whether they have a Z and whether they have an M.
    pub interleaved_zm: Option<[bool; 2]>,
    /// Why the CRS is unknown although the file refers to one.
    pub warning: Option<String>,
}

impl<'a> Declarations<'a> {
    pub fn new(file: &'a FileMetaData) -> Result<Self> {
        let embedded = metadata_entry(file, embedded_schema::KEY).and_then(EmbeddedSchema::parse);
        let EmbeddedSchema { geo, extensions: mut geoarrow, zones } = embedded.unwrap_or_default();
        geoarrow.retain(|column| geoarrow_encoding(&column.name).is_some());
        let geo = GeoMetadata::parse(metadata_entry(file, "geo").or(geo.as_deref()))?;
        Ok(Self { file, geo, geoarrow, zones })
    }

    /// Returns whether a top-level column is declared to contain geometries.
    pub fn is_geometry(&self, column: &Type) -> bool {
        self.geo.column(column.name()).is_some()
            || self.geoarrow.iter().any(|it| it.column == column.name())
            || logical_geometry(column).is_some()
    }

    /// Combines the declarations about a column. `name` is its full name if it is inside a struct.
    pub fn of(&self, name: &str, column: &Type) -> Result<Declaration> {
        let extension = self.geoarrow.iter().find(|it| it.column == name);
        let arrow = extension.map(|it| geoarrow_type(name, &it.name, it.metadata.as_deref()));
        let arrow = arrow.transpose()?.flatten().unwrap_or_default();
        let (geo, logical) = (self.geo.column(name), logical_geometry(column));
        let (logical_crs, logical_edges) = logical.clone().unwrap_or_default();
        let resolved = logical_crs.map(|crs| self.resolve(crs)).transpose();

        // A CRS that is stated anywhere counts for more than a default, or a statement of none.
        let states_crs = geo.is_some_and(|it| it.get("crs").is_some());
        let stated = self.geo.crs(name).filter(|_| states_crs);
        let has_default =
            !states_crs && logical_crs.is_none() && (geo.is_some() || logical.is_some());
        let crs = stated.or(resolved.clone().unwrap_or_default().flatten()).or(arrow.crs);
        let crs = crs.or(has_default.then(|| DEFAULT_CRS.to_owned()));
        let encoding = match geo.and_then(|it| it["encoding"].as_str()) {
            Some(encoding) => encoding.to_lowercase(),
            None if logical.is_none() && extension.is_some() => arrow.encoding,
            None => "wkb".to_owned(),
        };
        let edges = self.geo.curved_edges(name).or(logical_edges).or(arrow.curved_edges);
        Ok(Declaration {
            warning: resolved.err().filter(|_| crs.is_none()),
            geometry_type: GeometryType { encoding, crs, curved_edges: edges },
            interleaved_zm: extension.and_then(|it| it.interleaved_zm),
        })
    }

    /// Returns the definition that the CRS of a logical type stands for, or `None` for SRID 0. An
    /// error is a warning that the definition is missing.
    fn resolve(&self, crs: &str) -> Result<Option<String>, String> {
        let (scheme, rest) = crs.split_once(':').unwrap_or_default();
        Ok(match &*scheme.to_ascii_lowercase() {
            "projjson" if rest.trim_start().starts_with('{') => Some(rest.to_owned()),
            "projjson" => {
                let missing = || format!("its CRS is unknown, as its metadata has no entry {rest}");
                Some(metadata_entry(self.file, rest).ok_or_else(missing)?.to_owned())
            }
            _ => resolve_srid(crs),
        })
    }
}

/// If a column has the type Geometry or Geography, returns the CRS that it names and its curved edges.
fn logical_geometry(column: &Type) -> Option<(Option<&str>, Option<String>)> {
    let (crs, edges) = match column.get_basic_info().logical_type_ref()? {
        LogicalType::Geometry(it) => (&it.crs, None),
        LogicalType::Geography(it) => (&it.crs, it.algorithm()),
        _ => return None,
    };
    let edges = edges.map(|algorithm| algorithm.to_string().to_lowercase());
    Some((crs.as_deref().filter(|crs| !crs.is_empty()), edges))
}

fn metadata_entry<'a>(file: &'a FileMetaData, key: &str) -> Option<&'a str> {
    file.key_value_metadata()?.iter().find(|it| it.key == key)?.value.as_deref()
}

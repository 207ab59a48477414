//! Finding a Parquet file's geometry column, its encoding and its CRS.
//!
//! A geometry column can be declared in GeoParquet's `geo` metadata, or by Parquet's own Geometry
//! and Geography types. In a file with neither, the columns are found by their names, as in CSV.

use parquet::basic::LogicalType;
use parquet::file::metadata::FileMetaData;
use serde_json::Value;

use super::native::NativeEncoding;
use super::types::ValueKind;
use crate::error::{Error, Result, ensure};
use crate::message::{OptionName, message};
use crate::options::ReadOptions;
use crate::rules::find_column;
use crate::rules::geo_metadata::{DEFAULT_CRS, GeoMetadata, crs_definition};
use crate::rules::schema::Schema;

pub struct Layout {
    /// The columns that are not inside lists. A member of a struct is called `struct.member`.
    pub schema: Schema,
    /// The Parquet leaf column of each column of the schema.
    pub leaves: Vec<usize>,
    /// The geometry's encoding, if it is native and not WKB.
    pub native: Option<NativeEncoding>,
    pub crs: Option<String>,
    /// The description of the file for the summary.
    pub description: String,
}

impl Layout {
    pub fn new(file: &FileMetaData, options: &ReadOptions) -> Result<Self> {
        let descriptor = file.schema_descr();
        let geo = GeoMetadata::parse(metadata_entry(file, "geo"))?;
        // A root is a top-level column, which has several leaves if it is a struct or a list.
        let roots = descriptor.root_schema().get_fields();
        let root_names: Vec<&str> = roots.iter().map(|it| it.name()).collect();
        let logical_type = |root: usize| roots[root].get_basic_info().logical_type_ref();
        let is_declared = |&root: &usize| {
            geo.column(root_names[root]).is_some()
                || matches!(
                    logical_type(root),
                    Some(LogicalType::Geometry(_) | LogicalType::Geography(_))
                )
        };
        let root = match options.shape_column().or(geo.primary_column()) {
            _ if options.names_coordinates() => None,
            Some(name) => find_column(&root_names, name)?.filter(is_declared),
            None => (0..roots.len()).find(is_declared),
        };
        let column_metadata =
            root.and_then(|root| geo.column(root_names[root])).unwrap_or(&Value::Null);
        let encoding = column_metadata["encoding"].as_str().unwrap_or("WKB");
        let native = root
            .filter(|_| encoding != "WKB")
            .map(|root| NativeEncoding::new(descriptor, root, encoding))
            .transpose()?;

        // A covering column only repeats each geometry's bounding box, so it is left out.
        let covering = column_metadata["covering"]["bbox"]["xmin"][0].as_str();
        let is_column = |&leaf: &usize| {
            let own_root = descriptor.get_column_root_idx(leaf);
            descriptor.column(leaf).max_rep_level() == 0
                && Some(root_names[own_root]) != covering
                && (native.is_none() || Some(own_root) != root)
        };
        let leaves: Vec<usize> = (0..descriptor.num_columns()).filter(is_column).collect();
        let (names, types) = leaves
            .iter()
            .map(|&leaf| descriptor.column(leaf))
            .map(|column| (column.path().string(), ValueKind::of(&column).data_type(&column)))
            .unzip();

        let Some(root) = root else {
            let schema = Schema::with_geometry(names, options)?.ok_or_else(|| {
                Error::schema(message![
                    "no column has the geometry; name it with ",
                    OptionName::ShapeColumn,
                    " or ",
                    OptionName::CoordinateColumns,
                    format!(": {}", root_names.join(", ")),
                ])
            })?;
            let description = format!("Parquet, {}", schema.describe_geometry());
            return Ok(Self {
                schema: Schema { types, ..schema },
                leaves,
                native,
                crs: None,
                description,
            });
        };
        let name = root_names[root];
        let geometry = Vec::from_iter(
            leaves.iter().position(|&leaf| descriptor.get_column_root_idx(leaf) == root),
        );
        ensure!(native.is_some() || !geometry.is_empty(), "the column {name} does not hold WKB");
        let is_spherical = column_metadata["edges"] == "spherical"
            || matches!(logical_type(root), Some(LogicalType::Geography(_)));
        let edges = if is_spherical { ", whose spherical edges are taken as straight" } else { "" };
        Ok(Self {
            schema: Schema { geometry, types, ..Schema::new(names, options)? },
            leaves,
            native,
            crs: crs(file, column_metadata, logical_type(root)),
            description: format!("GeoParquet, shapes from {name}{edges}"),
        })
    }
}

/// Returns the CRS of a geometry column. The `geo` metadata takes precedence over the logical type.
fn crs(
    file: &FileMetaData,
    column_metadata: &Value,
    logical: Option<&LogicalType>,
) -> Option<String> {
    let from_type = match logical {
        Some(LogicalType::Geometry(it)) => it.crs.as_deref(),
        Some(LogicalType::Geography(it)) => it.crs.as_deref(),
        _ => None,
    };
    match (column_metadata.get("crs"), from_type) {
        (Some(crs), _) => crs_definition(crs),
        (None, Some(name)) => match name.split_once(':') {
            Some(("srid", code)) => Some(format!("EPSG:{code}")).filter(|_| code != "0"),
            Some(("projjson", key)) => metadata_entry(file, key).map(str::to_owned),
            _ => Some(name.to_owned()),
        },
        (None, None) => Some(DEFAULT_CRS.to_owned()),
    }
}

fn metadata_entry<'a>(file: &'a FileMetaData, key: &str) -> Option<&'a str> {
    file.key_value_metadata()?.iter().find(|it| it.key == key)?.value.as_deref()
}

//! Where a Parquet file has its geometry, and how that is encoded.

use anyhow::{Context, Result, anyhow};
use parquet::basic::LogicalType;
use parquet::file::metadata::FileMetaData;
use serde_json::Value;

use super::native::Native;
use crate::input::InputOptions;
use crate::input::columns::{Columns, find};

/// What both standards give a column that names no CRS.
const DEFAULT_CRS: &str = "EPSG:4326";

pub struct Layout {
    /// Those that are not in lists. The members of a struct are called `struct.member`.
    pub columns: Columns,
    /// The leaf of each.
    pub leaves: Vec<usize>,
    pub native: Option<Native>,
    pub crs: Option<String>,
    pub description: String,
}

impl Layout {
    pub fn new(file: &FileMetaData, options: &InputOptions) -> Result<Self> {
        let schema = file.schema_descr();
        let entry = |key: &str| {
            file.key_value_metadata()?.iter().find(|it| it.key == key)?.value.as_deref()
        };
        let geo: Value = entry("geo")
            .map_or(Ok(Value::Null), serde_json::from_str)
            .context("its geo metadata is not JSON")?;
        let roots = schema.root_schema().get_fields();
        let root_names: Vec<String> = roots.iter().map(|it| it.name().to_owned()).collect();
        let own_crs = |root: usize| match roots[root].get_basic_info().logical_type_ref()? {
            LogicalType::Geometry(it) => Some(it.crs.as_deref()),
            LogicalType::Geography(it) => Some(it.crs.as_deref()),
            _ => None,
        };
        let is_declared = |&root: &usize| {
            geo["columns"][&root_names[root]].is_object() || own_crs(root).is_some()
        };
        let root = match options.geometry.as_deref().or(geo["primary_column"].as_str()) {
            _ if options.columns.is_some() => None,
            Some(name) => {
                find(&root_names, name).map_err(|fault| anyhow!(fault))?.filter(is_declared)
            }
            None => (0..roots.len()).find(is_declared),
        };
        let about = root.map_or(&Value::Null, |root| &geo["columns"][&root_names[root]]);
        let encoding = about["encoding"].as_str().unwrap_or("WKB");
        let native = root
            .filter(|_| encoding != "WKB")
            .map(|root| Native::new(schema, root, encoding))
            .transpose()?;

        // A covering repeats each geometry's box, and is no attribute.
        let covering = about["covering"]["bbox"]["xmin"][0].as_str();
        let is_column = |&leaf: &usize| {
            let own = schema.get_column_root_idx(leaf);
            schema.column(leaf).max_rep_level() == 0
                && Some(&*root_names[own]) != covering
                && (native.is_none() || Some(own) != root)
        };
        let leaves: Vec<usize> = (0..schema.num_columns()).filter(is_column).collect();
        let names: Vec<String> =
            leaves.iter().map(|&leaf| schema.column(leaf).path().string()).collect();
        let Some(root) = root else {
            let missing = format!(
                "no column has the geometry; name it with --geometry or --columns: {}",
                root_names.join(", ")
            );
            let columns = Columns::with_geometry(names, options)?.context(missing)?;
            return Ok(Self {
                description: format!("Parquet, {}", columns.describe()),
                columns,
                leaves,
                native,
                crs: None,
            });
        };
        let geometry = Vec::from_iter(
            leaves.iter().position(|&leaf| schema.get_column_root_idx(leaf) == root),
        );
        anyhow::ensure!(
            native.is_some() || !geometry.is_empty(),
            "the column {} does not hold WKB",
            root_names[root]
        );
        let crs = match (about.get("crs"), own_crs(root).flatten()) {
            (Some(Value::Null), _) => None,
            (Some(Value::String(text)), _) => Some(text.clone()),
            (Some(definition), _) => Some(definition.to_string()),
            (None, Some(name)) => match name.split_once(':') {
                Some(("srid", code)) => Some(format!("EPSG:{code}")).filter(|_| code != "0"),
                Some(("projjson", key)) => entry(key).map(str::to_owned),
                _ => Some(name.to_owned()),
            },
            (None, None) => Some(DEFAULT_CRS.to_owned()),
        };
        let is_spherical = about["edges"] == "spherical"
            || matches!(
                roots[root].get_basic_info().logical_type_ref(),
                Some(LogicalType::Geography(_))
            );
        let edges = if is_spherical { ", whose spherical edges are taken as straight" } else { "" };
        let description = format!("GeoParquet, shapes from {}{edges}", root_names[root]);
        Ok(Self {
            columns: Columns { geometry, ..Columns::new(names, options)? },
            leaves,
            native,
            crs,
            description,
        })
    }
}

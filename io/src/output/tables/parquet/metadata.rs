//! The metadata `geo`, which makes a Parquet file GeoParquet 1.1.

use serde_json::{Map, Value, json};

use super::layout::{Layout, SIDES};
use crate::error::{Error, Result};
use crate::output::tables::shapes::ShapeSummary;

/// Returns the metadata, given a summary of each geometry column. It is `None` if there are none.
pub fn geo_metadata(layout: &Layout, summaries: &[ShapeSummary]) -> Result<Option<String>> {
    let Some(&(primary, _)) = layout.geometries.first() else { return Ok(None) };
    let name = |position: usize| layout.schema.field(position).name();
    let mut columns = Map::new();
    for ((position, crs), summary) in layout.geometries.iter().zip(summaries) {
        // An unknown system must be an explicit null, because a missing one means WGS 84.
        let crs = crs.as_deref().and_then(twolayer_crs::to_projjson);
        let crs: Value =
            serde_json::from_str(crs.as_deref().unwrap_or("null")).map_err(Error::other)?;
        let mut column =
            json!({ "encoding": "WKB", "geometry_types": type_names(summary), "crs": crs });
        if let Some(extent) = summary.extent() {
            column["bbox"] = json!(extent);
        }
        if *position == primary {
            let covering = name(layout.schema.fields().len() - 1);
            let paths = SIDES.map(|side| (side.to_owned(), json!([covering, side])));
            column["covering"] = json!({ "bbox": Map::from_iter(paths) });
        }
        columns.insert(name(*position).clone(), column);
    }
    let geo = json!({ "version": "1.1.0", "primary_column": name(primary), "columns": columns });
    Ok(Some(geo.to_string()))
}

/// The standard has no names for types with M values. An empty list says that the types are unknown.
fn type_names(summary: &ShapeSummary) -> Vec<String> {
    let names = summary.types.iter().map(|kind| {
        (!kind.has_m()).then(|| format!("{}{}", kind.name(), if kind.has_z() { " Z" } else { "" }))
    });
    names.collect::<Option<_>>().unwrap_or_default()
}

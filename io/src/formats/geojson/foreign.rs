//! Recognising JSON that is not GeoJSON at all, as opposed to GeoJSON with some bad features.

use serde::de::IgnoredAny;

use super::geometry::is_geometry_type;
use super::object::{Text, members};
use crate::error::Error;
use crate::unsupported::{CONVERT, refusal};

/// Another kind of JSON.
#[derive(Clone, Copy)]
pub struct Foreign {
    name: &'static str,
    advice: &'static str,
}

impl Foreign {
    /// Examines a value that stands where a feature should. Returns `None` if the value is meant to
    /// be GeoJSON, however faulty it is.
    #[cold]
    pub fn recognise(json: &str) -> Option<Self> {
        serde_json::from_str::<IgnoredAny>(json).ok()?;
        let own = members(json);
        let member = |wanted: &str| own.iter().find(|it| it.0 == wanted).map(|it| it.1.get());
        let has = |wanted| member(wanted).is_some();
        let kind = member("type").and_then(|it| serde_json::from_str::<Text<'_>>(it).ok());
        let geometry = member("geometry").map(members).unwrap_or_default();
        let geometry_has = |wanted: &str| geometry.iter().any(|it| it.0 == wanted);
        let (name, advice) = match kind.as_ref().map(|it| &*it.0) {
            Some(kind) if kind.eq_ignore_ascii_case("Feature") || is_geometry_type(kind) => {
                return None;
            }
            Some("Topology") => ("TopoJSON (\"Topology\" is no type of GeoJSON)", CONVERT),
            Some("CityJSON" | "CityJSONFeature") => ("CityJSON", "convert it to GeoPackage"),
            Some("FeatureCollection") if has("features") => (
                "a list of feature collections",
                "convert it to a sequence with `jq -c '.[]' FILE`",
            ),
            Some(_) if has("coordinates") => return None,
            None if geometry_has("type") => return None,
            _ if ["attributes", "spatialReference", "rings", "paths"].into_iter().any(has)
                || ["x", "rings", "paths", "points"].into_iter().any(geometry_has) =>
            {
                (
                    "Esri JSON",
                    "ask the ArcGIS server for `f=geojson`, or convert it with `ogr2ogr out.gpkg FILE`",
                )
            }
            _ if has("osm3s") => ("Overpass JSON", "convert it with `osmtogeojson FILE`"),
            _ if has("error") => ("a server's error report in JSON", "the download failed"),
            _ => (
                "JSON but not GeoJSON",
                "if it has records with coordinates, convert them to CSV, as with pandas' `read_json` and `to_csv`",
            ),
        };
        Some(Self { name, advice })
    }

    pub fn error(self) -> Error {
        refusal(self.name, self.advice)
    }
}

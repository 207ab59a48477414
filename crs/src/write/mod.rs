//! Writes a CRS as a whole definition, for the file formats that need one.
//!
//! `description` gathers the names and numbers of a system, and `conversion` states its projection
//! with the EPSG's `methods`. `projjson` and `wkt` spell the result.

mod conversion;
mod description;
mod methods;
mod projjson;
mod wkt;

use self::description::Description;
use crate::identify::resolve;
use crate::parse::{is_projjson, is_wkt};

/// Returns a CRS as PROJJSON, or `None` if the text says that the CRS is unknown.
///
/// The CRS may have any form that [`same_crs`](crate::same_crs) takes. PROJJSON is returned as it
/// is. For any other form, the result defines the horizontal system, and has no remarks or area of
/// use. A system that cannot be defined, such as a code that is not in the registry, becomes an
/// engineering system whose name is the text.
///
/// ```
/// use twolayer_crs::{name_of, to_projjson};
///
/// let definition = to_projjson("EPSG:32633").unwrap();
/// assert!(definition.contains(r#""name":"Transverse Mercator""#));
/// assert_eq!(name_of(&definition).unwrap(), "EPSG:32633");
/// ```
pub fn to_projjson(crs: &str) -> Option<String> {
    let crs = resolve(crs)?;
    if is_projjson(&crs.text) {
        return Some(crs.text);
    }
    Some(projjson::write(&Description::of(&crs).unwrap_or_else(|| Description::undefined(&crs))))
}

/// Returns a CRS as well-known text (WKT), or `None` if the text says that the CRS is unknown.
///
/// It works like [`to_projjson`], and writes version 1 as GDAL does. A text that is in that version
/// is returned as it is. So is one in version 2 whose system cannot be defined.
///
/// ```
/// assert!(twolayer_crs::to_wkt("EPSG:4326").unwrap().starts_with(r#"GEOGCS["WGS 84","#));
/// ```
pub fn to_wkt(crs: &str) -> Option<String> {
    let crs = resolve(crs)?;
    let is_version_1 = ["GEOGCS", "PROJCS", "LOCAL_CS"].iter().any(|it| crs.text.starts_with(it));
    Some(match Description::of(&crs).filter(|_| !is_version_1) {
        Some(description) => wkt::write(&description),
        None if is_wkt(&crs.text) => crs.text,
        None => wkt::write(&Description::undefined(&crs)),
    })
}

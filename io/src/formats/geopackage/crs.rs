//! Looking up a layer's CRS in the table `gpkg_spatial_ref_sys`.

use rusqlite::{Connection, OptionalExtension, Row};

use super::sql_error;
use crate::error::Result;
use crate::ingest::Ingest;

/// The codes that the EPSG assigns. Writers also put `EPSG` before codes of their own, or of Esri's.
const EPSG_CODES: std::ops::RangeInclusive<i64> = 1..=32_767;

/// Declares the CRS that has this id in the file. Warns if the file refers to one that it lacks.
pub fn declare(database: &Connection, srs_id: i64, ingest: &mut Ingest<'_, '_>) -> Result<()> {
    // The specification reserves −1 and 0 for undefined systems.
    if matches!(srs_id, -1 | 0) {
        return Ok(());
    }
    let query = "SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id = ?1";
    let found = database.query_row(query, [srs_id], |row| Ok(definition(row)));
    match found.optional().map_err(sql_error)? {
        Some(definition) => definition.map_or(Ok(()), |it| ingest.declare_crs(&it)),
        None => {
            ingest.warn(format!("its CRS is unknown, as it does not define its srs_id {srs_id}"));
            Ok(())
        }
    }
}

/// Returns a system's EPSG code, or else its definition, or else its code with another authority.
fn definition(row: &Row<'_>) -> Option<String> {
    let text = |column: &str, placeholder: &str| {
        let text = row.get::<_, String>(column).ok()?.trim().to_owned();
        (!text.is_empty() && !text.eq_ignore_ascii_case(placeholder)).then_some(text)
    };
    let authority = text("organization", "NONE").map(|it| it.to_ascii_uppercase());
    let code = row.get::<_, i64>("organization_coordsys_id").ok().filter(|&code| code > 0);
    let name = authority.as_ref().zip(code).map(|(authority, code)| format!("{authority}:{code}"));
    if authority.as_deref() == Some("EPSG") && code.is_some_and(|it| EPSG_CODES.contains(&it)) {
        return name;
    }
    // A system that WKT 1 cannot express is only in the column that the extension for WKT 2 adds.
    text("definition", "undefined").or_else(|| text("definition_12_063", "undefined")).or(name)
}

//! The rows of `gpkg_spatial_ref_sys`, which defines the coordinate reference systems (CRSs).

use rusqlite::Connection;
use twolayer_crs::{WGS84, describe, name_of, to_wkt};

/// The id of a system that has no numeric code. GDAL's own start here too.
const CUSTOM_ID: i32 = 100_000;
/// GDAL's record for an unknown system. It reads the standard's own two as systems with no name.
const UNKNOWN_ID: i32 = 99_999;
const UNKNOWN_DEFINITION: &str = r#"LOCAL_CS["Undefined SRS",LOCAL_DATUM["unknown",32767],UNIT["unknown",0],AXIS["Easting",EAST],AXIS["Northing",NORTH]]"#;

pub struct Srs {
    /// The id in the file, which is also the code that the organisation gives the system.
    pub id: i32,
    name: String,
    organisation: String,
    definition: String,
}

impl Srs {
    pub fn new(crs: Option<&str>) -> Self {
        let Some((crs, definition)) = crs.and_then(|crs| Some((name_of(crs)?, to_wkt(crs)?)))
        else {
            return Self::fixed(UNKNOWN_ID, "Undefined SRS", "GDAL", UNKNOWN_DEFINITION);
        };
        let code = crs.split_once(':').and_then(|(it, code)| Some((it, code.parse().ok()?)));
        let (organisation, id) = code.filter(|&(_, id)| id > 0).unwrap_or(("NONE", CUSTOM_ID));
        Self { id, name: describe(&crs), organisation: organisation.to_owned(), definition }
    }

    fn fixed(id: i32, name: &str, organisation: &str, definition: &str) -> Self {
        let [name, organisation, definition] = [name, organisation, definition].map(str::to_owned);
        Self { id, name, organisation, definition }
    }

    /// Returns the systems that every GeoPackage must define.
    pub fn required() -> [Self; 3] {
        [
            Self::fixed(-1, "Undefined Cartesian SRS", "NONE", "undefined"),
            Self::fixed(0, "Undefined geographic SRS", "NONE", "undefined"),
            Self::new(Some(WGS84)),
        ]
    }

    pub fn insert(&self, database: &Connection) -> rusqlite::Result<()> {
        let sql = "INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?1, ?2, ?3, ?2, ?4, NULL)";
        database.execute(sql, (&self.name, self.id, &self.organisation, &self.definition)).map(drop)
    }
}

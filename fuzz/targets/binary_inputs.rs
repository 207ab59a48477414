//! Shapefiles, FlatGeobuf and the blobs of a GeoPackage.
//!
//! The first byte chooses flags with its low half, and the format with its high half. Dividers part
//! the files of a Shapefile, and the blobs.

#![no_main]

use std::path::PathBuf;
use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use rusqlite::Connection;
use twolayer_fuzz::inputs::{build, parts};
use twolayer_fuzz::{file, vacant};

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let Some((&bits, bytes)) = bytes.split_first() else { return };
    match (bits >> 4) % 3 {
        0 => build(shapefile(bytes), "shapefile", bits, &[]),
        1 => build(file("input.fgb", bytes), "flatgeobuf", bits, &[]),
        _ => build(geopackage(bytes), "geopackage", bits, &[]),
    }
});

/// An empty part stands for a missing file. The `.prj` is left to the target `crs`.
fn shapefile(bytes: &[u8]) -> PathBuf {
    let mut parts = parts(bytes);
    let path = file("input.shp", parts.next().unwrap_or_default());
    for name in ["input.dbf", "input.shx", "input.cpg"] {
        parts.next().filter(|it| !it.is_empty()).map_or_else(|| vacant(name), |it| file(name, it));
    }
    path
}

/// A sound database, as SQLite's own reader is not under test.
fn geopackage(bytes: &[u8]) -> PathBuf {
    static EMPTY: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let path = vacant("input.gpkg");
        let schema = "PRAGMA page_size = 512;
            CREATE TABLE gpkg_geometry_columns AS
                SELECT 'layer' AS table_name, 'geom' AS column_name, 0 AS srs_id;
            CREATE TABLE layer (fid INTEGER PRIMARY KEY, geom BLOB, n TEXT)";
        Connection::open(&path).unwrap().execute_batch(schema).unwrap();
        std::fs::read(path).unwrap()
    });
    let path = file("input.gpkg", &EMPTY);
    let database = Connection::open(&path).unwrap();
    database.execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN").unwrap();
    let insert = "INSERT INTO layer (geom, n) VALUES (?1, CAST(substr(?1, 5, 4) AS TEXT))";
    parts(bytes).take(8).for_each(|blob| _ = database.execute(insert, [blob]).unwrap());
    database.execute_batch("COMMIT").unwrap();
    path
}

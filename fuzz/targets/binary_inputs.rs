//! Fuzzes the readers of Shapefiles, FlatGeobuf and GeoPackage geometry blobs.
//!
//! The low four bits of an input's first byte choose the options, and the high four choose the
//! format. In the rest of the input, a divider separates the files of a Shapefile, or the blobs of
//! a GeoPackage.

#![no_main]

use std::path::PathBuf;
use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use rusqlite::Connection;
use twolayer_fuzz::inputs::{Extra, build, parts};
use twolayer_fuzz::{file, fresh_path};
use twolayer_io::Format;

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let Some((&bits, bytes)) = bytes.split_first() else { return };
    match (bits >> 4) % 3 {
        0 => build(shapefile(bytes), Format::Shapefile, bits, Extra::None),
        1 => build(file("input.fgb", bytes), Format::FlatGeobuf, bits, Extra::None),
        _ => build(geopackage(bytes), Format::GeoPackage, bits, Extra::None),
    }
});

/// Writes the files of a Shapefile. An empty part means that the file is missing. There is no
/// `.prj`, because the `crs` target covers that.
fn shapefile(bytes: &[u8]) -> PathBuf {
    let mut parts = parts(bytes);
    let path = file("input.shp", parts.next().unwrap_or_default());
    for name in ["input.dbf", "input.shx", "input.cpg"] {
        parts
            .next()
            .filter(|it| !it.is_empty())
            .map_or_else(|| fresh_path(name), |it| file(name, it));
    }
    path
}

/// Writes a valid SQLite database that contains the fuzzed blobs. SQLite itself is not under test.
fn geopackage(bytes: &[u8]) -> PathBuf {
    static EMPTY: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let path = fresh_path("input.gpkg");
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

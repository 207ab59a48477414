//! The keys and the CRSs of GeoPackage layers that are not plain tables with an EPSG code.

use crate::common::Folder;
use crate::support::fixture;

/// Returns a folder with `a.gpkg`, in which `sql` has made a layer `v` from a table `t`. That has the
/// keys 1, 2 and 3, with the numbers `n` 30, 20 and 10.
fn with_layer(srs_id: i32, sql: &str) -> Folder {
    let folder = Folder::new();
    folder.write("a.gpkg", fixture("layers.gpkg"));
    let script = format!(
        "PRAGMA foreign_keys = OFF;
         CREATE TABLE t (fid INTEGER PRIMARY KEY, geom POINT, n INTEGER, s TEXT);
         INSERT INTO t SELECT fid, geom, 40 - 10 * fid, 'x' || fid FROM mixed WHERE fid <= 3;
         DELETE FROM gpkg_geometry_columns;
         INSERT INTO gpkg_geometry_columns VALUES ('v', 'geom', 'GEOMETRY', {srs_id}, 0, 0); {sql}"
    );
    rusqlite::Connection::open(folder.path("a.gpkg")).unwrap().execute_batch(&script).unwrap();
    folder
}

fn ids(folder: &Folder) -> String {
    folder.run("twolayer query a.tl --window -inf,-inf,inf,inf").table()
}

#[test]
fn views_and_tables_with_integer_keys_have_the_ids_that_gdal_gives() {
    for (sql, expected) in [
        ("VIEW v AS SELECT fid, geom FROM t WHERE fid > 1", "id 2 3"),
        ("VIEW v AS SELECT n, geom, fid FROM t", "id 10 20 30"),
        ("VIEW v AS SELECT fid + 10 AS k, geom FROM t", "id 11 12 13"),
        ("VIEW v AS SELECT n, geom, fid * 2 AS ogc_fid FROM t", "id 2 4 6"),
        ("VIEW v AS SELECT geom, fid FROM t", "id 0 1 2"),
        ("VIEW v AS SELECT s || '!', geom FROM t", "id 0 1 2"),
        (
            "TABLE v (n INTEGER PRIMARY KEY, geom) WITHOUT ROWID; INSERT INTO v SELECT n, geom FROM t",
            "id 10 20 30",
        ),
    ] {
        let folder = with_layer(0, &format!("CREATE {sql}"));
        assert_eq!(folder.build("a.gpkg -q").ok().err, "");
        assert_eq!(ids(&folder), expected, "{sql}");
    }
}

#[test]
fn a_table_with_no_integer_key_is_numbered_unless_its_rowid_is_asked_for() {
    for key in ["", ", PRIMARY KEY (s)", ", PRIMARY KEY (n, s)"] {
        let sql = format!(
            "CREATE TABLE v (n INTEGER, s TEXT, geom {key});
             INSERT INTO v SELECT n, s, geom FROM t; DELETE FROM v WHERE n = 20"
        );
        let folder = with_layer(0, &sql);
        folder.build("a.gpkg").ok().says("use --id rowid");
        assert_eq!(ids(&folder), "id 0 1");
        assert_eq!(folder.build("a.gpkg --id rowid -q").ok().err, "");
        assert_eq!(ids(&folder), "id 1 3");
    }
}

#[test]
fn a_crs_is_found_wherever_the_file_keeps_it() {
    let wkt1 = "(SELECT definition FROM gpkg_spatial_ref_sys WHERE srs_id = 32633)";
    let wkt2 = r#"'GEOGCRS["ETRS89",DATUM["European Terrestrial Reference System 1989",
        ELLIPSOID["GRS 1980",6378137,298.257222101]],CS[ellipsoidal,2],AXIS["latitude",north],
        AXIS["longitude",east],ANGLEUNIT["degree",0.0174532925199433],ID["EPSG",4258]]'"#;
    for (srs_id, row, expected) in [
        (7, "'epsg', 25832, 'undefined', NULL".to_owned(), "EPSG:25832"),
        (-5, "'EPSG', 25832, 'undefined', NULL".to_owned(), "EPSG:25832"),
        (100_000, format!("'NONE', 100000, 'undefined', {wkt2}"), "EPSG:4258"),
        (100_000, format!("'EPSG', 100000, {wkt1}, 'undefined'"), "EPSG:32633"),
        (7, "'esri', 102003, '', 'undefined'".to_owned(), "ESRI:102003"),
    ] {
        let sql = format!(
            "CREATE VIEW v AS SELECT * FROM t;
             ALTER TABLE gpkg_spatial_ref_sys ADD COLUMN definition_12_063 TEXT;
             INSERT INTO gpkg_spatial_ref_sys (srs_name, srs_id, organization,
                 organization_coordsys_id, definition, definition_12_063) VALUES ('', {srs_id}, {row})"
        );
        let folder = with_layer(srs_id, &sql);
        folder.build("a.gpkg").ok();
        assert_eq!(folder.json("a.tl")["crs"], expected, "{row}");
    }
    let folder = with_layer(9, "CREATE VIEW v AS SELECT * FROM t");
    folder.build("a.gpkg").ok().says("its CRS is unknown, as it does not define its srs_id 9");
}

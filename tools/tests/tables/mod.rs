//! `twolayer export`, and the conditions, attributes and typed formats of `query` and `nearest`.
//!
//! `python/tests/test_output_formats.py` reads the same formats with other programs.

use rusqlite::Connection;
use twolayer::{Attribute, AttributeType, Builder, Value, payload_of};

use crate::common::Folder;

/// The same trips as [`trips`] has in its index.
const TRIPS: &str = "id,x,y,fare,zone\n1,0,0,2.50,007\n2,1,0,12.0,=a\n3,2,0,,\n4,3,0,30.5,b\n";

/// Returns a folder with `a.csv` and `a.tl`. In the index, `fare` is an attribute and `zone` a field.
fn trips() -> Folder {
    let folder = Folder::new();
    let builder =
        Builder::create(folder.write("a.csv", TRIPS).path("a.tl")).unwrap().fields(["zone"]);
    let mut builder = builder.attributes([Attribute::new("fare", AttributeType::Float)]).unwrap();
    let fares = [Some(2.5), Some(12.0), None, Some(30.5)];
    for ((id, fare), zone) in (1..).zip(fares).zip([Some("007"), Some("=a"), None, Some("b")]) {
        let point = (id as f64 - 1.0, 0.0);
        builder.add_with_values(id, point, &payload_of([zone]), &[Value::from(fare)]).unwrap();
    }
    builder.finish().unwrap();
    folder
}

#[test]
fn export_has_every_column_and_the_changes_in_the_log() {
    let folder = trips();
    folder.run("twolayer delete a.tl 4").ok();
    let export = |flags: &str| folder.run(&format!("twolayer export a.tl {flags}"));
    assert_eq!(
        export("-o -").says("Exported 3 objects").table(),
        "id,fare,zone,geometry 1,2.5,007,POINT (0 0) 2,12.0,'=a,POINT (1 0) 3,,,POINT (2 0)"
    );
    assert_eq!(
        export("--output-format jsonl --where fare>2 --bbox 1,-1,9,1").ok().out,
        "{\"id\":2,\"fare\":12.0,\"zone\":\"=a\",\"geometry\":\"POINT (1 0)\"}\n"
    );
    let feature = r#"{"type":"Feature","geometry":{"type":"Point","coordinates":[2,0]},"properties":{"id":3,"fare":null,"zone":null}}"#;
    assert_eq!(
        export("--output-format geojson --where id=3").ok().out,
        format!("{{\"type\":\"FeatureCollection\",\"features\":[\n{feature}\n]}}\n")
    );
    assert_eq!(export("-o - --where id=4").table(), "id,fare,zone,geometry");
    export("").misused("--output");
    export("-o a.tl").misused("also an input");
    export("-o b.csv --bbox 5,0,1,1").misused("greater than xmax");
}

#[test]
fn an_export_builds_the_same_index_again() {
    let folder = Folder::with_index();
    for name in ["b.parquet", "b.gpkg", "b.geojson", "b.csv"] {
        folder.run(&format!("twolayer export a.tl -o {name}")).ok();
        folder.run(&format!("twolayer-build {name} -o b.tl --force")).ok();
        assert_eq!(folder.objects("b.tl"), folder.objects("a.tl"), "{name}");
    }
}

#[test]
fn a_geopackage_is_replaced_only_if_no_other_layer_is_lost() {
    let folder = trips();
    let export = || folder.run("twolayer export a.tl -o b.gpkg");
    export().ok();
    export().ok();
    let database = Connection::open(folder.path("b.gpkg")).unwrap();
    database.execute_batch("PRAGMA journal_mode = WAL; DELETE FROM b").unwrap();
    export().misused("another program has it open");
    database.execute_batch("CREATE TABLE rivers (name TEXT)").unwrap();
    drop(database);

    let before = std::fs::read(folder.path("b.gpkg")).unwrap();
    export().misused("other layers, which would be lost: rivers");
    folder.run("twolayer join a.tl -o b.gpkg --output-format csv").misused("other layers");
    assert!(std::fs::read(folder.path("b.gpkg")).unwrap() == before);
    assert_eq!(folder.names(), ["a.csv", "a.tl", "b.gpkg"]);
}

#[test]
fn what_a_geopackage_cannot_hold_is_an_error_that_leaves_no_file() {
    let folder = Folder::new();
    folder
        .write("a.csv", format!("id,x,y\n{},0,0\n", u64::MAX))
        .run("twolayer-build a.csv -o a.tl")
        .ok();
    folder
        .run("twolayer export a.tl -o b.gpkg")
        .fails("b.gpkg: the column id has 18446744073709551615");
    folder.run("twolayer export a.tl --output-format gpkg").misused("only to a file");
    assert_eq!(folder.names(), ["a.csv", "a.tl"]);
}

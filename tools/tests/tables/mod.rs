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
fn a_condition_applies_before_counts_limits_and_neighbours() {
    let folder = trips();
    folder.write("q.csv", "id,xmin,ymin,xmax,ymax\n8,0,0,1,0\n9,2,0,2,0\n");
    for source in ["a.tl", "a.csv"] {
        let run = |command: &str, flags: &str| {
            folder.run(&format!("twolayer {command} {source} --where fare>10 {flags}"))
        };
        assert_eq!(run("query", "--window 0,0,9,0").table(), "id 2 4");
        assert_eq!(run("query", "--window 0,0,2,0 --limit 1").table(), "id 2");
        assert_eq!(run("query", "--disk 0,0,9 --count").table(), "2");
        assert_eq!(run("query", "--queries q.csv").table(), "query,id 8,2");
        assert_eq!(run("query", "--queries q.csv --count").table(), "query,count 8,1 9,0");
        assert_eq!(run("nearest", "--point 0,0 -k 2").ok().out, "id,distance\n2,1\n4,3\n");
        assert_eq!(run("nearest", "--queries q.csv").table(), "query,id,distance 8,2,0 9,2,1");
        let unconditional =
            folder.run(&format!("twolayer query {source} --window 0,0,1,0 --explain"));
        assert_eq!(run("query", "--window 0,0,9,0 --explain").ok().out, unconditional.ok().out);
    }
}

#[test]
fn a_bad_condition_is_refused_before_anything_is_written() {
    let folder = trips();
    for command in ["export a.tl", "query a.tl --point 0,0", "nearest a.csv --point 0,0"] {
        for (condition, cause) in [("tip>1", "tip"), ("fare='x'", "fare"), ("fare>", "--where")] {
            let outcome = folder.run(&format!("twolayer {command} --where {condition} -o -"));
            assert_eq!(outcome.misused(cause).says("--where").out, "");
        }
    }
}

#[test]
fn json_has_attributes_with_their_types_and_other_columns_as_text() {
    let folder = trips();
    let row = |source: &str| {
        let flags = "--point 0,0 --with FARE,zone --where fare<3 --output-format jsonl";
        folder.run(&format!("twolayer query {source} {flags}")).ok().out
    };
    assert_eq!(row("a.tl"), "{\"id\":1,\"fare\":2.5,\"zone\":\"007\"}\n");
    assert_eq!(row("a.csv"), "{\"id\":1,\"fare\":\"2.50\",\"zone\":\"007\"}\n");
    folder.run("twolayer query a.tl --point 0,0 --with tip").misused("only fare, zone, wkt");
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

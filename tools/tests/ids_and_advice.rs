//! Ids that are codes or oddly spelled numbers, and the advice that errors give.

mod common;

use common::{Folder, polygons, ring};

const SHOW_IDS: &str = "twolayer query a.tl --window -inf,-inf,inf,inf --with";

#[test]
fn the_text_of_padded_ids_is_kept() {
    let folder = Folder::new();
    let point = r#""geometry":{"type":"Point","coordinates":[1,2]}"#;
    let feature = |id| format!(r#"{{"type":"Feature","id":"{id}",{point}}}"#);
    folder.write("a.geojson", feature("48201") + "\n" + &feature("04013"));
    folder.write("a.csv", "id,x,y\n48201,1,2\n04013,1,2\n");
    for line in [
        "twolayer-build a.csv -o a.tl",
        "twolayer-build a.geojson -o a.tl --keep-all",
        "twolayer insert a.tl a.csv --create",
    ] {
        folder.run(line).ok().says("\"04013\" is 4013; the text is kept as the field id");
        assert_eq!(
            folder.run(&format!("{SHOW_IDS} id")).table(),
            "id,id_kept 4013,04013 48201,48201"
        );
        for name in folder.names().iter().filter(|name| name.starts_with("a.tl")) {
            std::fs::remove_file(folder.path(name)).unwrap();
        }
    }
    folder.run("twolayer join a.csv").ok().says("--with id shows the text");
    let joined = folder.run("twolayer join a.csv --with left.id").table();
    assert_eq!(joined, "left,right,left_id 4013,48201,04013");

    folder.pipe("id,x,y\n1,1,2\n0,1,2\n2.0,1,2\n007,,\n", "twolayer-build - -o a.tl").ok();
    assert_eq!(folder.json("a.tl")["fields"], serde_json::json!([]));
    folder.run("twolayer insert a.tl a.csv").ok().says("--keep id");
}

#[test]
fn a_padded_id_may_come_late_in_a_pipe() {
    let rows: String = (100..60_000).map(|id| format!("{id},{id},0\n")).collect();
    let folder = Folder::new();
    folder.pipe(format!("code,x,y\n{rows}+7,7,0\n"), "twolayer-build - -o a.tl --id code").ok();
    let shown = folder.run("twolayer query a.tl --window 0,0,100,0 --with code").table();
    assert_eq!(shown, "id,code 100,100 7,+7");
}

#[test]
fn a_named_column_takes_any_whole_number_and_a_default_one_does_not() {
    let folder = Folder::new();
    folder.write("a.csv", "id,x,y\n3.00000000000e+002,1,1\n9007199254740993.000,2,2\n");
    folder.run("twolayer-build a.csv -o a.tl --id id").ok();
    assert_eq!(folder.objects("a.tl"), "300:1,1,1,1 9007199254740993:2,2,2,2");
    folder.run("twolayer-build a.csv -o b.tl").ok().says("row numbers from 0");
}

#[test]
fn ids_in_a_shapefile_may_have_exponents() {
    let folder = Folder::new();
    let fixtures = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    folder.write("a.shp", std::fs::read(fixtures.join("plots.shp")).unwrap());
    // A table of three rows of 20 bytes, after a header of 65, with one field of type F.
    let mut table = vec![0; 64];
    table[..12].copy_from_slice(&[3, 124, 1, 1, 3, 0, 0, 0, 65, 0, 20, 0]);
    table[32..35].copy_from_slice(b"KEY");
    (table[43], table[48], table[49]) = (b'F', 19, 11);
    table.extend(b"\r  3.10000000000e+001  4.00000000000e+003  5.00000000000e+000");
    folder.write("a.dbf", table).run("twolayer-build a.shp -o a.tl --id key").ok();
    let ids = folder.run("twolayer query a.tl --window -inf,-inf,inf,inf").table();
    assert_eq!(ids, "id 31 4000");
}

#[test]
fn text_ids_are_advised_to_become_a_column() {
    let folder = Folder::new();
    folder.write("a.csv", "stop,x,y\n5,1,1\n5B,2,2\n");
    for (line, advice) in [
        ("twolayer-build a.csv -o a.tl", "--keep stop"),
        ("twolayer insert a.tl a.csv --create", "--keep stop"),
        ("twolayer join a.csv", "--with stop"),
    ] {
        let ran = folder.run(&format!("{line} --id stop")).fails("line 3").says(advice);
        assert!(!ran.err.contains("--skip-invalid"), "{}", ran.err);
    }
}

#[test]
fn skipping_is_advised_only_if_it_leaves_rows() {
    let folder = Folder::new();
    for (rows, flags, cause, helps) in [
        ("x,y\n1,north\n2,3\n", "", "expected a number", true),
        ("x,y\n1,north\n2,south\n,\n", "", "expected a number", false),
        ("x,y\n1,nan\n2,3\n", "", "(y): y is NaN", true),
        ("x1,y1,x2,y2\n2,0,1,1\n3,0,1,1\n", "", "greater than", false),
        ("k,x,y\n1.5,1,1\n2.5,1,1\n", "--id k", "whole number", false),
        ("k,x,y\n,1,1\n2,1,1\n", "--id k", "whole number", true),
        ("x\ty\n1\t2\n1,234\t2\n", "", "--decimal-comma", false),
    ] {
        let ran = folder.pipe(rows, &format!("twolayer-build - -o a.tl {flags}")).fails(cause);
        assert_eq!(ran.err.contains("--skip-invalid"), helps, "{}", ran.err);
    }
}

#[test]
fn a_row_out_of_range_for_metres_is_named_and_can_be_skipped() {
    let folder = Folder::new();
    folder
        .write("a.csv", "id,x,y\n1,2.35,48.86\n2,235,488.6\n")
        .write("b.csv", "x,y\n2.35,48.86\n");
    folder.write("utm.csv", "x,y\n452000,5411000\n453000,5411000\n");
    folder.run("twolayer-build a.csv -o a.tl").ok();
    folder.run("twolayer-build b.csv -o b.tl").ok();
    for line in [
        "join FILE b.tl --nearest 1",
        "join FILE b.tl --within-distance 9",
        "nearest b.tl --queries FILE",
    ] {
        let run = |file, flags| {
            folder.run(&format!("twolayer {} --metres {flags}", line.replace("FILE", file)))
        };
        run("a.csv", "").fails("a.csv: line 3: --metres needs").says("--skip-invalid");
        assert!(run("a.csv", "--skip-invalid").table().ends_with("distance 1,0,0"));
        assert!(!run("utm.csv", "").fails("projected").err.contains("--skip-invalid"));
    }
    folder.run("twolayer join utm.csv b.tl --nearest 1 --metres --skip-invalid").fails("every row");
    folder.run("twolayer join b.tl a.tl --nearest 1 --metres").fails("a.tl").says("id 2");
}

#[test]
fn a_mistyped_column_lists_those_of_the_inputs() {
    let folder = Folder::new();
    folder.write("a.csv", "fare,x,y\n9,1,1\n").run("twolayer-build a.csv -o a.tl --keep fare").ok();
    folder.write("b.geojson", polygons(&[("west", &ring([0.0, 0.0, 2.0, 2.0]))], ""));
    let join = |rest| folder.run(&format!("twolayer join {rest}"));
    join("a.csv b.geojson --with name").misused("a.csv has fare, x, y; b.geojson has zone");
    join("a.tl b.geojson --with left.zone").misused("a.tl has fare from --keep");
    assert_eq!(
        join("a.tl b.geojson --with ZONE,left.fare").table(),
        "left,right,zone,left_fare 0,0,west,9"
    );
}

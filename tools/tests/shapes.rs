//! The commands on shapes: reading them, exact answers, distances, and kept columns.

mod common;

use common::{Folder, Outcome};
use serde_json::{Value, json};

const SHAPES: &str = "\
id,name,wkt
1,road,\"LINESTRING (0 0, 10 10)\"
2,park,\"POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))\"
3,well,POINT Z (1 3 7)
4,nothing,POLYGON EMPTY
";

fn with_shapes() -> Folder {
    let folder = Folder::new();
    let built = folder.write("s.csv", SHAPES).run("twolayer-build s.csv -o s.tl --keep NAME").ok();
    built.says("shapes from wkt").says("kept: name").says("skipped 1 row with no geometry");
    folder
}

fn lines(outcome: Outcome) -> String {
    outcome.ok().out.lines().collect::<Vec<_>>().join(" ")
}

#[test]
fn queries_are_exact_unless_the_boxes_flag_is_given() {
    let folder = with_shapes();
    for (flags, expected) in [
        ("--window 8,0,10,2", "id"),
        ("--window 8,0,10,2 --boxes", "id 1"),
        ("--point 1,3 --predicate within --with name", "id,name 2,park 3,well"),
        ("--disk 6,4,1.5", "id 1"),
        ("--window -1,-1,5,5 --predicate covers", "id 2 3"),
        ("--queries s.csv --predicate crosses", "query,id 1,2 2,1"),
        ("--queries s.csv --count", "query,count 1,2 2,3 3,2"),
    ] {
        assert_eq!(
            folder.run(&format!("twolayer query s.tl {flags}")).table(),
            expected,
            "{flags}"
        );
    }
    let mut query = folder.command("twolayer query s.tl --predicate touches --shape");
    assert_eq!(Outcome::of(query.arg("LINESTRING (4 0, 9 0)").output().unwrap()).table(), "id 2");
    folder
        .run("twolayer query s.tl --window 8,0,10,2 --explain")
        .prints("Exact tests: 1 for 1 candidates");
    assert_eq!(folder.json("s.tl --explain 8,0,10,2")["explain"]["shapes"]["exact_tests"], 1);
    folder
        .run("twolayer query s.tl --point 1,1 --with nme")
        .misused("no column nme, only name, wkt");
    folder.run("twolayer-build s.csv -o b.tl --boxes").ok();
    assert_eq!(folder.run("twolayer query b.tl --window 8,0,10,2").table(), "id 1");
}

#[test]
fn contains_properly_excludes_objects_that_touch_the_boundary() {
    let folder = with_shapes();
    let run = |line: &str| folder.run(&format!("twolayer {line}"));
    // The window is exactly the park, and the well is strictly inside it.
    assert_eq!(run("query s.tl --window 0,0,4,4 --predicate contains").table(), "id 2 3");
    for name in ["contains-properly", "contains_properly"] {
        assert_eq!(run(&format!("query s.tl --window 0,0,4,4 --predicate {name}")).table(), "id 3");
    }
    folder.write("z.csv", "id,xmin,ymin,xmax,ymax\n8,0,0,4,4\n9,-1,-1,5,5\n");
    let pairs = "8,3 9,2 9,3";
    let queries = run("query s.tl --queries z.csv --predicate contains-properly");
    assert_eq!(queries.table(), format!("query,id {pairs}"));
    for right in ["s.tl", "s.csv"] {
        let join = run(&format!("join z.csv {right} --predicate contains-properly"));
        assert_eq!(join.table(), format!("left,right {pairs}"));
    }
    run("query --help").ok().prints("properly");
    run("join --help").ok().prints("properly");
}

#[test]
fn neighbours_are_ordered_by_distance_and_then_id() {
    let folder = with_shapes();
    folder.write("q.csv", "id,x,y\n9,4,4\n8,-3,-4\n");
    for (flags, expected) in [
        ("--point 4,4", "id,distance 1,0"),
        ("--point 4,4 --ties", "id,distance 1,0 2,0"),
        ("--point 1,7 -k 9 --max-distance 4 --with name", "id,distance,name 2,3,park 3,4,well"),
        ("--window 13,14,20,20 --boxes", "id,distance 1,5"),
        ("--queries q.csv -k 2", "query,id,distance 9,1,0 9,2,0 8,1,5 8,2,5"),
        ("--queries q.csv -k 2 --limit 3", "query,id,distance 9,1,0 9,2,0 8,1,5"),
        ("--queries q.csv -k 9 --count", "query,count 9,3 8,3"),
    ] {
        assert_eq!(
            lines(folder.run(&format!("twolayer nearest s.tl {flags}"))),
            expected,
            "{flags}"
        );
    }
    folder.run("twolayer nearest s.tl --point 0,0 --max-distance -1").misused("from 0 up");
}

#[test]
fn joins_of_indexes_and_of_inputs_agree() {
    let folder = with_shapes();
    folder
        .write("p.csv", "id,name,x,y\n9,in,1,3\n8,out,7,0\n")
        .run("twolayer-build p.csv -o p.tl --keep-all")
        .ok();
    for (left, right) in [("p.tl", "s.tl"), ("p.csv", "s.csv"), ("p.csv", "s.tl")] {
        for (flags, expected) in [
            ("", "left,right 9,2 9,3"),
            ("--boxes", "left,right 8,1 9,1 9,2 9,3"),
            (
                "--predicate within --with name",
                "left,right,left_name,right_name 9,2,in,park 9,3,in,well",
            ),
            (
                "--nearest 1 --with right.name",
                "left,right,distance,right_name 8,2,3,park 9,2,0,park",
            ),
            ("--nearest 1 --ties --within-distance 2", "left,right,distance 9,2,0 9,3,0"),
            ("--within-distance 1", "left,right,distance 9,2,0 9,3,0"),
        ] {
            let line = format!("twolayer join {left} {right} {flags}");
            assert_eq!(folder.run(&line).table(), expected, "{line}");
        }
    }
    assert_eq!(folder.run("twolayer join s.csv --predicate within").table(), "left,right 3,2");
    assert_eq!(folder.run("twolayer join p.csv --nearest 5 --count").ok().out, "2\n");
    folder.run("twolayer join p.tl s.tl --explain").prints("Exact tests: 3 for 4 candidates");
    folder.run("twolayer join p.tl s.tl --predicate within --nearest 1").misused("cannot be used");
}

#[test]
fn metres_and_wrapping_need_longitude_and_latitude() {
    let folder = Folder::new();
    folder.write(
        "g.csv",
        "geom\nSRID=4326;POINT (179.9 0)\nSRID=4326;LINESTRING (-179.9 0, -179 0)\n",
    );
    folder.run("twolayer-build g.csv -o g.tl").says("CRS: EPSG:4326");
    folder.run("twolayer-build g.csv -o m.tl --crs EPSG:3857").ok();
    assert_eq!(folder.run("twolayer query g.tl --window 170,-1,-170,1").table(), "id 0 1");
    assert_eq!(
        folder
            .pipe("xmin,ymin,xmax,ymax\n170,-1,-179.95,1\n", "twolayer query g.tl --queries -")
            .table(),
        "query,id 0,0"
    );
    assert_eq!(folder.run("twolayer query g.tl --disk 180,0,11120 --metres").table(), "id 0 1");
    assert_eq!(
        lines(folder.run("twolayer nearest g.tl --window 179.95,-1,-179.5,1")),
        "id,distance 1,0"
    );
    folder.run("twolayer join g.tl --within-distance 30000 --metres").prints("0,1,22239.0");
    folder.run("twolayer query m.tl --window 170,-1,-170,1").misused("wraps across 180°");
    for line in ["query m.tl --disk 0,0,1", "nearest m.tl --point 0,0", "join m.tl --nearest 1"] {
        let outcome =
            folder.run(&format!("twolayer {line} --metres")).fails("its CRS is EPSG:3857");
        assert_eq!(outcome.out, "");
    }
    folder
        .run("twolayer join g.csv m.tl -q")
        .fails("g.csv is in EPSG:4326, but m.tl is in EPSG:3857");
    folder
        .run("twolayer insert m.tl g.csv")
        .fails("line 2, column 1 (geom): this is in EPSG:4326, but the index");
    folder.run("twolayer insert m.tl g.csv --assume-same-crs").ok();
    folder
        .run("twolayer query m.tl --shape SRID=4326;MULTIPOINT(EMPTY)")
        .fails("--shape is in EPSG:4326");
    folder.run("twolayer nearest g.tl --window 170,-inf,-170,inf").misused("a finite box");
    folder.write("q.csv", "x,y\n179.9,0\n500000,4000000\n");
    folder
        .run("twolayer nearest g.tl --queries q.csv --metres")
        .fails("q.csv: line 3: --metres needs");
    assert_eq!(
        lines(folder.run("twolayer nearest g.tl --queries q.csv --metres --skip-invalid")),
        "query,id,distance 0,0,0"
    );
}

#[test]
fn a_malformed_shape_names_its_row() {
    let folder = Folder::new();
    for (cell, cause) in [
        ("POINT (1)", "bad WKT at character 9: expected a number"),
        ("0102000000FFFFFFFF", "bad WKB at byte 5: a count is greater"),
        ("01020", "bad WKB at byte 2: expected two hexadecimal digits"),
    ] {
        folder.write(
            "bad.csv",
            format!("n,outline\n1,0101000000000000000000F03F0000000000000040\n2,{cell}\n"),
        );
        folder
            .run("twolayer-build bad.csv -o a.tl --geometry outline")
            .fails(&format!("bad.csv: line 3, column 2 (outline): {cause}"));
    }
    folder.run("twolayer-build bad.csv -o a.tl --geometry outline --skip-invalid").ok();
    assert_eq!(folder.objects("a.tl"), "0:1,2,1,2");
}

#[test]
fn a_kept_value_stays_text() {
    let folder = Folder::new();
    let values =
        ["=1+1", "-3.5", "-x", "@a", "a,\"b\"", "two\nlines", "\u{1b}[2J\u{9b}", " é ", "007"];
    let rows = values.iter().map(|value| format!("0,0,\"{}\"\n", value.replace('"', "\"\"")));
    folder.write("v.csv", format!("x,y,=v\n{}", String::from_iter(rows)));
    folder.run("twolayer-build v.csv -o v.tl --keep-all").ok();
    let shown = |flags: &str| {
        folder.run(&format!("twolayer nearest v.tl --point 0,0 -k 99 --with =v {flags}")).ok().out
    };
    let cells = |text: String| {
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
        Vec::from_iter(reader.records().map(|row| row.unwrap()[2].to_owned()))
    };
    assert_eq!(cells(shown("--no-formula-guard"))[1..], values);
    assert_eq!(cells(shown(""))[..5], ["'=v", "'=1+1", "-3.5", "'-x", "'@a"]);
    let jsonl = shown("--output-format jsonl");
    assert!(!jsonl.contains(|it: char| it.is_control() && it != '\n'));
    let read = jsonl.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["=v"].clone());
    assert_eq!(Vec::from_iter(read), values);
}

#[test]
fn padding_is_dropped_and_a_guessed_encoding_is_reported() {
    let folder = Folder::new();
    folder.write("t.csv", b"wkt, town\nnan, none\nPOINT (0 0), Z\xFCrich\n");
    folder
        .run("twolayer-build t.csv -o t.tl --keep-all")
        .says("1 kept value not in UTF-8, from line 3");
    assert_eq!(
        folder.run("twolayer query t.tl --point 0,0 --with town").table(),
        "id,town 1,Zürich"
    );
}

#[test]
fn geojson_has_the_shapes_and_the_columns() {
    let folder = with_shapes();
    let read = |line: &str| {
        folder.run(&format!("twolayer {line} -o out.geojson")).ok();
        serde_json::from_slice::<Value>(&std::fs::read(folder.path("out.geojson")).unwrap())
            .unwrap()
    };
    let features = json!([
        {
            "type": "Feature",
            "geometry": {"type": "Polygon", "coordinates": [[[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]]]},
            "properties": {"id": 2, "distance": 0, "name": "park"},
        },
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [1, 3, 7]},
            "properties": {"id": 3, "distance": 0, "name": "well"},
        },
    ]);
    assert_eq!(
        read("nearest s.tl --point 1,3 -k 2 --with name"),
        json!({"type": "FeatureCollection", "features": features})
    );
    assert_eq!(read("query s.tl --point 99,99")["features"], json!([]));
    assert_eq!(read("join s.csv s.tl")["features"].as_array().unwrap().len(), 7);
    folder
        .run("twolayer query s.tl --point 9,9 --with wkt")
        .prints("1,\"LINESTRING (0 0, 10 10)\"");
}

#[test]
fn inserts_fill_the_fields_of_the_index() {
    let folder = with_shapes();
    folder.pipe("wkt,Name\n\"LINESTRING (20 0, 30 9)\",lane\n", "twolayer insert s.tl -").ok();
    folder.pipe("x,y\n21,1\n", "twolayer insert s.tl -").says("no column for the field name");
    folder.run("twolayer insert s.tl s.csv --keep wkt").fails("no field wkt");
    for _ in 0..2 {
        assert_eq!(
            folder.run("twolayer query s.tl --window 20,0,22,2 --with name").table(),
            "id,name 4,lane 5,"
        );
        folder.run("twolayer compact s.tl").ok();
    }
    folder.run("twolayer insert new.tl s.csv --create --keep name --crs EPSG:4326").ok();
    assert_eq!(folder.json("new.tl --verify")["fields"], json!(["name"]));
}

#[test]
fn fields_of_several_inputs_are_merged_and_include_an_unusable_id_column() {
    let folder = Folder::new();
    folder
        .write("a.csv", "id,x,y,kind\nA1,0,0,oak\n")
        .write("b.csv", "size,x,y,Kind,id\n3,0,0,elm,B2\n");
    folder.run("twolayer-build a.csv b.csv -o t.tl --keep-all").says("kept: id, kind, size");
    let shown = folder.run("twolayer query t.tl --point 0,0 --with id,kind,size").table();
    assert_eq!(shown, "id,id_kept,kind,size 0,A1,oak, 1,B2,elm,3");
    folder
        .run("twolayer-build a.csv b.csv -o u.tl --keep size")
        .fails("a.csv: no column is called size");
}

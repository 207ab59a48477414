//! `--crs`, `--to-crs` and `--lat-lon` in every command. Expected coordinates come from PROJ.

mod common;

use common::{Folder, crs_member, polygons, ring};

/// Berlin's longitude and latitude, and the same place in EPSG:32633 and in EPSG:3857.
const DEGREES: &str = "13.4,52.5";
const UTM: [f64; 2] = [391_390.731, 5_817_855.241];
const MERCATOR: [f64; 2] = [1_491_681.177, 6_891_041.724];
/// A zone around that place, in EPSG:32633.
const ZONE: [f64; 4] = [391_000.0, 5_817_000.0, 392_000.0, 5_818_000.0];

fn berlin() -> Folder {
    let folder = Folder::new();
    folder.write("p.csv", format!("lon,lat\n{DEGREES}\n14,52\n"));
    folder.write("p.geojson", format!(r#"{{"type":"Point","coordinates":[{DEGREES}]}}"#));
    folder.write("zone.geojson", polygons(&[("mitte", &ring(ZONE))], &crs_member("EPSG:32633")));
    folder.run("twolayer-build zone.geojson -o zone.tl").ok();
    folder
}

#[track_caller]
fn assert_box(folder: &Folder, index: &str, id: u64, expected: [f64; 4]) {
    let index = twolayer::Index::open(folder.path(index)).unwrap();
    let found: [f64; 4] = index.get(id).unwrap().unwrap().rect().unwrap().into();
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.01), "{id}: {found:?}");
}

fn point([x, y]: [f64; 2]) -> [f64; 4] {
    [x, y, x, y]
}

#[test]
fn each_input_and_row_is_reprojected_from_its_own_crs() {
    let folder = berlin();
    let ([mx, my], [ux, uy]) = (MERCATOR, UTM);
    let rows = format!("SRID=3857;POINT ({mx} {my})\nSRID=4326;POINT (13.4 52.5)\n");
    folder.write(
        "mixed.csv",
        format!("n,wkt\n,{}SRID=32633;POINT ({ux} {uy})\n", rows.replace('\n', "\n,")),
    );
    let ran =
        folder.run("twolayer-build p.geojson mixed.csv zone.geojson -o a.tl --to-crs EPSG:32633");
    ran.ok().says("CRS: EPSG:32633").says("reprojected from EPSG:3857 to EPSG:32633");
    (0..4).for_each(|id| assert_box(&folder, "a.tl", id, point(UTM)));
    assert_box(&folder, "a.tl", 4, ZONE);
    assert_eq!(folder.json("a.tl")["crs"], "EPSG:32633");

    folder.write("some.csv", format!("wkt\n{rows}POINT (1 2)\n"));
    folder.run("twolayer-build some.csv -o b.tl --to-crs 32633").fails("some have none");
    folder.run("twolayer-build p.geojson zone.geojson -o b.tl").fails("--to-crs EPSG:4326");
}

#[test]
fn a_crs_may_have_any_spelling() {
    let folder = berlin();
    for to in ["urn:ogc:def:crs:EPSG::32633", "+proj=utm +zone=33 +datum=WGS84", "epsg:32633"] {
        let mut command = folder.command("twolayer-build p.csv -o a.tl --force --crs");
        command.args(["+proj=longlat +datum=WGS84", "--to-crs", to]);
        common::Outcome::of(command.output().unwrap()).ok();
        assert_box(&folder, "a.tl", 0, point(UTM));
    }
    for line in ["twolayer-build none.csv -o b.tl", "twolayer insert b.tl none.csv --create"] {
        folder.run(&format!("{line} --to-crs EPSG:999999")).misused("--to-crs");
    }
}

#[test]
fn an_input_with_no_crs_needs_one() {
    let folder = berlin();
    folder.write("bare.geojson", polygons(&[("mitte", &ring(ZONE))], ""));
    for line in [
        "twolayer-build p.csv -o a.tl",
        "twolayer-build bare.geojson -o a.tl",
        "twolayer join p.csv zone.tl",
        "twolayer query zone.tl --queries p.csv",
        "twolayer insert zone.tl p.csv",
        "twolayer insert a.tl p.csv --create",
    ] {
        folder.run(&format!("{line} --to-crs 32633")).fails("no CRS").says("--crs");
        assert!(!folder.path("a.tl").exists());
    }
    folder.run("twolayer join zone.geojson p.csv --to-crs 32633 -q").fails("--right-crs");
    let both = folder.run("twolayer join zone.geojson p.csv --crs 4326 --to-crs 32633");
    both.fails("--crs has replaced the file's own CRS, EPSG:32633");
    let ran = folder.run("twolayer-build zone.geojson -o a.tl --crs 25833 --to-crs 25833");
    ran.ok().says("--crs replaces its own CRS, EPSG:32633");
}

#[test]
fn a_crs_that_follows_many_features_applies_to_all() {
    let folder = Folder::new();
    // The first is not in the range of degrees, and the second is.
    for (crs, bbox, to, expected) in [
        ("EPSG:32633", point(UTM), "3857", point(MERCATOR)),
        ("EPSG:3857", [1.0, 2.0, 3.0, 4.0], "3857", [1.0, 2.0, 3.0, 4.0]),
    ] {
        let text = polygons(&vec![("a", &ring(bbox)[..]); 9000], &crs_member(crs));
        folder.write("late.geojson", &text);
        for (number, line) in [
            "twolayer-build late.geojson -o INDEX",
            "twolayer-build - -o INDEX",
            "twolayer insert INDEX late.geojson --create --batch 100 --no-sync",
        ]
        .into_iter()
        .enumerate()
        {
            let index = format!("{}-{number}.tl", &crs[5..]);
            folder.pipe(&text, &format!("{} --to-crs {to}", line.replace("INDEX", &index))).ok();
            [0, 8999].into_iter().for_each(|id| assert_box(&folder, &index, id, expected));
        }
        let piped = folder.pipe(&text, "twolayer insert piped.tl - --create --to-crs 3857");
        piped.fails("--crs");
    }
}

#[test]
fn every_command_reprojects_its_input() {
    let folder = berlin();
    folder.write("cell.csv", "at\n\"(52.5, 13.4)\"\n");
    for (line, expected) in [
        ("join p.csv zone.tl --crs 4326", "left,right 0,0"),
        ("join p.csv zone.geojson --left-crs 4326 --predicate within", "left,right 0,0"),
        ("join zone.geojson p.csv --right-crs 4326", "left,right 0,0"),
        ("join cell.csv zone.geojson --left-lat-lon at --left-crs 4326", "left,right 0,0"),
        ("join zone.tl cell.csv --right-lat-lon at --crs 4326", "left,right 0,0"),
        ("query zone.tl --queries p.geojson", "query,id 0,0"),
        ("query zone.tl --queries cell.csv --lat-lon at --crs 4326", "query,id 0,0"),
        ("nearest zone.tl --queries p.csv --crs 4326 --max-distance 9", "query,id,distance 0,0,0"),
    ] {
        assert_eq!(
            folder.run(&format!("twolayer {line} --to-crs 32633")).table(),
            expected,
            "{line}"
        );
    }
    let mut command = folder.command("twolayer query zone.tl --to-crs 32633 --shape");
    let output = command.arg("SRID=4326;POINT (13.4 52.5)").output().unwrap();
    assert_eq!(common::Outcome::of(output).says("reprojected from").table(), "id 0");

    folder.run("twolayer insert zone.tl p.geojson --to-crs 32633").ok();
    let piped = format!("x,y\n{DEGREES}\n");
    folder.pipe(&piped, "twolayer insert zone.tl - --crs 4326 --to-crs 32633").ok();
    [1, 2].into_iter().for_each(|id| assert_box(&folder, "zone.tl", id, point(UTM)));
    folder.pipe(&piped, "twolayer insert new.tl - --create --crs 4326 --to-crs 3857").ok();
    assert_box(&folder, "new.tl", 0, point(MERCATOR));
    assert_eq!(folder.json("new.tl")["crs"], "EPSG:3857");
}

#[test]
fn boxes_are_taken_after_reprojection() {
    let folder = Folder::new();
    folder.write("a.csv", "wkt\n\"LINESTRING (14 51, 15 50, 16 51)\"\n");
    folder.run("twolayer-build a.csv -o a.tl --crs 4326 --to-crs 32633 --boxes").ok();
    assert_box(&folder, "a.tl", 0, [429_831.138, 5_538_630.703, 570_168.862, 5_650_300.787]);
}

#[test]
fn a_row_that_cannot_be_reprojected_is_a_bad_row() {
    let folder = Folder::new();
    folder.write("a.csv", format!("x,y\n13.4,152.5\n{DEGREES}\n"));
    let line = "twolayer-build a.csv -o a.tl --crs 4326 --to-crs 32633";
    folder.run(line).fails("a.csv: line 2: it cannot be reprojected").says("--skip-invalid");
    folder.run(&format!("{line} --skip-invalid")).ok().says("skipped 1 invalid row");
    assert_box(&folder, "a.tl", 1, point(UTM));
}

#[test]
fn a_change_of_datum_is_named_and_checked_before_any_commit() {
    let folder = Folder::new();
    let line = "twolayer insert a.tl - --create --batch 1 --crs 4326 --to-crs 27700";
    let far = folder.pipe("x,y\n10,45\n", line).fails("no operation").says("0 rows committed");
    assert_eq!(far.out, "");
    folder.pipe("x,y\n-0.1,51.5\n", line).ok().says("accurate to");
}

#[test]
fn an_index_is_never_reprojected_and_a_refusal_names_the_flag() {
    let folder = berlin();
    folder.run("twolayer-build p.geojson -o p.tl").ok();
    folder.run("twolayer-build p.csv -o bare.tl").ok();
    for line in [
        "join p.geojson zone.geojson -q",
        "join zone.tl p.geojson -q",
        "join p.csv zone.tl --crs 4326 -q",
        "join p.tl zone.tl",
        "query zone.tl --queries p.geojson",
        "nearest zone.tl --queries p.csv --crs 4326",
        "query zone.tl --shape SRID=4326;MULTIPOINT(EMPTY)",
        "insert zone.tl p.geojson",
        "insert zone.tl p.csv --crs 4326",
        "join p.geojson zone.tl --to-crs 4326",
        "query zone.tl --queries p.geojson --to-crs 3857",
        "insert zone.tl p.geojson --to-crs 3857",
    ] {
        folder.run(&format!("twolayer {line}")).fails("--to-crs EPSG:32633");
    }
    folder.run("twolayer join zone.geojson p.tl -q").fails("--to-crs EPSG:4326");
    folder.run("twolayer join zone.geojson --nearest 1 --metres -q").fails("--to-crs EPSG:4326");
    let line = "twolayer join zone.geojson bare.tl --to-crs 4326";
    folder.run(line).fails("bare.tl: the index has no CRS");
    assert_eq!(folder.run(&format!("{line} --assume-same-crs")).table(), "left,right 0,0");
}

#[test]
fn a_flag_that_would_do_nothing_is_refused() {
    let folder = berlin();
    for (line, cause) in [
        ("query zone.tl --point 1,2 --to-crs 32633", "CRS of the index"),
        ("nearest zone.tl --shape MULTIPOINT(EMPTY) --to-crs 32633", "SRID"),
        ("query zone.tl --point 1,2 --crs 4326", "--queries"),
        ("query zone.tl --point 1,2 --lat-lon at", "--queries"),
        ("join zone.tl --to-crs 32633", "only indexes"),
        ("join zone.tl zone.tl --crs 32633", "only indexes"),
        ("join zone.tl p.csv --left-crs 32633", "an index takes no input flags"),
        ("join p.csv --right-crs 4326", "RIGHT"),
        ("join zone.tl p.csv --right-crs 4326 --crs 4326", "no effect"),
        ("join p.csv --lat-lon at --columns lon,lat", "cannot be used with"),
        ("join p.csv --within-distance 1 --ties", "--nearest"),
        ("query zone.tl --point 1,2 --metres", "radius of --disk"),
    ] {
        folder.run(&format!("twolayer {line}")).misused(cause);
    }
}

#[test]
fn metres_are_refused_in_grads() {
    let folder = berlin();
    folder.run("twolayer-build p.csv -o a.tl --crs 4807").ok();
    for line in ["nearest a.tl --point 1,50", "query a.tl --disk 1,50,9", "join a.tl --nearest 1"] {
        folder.run(&format!("twolayer {line} --metres")).fails("grads");
    }
}

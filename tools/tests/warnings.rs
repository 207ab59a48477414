//! The warnings for questions that are probably mistakes, and their absence for right questions.

mod common;

use common::{Folder, crs_member, polygons, ring};

/// Returns a folder with places in Chicago, written in right and in wrong ways. Each input also has
/// an index of the same name.
fn chicago() -> Folder {
    let folder = Folder::new();
    let zone = |bbox, members: &str| polygons(&[("loop", &ring(bbox))], members);
    let inputs = [
        ("taxis.csv", "lon,lat\n-87.63,41.88\n-87.61,41.87\n-87.91,41.98\n".to_owned()),
        ("plain.csv", "x,y\n-87.63,41.88\n-87.61,41.87\n".to_owned()),
        (
            "wild.csv",
            "x,y\n41.88,-87.63\n41.87,-87.61\n41.89,-87.62\n0,0\n-9999,-9999\n".to_owned(),
        ),
        ("east.csv", "x,y\n272.37,41.88\n272.39,41.87\n".to_owned()),
        ("denver.csv", "lon,lat\n-104.99,39.74\n-104.95,39.71\n".to_owned()),
        ("bare.csv", "x,y\n1176000,1899000\n1177000,1900000\n1178000,1898000\n0,0\n".to_owned()),
        ("plan.csv", "x,y\n1.5,2.3\n12.1,30.7\n44.4,8.2\n".to_owned()),
        ("zones.geojson", zone([-87.65, 41.86, -87.6, 41.89], "")),
        ("feet.geojson", zone([1170e3, 1892e3, 1184e3, 1903e3], &crs_member("EPSG:3435"))),
    ];
    for (name, content) in inputs {
        let stem = name.split('.').next().unwrap();
        folder.write(name, content).run(&format!("twolayer-build {name} -o {stem}.tl")).ok();
    }
    folder
}

/// Runs a command that must succeed, and returns its warnings.
#[track_caller]
fn warnings(folder: &Folder, line: &str) -> Vec<String> {
    let err = folder.run(line).ok().err;
    err.lines().filter(|line| line.starts_with("warning: ")).map(str::to_owned).collect()
}

#[track_caller]
fn warns_once(folder: &Folder, line: &str, parts: &[&str]) {
    let found = warnings(folder, line);
    assert!(found.len() == 1 && parts.iter().all(|it| found[0].contains(it)), "{line}: {found:?}");
}

#[track_caller]
fn is_silent(folder: &Folder, line: &str) {
    assert_eq!(warnings(folder, line), [""; 0], "{line}");
}

#[test]
fn sides_that_are_apart_get_the_likely_cause() {
    let folder = chicago();
    let units = &["in degrees", "projected", "--crs EPSG:4326", "--to-crs EPSG:3435"][..];
    let swapped = &["swapped", "--columns"][..];
    for (line, parts) in [
        (
            "join taxis.csv feet.geojson --predicate within",
            &["--left-crs EPSG:4326 with --to-crs EPSG:3435"][..],
        ),
        ("join feet.tl plain.csv --nearest 1", units),
        ("join taxis.csv feet.tl --within-distance 500", units),
        ("query feet.tl --queries taxis.csv", units),
        ("nearest feet.tl --queries taxis.csv", units),
        ("join bare.csv taxis.csv", &["bare.csv (x 1176000 to 1178000", "--left-crs"]),
        ("join zones.tl bare.csv", &["--crs", "--to-crs EPSG:4326"]),
        ("join taxis.tl feet.tl", &["build one of them again"]),
        ("query feet.tl --point -87.63,41.88", &["--point", "CRS of the data"]),
        ("nearest zones.tl --point 1176000,1899000", &["projected"]),
        ("join wild.csv zones.geojson", swapped),
        ("join zones.tl wild.tl --nearest 2", swapped),
        ("join taxis.csv zones.tl --columns lat,lon", &["--columns"]),
        ("query zones.tl --point 41.88,-87.63", swapped),
        ("nearest taxis.tl --point 41.88,-87.63 --metres", swapped),
        ("join east.csv zones.tl", &["0 to 360"]),
        ("query east.tl --window -88,41,-87,42", &["0 to 360"]),
        ("join denver.csv zones.tl", &["extents", "do not intersect"]),
        ("query zones.tl --queries denver.csv", &["extents", "do not intersect"]),
        ("join denver.tl zones.tl --nearest 1 --within-distance 900 --metres", &["further apart"]),
    ] {
        let line = format!("twolayer {line}");
        warns_once(&folder, &line, parts);
        let quiet = folder.run(&format!("{line} --quiet")).ok();
        assert_eq!(quiet.err, "");
        assert_eq!(quiet.table(), folder.run(&line).table(), "{line}");
    }
}

#[test]
fn a_distance_that_must_be_metres_is_remarked_on() {
    let folder = chicago();
    for line in [
        "join taxis.csv zones.geojson --within-distance 500",
        "join taxis.csv denver.csv --within-distance 1000",
        "join plain.tl --within-distance 25",
        "join plain.csv taxis.tl --nearest 1 --max-distance 200",
        "query zones.tl --disk -87.63,41.88,500",
        "query plain.tl --disk -87.63,41.88,100 --count",
        "nearest taxis.tl --point -87.63,41.88 --max-distance 300",
        "nearest zones.tl --queries taxis.csv --max-distance 50",
    ] {
        warns_once(&folder, &format!("twolayer {line}"), &["in degrees", "--metres"]);
    }
}

#[test]
fn right_questions_get_no_warning() {
    let folder = chicago();
    folder.write("world.csv", "lon,lat\n-170.2,-60.1\n175.3,70.4\n").write("none.csv", "x,y\n");
    folder.write("origin.csv", "x,y\n0,0\n70,1\n").write("corner.csv", "x,y\n0,0\n2,60\n");
    folder
        .write("all.csv", "xmin,ymin,xmax,ymax\n-1e9,-1e9,1e9,1e9\n-inf,0,inf,90\n170,0,-80,50\n");
    for line in [
        "join taxis.csv zones.geojson",
        "join taxis.csv feet.geojson --left-crs 4326 --to-crs 3435 --within-distance 500",
        "join bare.csv feet.tl --within-distance 500",
        "join taxis.csv zones.tl --within-distance 500 --metres",
        "join taxis.csv zones.tl --within-distance 0.01",
        "join taxis.csv zones.tl --within-distance 5",
        "join taxis.csv denver.csv --within-distance inf",
        "join taxis.csv denver.csv --within-distance 20",
        "join world.csv --within-distance 45",
        "join denver.csv zones.tl --nearest 1",
        "join denver.csv zones.tl --within-distance 1500000 --metres",
        "join east.csv zones.tl --within-distance 100 --metres",
        "join plan.csv --within-distance 500",
        "join origin.csv corner.csv",
        "join none.csv zones.tl",
        "query plan.tl --disk 10.1,10.1,200",
        "query zones.tl --point -104.99,39.74",
        "query zones.tl --window -inf,-inf,inf,inf",
        "query zones.tl --window -1e9,-1e9,1e9,1e9",
        "query zones.tl --queries all.csv",
        "query feet.tl --point 0,0",
        "nearest plan.tl --point 800,900",
        "nearest zones.tl --queries denver.csv",
        "nearest zones.tl --point 2.35,48.86 --max-distance inf",
        "insert taxis.tl denver.csv",
    ] {
        is_silent(&folder, &format!("twolayer {line}"));
    }
}

#[test]
fn longitudes_to_360_are_noticed_although_the_east_matches() {
    let folder = Folder::new();
    folder.write("grid.csv", "lon,lat\n0.25,-60\n359.75,70\n");
    folder.write("world.csv", "lon,lat\n-170.2,-50.1\n175.3,60.4\n");
    warns_once(&folder, "twolayer join grid.csv world.csv --nearest 1", &["grid.csv", "0 to 360"]);
    is_silent(&folder, "twolayer join grid.csv world.csv --nearest 1 --metres");
}

#[test]
fn a_grid_from_0_to_360_is_not_taken_for_swapped_axes() {
    let folder = chicago();
    folder.write("grid.csv", "lon,lat\n0.5,-89.5\n359.5,89.5\n");
    warns_once(&folder, "twolayer join grid.csv zones.tl", &["0 to 360"]);
}

#[test]
fn a_continent_with_no_crs_is_recognised_beside_other_evidence() {
    let folder = chicago();
    folder.write("europe.csv", "x,y\n-9.14,38.72\n24.94,60.17\n");
    let zone = polygons(&[("all", &ring([-2e6, -2e6, 4e6, 9e6]))], &crs_member("EPSG:3857"));
    folder.write("map.geojson", zone);
    warns_once(&folder, "twolayer join europe.csv --within-distance 500", &["--metres"]);
    warns_once(&folder, "twolayer join europe.csv map.geojson", &["in degrees"]);
    warns_once(&folder, "twolayer join taxis.tl feet.geojson", &["--assume-same-crs"]);
}

#[test]
fn a_reprojection_does_not_hide_a_mistake() {
    let folder = chicago();
    folder.write("berlin.csv", "x,y\n52.52,13.40\n52.50,13.42\n");
    folder.write("greenland.geojson", polygons(&[("a", &ring([-50.0, 60.0, -20.0, 80.0]))], ""));
    folder.write("fiji.csv", "wkt\n\"LINESTRING (1900000 3900000, 2300000 3900000)\"\n");
    folder.write("split.csv", "wkt\n\"MULTILINESTRING ((179 0, 180 0), (-180 0, -179 0))\"\n");
    folder.write("long.csv", "wkt\n\"LINESTRING (-80 0, 80 -90)\"\n");
    let build = |rest| format!("twolayer-build -o new.tl --force {rest}");
    warns_once(&folder, &build("berlin.csv --crs 4326 --to-crs 32633"), &["swapped"]);
    warns_once(&folder, &build("taxis.csv --crs 3857 --to-crs 4326"), &["looks like longitude"]);
    warns_once(&folder, &build("greenland.geojson --to-crs 3832"), &["the long way round"]);
    warns_once(&folder, &build("fiji.csv --crs 3460 --to-crs 3857"), &["the long way round"]);
    is_silent(&folder, &build("berlin.csv --crs 4326 --to-crs 32639"));
    is_silent(&folder, &build("split.csv --crs 4326 --to-crs 3857"));
    is_silent(&folder, &build("long.csv --crs 4326 --to-crs 3857"));
}

#[test]
fn advice_about_one_of_two_inputs_names_the_flag_of_its_side() {
    let folder = chicago();
    folder
        .write("found.csv", "lon,lat,west,south,east,north\n-87.63,41.88,-87.7,41.8,-87.6,41.9\n");
    warns_once(&folder, "twolayer join zones.geojson found.csv", &["--right-columns"]);
}

#[test]
fn builds_and_insertions_check_the_units() {
    let folder = chicago();
    let build = |rest| format!("twolayer-build -o new.tl --force {rest}");
    warns_once(&folder, &build("taxis.csv --crs 3435"), &["looks like", "--to-crs EPSG:3435"]);
    warns_once(&folder, &build("bare.csv --crs 4326"), &["out of range for degrees"]);
    warns_once(&folder, &build("taxis.csv feet.geojson"), &["in degrees", "projected"]);
    is_silent(&folder, &build("taxis.csv denver.csv --crs 4326"));
    is_silent(&folder, &build("plan.csv --crs 3435"));
    warns_once(&folder, "twolayer insert feet.tl taxis.csv", &["--to-crs EPSG:3435"]);
    let swapped = folder.pipe("x,y\n41.88,-87.63\n", "twolayer insert zones.tl -").ok();
    assert_eq!(swapped.says("swapped").err.matches("warning").count(), 1);
}

#[test]
fn an_edge_longer_than_180_degrees_is_named() {
    let folder = Folder::new();
    let (near, cell) = (ring([1.0, 1.0, 2.0, 2.0]), ring([178.0, 51.0, -177.0, 53.0]));
    folder.write("a.geojson", polygons(&[("a", &near), ("b", &cell), ("c", &cell)], ""));
    folder.write(
        "a.csv",
        "wkt\nPOINT (1 1)\n\"GEOMETRYCOLLECTION (LINESTRING (139.78 35.55, -122.38 37.62))\"\n",
    );
    folder.write("p.csv", "x,y\n1.5,1.5\n");
    let parts = ["a.geojson: feature 1", "178 to -177", "180°", "1 other shape"];
    for line in [
        "twolayer-build a.geojson -o a.tl",
        "twolayer-build a.geojson -o b.tl --boxes",
        "twolayer-build a.geojson -o c.tl --to-crs 3857",
        "twolayer join p.csv a.geojson",
        "twolayer query a.tl --queries a.geojson",
        "twolayer insert a.tl a.geojson",
    ] {
        warns_once(&folder, line, &parts);
    }
    warns_once(&folder, "twolayer-build a.csv -o d.tl", &["a.csv: line 3", "antimeridian"]);
    let mut command = folder.command("twolayer query a.tl --shape");
    let output = command.arg("LINESTRING (179.9999 52, -179.9999 52)").output().unwrap();
    common::Outcome::of(output).ok().says("longer than 180°");
    // A map of the Pacific has the cell in one piece.
    folder.write("cell.geojson", polygons(&[("b", &cell)], ""));
    is_silent(&folder, "twolayer-build cell.geojson -o e.tl --to-crs 3832");
}

#[test]
fn long_edges_that_are_right_get_no_warning() {
    let folder = Folder::new();
    for (wkt, flags) in [
        ("POLYGON ((-180 -90, 180 -90, 180 90, -180 90))", "--crs 4326"),
        ("POLYGON ((0 -23.4, 360 -23.4, 360 23.4, 0 23.4))", "--crs 4326"),
        ("POLYGON ((-179.999 -60, 179.999 -60, 179.999 60, -179.999 60))", "--crs 4326"),
        ("POLYGON ((-170 -70, 0 -66, 170 -70, 170 -90, -170 -90))", "--crs 4326"),
        ("POLYGON ((-179.94 -84.72, -60 -64, 60 -67, 180 -84.71))", "--crs 4326"),
        ("LINESTRING (-180 0, 180 0)", "--crs 4326"),
        ("LINESTRING (-170 0, 10 5, 170 0)", "--crs 4326"),
        ("MULTIPOINT (179 0, -179 0)", "--crs 4326"),
        ("MULTILINESTRING ((179 0, 180 0), (-180 0, -179 0))", "--crs 4326"),
        ("LINESTRING (179 0, -179 0)", "--crs 3857"),
        ("LINESTRING (0 0, 250 40)", ""),
        ("LINESTRING (-100 0, 100 0)", ""),
    ] {
        folder.write("a.csv", format!("wkt\n\"{wkt}\"\n"));
        let line = format!("twolayer-build a.csv -o a.tl --force {flags}");
        assert_eq!(warnings(&folder, &line), [""; 0], "{wkt}");
    }
}

#[test]
fn many_files_share_one_warning_and_a_short_summary() {
    let folder = Folder::new();
    let names = Vec::from_iter((0..25).map(|number| format!("{number}.csv")));
    for name in &names {
        folder.write(name, "wkt\n\"LINESTRING (179 0, -179 0)\"\n");
    }
    let line = format!("twolayer-build {} -o a.tl --force", names.join(" "));
    warns_once(&folder, &line, &["0.csv: line 2", "24 more files"]);
    folder.run(&line).says("and 5 more files: 5 rows");
}

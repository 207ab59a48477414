//! What every format has in common: the same data gives the same index, and damage gives an error.

use std::fs;

use crate::support::{FLAT, MIXED, PLOTS, fixture, gzip, with_fixtures, zip};

#[test]
fn the_same_data_gives_the_same_index_in_every_format() {
    let folder = with_fixtures();
    for input in [
        "plots.geojson",
        "plots.fgb",
        "indexed.fgb",
        "plots.parquet",
        "native.parquet",
        "layers.gpkg --layer PLOTS",
    ] {
        folder
            .build(&format!("{input} --keep name,size"))
            .ok()
            .says("CRS: EPSG:32633")
            .says("ids: column id");
        assert_eq!(folder.shown("name,size,wkt"), PLOTS, "{input}");
    }
    // The format is detected from the content, even in a pipe or inside gzip.
    for name in ["plots.geojson", "plots.fgb", "plots.parquet"] {
        for bytes in [fixture(name), gzip(&fixture(name))] {
            folder
                .pipe(bytes, "twolayer-build - -o a.tl --force --keep-all")
                .says("kept: name, size\n");
            assert_eq!(folder.shown("name,size,wkt"), PLOTS, "{name}");
        }
    }
    for input in [
        "mixed.fgb",
        "old.parquet",
        "layers.gpkg --layer mixed",
        "point.parquet line.parquet multipoint.parquet multiline.parquet polygon.parquet",
    ] {
        folder.build(input).ok();
        let expected = &MIXED[..if input.starts_with("point") { 5 } else { 6 }];
        // GDAL writes no Z values to a FlatGeobuf file of mixed types.
        assert_eq!(folder.shapes(), if input == "mixed.fgb" { &FLAT } else { expected }, "{input}");
    }
}

#[test]
fn every_command_reads_every_format_and_compares_crss() {
    let folder = with_fixtures();
    folder.build("plots.shp --keep name").ok();
    assert_eq!(folder.run("twolayer join plots.parquet a.tl").table(), "left,right 7,7 9,9");
    assert_eq!(
        folder.run("twolayer join plots.shp layers.gpkg --right-layer plots --count").ok().out,
        "2\n"
    );
    assert_eq!(folder.run("twolayer query a.tl --queries plots.fgb").table(), "query,id 7,7 9,9");
    folder.run("twolayer insert a.tl plots.geojson --number").ok();
    assert_eq!(folder.shown("name"), "id,name 10,Zürich 11, 7,Zürich 9,");
    folder
        .run("twolayer insert a.tl old.parquet")
        .fails("old.parquet: this is in EPSG:4326, but the index is in EPSG:32633");
    folder
        .pipe(r#"{"type":"Point","coordinates":[1,2]}"#, "twolayer insert a.tl -")
        .fails("this is in EPSG:4326");
    folder.build("plots.fgb old.parquet").fails("earlier rows are in EPSG:32633");
    folder.build("plots.fgb old.parquet --crs EPSG:32633").ok();
    folder.build("plots.fgb --layer x").misused("no use for --layer");
}

#[test]
fn a_damaged_file_never_panics_and_a_truncated_one_leaves_no_index() {
    let (folder, mut random) = (with_fixtures(), fastrand::Rng::with_seed(1));
    folder
        .write("plots.csv.gz", gzip(b"x,y\n1,2\n3,4\n"))
        .write("plots.zip", zip(&[("a.fgb", fixture("plots.fgb"))]));
    for name in [
        "plots.geojson",
        "plots.shp",
        "plots.dbf",
        "plots.shx",
        "indexed.fgb",
        "mixed.fgb",
        "native.parquet",
        "plots.parquet",
        "layers.gpkg",
        "plots.csv.gz",
        "plots.zip",
    ] {
        let whole = fs::read(folder.path(name)).unwrap();
        let input =
            name.replace("dbf", "shp").replace("shx", "shp").replace("gpkg", "gpkg --layer plots");
        for round in 0..45 {
            let (mut bytes, at) = (whole.clone(), random.usize(4..whole.len() - 4));
            match round % 3 {
                0 => bytes.truncate(at),
                1 => bytes[at] ^= 1 << random.u8(..8),
                _ => bytes[at..at + 4].copy_from_slice(&[0xFF, 0xFF, 0xFF, 0x7F]),
            }
            let _ = fs::remove_file(folder.path("a.tl"));
            let outcome = folder.write(name, bytes).build(&format!("{input} --keep-all"));
            assert_eq!(
                outcome.status == 0,
                folder.path("a.tl").exists(),
                "{name} at {at}: {}",
                outcome.err
            );
            if outcome.status != 0 || round % 3 == 0 {
                println!("{name} at {at}");
                outcome.fails(input.split(' ').next().unwrap());
            }
        }
        folder.write(name, whole);
    }
}

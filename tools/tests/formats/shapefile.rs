//! Shapefiles: their sidecar files, every type of shape, and inconsistent files.

use std::fs;

use crate::common::Folder;
use crate::support::{PLOTS, fixture, with_fixtures, zip};

#[test]
fn a_bad_shx_or_cpg_is_reported() {
    let folder = with_fixtures();
    let mut short = fixture("plots.shx")[..108].to_vec();
    short[24..28].copy_from_slice(&54_u32.to_be_bytes());
    folder.write("plots.shx", short).build("plots.shp").fails("lists only 1 of its shapes");
    folder
        .write("plots.shx", "")
        .write("plots.cpg", "850")
        .build("plots.shp")
        .ok()
        .says("is not known");
}

#[test]
fn mixed_case_names_archives_and_deleted_rows_are_handled() {
    let expected = PLOTS.replace(
        "MULTIPOLYGON (((30 30, 30 31, 31 30, 30 30)))",
        "POLYGON ((30 30, 30 31, 31 30, 30 30))",
    );
    let parts =
        ["shp", "shx", "dbf", "prj", "cpg"].map(|ending| fixture(&format!("plots.{ending}")));
    let names = ["d/Plots.SHP", "d/plots.shx", "d/PLOTS.DBF", "d/Plots.Prj", "d/plots.cpg"];
    let (folder, mut members) = (Folder::new(), Vec::from_iter(names.into_iter().zip(parts)));
    fs::create_dir(folder.path("d")).unwrap();
    members.iter().for_each(|(name, bytes)| _ = folder.write(name, bytes));
    members.extend([("__MACOSX/d/._Plots.SHP", vec![0]), ("notes.csv", vec![0])]);
    folder.write("all.zip", zip(&members));
    for input in ["d/Plots.SHP", "all.zip"] {
        folder
            .build(&format!("{input} --keep-all"))
            .ok()
            .says("CRS: EPSG:32633")
            .says("1 row with no geometry");
        assert_eq!(folder.shown("name,size,wkt"), expected);
    }
    members.push(("other.shp", fixture("plots.shp")));
    folder
        .write("two.zip", zip(&members))
        .build("two.zip")
        .fails("choose with --layer: Plots, other");
    folder.build("two.zip --layer other").ok().says("no .dbf");
    folder.build("d/PLOTS.DBF").fails("give its .shp");

    // The first row is deleted, the extent in the header is wrong, and there is no .shx.
    let (mut table, mut shapes) = (fixture("plots.dbf"), fixture("plots.shp"));
    let first_row = usize::from(table[8]);
    (table[first_row], _) = (b'*', shapes[36..100].fill(0xFF));
    fs::remove_file(folder.path("d/plots.shx")).unwrap();
    folder.write("d/PLOTS.DBF", table).write("d/Plots.SHP", shapes).build("d/Plots.SHP").ok();
    assert_eq!(folder.objects("a.tl"), "9:30,30,31,31");
}

#[test]
fn every_type_of_shape_is_read() {
    let numbers = |values: &[f64]| Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes()));
    let counts = |values: &[u32]| {
        [vec![0; 32], Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes()))].concat()
    };
    let (triangle, range) = (numbers(&[0.0, 0.0, 0.0, 1.0, 1.0, 0.0]), numbers(&[0.0; 2]));
    let more = [range, numbers(&[5.0, 6.0, 7.0])].concat();
    // This is an island in a lake. The lake is listed last, and every ring has the wrong direction.
    let square = |low: f64, high: f64| [low, low, high, low, high, high, low, high, low, low];
    let lake = Vec::from_iter(square(1.0, 8.0).chunks(2).rev().flatten().copied());
    let rings = numbers(&[&square(3.0, 4.0)[..], &square(0.0, 9.0), &lake].concat());
    for (code, body, expected) in [
        (1_u32, vec![numbers(&[1.0, 2.0])], "POINT (1 2)"),
        (11, vec![numbers(&[1.0, 2.0, 3.0])], "POINT Z (1 2 3)"),
        (11, vec![numbers(&[1.0, 2.0, 3.0, 4.0])], "POINT ZM (1 2 3 4)"),
        (21, vec![numbers(&[1.0, 2.0, -1e39])], "POINT (1 2)"),
        (
            28,
            vec![counts(&[3]), triangle.clone(), more.clone()],
            "MULTIPOINT M ((0 0 5), (0 1 6), (1 0 7))",
        ),
        (
            13,
            vec![counts(&[1, 3, 0]), triangle.clone(), more.clone()],
            "LINESTRING Z (0 0 5, 0 1 6, 1 0 7)",
        ),
        (3, vec![counts(&[2, 3, 0, 2]), triangle.clone()], "MULTILINESTRING ((0 0, 0 1), (1 0))"),
        (
            31,
            vec![counts(&[1, 3, 0, 1]), triangle, more],
            "GEOMETRYCOLLECTION Z (POLYGON Z ((0 0 5, 0 1 6, 1 0 7, 0 0 5)))",
        ),
        (
            5,
            vec![counts(&[3, 15, 0, 5, 10]), rings],
            "MULTIPOLYGON (((3 3, 4 3, 4 4, 3 4, 3 3)), ((0 0, 9 0, 9 9, 0 9, 0 0), (1 1, 1 8, 8 8, 8 1, 1 1)))",
        ),
    ] {
        let (record, mut file) = (
            [code.to_le_bytes().to_vec(), body.concat()].concat(),
            fixture("plots.shp")[..100].to_vec(),
        );
        file[24..28].fill(0);
        file.extend(
            [1, record.len() as u32 / 2].map(u32::to_be_bytes).as_flattened().iter().chain(&record),
        );
        let folder = Folder::new();
        folder.write("in.shp", file).build("in.shp").ok();
        assert_eq!(folder.shapes(), [expected]);
    }
}

#[test]
fn an_shx_that_repeats_one_shape_cannot_expand_a_small_file() {
    let folder = with_fixtures();
    let offsets = fixture("plots.shx");
    let mut repeating = [&offsets[..100], &offsets[100..108].repeat(1000)].concat();
    repeating[24..28].fill(0);
    fs::remove_file(folder.path("plots.dbf")).unwrap();
    folder.write("plots.shx", repeating).build("plots.shp").fails("the same bytes again");
}

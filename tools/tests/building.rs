//! `twolayer-build`: inputs, ids, tilings and the output file.

mod common;

use common::{BOXES, Folder};

fn raw(boxes: &[[f64; 4]]) -> Vec<u8> {
    boxes.as_flattened().iter().flat_map(|value| value.to_le_bytes()).collect()
}

#[test]
fn the_summary_describes_the_input_unless_quiet() {
    let folder = Folder::new();
    let outcome = folder.write("a.csv", BOXES).run("twolayer-build a.csv -o a.tl").ok();
    let outcome = outcome.says("a.csv: 3 rows of CSV, boxes from xmin,ymin,xmax,ymax");
    assert_eq!(outcome.says("ids: column id").says("a.tl: 3 objects").out, "");
    assert_eq!(folder.objects("a.tl"), "7:0,0,2,1 8:-5,-5,-4,-4 9:2,1,8,8");
    assert_eq!(folder.run("twolayer-build a.csv -o b.tl --quiet --threads 3").ok().err, "");
}

#[test]
fn row_numbers_continue_across_inputs_and_count_empty_rows() {
    let folder = Folder::new();
    folder.write("a.csv", "x,y\n1,1\n,\n2,2\n").write("b.F64", raw(&[[0.0, 1.0, 2.0, 3.0]]));
    let outcome =
        folder.pipe("name,lon,lat\nq,NA,NA\nr,5,6\n", "twolayer-build a.csv b.F64 - -o a.tl");
    outcome.ok().says("skipped 2 rows with no geometry");
    assert_eq!(folder.objects("a.tl"), "0:1,1,1,1 2:2,2,2,2 3:0,1,2,3 5:5,6,5,6");
}

#[test]
fn an_unusable_default_id_column_is_replaced_by_row_numbers() {
    for (ids, why) in
        [(["4", "4"], "line 3, column 1 (id): id 4 is repeated"), (["4", "b"], "found \"b\"")]
    {
        let csv = format!("id,x,y\n{},1,1\n{},2,2\n", ids[0], ids[1]);
        let folder = Folder::new();
        folder.write("a.csv", &csv);
        for input in ["a.csv", "-"] {
            let outcome = folder.pipe(&csv, &format!("twolayer-build {input} -o a.tl --force"));
            outcome.ok().says("ids: row numbers from 0").says(why);
            assert_eq!(folder.objects("a.tl"), "0:1,1,1,1 1:2,2,2,2");
            folder.pipe(&csv, &format!("twolayer-build {input} -o b.tl --id id")).fails(why);
        }
        assert_eq!(folder.names(), ["a.csv", "a.tl"]);
    }
}

#[test]
fn a_long_pipe_is_read_again_from_its_start() {
    let rows: String = (0..200_000)
        .map(|n| format!("{},{n},0\n", if n == 150_000 { -1 } else { n + 5 }))
        .collect();
    let folder = Folder::new();
    folder.pipe(format!("id,x,y\n{rows}"), "twolayer-build - -o a.tl").ok().says("200,000 objects");
    assert_eq!(folder.run("twolayer query a.tl --point 199999,0").table(), "id 199999");
}

#[test]
fn all_rows_are_numbered_if_only_some_inputs_have_ids() {
    let folder = Folder::new();
    folder.write("a.csv", "id,x,y\n1,1,1\n").write("b.csv", "x,y\n2,2\n");
    folder.run("twolayer-build a.csv b.csv -o a.tl").ok().says("only some of the inputs");
    assert_eq!(folder.objects("a.tl"), "0:1,1,1,1 1:2,2,2,2");
}

#[test]
fn a_bad_row_names_its_line_and_column_and_can_be_skipped() {
    for (row, message) in [
        ("1,0,zero,1,1", "line 4, column 3 (ymin): expected a number, found \"zero\""),
        ("1,0,0,NaN,1", "line 4, column 4 (xmax): xmax is NaN"),
        ("1,0,0,1,1e999", "line 4, column 5 (ymax): ymax is infinite"),
        ("1,3,0,1,1", "line 4, column 2 (xmin): xmin (3.0) is greater than xmax (1.0)"),
        ("1,0,,1,1", "line 4, column 3 (ymin): expected a number, found \"\""),
        ("-1,0,0,1,1", "line 4, column 1 (key): expected a whole number"),
        ("1,0,0,1", "line 4: expected 5 cells, found 4"),
        ("1,0,0,1,1,5", "line 4: expected 5 cells, found 6"),
        ("1,\x1b[2J,0,1,1", "found \"\\u{1b}[2J\""),
    ] {
        for end in ["\n", "\r\n", "\r"] {
            let folder = Folder::new();
            folder.write(
                "a.csv",
                ["key,xmin,ymin,xmax,ymax", "5,0,0,1,1", "", row, "6,2,2,3,3"].join(end),
            );
            let build = "twolayer-build a.csv -o a.tl --id key";
            folder.run(build).fails(message).says("a.csv: line 4").says("--skip-invalid");
            assert_eq!(folder.names(), ["a.csv"]);
            folder
                .run(&format!("{build} --skip-invalid"))
                .ok()
                .says("skipped 1 invalid row")
                .says(message);
            assert_eq!(folder.objects("a.tl"), "5:0,0,1,1 6:2,2,3,3");
        }
    }
}

#[test]
fn an_error_in_a_raw_file_names_the_byte() {
    let folder = Folder::new();
    let bytes = raw(&[[0.0; 4], [0.0, f64::NAN, 1.0, 1.0], [1.0; 4]]);
    folder.write("a.f64", &bytes).write("cut.f64", &bytes[..70]).write("a.bin", &bytes);
    folder.run("twolayer-build a.f64 -o a.tl").fails("a.f64: box 1, byte 40: ymin is NaN");
    folder.run("twolayer-build cut.f64 -o a.tl --skip-invalid").fails("cut.f64: byte 64");
    folder.run("twolayer-build a.bin -o a.tl").fails("--format f64");
    folder.run("twolayer-build a.f64 -o a.tl --id id").misused("no use for --id");
    folder.pipe(&bytes, "twolayer-build - --format f64 -o a.tl --skip-invalid").ok();
    assert_eq!(folder.objects("a.tl"), "0:0,0,0,0 2:1,1,1,1");
}

#[test]
fn an_index_is_replaced_only_with_force_and_an_input_is_never_replaced() {
    let folder = Folder::with_index();
    folder.write("b.csv", "x,y\n1,2\n").write("bad.csv", "x,y\n1,?\n");
    folder.run("twolayer-build b.csv -o a.tl").fails("a.tl: the file already exists; use --force");
    folder.run("twolayer-build bad.csv -o a.tl --force").fails("line 2");
    folder
        .run("twolayer-build b.csv missing.csv -o a.tl --force")
        .fails("missing.csv: cannot open");
    folder.run("twolayer-build b.csv -o ./b.csv --force").misused("also an input");
    assert_eq!(folder.json("a.tl")["objects"], 3);
    folder.run("twolayer-build b.csv -o a.tl --force").ok();
    assert_eq!(folder.objects("a.tl"), "0:1,2,1,2");
}

#[test]
fn grid_like_and_crs_are_recorded() {
    let folder = Folder::with_index();
    folder.run("twolayer-build a.csv -o g.tl --grid 4x3 --crs EPSG:3857").ok();
    folder.pipe("x,y\n0,0\n", "twolayer-build - -o l.tl --like g.tl").ok();
    let (grid, like) = (folder.json("g.tl --tile 1,1"), folder.json("l.tl --tile 1,1"));
    assert_eq!(
        [&grid["tiling"], &like["tiling"], &grid["crs"]],
        ["even 4x3", "fixed", "EPSG:3857"]
    );
    assert_eq!([&grid["tiles"], &like["tiles"]], [12, 12]);
    assert_eq!(grid["tile"]["cell"], like["tile"]["cell"]);
    folder.run("twolayer-build a.csv -o b.tl --grid 0x3").misused("1 to 65536");
    folder
        .run("twolayer-build a.csv -o b.tl --grid 2x2 --like a.tl")
        .misused("cannot be used with");
    folder.run("twolayer-build a.csv -o b.tl --like a.csv").fails("a.csv: not a twolayer index");
}

#[cfg(unix)]
#[test]
fn a_failed_write_is_an_error_and_leaves_nothing() {
    let folder = Folder::new();
    let script = format!(
        "trap '' XFSZ; ulimit -f 9; exec '{}' a.csv -o a.tl",
        env!("CARGO_BIN_EXE_twolayer-build")
    );
    let output = folder.write("a.csv", BOXES).command("sh -c").arg(script).output().unwrap();
    common::Outcome::of(output).fails("a.tl: cannot write");
    assert_eq!(folder.names(), ["a.csv"]);
}

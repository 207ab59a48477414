//! `twolayer-inspect`.

mod common;

use common::Folder;
use serde_json::json;

/// The cuts are at 1.5 both ways.
fn gridded() -> Folder {
    let folder = Folder::with_index();
    folder.run("twolayer-build a.csv -o a.tl --grid 2x2 --force").ok();
    folder
}

#[test]
fn json_has_the_promised_members() {
    let folder = gridded();
    let all = folder.json("a.tl");
    let bytes = folder.path("a.tl").metadata().unwrap().len();
    let expected = json!({
        "format_version": 1,
        "objects": 3,
        "extent": [-5.0, -5.0, 8.0, 8.0],
        "crs": null,
        "tiles": 4,
        "entries": {"A": 3, "B": 1, "C": 1, "D": 0},
        "bytes": bytes,
        "tile_fill": {"min": 0, "median": 1, "p99": 2, "max": 2, "empty": 1},
    });
    for (name, value) in expected.as_object().unwrap() {
        assert_eq!(all.get(name), Some(value), "{name}");
    }
}

#[test]
fn text_shows_the_overview_a_tile_an_object_and_a_query() {
    let folder = gridded();
    let inspect = |flags: &str| folder.run(&format!("twolayer-inspect a.tl {flags}"));
    inspect("--verify").ok().prints("A 3   B 1   C 1   D 0").prints("id-order").prints("Verified");
    inspect("--tile 0,1").ok().prints("1.5,-inf,inf,1.5").prints("C      7   0,0,2,1");
    inspect("--id 9").ok().prints("2,1,8,8 and is entered in 2 tiles").prints("1,1   B");
    inspect("--explain -1,-1,3,3").ok().prints("meets 4 tiles").prints("2 hits");
    inspect("--tile 0,2").fails("there is no tile 0,2; the columns of row 0 are 0 to 1");
    inspect("--id 4").fails("no object has id 4");
    let explained = &folder.json("a.tl --explain -1,-1,3,3")["explain"];
    assert_eq!(explained["tiles"][1]["skipped"], json!(["C", "D"]));
}

#[test]
fn verify_finds_damage_that_the_overview_does_not_read() {
    let folder = gridded();
    let mut bytes = std::fs::read(folder.path("a.tl")).unwrap();
    bytes[8200] ^= 1;
    folder.write("a.tl", bytes).run("twolayer-inspect a.tl").ok();
    folder.run("twolayer-inspect a.tl --verify").fails("a.tl: damaged at byte 8192");
}

#[test]
fn text_from_the_file_cannot_steer_the_terminal() {
    let folder = Folder::with_index();
    folder.run("twolayer-build a.csv -o b.tl --crs \x1b[31mred").ok();
    folder.run("twolayer-inspect b.tl").ok().prints("\\u{1b}[31mred");
    assert_eq!(folder.json("b.tl")["crs"], "\x1b[31mred");
}

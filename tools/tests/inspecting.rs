//! `twolayer-inspect`: its text, its JSON and its pictures. The module `help` tests the help texts.

mod common;
#[cfg(unix)]
mod help;
mod listing_attributes;

use common::Folder;
use serde_json::json;

/// Returns a folder whose index has a 2×2 grid, divided at 1.5 on both axes.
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
    inspect("--tile 0,1,1").fails("there is no tile 0,1,1; the grids are 0 to 0");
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
fn text_from_the_file_cannot_control_the_terminal() {
    let folder = Folder::with_index();
    folder.run("twolayer-build a.csv -o b.tl --crs \x1b[31mred").ok();
    folder.run("twolayer-inspect b.tl").ok().prints("\\u{1b}[31mred");
    assert_eq!(folder.json("b.tl")["crs"], "\x1b[31mred");
}

#[test]
fn a_wrapping_window_is_explained_as_its_two_parts() {
    let folder = Folder::new();
    folder.write("a.csv", "xmin,ymin,xmax,ymax\n-179,0,179,1\n175,0,176,1\n0,0,1,1\n");
    folder.run("twolayer-build a.csv -o a.tl --crs EPSG:4326 --grid 3x1").ok();
    let explained = &folder.json("a.tl --explain 170,0,-170,1")["explain"];
    let columns = explained["tiles"].as_array().unwrap().iter().map(|tile| tile["column"].clone());
    assert_eq!(
        (Vec::from_iter(columns), &explained["hits"]),
        (vec![json!(2), json!(0)], &json!(2))
    );
    let picture = Picture::of(&folder, "a.tl --explain 170,0,-170,1");
    let ([left, _, right, _], [start, _, end, _]) = (picture.span(WINDOW), picture.map);
    assert_eq!((left, right), (start, end));
    gridded().run("twolayer-inspect a.tl --explain 170,0,-170,1").misused("wraps across 180°");
}

#[test]
fn a_log_with_a_damaged_header_is_still_described() {
    let folder = Folder::with_index();
    folder.run("twolayer delete a.tl 7").ok();
    assert_eq!(folder.json("a.tl --log")["log"]["damage"], json!(null));
    let mut log = std::fs::read(folder.path("a.tl.wal")).unwrap();
    log[20] ^= 1;
    let outcome = folder.write("a.tl.wal", &log).run("twolayer-inspect a.tl --log");
    outcome.fails("damaged at byte 0").prints(&format!("{} bytes", log.len())).prints("3 objects");
    let out = folder.run("twolayer-inspect a.tl --log --verify --json").fails("damaged").out;
    let all: serde_json::Value = serde_json::from_str(&out).unwrap();
    assert_eq!((&all["log"]["tail_bytes"], &all["verified"]), (&json!(log.len()), &json!(false)));
    assert!(all["log"]["damage"].as_str().unwrap().contains("at byte 0"));
}

type Colour = [u8; 3];

const PAPER: Colour = [255, 255, 255];
const FRAME: Colour = [30, 34, 40];
const WINDOW: Colour = [208, 0, 72];
/// The background of a tile whose objects a query accepts without tests, compares one by one, or skips.
const WHOLE: Colour = [212, 242, 226];
const COMPARED: Colour = [255, 232, 194];
const SKIPPED: Colour = [238, 226, 244];

fn is_blue([red, green, blue]: Colour) -> bool {
    red < green && green < blue && blue - red > 60
}

/// Returns whether a colour is one of those in which objects are drawn.
fn is_data(colour @ [red, green, blue]: Colour) -> bool {
    let (is_green, is_orange) = (red < blue && blue < green, blue < green && green < red);
    is_blue(colour) || (is_green || is_orange) && red.abs_diff(blue) > 70
}

/// A decoded image that `--picture` wrote.
struct Picture {
    rows: Vec<Vec<Colour>>,
    /// The left, top, right and bottom pixels inside the first frame.
    map: [usize; 4],
}

impl Picture {
    fn of(folder: &Folder, flags: &str) -> Self {
        folder.run(&format!("twolayer-inspect {flags} --picture map.png")).ok().says("map.png: ");
        let bytes = std::fs::read(folder.path("map.png")).unwrap();
        let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut pixels).unwrap().width as usize;
        let palette = reader.info().palette.as_ref().unwrap().as_chunks::<3>().0;
        let row = |row: &[u8]| Vec::from_iter(row.iter().map(|&it| palette[usize::from(it)]));
        let rows = Vec::from_iter(pixels.chunks(width).map(row));

        let edge =
            |row: &Vec<Colour>| row.windows(400).position(|run| run.iter().all(|&it| it == FRAME));
        let (top, start) =
            rows.iter().enumerate().find_map(|(y, row)| Some((y, edge(row)?))).unwrap();
        let right = (start..width).take_while(|&x| rows[top][x] == FRAME).last().unwrap();
        let bottom = (top + 1..).find(|&y| edge(&rows[y]).is_some()).unwrap();
        Self { rows, map: [start + 1, top + 1, right - 1, bottom - 1] }
    }

    /// Returns the bounding box of the pixels in the first map that pass a test, if any do.
    fn span_of(&self, test: impl Fn(Colour) -> bool) -> Option<[usize; 4]> {
        let [left, top, right, bottom] = self.map;
        let pixels = (top..=bottom).flat_map(|y| (left..=right).map(move |x| [x, y, x, y]));
        pixels
            .filter(|&[x, y, ..]| test(self.rows[y][x]))
            .reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])])
    }

    #[track_caller]
    fn span(&self, colour: Colour) -> [usize; 4] {
        self.span_of(|it| it == colour).expect("no pixel has the colour")
    }

    /// Returns the colour at a point, in a map whose data spans 0 to 100 on both axes.
    fn at(&self, x: f64, y: f64) -> Colour {
        let [left, top, right, bottom] = self.map.map(|side| side as f64);
        let unit = (right - left).min(bottom - top) / 106.0;
        let (x, y) =
            ((left + right) / 2.0 + (x - 50.0) * unit, (top + bottom) / 2.0 - (y - 50.0) * unit);
        self.rows[y as usize][x as usize]
    }
}

fn with_boxes(rows: &str, flags: &str) -> Folder {
    let folder = Folder::new();
    folder.write("a.csv", format!("xmin,ymin,xmax,ymax\n{rows}"));
    folder.run(&format!("twolayer-build a.csv -o a.tl {flags}")).ok();
    folder
}

#[test]
fn a_picture_shades_the_live_boxes_and_draws_the_tiles() {
    let rows = "0,0,10,10\n90,90,100,100\n5,5,10,10\n60,10,70,20\n";
    let folder = with_boxes(rows, "--grid 2x1");
    folder.run("twolayer delete a.tl 3").ok();
    folder.pipe("xmin,ymin,xmax,ymax\n10,60,20,70\n", "twolayer insert a.tl -").ok();
    let picture = Picture::of(&folder, "a.tl");
    let [one, two, logged] = [picture.at(2.0, 2.0), picture.at(8.0, 8.0), picture.at(15.0, 65.0)];
    assert!(is_blue(one) && is_blue(two) && two[0] < one[0], "{one:?} {two:?}");
    assert_eq!([logged, picture.at(95.0, 95.0), picture.at(65.0, 15.0)], [one, one, PAPER]);
    let is_cut =
        |x: f64| (-5..=5).any(|step| picture.at(x + f64::from(step) / 10.0, 40.0) != PAPER);
    assert_eq!([is_cut(25.0), is_cut(50.0), is_cut(75.0)], [false, true, false]);
}

#[test]
fn a_picture_shows_how_a_query_treats_each_tile() {
    let rows = "0,0,1,1\n99,99,100,100\n49,49,51,51\n22,49,38,51\n";
    let picture = Picture::of(&with_boxes(rows, "--grid 5x5"), "a.tl --explain 30,25,75,75");
    let colours =
        [(55.0, 44.0), (24.0, 44.0), (70.0, 70.0), (10.0, 50.0)].map(|(x, y)| picture.at(x, y));
    assert_eq!(colours, [WHOLE, COMPARED, SKIPPED, PAPER]);
    assert!((-5..=5).any(|step| picture.at(75.0 + f64::from(step) / 10.0, 30.0) == WINDOW));
}

#[test]
fn any_data_and_any_window_are_visible_in_a_picture() {
    let empty = Picture::of(&with_boxes("", ""), "a.tl --explain 0,0,1,1");
    assert_eq!(empty.span_of(is_blue), None);
    let cloud = String::from_iter((0..100).map(|n| format!("{0},{1},{0},{1}\n", n % 10, n / 10)));
    for (rows, window, least_width) in [
        ("3,4,3,4\n", "3,4,3,4", 5),
        ("0,5,1,5\n8,5,9,5\n", "1e9,0,2e9,1", 1000),
        ("-1.7e308,-1.7e308,0,0\n1e308,1e308,1.7e308,1.7e308\n", "-inf,0,inf,inf", 800),
        ("0,0,0,0\n5e-324,5e-324,5e-324,5e-324\n", "inf,inf,inf,inf", 5),
        (&format!("{cloud}1e300,0,1e300,0\n"), "4,4,4.000000001,4.000000001", 600),
    ] {
        let picture = Picture::of(&with_boxes(rows, ""), &format!("a.tl --explain {window}"));
        let [left, _, right, _] = picture.span_of(is_data).unwrap();
        assert!(right - left >= least_width, "{window}: {left} to {right}");
        let [left, _, right, _] = picture.span(WINDOW);
        assert!(right - left >= 10, "{window}");
    }
}

#[test]
fn a_picture_is_written_atomically_and_never_overwrites_data() {
    let folder = Folder::with_index();
    folder.run("twolayer delete a.tl 7").ok();
    let draw = |name: &str| folder.run(&format!("twolayer-inspect a.tl --picture {name}"));
    for name in ["a.tl", "a.tl.wal", "a.csv", "-"] {
        draw(name).misused("a name that ends in .png");
    }
    draw("missing/map.png").fails("missing/map.png: cannot create");
    #[cfg(unix)]
    for (target, fault) in [("a.tl", "also an input"), ("a.tl.wal", "the log of an index")] {
        std::os::unix::fs::symlink(target, folder.path("link.png")).unwrap();
        draw("link.png").misused(fault);
        std::fs::remove_file(folder.path("link.png")).unwrap();
    }
    folder.write("map.png", "old");
    draw("map.png --id 7").fails("no object has id 7");
    assert_eq!(std::fs::read(folder.path("map.png")).unwrap(), b"old");
    assert_eq!(folder.names(), ["a.csv", "a.tl", "a.tl.wal", "map.png"]);
    assert_eq!(folder.json("a.tl --verify")["objects"], 2);
}

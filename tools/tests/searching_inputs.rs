//! `twolayer query` and `twolayer nearest` with an input file in place of an index.

mod common;

use common::{Folder, polygons, ring};

/// Writes points and triangles with shuffled ids as `s.csv`, and their index as `s.tl`.
fn folder_and_rows() -> (Folder, String) {
    let mut random = fastrand::Rng::with_seed(1);
    let row = |number: u64| {
        let (id, [x, y]) = (number * 7 % 300, [(); 2].map(|()| random.i32(-20..20)));
        match random.bool() {
            true => format!("{id},n{id},POINT({x} {y})\n"),
            false => {
                format!("{id},n{id},\"POLYGON(({x} {y},{} {y},{x} {},{x} {y}))\"\n", x + 4, y + 3)
            }
        }
    };
    let (folder, rows) = (Folder::new(), String::from_iter((0..300).map(row)));
    let rows = format!("id,name,wkt\n{rows}");
    folder.write("s.csv", &rows).write("q.csv", "x,y\n8,6\n2,5\n90,0\n");
    folder.run("twolayer-build s.csv -o s.tl --keep name --crs 4326").ok();
    (folder, rows)
}

#[test]
fn a_file_or_a_pipe_gives_the_results_of_its_index() {
    let (folder, rows) = folder_and_rows();
    for line in [
        "query SOURCE --bbox 0,0,9,9 --with name,wkt",
        "query SOURCE --window 0,0,9,9 --predicate contains --output-format jsonl --count",
        "query SOURCE --window 10,0,-10,9 --boxes --with wkt",
        "query SOURCE --window 0,0,9,9 --count --limit 3",
        "query SOURCE --window 0,0,9,9 --explain",
        "query SOURCE --disk 3,4,5",
        "query SOURCE --disk 3,4,500000 --metres",
        "query SOURCE --shape LINESTRING(-9\t-9,9\t9)",
        "query SOURCE --queries q.csv --with name",
        "nearest SOURCE --point 1,1 -k 9 --with name",
        "nearest SOURCE --point 1,1 -k 2 --ties --metres",
        "nearest SOURCE --queries q.csv -k 3 --max-distance 9 --with name",
    ] {
        let run = |source: &[&str]| {
            let words = line
                .split(' ')
                .flat_map(|it| if it == "SOURCE" { source.to_vec() } else { vec![it] });
            let mut command = assert_cmd::Command::from_std(folder.command("twolayer"));
            common::Outcome::of(command.args(words).write_stdin(&*rows).output().unwrap())
        };
        let expected = run(&["s.tl"]).table();
        assert!(line.contains("--count") || expected.split(' ').count() > 2, "{line}");
        assert_eq!(run(&["s.csv", "--crs", "4326"]).says("300 rows").table(), expected, "{line}");
        assert_eq!(run(&["-", "--source-crs", "4326"]).table(), expected, "{line}");
    }
}

#[test]
fn an_input_flag_applies_to_both_files_and_has_a_form_for_each() {
    let folder = Folder::with_index();
    folder.write("s.csv", "key,code,x,y\n5,50,1,1\n").write("q.csv", "key,e,n\n6,1,1\n");
    let query = |flags: &str| folder.run(&format!("twolayer query s.csv --queries q.csv {flags}"));
    assert_eq!(query("--queries-columns e,n --id key").table(), "query,id 6,5");
    assert_eq!(query("--queries-columns e,n --id key --source-id code").table(), "query,id 6,50");
    query("-q").fails("--queries-columns to the queries side");
    query("--queries-columns e,n --to-crs 3857").fails("--source-crs");

    let run = |line: &str| folder.run(&format!("twolayer query {line}"));
    assert_eq!(run("a.tl --queries q.csv --queries-columns e,n --id key").table(), "query,id 6,7");
    run("a.tl --point 1,1 --source-id key").misused("an index takes no input flags");
    run("s.csv --point 1,1 --queries-id key").misused("--queries, which is not given");
    run("- --queries -").misused("only once");
}

#[test]
fn the_source_is_reprojected_and_its_mistakes_are_reported_before_any_output() {
    let folder = Folder::new();
    folder.write("z.geojson", polygons(&[("west", &ring([14.9, -0.1, 15.1, 0.1]))], ""));
    let query = |flags: &str| folder.run(&format!("twolayer query z.geojson {flags}"));
    assert_eq!(query("--point 500000,0 --to-crs 32633 --with zone").table(), "id,zone 0,west");
    query("--point 500000,0").ok().says("z.geojson (x 14.9 to 15.1").says("in degrees");
    assert_eq!(query("--point 15,0 --with name").misused("z.geojson has zone").out, "");
    assert_eq!(query("--disk 0,0,1 --metres --to-crs 32633 -q").fails("z.geojson").out, "");
    query("--point 15,0 -o z.geojson").misused("also an input");
    folder.run("twolayer nearest none.csv --point 0,0").fails("none.csv: cannot open");
    folder.run("twolayer nearest none.tl --point 0,0").fails("none.tl: cannot open");
}

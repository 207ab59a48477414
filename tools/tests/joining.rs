//! `twolayer join`.

mod common;
mod join_kinds;

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use common::{Folder, Outcome};

const POINTS: &str = "key,x,y\n30,2,1\n20,-4,-4\n10,50,50\n";

#[test]
fn either_side_may_be_an_index_or_an_input() {
    let folder = Folder::with_index();
    folder.write("p.csv", POINTS).run("twolayer-build p.csv -o p.index --id key").ok();
    for sides in [
        "a.tl p.index",
        "a.csv p.index",
        "a.tl p.csv --right-id key",
        "a.tl p.csv --id key",
        "a.csv p.csv --right-id key",
        "a.tl - --right-id key --right-columns x,y --right-format csv",
    ] {
        for strategy in ["", "--strategy sweep", "--strategy probe --threads 3", "--strategy group"]
        {
            let join =
                |flags| folder.pipe(POINTS, &format!("twolayer join {sides} {strategy} {flags}"));
            assert_eq!(join("").table(), "left,right 7,30 8,20 9,30", "{sides}");
            assert_eq!(join("--count").table(), "3");
        }
    }
    let jsonl = folder.run("twolayer join p.csv a.tl --output-format jsonl").ok();
    jsonl.prints("{\"left\":1,\"right\":8}\n").says("ids: row numbers");
}

#[test]
fn a_self_join_gives_each_pair_once_but_naming_a_file_twice_gives_all_pairs() {
    let folder = Folder::with_index();
    folder
        .write("down.csv", "id,x,y\n5,1,1\n4,1,1\n3,9,9\n")
        .write("twice.csv", "id,x,y\n5,1,1\n5,1,1\n");
    let join = |sides: &str| folder.run(&format!("twolayer join {sides}"));
    assert_eq!(join("a.tl").table(), "left,right 7,9");
    assert_eq!(join("down.csv").table(), "left,right 4,5");
    assert_eq!(join("a.tl a.tl").table(), "left,right 7,7 7,9 8,8 9,7 9,9");
    assert_eq!(join("twice.csv").says("id 5 is repeated").table(), "left,right 0,1");
    join("twice.csv --left-id id").fails("twice.csv: line 3, column 1 (id): id 5 is repeated");
}

#[test]
fn explain_reports_the_strategy_and_the_reason() {
    let folder = Folder::with_index();
    folder.write("many.csv", "x,y\n".to_owned() + &"1,1\n".repeat(5000));
    folder.run("twolayer-build many.csv -o many.tl").ok();
    folder.run("twolayer-build a.csv -o grid.tl --grid 3x3").ok();
    let explain = |sides: &str| {
        folder.run(&format!("twolayer join --explain {sides}")).ok().prints("Reason: ")
    };
    explain("a.tl a.tl").prints("the same tiling");
    explain("a.tl grid.tl").prints("the tilings differ");
    explain("a.tl many.csv").prints("put the right side in a temporary grid");
    explain("a.csv many.tl").prints("probe the right side").prints("3 boxes for the 5000");
    explain("a.csv many.csv").prints("index the left side in memory");
    explain("a.tl").prints("each tile with itself");
}

#[test]
fn errors_name_their_file_and_cause() {
    let folder = Folder::with_index();
    folder.write("inf.csv", "x,y\n1,inf\n").write("cut.tl", "x,y");
    folder.run("twolayer-build a.csv -o deg.tl --crs EPSG:4326").ok();
    folder.run("twolayer-build a.csv -o m.tl --crs EPSG:3857").ok();
    let join = |sides: &str| folder.run(&format!("twolayer join {sides}"));
    let refused = join("deg.tl m.tl").fails("deg.tl is in EPSG:4326, but m.tl is in EPSG:3857");
    assert_eq!(refused.says("--assume-same-crs").out, "");
    assert_eq!(join("deg.tl m.tl --assume-same-crs --count").table(), "5");
    join("a.tl inf.csv").fails("inf.csv: line 2, column 2 (y)");
    join("a.tl inf.csv --right-skip-invalid").ok().says("skipped 1 invalid row");
    join("a.tl cut.tl").fails("cut.tl: not a twolayer index");
    join("a.tl none.csv").fails("none.csv: cannot open");
    join("- -").misused("only once");
    join("a.tl a.csv --left-id id").misused("a.tl: an index takes no input flags");
    join("a.tl --id id").misused("only indexes");
    join("a.csv --right-id id").misused("RIGHT");
    join("a.tl a.csv -o a.csv").misused("also an input");
}

#[test]
fn a_huge_result_stops_at_a_limit_and_waits_for_a_slow_reader() {
    let folder = Folder::new();
    folder.write("a.csv", "xmin,ymin,xmax,ymax\n".to_owned() + &"0,0,1,1\n".repeat(20_000));
    let join = |flags: &str| folder.run(&format!("twolayer join a.csv a.csv {flags}")).ok().out;
    assert_eq!(join("--count"), "400000000\n");
    assert_eq!(join("--count --limit 5000"), "5000\n");
    assert_eq!([0, 10, 5000].map(|n| join(&format!("--limit {n}")).lines().count()), [1, 11, 5001]);

    let mut command = folder.command("twolayer join a.csv a.csv --quiet --threads 4");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert_eq!(lines.by_ref().take(1000).count(), 1000);
    std::thread::sleep(std::time::Duration::from_millis(500));
    if let Ok(status) = std::fs::read_to_string(format!("/proc/{}/status", child.id())) {
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        assert!(peak.trim_end_matches("kB").trim().parse::<u64>().unwrap() < 64_000, "{peak}");
    }
    drop(lines);
    assert_eq!(Outcome::of(child.wait_with_output().unwrap()).ok().err, "");
}

#[test]
fn a_column_called_geometry_is_chosen_before_the_shape_of_the_other_side() {
    let folder = Folder::with_index();
    folder.write("g.csv", "x,y,geometry\n-4,-4,round\n");
    let join = |with| folder.run(&format!("twolayer join g.csv a.tl --columns x,y --with {with}"));
    assert_eq!(join("geometry").table(), "left,right,geometry 0,8,round");
    join("right.geometry").ok().prints("left,right,right_geometry\n0,8,\"POLYGON");
}

//! `twolayer query` and `twolayer demo`.

mod common;
mod tables;

use std::process::Stdio;

use common::{Folder, Outcome};

#[test]
fn windows_and_points_give_ids_or_a_count() {
    let folder = Folder::with_index();
    let query = |flags: &str| folder.run(&format!("twolayer query a.tl {flags}")).table();
    assert_eq!(query("--window -4,-4,0,0"), "id 7 8");
    assert_eq!(query("--window -inf,-inf,inf,inf --count"), "3");
    assert_eq!(query("--point 2,1"), "id 7 9");
    assert_eq!(query("--point -99,1"), "id");
    assert_eq!(query("--point 2,1 --limit 0"), "id");
    assert_eq!(query("--point 2,1 --limit 1").len(), "id 7".len());
    assert_eq!(query("--point 2,1 --count --limit 1"), "1");
    assert_eq!(query("--point -5,-5 --output-format jsonl"), "{\"id\":8}");
}

#[test]
fn queries_from_a_file_keep_their_order_and_their_ids() {
    let folder = Folder::with_index();
    folder.write("q.csv", "id,xmin,ymin,xmax,ymax\n30,5,5,inf,6\n20,50,50,60,60\n10,-9,-9,-4,-4\n");
    let query =
        |flags: &str| folder.run(&format!("twolayer query a.tl --queries q.csv {flags}")).ok().out;
    assert_eq!(query(""), "query,id\n30,9\n10,8\n");
    assert_eq!(query("--limit 1"), "query,id\n30,9\n");
    assert_eq!(query("--count"), "query,count\n30,1\n20,0\n10,1\n");
    assert_eq!(query("--count --limit 1 --output-format jsonl"), "{\"query\":30,\"count\":1}\n");
    let piped = folder.pipe("x,y\n2,1\n", "twolayer query a.tl --queries -");
    assert_eq!(piped.table(), "query,id 0,7 0,9");
    folder.pipe("x,y\n2,?\n", "twolayer query a.tl --queries -").fails("standard input: line 2");
}

/// Returns a folder with 3,000 identical boxes, both as `a.csv` and as the index `a.tl`.
fn with_identical_boxes() -> Folder {
    let folder = Folder::new();
    folder.write("a.csv", "xmin,ymin,xmax,ymax\n".to_owned() + &"0,0,1,1\n".repeat(3000));
    folder.run("twolayer-build a.csv -o a.tl").ok();
    folder
}

#[test]
fn each_hit_is_written_once_when_there_are_more_than_fit_in_memory() {
    let out =
        with_identical_boxes().run("twolayer query a.tl --queries a.csv --limit 4500010").ok().out;
    let pair = |line: &str| {
        line.split_once(',').map(|(query, id)| (query.parse().unwrap(), id.parse().unwrap()))
    };
    let mut pairs: Vec<(u32, u32)> = out.lines().skip(1).filter_map(pair).collect();
    pairs.sort_unstable();
    pairs.dedup();
    assert_eq!(
        (pairs.len(), pairs[4_499_999], pairs[4_500_009].0),
        (4_500_010, (1499, 2999), 1500)
    );
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let folder = with_identical_boxes();
    for line in
        ["twolayer query a.tl --queries a.csv -q", "twolayer-inspect a.tl --tile 0,0 --json"]
    {
        let mut child =
            folder.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        drop(child.stdout.take());
        assert_eq!(Outcome::of(child.wait_with_output().unwrap()).ok().err, "");
    }
}

#[test]
fn an_output_file_is_complete_or_unchanged_and_is_never_an_input() {
    let folder = Folder::with_index();
    assert_eq!(folder.run("twolayer query a.tl --point 5,5 -o out.csv").ok().out, "");
    folder.pipe("x,y\n?,1\n", "twolayer query a.tl --queries - -o out.csv").fails("line 2");
    assert_eq!(std::fs::read_to_string(folder.path("out.csv")).unwrap(), "id\n9\n");
    folder.run("twolayer query a.tl --point 5,5 -o a.tl").misused("also an input");
    folder.run("twolayer query a.tl --point 5,5 -o no/out.csv").fails("no/out.csv: cannot create");
    assert_eq!(folder.names(), ["a.csv", "a.tl", "out.csv"]);
}

#[cfg(unix)]
#[test]
fn an_output_never_replaces_an_index_and_replaces_a_link_target_only_when_complete() {
    let folder = Folder::with_index();
    folder.run("twolayer-build a.csv -o b.tl").ok();
    folder.run("twolayer query a.tl --point 5,5 -o b.tl").misused("the output is an index");
    std::os::unix::fs::symlink("kept", folder.write("kept", "precious").path("link.jsonl"))
        .unwrap();
    let kept = || std::fs::read_to_string(folder.path("kept")).unwrap();
    folder.pipe("x,y\n?,1\n", "twolayer query a.tl --queries - -o link.jsonl").fails("line 2");
    assert_eq!(kept(), "precious");
    folder.run("twolayer query a.tl --point 5,5 -o link.jsonl").ok();
    assert_eq!(kept(), "{\"id\":9}\n");
}

#[test]
fn bad_usage_and_bad_files_have_their_own_statuses() {
    let folder = Folder::with_index();
    let query = |flags: &str| folder.run(&format!("twolayer query {flags}"));
    query("a.tl").misused("--window");
    query("a.tl --window 1,2,3").misused("four numbers");
    query("a.tl --window 3,0,1,1").misused("xmin (3.0) is greater than xmax (1.0)");
    query("a.tl --point nan,1").misused("NaN");
    query("a.tl --point 1,1 --window 0,0,1,1").misused("cannot be used with");
    query("a.tl --point 1,1 --skip-invalid").misused("--queries");
    query("a.tl --point 1,1 --threads 0").misused("--threads");
    query("b.tl --point 1,1").fails("b.tl: cannot open");
    folder.write("cut.tl", "x,y\n1,1\n");
    query("cut.tl --point 1,1").fails("cut.tl: not a twolayer index");
    let output =
        folder.command("twolayer query a.tl --point 1,1").env("TWOLAYER_SIMD", "mmx").output();
    Outcome::of(output.unwrap()).misused("TWOLAYER_SIMD: expected portable, neon, avx2 or avx512");
}

#[cfg(unix)]
#[test]
fn the_demo_suggests_commands_that_work() {
    let folder = Folder::new();
    let output = folder.command("twolayer demo --folder").arg("it's here").output().unwrap();
    let out = Outcome::of(output).ok().prints("1,000,000").out;
    let suggestions: Vec<_> = out.lines().skip_while(|line| *line != "Try next:").skip(1).collect();
    assert!(suggestions.len() >= 3);
    for line in suggestions {
        let outcome = Outcome::of(folder.command("sh -c").arg(line).output().unwrap()).ok();
        assert!(!outcome.out.is_empty(), "{line}");
    }
}

//! Joins and searches of an input that is larger than one batch: their memory, their temporary
//! files, and what they leave if they end early.
#![cfg(target_os = "linux")]

mod common;

use std::io::Write;
use std::process::Stdio;

use common::{Folder, Outcome};

/// The number of rows in a batch.
const BATCH: usize = 1 << 20;

/// Returns raw boxes, which are points on the line x = 1. One in a thousand is in box 7 of `a.tl`.
fn points(count: usize) -> Vec<u8> {
    let corners = (0..1000).flat_map(|y| [[1.0, f64::from(y) + 0.5]; 2]);
    Vec::from_iter(corners.flatten().flat_map(f64::to_le_bytes)).repeat(count / 1000)
}

/// Runs a command that has no temporary folder, and returns its output and its peak memory in KiB.
fn run_measured(folder: &Folder, line: &str) -> (String, u64) {
    let mut command = folder.command(line);
    let mut child = command.env("TMPDIR", "missing").stdout(Stdio::piped()).spawn().unwrap();
    let mut peak = 0;
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let high = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        peak = high.map_or(peak, |kib| kib.trim().parse().unwrap());
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    (Outcome::of(child.wait_with_output().unwrap()).ok().out, peak)
}

#[test]
fn memory_does_not_grow_with_the_large_input_and_no_temporary_file_is_needed() {
    let folder = Folder::with_index();
    folder.write("3.f64", points(3_000_000)).write("6.f64", points(6_000_000));
    folder.write("few.f64", points(1000));
    for (line, counts) in [
        ("join FILE a.tl --predicate within", ["3000", "6000"]),
        ("join a.csv FILE --within-distance 0.5", ["6000", "12000"]),
        ("join few.f64 FILE --nearest 100", ["100000", "100000"]),
        ("join FILE a.tl --how anti", ["2997000", "5994000"]),
        ("join few.f64 FILE --nearest 1 --per right", ["3000000", "6000000"]),
        ("query FILE --window 0,0,2,2", ["6000", "12000"]),
        ("nearest FILE --point 0,0 -k 5", ["5", "5"]),
    ] {
        let [few, many] = [("3.f64", counts[0]), ("6.f64", counts[1])].map(|(file, count)| {
            let line = format!("twolayer {} --count -q --threads 2", line.replace("FILE", file));
            let (out, peak) = run_measured(&folder, &line);
            assert_eq!(out.trim(), count, "{line}");
            peak
        });
        // Holding the further rows would take 93,750 KiB.
        assert!(many < few + 40_000, "{line}: {few} KiB, and then {many}");
    }
}

#[test]
fn the_nearest_rows_may_be_in_any_batch() {
    let folder = Folder::new();
    let point = |x: f64| [x, 0.5, x, 0.5].map(f64::to_le_bytes).concat();
    folder.write("p.f64", [point(-3.0), points(2_000_000), point(-2.5), point(-7.0)].concat());
    let nearest = folder.run("twolayer nearest p.f64 --point -5,0.5 -k 4").ok();
    assert_eq!(nearest.out, "id,distance\n0,2\n2000002,2\n2000001,2.5\n1,6\n");
}

#[test]
fn a_late_bad_row_leaves_no_file_but_standard_output_has_some_pairs() {
    let folder = Folder::with_index();
    let bad_row = [f64::NAN; 4].map(f64::to_le_bytes).concat();
    folder.write("p.f64", [points(2 * BATCH), bad_row].concat());
    folder.run("twolayer join p.f64 a.tl -o pairs.csv").fails("p.f64: ");
    assert_eq!(folder.names(), ["a.csv", "a.tl", "p.f64"]);
    folder.run("twolayer join p.f64 a.tl").fails("p.f64: ").prints("\n1000,7\n");
    let skipping = folder.run("twolayer join p.f64 a.tl --skip-invalid --count");
    assert_eq!(skipping.says("skipped 1 invalid row").table(), "2097");
}

#[test]
fn a_limit_ends_the_reading_of_a_pipe_and_removes_its_copy() {
    let (folder, temporary) = (Folder::with_index(), Folder::new());
    for line in ["join - a.tl", "query - --point 1,0.5"] {
        let mut command = folder.command(&format!("twolayer {line} --format f64 --limit 3"));
        command.env("TMPDIR", temporary.path("")).stdin(Stdio::piped()).stdout(Stdio::piped());
        let (mut child, rows) = (command.spawn().unwrap(), points(BATCH));
        let pipe = child.stdin.as_mut().unwrap();
        assert!((0..8).any(|_| pipe.write_all(&rows).is_err()), "it read every row");
        assert_eq!(Outcome::of(child.wait_with_output().unwrap()).ok().out.lines().count(), 4);
        assert_eq!(temporary.names(), [""; 0]);
    }
}

#[test]
fn a_file_that_is_given_twice_is_read_once() {
    let joined = Folder::with_index().run("twolayer join a.csv ./a.csv --count");
    assert_eq!(joined.err.matches("3 rows of CSV").count(), 1);
    assert_eq!(joined.table(), "5");
}

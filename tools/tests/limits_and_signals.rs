//! Peak memory under `--memory`, as the kernel measures it, and the files that a command leaves
//! when a signal stops it.
#![cfg(target_os = "linux")]

mod common;

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::Duration;

use common::Folder;
use twolayer::{Index, Rect};

const SIGINT: i32 = 2;
const SIGKILL: i32 = 9;
const SIGTERM: i32 = 15;

/// Returns a raw `.f64` file of points. `place` gives the coordinates for each row number.
fn points(count: u64, place: impl Fn(f64) -> [f64; 2]) -> Vec<u8> {
    let corners = (0..count).flat_map(|id| [place(id as f64); 2]);
    corners.flatten().flat_map(f64::to_le_bytes).collect()
}

/// Runs a command, and returns its peak resident memory in MiB.
fn peak_memory(folder: &Folder, line: &str) -> u64 {
    let (mut child, mut peak) = (folder.command(line).spawn().unwrap(), 0);
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let high = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        peak = high.map_or(peak, |kib| kib.trim().parse::<u64>().unwrap() >> 10);
        std::thread::sleep(Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success());
    peak
}

fn stop(child: &mut Child, signal: i32) {
    let kill = format!("kill -{signal} {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    // `wait` would close the pipe. It is kept open, so that only the signal can end the command.
    let _pipe = child.stdin.take();
    assert_eq!(child.wait().unwrap().signal(), Some(signal));
}

fn wait_until(condition: impl Fn() -> bool) {
    while !condition() {
        std::thread::sleep(Duration::from_millis(1));
    }
}

#[test]
fn builds_and_rewrites_stay_within_their_memory() {
    const COUNT: u64 = 2_000_000;
    let places: [fn(f64) -> [f64; 2]; 2] = [|id| [id % 1999.0, id % 2003.0], |_| [0.0, 0.0]];
    for (place, at_origin) in places.into_iter().zip([1, COUNT]) {
        let folder = Folder::new();
        folder.write("a.f64", points(COUNT, place)).write("b.csv", "x,y\n0,0\n");
        assert!(peak_memory(&folder, "twolayer-build a.f64 -o a.tl -q --threads 2") > 80);
        folder.run("twolayer insert a.tl b.csv").ok();
        for line in [
            "twolayer compact a.tl",
            "twolayer snapshot a.tl -o b.tl",
            "twolayer-build a.f64 -o a.tl --force",
        ] {
            let peak = peak_memory(&folder, &format!("{line} --memory 56MiB -q --threads 2"));
            assert!(peak <= 56, "{line}: {peak} MiB");
        }
        for (name, more) in [("a.tl", 0), ("b.tl", 1)] {
            let index = Index::open(folder.path(name)).unwrap();
            assert_eq!(index.search(Rect::EVERYWHERE).count().unwrap(), COUNT + more);
            assert_eq!(index.search((0.0, 0.0)).count().unwrap(), at_origin + more);
        }
        assert_eq!(folder.names(), ["a.f64", "a.tl", "b.csv", "b.tl"]);
    }
    Folder::with_index().run("twolayer compact a.tl --memory 512").misused("give a unit");
}

#[test]
fn a_build_that_is_stopped_while_it_waits_for_input_leaves_nothing() {
    for signal in [SIGINT, SIGTERM] {
        let folder = Folder::new();
        let mut command = folder.command("twolayer-build - --format f64 -o a.tl --memory 32M");
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(&points(400_000, |id| [id, id])).unwrap();
        assert_eq!(folder.names(), ["a.tl.lock"]);
        stop(&mut child, signal);
        assert_eq!(folder.names(), [""; 0]);
    }
}

#[test]
fn a_build_that_is_stopped_while_it_writes_keeps_the_old_index_and_the_next_build_cleans_up() {
    let folder = Folder::with_index();
    let before = folder.write("b.f64", points(3_000_000, |id| [id % 977.0, id])).objects("a.tl");
    for signal in [SIGINT, SIGKILL] {
        let mut command = folder.command("twolayer-build b.f64 -o a.tl --force --memory 32M");
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        wait_until(|| folder.path(".a.tl.draft").metadata().is_ok_and(|it| it.len() > 0));
        stop(&mut child, signal);
        assert_eq!(folder.objects("a.tl"), before);
        if signal == SIGKILL {
            folder.run("twolayer-build a.csv -o a.tl --force").ok();
        }
        assert_eq!(folder.names(), ["a.csv", "a.tl", "b.f64"]);
    }
}

#[test]
fn an_insert_that_is_stopped_keeps_its_commits() {
    let folder = Folder::with_index();
    let mut command = folder.command("twolayer insert a.tl - --batch 2");
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(b"x,y\n1,1\n2,2\n3,3\n").unwrap();
    wait_until(|| Index::open(folder.path("a.tl")).unwrap().len() == 5);
    stop(&mut child, SIGINT);
    assert_eq!(folder.names(), ["a.csv", "a.tl", "a.tl.wal"]);
    assert_eq!(folder.json("a.tl --verify")["objects"], 5);
}

#[test]
fn a_killed_join_leaves_no_index_of_an_input_that_it_has_read() {
    let (folder, temporary) = (Folder::with_index(), Folder::new());
    let mut command = folder.command("twolayer join a.csv - --predicate within");
    command.env("TMPDIR", temporary.path("")).stdin(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    // This is more than a pipe can buffer, so the write returns only once the right side is being read.
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(format!("x,y{}", "\n".repeat(200_000)).as_bytes())
        .unwrap();
    stop(&mut child, SIGKILL);
    assert_eq!(temporary.names(), [""; 0]);
}

#[test]
fn a_join_that_is_stopped_while_it_reads_leaves_no_temporary_file() {
    for signal in [SIGINT, SIGTERM] {
        let (folder, temporary) = (Folder::with_index(), Folder::new());
        let mut command = folder.command("twolayer join a.tl - --predicate within -o pairs.csv");
        command.env("TMPDIR", temporary.path("")).stdin(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        let pipe = child.stdin.as_mut().unwrap();
        pipe.write_all(b"x,y\n").unwrap();
        while !temporary.names().iter().any(|name| name.starts_with("twolayer-")) {
            pipe.write_all("1,1\n".repeat(10_000).as_bytes()).unwrap();
        }
        stop(&mut child, signal);
        assert_eq!(folder.names(), ["a.csv", "a.tl"]);
        assert_eq!(temporary.names(), [""; 0]);
    }
}

#[test]
fn a_join_that_is_stopped_while_it_counts_leaves_no_temporary_file() {
    let folder = Folder::new();
    folder.write("a.f64", points(200_000, |_| [0.0, 0.0])).run("twolayer-build a.f64 -o a.tl").ok();
    let line = "twolayer join a.tl --within-distance 1 --count -o count.csv";
    let mut child = folder.command(line).spawn().unwrap();
    wait_until(|| folder.names().len() > 2);
    stop(&mut child, SIGINT);
    assert_eq!(folder.names(), ["a.f64", "a.tl"]);
}

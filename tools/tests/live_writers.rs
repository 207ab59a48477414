//! Writers that run as separate processes: reading from an open pipe, running concurrently with
//! readers, and being killed.

mod common;

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Stdio};
use std::time::Duration;

use common::Folder;
use twolayer::{Index, Rect};

fn start(folder: &Folder, line: &str) -> (Child, Lines<BufReader<ChildStdout>>) {
    let mut command = folder.command(line);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines();
    (child, lines)
}

/// Asserts that the index contains the first rows of the input with no gap, each with the right
/// coordinates. Returns their number.
fn count_valid_rows(index: &Index) -> u64 {
    let mut ids = index.search(Rect::EVERYWHERE).ids().unwrap();
    ids.sort_unstable();
    assert!(ids.into_iter().eq(0..index.len()));
    for object in index.iter().map(Result::unwrap) {
        assert_eq!(object.rect().unwrap().xmin(), object.id() as f64);
    }
    index.len()
}

fn rows(ids: std::ops::Range<u64>) -> Vec<u8> {
    ids.flat_map(|id| [id as f64, 0.0, id as f64, 1.0]).flat_map(f64::to_le_bytes).collect()
}

#[test]
fn rows_from_a_pipe_that_stays_open_are_committed_as_they_arrive() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (flags, first, second) in [
        ("", b"x,y\n0,0\n".to_vec(), b"1,1\n".to_vec()),
        ("--batch 1", b"x;y\r\n0;0\r\n".to_vec(), b"1;1\r\n".to_vec()),
        ("", utf16("\u{feff}x,y\n0,0\n"), utf16("1,1\n")),
        ("--format f64", rows(0..1), rows(1..2)),
    ] {
        let folder = Folder::new();
        let (mut child, mut said) =
            start(&folder, &format!("twolayer insert a.tl - --create {flags}"));
        for (count, bytes) in [(1, first), (2, second)] {
            child.stdin.as_mut().unwrap().write_all(&bytes).unwrap();
            assert_eq!(said.next().unwrap().unwrap(), format!("committed {count}"));
            folder.run("twolayer snapshot a.tl -o b.tl --force").ok();
            assert_eq!(count_valid_rows(&Index::open(folder.path("b.tl")).unwrap()), count);
        }
        folder.run("twolayer delete a.tl 0").fails("another writer").says("--wait");
        let (mut waiting, mut removed) = start(&folder, "twolayer delete a.tl 0 --wait");
        assert!(child.wait().unwrap().success() && waiting.wait().unwrap().success());
        assert_eq!(removed.next().unwrap().unwrap(), "removed 1, absent 0");
    }
}

#[test]
fn a_writer_killed_at_any_moment_loses_no_batch_and_leaves_no_lock() {
    const BATCH: u64 = 500;
    let mut random = fastrand::Rng::with_seed(1);
    for flags in ["", "--no-sync"] {
        let (folder, mut count) = (Folder::new(), 0);
        folder.pipe("x,y\n", "twolayer-build - -o a.tl").ok();
        for round in 0..20 {
            folder.write("rows.f64", rows(count..count + 40_000));
            let insert = format!("twolayer insert a.tl rows.f64 --batch {BATCH} {flags}");
            let (mut child, mut said) =
                start(&folder, if round % 4 == 3 { "twolayer compact a.tl" } else { &insert });
            let early = said.by_ref().take(random.usize(..12) * usize::from(round % 4 < 2)).count();
            std::thread::sleep(Duration::from_micros(random.u64(..40_000) >> random.u32(..5)));
            child.kill().unwrap();
            let status = child.wait().unwrap();
            assert!(status.success() || status.code().is_none() || cfg!(windows));

            let acknowledged = count + (early + said.count()) as u64 * BATCH;
            let index = Index::open(folder.path("a.tl")).unwrap();
            index.verify().unwrap();
            count = count_valid_rows(&index);
            assert!(
                [acknowledged, acknowledged + BATCH].contains(&count),
                "{count} {acknowledged}"
            );
        }
        folder.run("twolayer compact a.tl").ok();
        let mut names = folder.names();
        names.retain(|name| !name.contains(".torn-"));
        assert_eq!(names, ["a.tl", "rows.f64"]);
    }
}

#[test]
fn readers_in_other_processes_see_whole_batches_through_compactions() {
    let folder = Folder::new();
    folder.pipe("x,y\n", "twolayer-build - -o a.tl").ok();
    let (mut child, _said) = start(&folder, "twolayer insert a.tl - --format f64 --batch 700");
    let (mut input, mut index) =
        (child.stdin.take().unwrap(), Index::open(folder.path("a.tl")).unwrap());
    let feeder = std::thread::spawn(move || input.write_all(&rows(0..140_000)).unwrap());
    while child.try_wait().unwrap().is_none() {
        let counted = folder.run("twolayer query a.tl --window 0,0,1e9,1 --count").ok().out;
        let counts = [index.len(), counted.trim().parse().unwrap(), {
            index = index.refresh().unwrap();
            count_valid_rows(&index)
        }];
        assert!(counts.is_sorted() && counts.iter().all(|count| count % 700 == 0), "{counts:?}");
    }
    feeder.join().unwrap();
    assert_eq!(count_valid_rows(&index.refresh().unwrap()), 140_000);
    assert!(folder.json("a.tl")["generation"].as_u64().unwrap() > 4);
}

#[test]
fn an_insert_that_may_create_waits_for_a_build() {
    let folder = Folder::new();
    let builder = twolayer::Builder::create(folder.path("a.tl")).unwrap();
    folder.write("rows.f64", rows(0..1));
    folder.run("twolayer insert a.tl rows.f64 --create").fails("another writer");
    let (mut child, _said) = start(&folder, "twolayer insert a.tl rows.f64 --create --wait");
    std::thread::sleep(Duration::from_millis(100));
    builder.finish().unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(folder.objects("a.tl"), "0:0,0,0,1");
}

//! Text past a limit is refused with its line and the limit, under a cap of 2 GiB on memory.

#![cfg(target_os = "linux")]

mod common;

use std::io::Write;
use std::process::{Command, Stdio};

use common::{Folder, Outcome};

const BUILD: &str = concat!(env!("CARGO_BIN_EXE_twolayer-build"), " - -o b.tl --threads 4");
const INSERT: &str = concat!(env!("CARGO_BIN_EXE_twolayer"), " insert a.tl -");
const DELETE: &str = concat!(env!("CARGO_BIN_EXE_twolayer"), " delete a.tl --ids -");

/// Runs a command under the cap. Its input is `start`, and then `repeated` for as long as it reads.
/// The input is compressed, so that the command's temporary copy of it stays small.
fn run_endless(command: &str, start: &str, repeated: &str) -> Outcome {
    let gzip = |text: &str| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let (folder, member) = (Folder::with_index(), gzip(&repeated.repeat(1 << 20)));
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &format!("ulimit -v 2097152 && exec {command}")])
        .current_dir(folder.path(""));
    let mut child = shell.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(&gzip(start)).unwrap();
    while input.write_all(&member).is_ok() {}
    Outcome::of(child.wait_with_output().unwrap())
}

#[test]
fn an_endless_row_is_refused() {
    let message = "line 3: this row is longer than the limit of 256 MiB";
    run_endless(BUILD, "x,y,n\n1,2,a\n3,4,", "a").fails(message);
    run_endless(INSERT, "x\ty\n1\t2\n", "\t").says(message);
    run_endless(DELETE, "7\n8\n", "9").fails(message);
}

#[test]
fn an_unclosed_quote_is_refused() {
    run_endless(BUILD, "x,y,n\n1,2,\"a\n", "3,4,b\n")
        .fails("line 2: a quote opens here and is not closed within the limit of 256 MiB");
}

#[test]
fn an_endless_header_is_refused() {
    run_endless(BUILD, "title\nx,y", ",a")
        .fails("line 2: no header ends within the limit of 16 MiB");
}

#[test]
fn an_endless_feature_is_refused() {
    run_endless(BUILD, "{\"features\": [\n{\"id\":\n\"", "a")
        .fails("line 2: a feature is longer than the limit of 1 GiB");
}

#[test]
fn columns_are_read_up_to_their_limit() {
    let folder = Folder::new();
    let table = |names: usize, cells: usize| {
        format!("x,y{}\n1,2{}\n", ",name".repeat(names - 2), ",1".repeat(cells - 2))
    };
    let build = "twolayer-build a.csv -o a.tl --force";
    folder.write("a.csv", table(500_000, 500_000)).run(build).ok();
    assert_eq!(folder.objects("a.tl"), "0:1,2,1,2");
    let message = "more columns than the limit of 500,000";
    folder.write("a.csv", table(500_001, 2)).run(build).fails(message).says("line 1");
    folder.write("a.csv", table(2, 500_001)).run(build).fails(message).says("line 2");
}

//! The whole benchmark on a little generated data, for its checks that all contestants agree.

use std::process::Command;

#[test]
fn all_contestants_agree() {
    let folder = tempfile::tempdir().unwrap();
    let mut benchmark = Command::new(env!("CARGO_BIN_EXE_twolayer-benches"));
    benchmark
        .args(["--shrink", "500", "--sets", "uniform,zipf,dense", "--data"])
        .arg(folder.path());
    let output = benchmark.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

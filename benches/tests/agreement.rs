//! The whole benchmark on a little generated data, for its checks that all contestants agree.

use std::process::Command;

#[test]
fn all_contestants_agree() {
    let folder = tempfile::tempdir().unwrap();
    let mut benchmark = Command::new(env!("CARGO_BIN_EXE_twolayer-benches"));
    benchmark
        .args(["--shrink", "500", "--sets", "uniform,zipf,dense,thin,outlier", "--data"])
        .arg(folder.path());
    let chart = folder.path().join("chart.svg");
    benchmark.arg("--chart").arg(&chart);
    let output = benchmark.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    // Two sets give 14 windows, 4 counts and 2 builds, and there are 2 batches and 2 joins.
    assert_eq!(std::fs::read_to_string(chart).unwrap().matches("<circle").count(), 24);
}

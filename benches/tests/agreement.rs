//! Runs the benchmark on small synthetic data sets, to exercise its checks that all contestants
//! return the same results.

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
    // The chart has a dot for each case: 14 for windows, 4 for counts, and 2 each for builds,
    // batches and joins.
    assert_eq!(std::fs::read_to_string(chart).unwrap().matches("<circle").count(), 24);
}

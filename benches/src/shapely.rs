//! shapely's join, run in a process of its own.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use zerocopy::IntoBytes;

use crate::data::{Data, Sides};
use crate::measure::Digest;

/// The seconds that `STRtree.query` takes, once its pairs are seen to be `expected`.
pub fn join(data: &Data, left: &[Sides], right: &[Sides], expected: Digest) -> Result<f64> {
    let [left_path, right_path, pairs_path] =
        ["left.f64", "right.f64", "pairs.u64"].map(|name| data.scratch(name));
    fs::write(&left_path, left.as_bytes())?;
    fs::write(&right_path, right.as_bytes())?;
    let mut python = Command::new(data.python()?);
    python.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/strtree_join.py"));
    let output = python.args([&left_path, &right_path, &pairs_path]).output()?;
    ensure!(output.status.success(), "shapely failed: {}", String::from_utf8_lossy(&output.stderr));

    let mut digest = Digest::default();
    for pair in fs::read(pairs_path)?.as_chunks::<8>().0.chunks_exact(2) {
        digest.add(u64::from_le_bytes(pair[0]), u64::from_le_bytes(pair[1]));
    }
    ensure!(digest == expected, "shapely gives other pairs");
    String::from_utf8(output.stdout)?.trim().parse().context("shapely's script printed no time")
}

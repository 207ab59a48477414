//! Runs Shapely's joins as peers. Each runs as a Python script in its own process, and passes its
//! pairs back in a file.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use twolayer::Predicate;
use zerocopy::IntoBytes;

use crate::data::{BBox, Data};
use crate::measure::{Digest, minimum};

/// Joins two sets of boxes with Shapely, checks the pairs against `expected`, and returns the
/// seconds that `STRtree.query` took.
pub fn join(data: &Data, left: &[BBox], right: &[BBox], expected: Digest) -> Result<f64> {
    let [left_path, right_path, pairs_path] =
        ["left.f64", "right.f64", "pairs.u64"].map(|name| data.scratch(name));
    fs::write(&left_path, left.as_bytes())?;
    fs::write(&right_path, right.as_bytes())?;
    let printed =
        script(data, "strtree_join.py", |it| it.args([&left_path, &right_path, &pairs_path]))?;
    let mut digest = Digest::default();
    pairs_in(&pairs_path)?.into_iter().for_each(|(left, right)| digest.add(left, right));
    ensure!(digest == expected, "shapely gives other pairs");
    seconds_in(&printed)
}

/// Joins two files of shapes by an exact predicate, and returns Shapely's seconds with the tree on
/// whichever side is faster.
///
/// Shapely's pairs must equal `expected`, which is sorted, except for pairs with an invalid shape.
/// We first try both sides on a hundredth of the input, because the slower side can take hours.
pub fn exact_join(
    data: &Data,
    files: [&Path; 2],
    predicate: Predicate,
    expected: &[(u64, u64)],
) -> Result<f64> {
    let pairs_path = data.scratch("pairs.u64");
    let run = |tree: &str, step: &str| {
        let pairs = (step == "1").then_some(&pairs_path);
        script(data, "exact_join.py", |it| {
            it.args(files).args([predicate.name(), tree, step]).args(pairs)
        })
    };
    let trials = [seconds_in(&run("left", "100")?)?, seconds_in(&run("right", "100")?)?];
    let mut best = f64::INFINITY;
    // Fixed costs distort such a small trial, so we skip a side only if it is far slower.
    for (tree, _) in
        ["left", "right"].into_iter().zip(trials).filter(|it| it.1 < 10.0 * minimum(trials) + 0.1)
    {
        let printed = run(tree, "1")?;
        let invalid = |side: usize| {
            printed
                .lines()
                .nth(side + 1)
                .unwrap_or_default()
                .split_whitespace()
                .map(str::parse)
                .collect()
        };
        let (left, right): (Result<Vec<u64>, _>, Result<Vec<u64>, _>) = (invalid(0), invalid(1));
        let (left, right, mut pairs) = (left?, right?, pairs_in(&pairs_path)?);
        let is_valid = |pair: &&(u64, u64)| {
            left.binary_search(&pair.0).is_err() && right.binary_search(&pair.1).is_err()
        };
        pairs.sort_unstable();
        ensure!(
            pairs.iter().filter(is_valid).eq(expected.iter().filter(is_valid)),
            "shapely gives other pairs"
        );
        best = best.min(seconds_in(&printed)?);
    }
    Ok(best)
}

/// Runs one of the benchmark's Python scripts, and returns its standard output.
pub fn script(
    data: &Data,
    name: &str,
    arguments: impl FnOnce(&mut Command) -> &mut Command,
) -> Result<String> {
    let mut python = Command::new(data.python()?);
    let output =
        arguments(python.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join(name))).output()?;
    ensure!(
        output.status.success(),
        "{python:?}: {}: {}",
        output.status,
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8(output.stdout)?)
}

/// Parses the time on the first line of a script's output.
fn seconds_in(printed: &str) -> Result<f64> {
    printed
        .lines()
        .next()
        .and_then(|line| line.parse().ok())
        .context("shapely's script printed no time")
}

/// Reads a file of pairs of little-endian `u64` ids.
fn pairs_in(path: &Path) -> Result<Vec<(u64, u64)>> {
    let bytes = fs::read(path)?;
    let pairs = bytes.as_chunks::<8>().0.chunks_exact(2);
    Ok(pairs.map(|pair| (u64::from_le_bytes(pair[0]), u64::from_le_bytes(pair[1]))).collect())
}

//! Counts the points in each of several polygons. The join passes each pair to a callback, so the
//! pairs are never all in memory.
//!
//! `cargo run --example points_in_zones`

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};

use twolayer::{Builder, Index, Predicate, Shape};

const ZONES: [&str; 2] = [
    "POLYGON ((0 0, 500 0, 0 500, 0 0))",
    "POLYGON ((200 200, 400 200, 400 400, 200 400, 200 200), (250 250, 350 250, 300 350, 250 250))",
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("trees.tl");

    let mut builder = Builder::create(&path)?;
    for id in 0..250_000 {
        builder.add(id, ((id % 500) as f64, (id / 500) as f64))?;
    }
    builder.finish()?;
    let trees = Index::open(&path)?;

    // One side of a join can be a slice instead of an index. Its ids are then positions in the
    // slice.
    let zones = ZONES.into_iter().map(Shape::from_wkt).collect::<Result<Vec<_>, _>>()?;
    // The callback runs on several threads, so the counters are atomic.
    let counts = ZONES.map(|_| AtomicU64::new(0));
    trees.join(&zones).predicate(Predicate::Within).visit(|_tree, zone| {
        counts[zone as usize].fetch_add(1, Ordering::Relaxed);
        ControlFlow::Continue(())
    })?;

    let counts = counts.map(AtomicU64::into_inner);
    println!("The zones hold {counts:?} trees");
    // `Within` excludes points on a polygon's boundary.
    assert_eq!(counts[0], 498 * 499 / 2);
    Ok(())
}

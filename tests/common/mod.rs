//! Helpers that the integration tests share.
//!
//! This file builds temporary indexes, checks window queries against brute force, and repeats a
//! test at each vector level. The submodules generate boxes (`data`) and values (`attributes`),
//! edit index files (`bytes`), check joins (`joins`) and distance queries (`near`), and build
//! indexes of shapes (`shapes`) or change them through the log (`writing`). `conditions` generates
//! conditions, with their expected outcomes.

pub mod attributes;
pub mod bytes;
pub mod conditions;
pub mod data;
pub mod joins;
pub mod near;
pub mod shapes;
pub mod writing;

use std::ops::{ControlFlow, Deref};
use std::path::{Path, PathBuf};
use std::process::Command;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;
use twolayer::{Builder, Index, Rect, Tiling, inspect};

/// A list of objects, each an id and a box.
pub type Objects = Vec<(u64, Rect)>;

pub fn rect([xmin, ymin, xmax, ymax]: [f64; 4]) -> Rect {
    Rect::new(xmin, ymin, xmax, ymax).unwrap()
}

pub fn point(x: f64, y: f64) -> Rect {
    Rect::point(x, y).unwrap()
}

/// Gives each box its position as its id.
pub fn numbered(boxes: impl IntoIterator<Item = Rect>) -> Objects {
    (0..).zip(boxes).collect()
}

pub fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items
}

/// Returns the sorted ids of all objects in an index.
pub fn all(index: &Index) -> Vec<u64> {
    sorted(index.search(Rect::EVERYWHERE).ids().unwrap())
}

/// Returns the sorted names of the entries in a folder.
pub fn file_names(folder: &Path) -> Vec<String> {
    let names = folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    sorted(names.map(|name| name.into_string().unwrap()).collect())
}

/// Returns whether two boxes share at least one point. This is the reference for the library's
/// results, so it uses none of the library's geometry code.
pub fn intersects(a: &Rect, b: &Rect) -> bool {
    !(a.xmax() < b.xmin() || b.xmax() < a.xmin() || a.ymax() < b.ymin() || b.ymax() < a.ymin())
}

/// Returns the sorted ids of the objects that intersect `window`, by testing every object.
pub fn brute_force(objects: &[(u64, Rect)], window: Rect) -> Vec<u64> {
    sorted(
        objects.iter().filter(|(_, rect)| intersects(rect, &window)).map(|&(id, _)| id).collect(),
    )
}

/// An open index in its own temporary folder, which is deleted when this value is dropped.
pub struct TempIndex {
    pub index: Index,
    pub path: PathBuf,
    pub folder: TempDir,
}

impl Deref for TempIndex {
    type Target = Index;

    fn deref(&self) -> &Index {
        &self.index
    }
}

/// Builds, opens and verifies an index.
pub fn build(objects: &[(u64, Rect)], tiling: Tiling) -> TempIndex {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.tl");
    let mut builder = Builder::create(&path).unwrap().tiling(tiling).sync(false);
    for &(id, rect) in objects {
        builder.add(id, rect).unwrap();
    }
    builder.finish().unwrap();
    let index = Index::open(&path).unwrap();
    index.verify().unwrap();
    TempIndex { index, path, folder }
}

/// Returns a tiling of equal tiles.
pub fn even(columns: u32, rows: u32) -> Tiling {
    Tiling::even(columns, rows).unwrap()
}

/// Runs each window through every query method, singly and as a list, and compares the results with
/// brute force over `objects`.
pub fn check_windows(index: &Index, objects: &[(u64, Rect)], windows: &[Rect]) {
    let (mut counts, mut pairs) = (Vec::new(), Vec::new());
    let mut buffer = Vec::with_capacity(objects.len() + 100);
    for (position, &window) in windows.iter().enumerate() {
        let expected = brute_force(objects, window);
        let search = index.search(window);
        assert_eq!(search.count().unwrap(), expected.len() as u64, "count of {window:?}");
        assert_eq!(sorted(search.ids().unwrap()), expected, "ids of {window:?}");
        search.ids_into(&mut buffer).unwrap();
        buffer.sort_unstable();
        assert_eq!(buffer, expected, "ids_into of {window:?}");
        let mut visited = Vec::new();
        let visit = search.visit(|hit| {
            assert!(intersects(&hit.rect().unwrap(), &window));
            visited.push(hit.id());
            ControlFlow::Continue(())
        });
        visit.unwrap();
        assert_eq!(sorted(visited), expected, "visit of {window:?}");
        counts.push(expected.len() as u64);
        pairs.extend(expected.into_iter().map(|id| (position as u64, id)));
    }
    assert_eq!(index.search_each(windows).counts().unwrap(), counts);
    let found = index.search_each(windows).pairs().unwrap();
    assert!(found.is_sorted_by_key(|&(position, _)| position));
    assert_eq!(sorted(found), pairs);
}

/// A proptest strategy for fewer than `max_count` boxes. Most coordinates are small integers, so
/// the boxes often touch each other and the cuts.
pub fn small_boxes(max_count: usize) -> impl Strategy<Value = Vec<Rect>> {
    let coordinate =
        || prop_oneof![4 => (-8..=8).prop_map(f64::from), 1 => -8.0..8.0, 1 => Just(-0.0)];
    let coordinates = [coordinate(), coordinate(), coordinate(), coordinate()];
    let any_box =
        coordinates.prop_map(|[a, b, c, d]| rect([a.min(c), b.min(d), a.max(c), b.max(d)]));
    prop::collection::vec(any_box, 0..max_count)
}

/// Returns a proptest configuration that runs the same `cases` cases every time.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

/// Runs `body` at the CPU's best vector level, and then reruns the calling test at each lower
/// level. `name` must be the full name of that test, including its module.
///
/// The library chooses its level once for each process, so each rerun is a child process. If
/// `TWOLAYER_SIMD` is set, as it is in those children, only that level runs.
pub fn at_every_level(name: &str, body: impl FnOnce()) {
    body();
    let level = inspect::vector_level().unwrap();
    if let Ok(expected) = std::env::var("EXPECTED_VECTOR_LEVEL") {
        assert_eq!(level, expected);
    }
    let narrower: &[&str] = match level {
        _ if std::env::var_os("TWOLAYER_SIMD").is_some() => &[],
        "avx512" => &["avx2", "portable"],
        "avx2" | "neon" => &["portable"],
        _ => &[],
    };
    for level in narrower {
        let mut test = Command::new(std::env::current_exe().unwrap());
        test.args(["--exact", name])
            .env("TWOLAYER_SIMD", level)
            .env("EXPECTED_VECTOR_LEVEL", level);
        let report = String::from_utf8(test.output().unwrap().stdout).unwrap();
        assert!(report.contains("ok. 1 passed"), "at level {level}:\n{report}");
    }
}

//! What the tests share: the brute-force oracle, generated data, and ways to build.

pub mod bytes;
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

pub type Objects = Vec<(u64, Rect)>;

pub fn rect([xmin, ymin, xmax, ymax]: [f64; 4]) -> Rect {
    Rect::new(xmin, ymin, xmax, ymax).unwrap()
}

pub fn point(x: f64, y: f64) -> Rect {
    Rect::point(x, y).unwrap()
}

pub fn numbered(boxes: impl IntoIterator<Item = Rect>) -> Objects {
    (0..).zip(boxes).collect()
}

pub fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items
}

/// The sorted ids of an index.
pub fn all(index: &Index) -> Vec<u64> {
    sorted(index.search(Rect::EVERYWHERE).ids().unwrap())
}

/// The sorted names in a folder.
pub fn names(folder: &Path) -> Vec<String> {
    let names = folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    sorted(names.map(|name| name.into_string().unwrap()).collect())
}

/// The oracle's test. It shares no code with the library.
pub fn touch(a: &Rect, b: &Rect) -> bool {
    !(a.xmax() < b.xmin() || b.xmax() < a.xmin() || a.ymax() < b.ymin() || b.ymax() < a.ymin())
}

/// The sorted ids of the objects that meet a window.
pub fn brute_force(objects: &[(u64, Rect)], window: Rect) -> Vec<u64> {
    sorted(objects.iter().filter(|(_, rect)| touch(rect, &window)).map(|&(id, _)| id).collect())
}

/// An index in a folder of its own.
pub struct Built {
    pub index: Index,
    pub path: PathBuf,
    pub folder: TempDir,
}

impl Deref for Built {
    type Target = Index;

    fn deref(&self) -> &Index {
        &self.index
    }
}

/// Builds, opens and verifies an index.
pub fn build(objects: &[(u64, Rect)], tiling: Tiling) -> Built {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.tl");
    let mut builder = Builder::create(&path).unwrap().tiling(tiling).sync(false);
    for &(id, rect) in objects {
        builder.add(id, rect).unwrap();
    }
    builder.finish().unwrap();
    let index = Index::open(&path).unwrap();
    index.verify().unwrap();
    Built { index, path, folder }
}

pub fn even(columns: u32, rows: u32) -> Tiling {
    Tiling::even(columns, rows).unwrap()
}

/// Asks each window in every way, and compares with brute force.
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
            assert!(touch(&hit.rect().unwrap(), &window));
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

/// Boxes that mostly have small whole coordinates, so that they often touch each other and cuts.
pub fn small_boxes(most: usize) -> impl Strategy<Value = Vec<Rect>> {
    let side = || prop_oneof![4 => (-8..=8).prop_map(f64::from), 1 => -8.0..8.0, 1 => Just(-0.0)];
    let sides = [side(), side(), side(), side()];
    let one = sides.prop_map(|[a, b, c, d]| rect([a.min(c), b.min(d), a.max(c), b.max(d)]));
    prop::collection::vec(one, 0..most)
}

/// A seeded run of so many cases.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

/// Runs `body`, then runs the test called `name` again at each narrower vector level.
///
/// A level is chosen once in a process, so each needs a process of its own. If the level is
/// already capped from outside, only that one runs.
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

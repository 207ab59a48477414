//! Tests that this version reads the indexes and logs in `format/golden`, which earlier releases
//! wrote.
//!
//! The `.txt` file beside each golden index lists the objects that the index must contain.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use twolayer::{Index, Rect, Shape, Writer, payload_of};
use twolayer_format::checksum;

use crate::common::joins::{all_pairs, check_join};
use crate::common::near::found;
use crate::common::{Objects, at_every_level, check_windows, file_names, point, rect, sorted};

/// The CRC-32 of every golden file. Add lines for new files, but never change a line: if a file
/// does not match, restore the file.
const CHECKSUMS: &[(&str, u32)] = &[
    ("features/attributes-in-log.tl", 0xF1C02243),
    ("features/attributes-in-log.tl.wal", 0x9AAE2797),
    ("features/attributes-in-log.tsv", 0x04F578AD),
    ("features/attributes.tl", 0xD8B96795),
    ("features/attributes.tl.wal", 0x1551E38E),
    ("features/attributes.tsv", 0x08FA97CE),
    ("features/points.tl", 0xADD29FF7),
    ("features/points.tl.wal", 0x7CF244A8),
    ("features/points.tsv", 0xCDB6E933),
    ("v1/continued.tl", 0xE356927E),
    ("v1/continued.tl.wal", 0xA3091706),
    ("v1/continued.txt", 0x9A6063D3),
    ("v1/empty.tl", 0xF1C02243),
    ("v1/empty.txt", 0x544127B4),
    ("v1/even.tl", 0x42AD4F93),
    ("v1/even.txt", 0x2D22FBE4),
    ("v1/extended.tl", 0xBCFC5656),
    ("v1/extended.txt", 0xEBC4137F),
    ("v1/fixed.tl", 0x2B4CA7FC),
    ("v1/fixed.txt", 0xFBE3CAD5),
    ("v1/grids.tl", 0x017ED6AC),
    ("v1/grids.txt", 0x311FFFC0),
    ("v1/logged.tl", 0x2085EE4C),
    ("v1/logged.tl.wal", 0x4EC2A73F),
    ("v1/logged.txt", 0x5917A704),
    ("v1/long-obsolete.tl", 0x91A6DF03),
    ("v1/long-obsolete.tl.wal", 0x2A3DC922),
    ("v1/long-obsolete.txt", 0xD9F69901),
    ("v1/obsolete.tl", 0xB318AA4B),
    ("v1/obsolete.tl.wal", 0x53F93E87),
    ("v1/obsolete.txt", 0x32021A6D),
    ("v1/partitioned.wkt", 0xC0E87E57),
    ("v1/partitioned/data-ab010ca05c15dc66/0-0-A.tl", 0x7F067200),
    ("v1/partitioned/data-ab010ca05c15dc66/0-1-C.tl", 0x9DAD075D),
    ("v1/partitioned/data-ab010ca05c15dc66/1-0-B.tl", 0x9DAD075D),
    ("v1/partitioned/data-ab010ca05c15dc66/1-1-A.tl", 0x50A6CED1),
    ("v1/partitioned/data-ab010ca05c15dc66/1-1-D.tl", 0x9DAD075D),
    ("v1/partitioned/data-ab010ca05c15dc66/empty.tl", 0xF1C02243),
    ("v1/partitioned/twolayer.json", 0x77D474F7),
    ("v1/shapes.tl", 0x1E530FB9),
    ("v1/shapes.txt", 0xDA8CC10A),
    ("v1/superseded.tl", 0xD3F10EC4),
    ("v1/superseded.tl.wal", 0x518182E1),
    ("v1/superseded.txt", 0xA22915F7),
];

fn golden_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("format/golden")
}

/// Returns the path of each golden index that has a `.txt` listing.
fn golden_indexes() -> impl Iterator<Item = PathBuf> {
    let lists = CHECKSUMS.iter().filter(|(name, _)| name.ends_with(".txt"));
    lists.map(|(name, _)| golden_folder().join(name).with_extension("tl"))
}

/// One object of a listing.
struct ExpectedObject {
    rect: Rect,
    shape: Shape,
    values: Vec<String>,
}

/// The contents that a golden index must have, according to its listing.
struct ExpectedContents {
    crs: Option<String>,
    fields: Vec<String>,
    greatest_id: Option<u64>,
    items: BTreeMap<u64, ExpectedObject>,
}

impl ExpectedContents {
    /// Parses the listing beside `index`. Its cells are separated by tabs.
    ///
    /// The first three lines each have a label, followed by the CRS, the field names and the
    /// greatest id respectively. Each further line has an object's id, its box, and optionally its
    /// WKT and its field values, where `\N` is a null.
    fn of(index: &Path) -> Self {
        let text = fs::read_to_string(index.with_extension("txt")).unwrap();
        let mut lines = text.lines().map(|line| line.split('\t').map(str::to_owned));
        let mut next_line_values = || lines.next().unwrap().skip(1);
        let (crs, fields) = (next_line_values().next(), next_line_values().collect());
        let greatest_id = next_line_values().next().map(|id| id.parse().unwrap());
        let items = lines.map(|mut cells| {
            let (id, coordinates) = (cells.next().unwrap().parse().unwrap(), cells.next().unwrap());
            let coordinates: Vec<f64> =
                coordinates.split(' ').map(|coordinate| coordinate.parse().unwrap()).collect();
            let rect = rect(coordinates.try_into().unwrap());
            let shape = cells.next().map_or(rect.into(), |wkt| Shape::from_wkt(&wkt).unwrap());
            (id, ExpectedObject { rect, shape, values: cells.collect() })
        });
        Self { crs, fields, greatest_id, items: items.collect() }
    }

    fn boxes(&self) -> Objects {
        self.items.iter().map(|(&id, item)| (id, item.rect)).collect()
    }

    /// Checks that `index` has exactly this metadata and these objects, bit for bit.
    fn check(&self, index: &Index) {
        index.verify().unwrap();
        assert_eq!((index.crs(), index.fields()), (self.crs.as_deref(), &self.fields[..]));
        assert_eq!(index.len(), self.items.len() as u64);
        let ids = sorted(index.iter().map(|object| object.unwrap().id()).collect());
        assert!(ids.iter().eq(self.items.keys()));
        let bits =
            |bbox: Rect| [bbox.xmin(), bbox.ymin(), bbox.xmax(), bbox.ymax()].map(f64::to_bits);
        for (&id, item) in &self.items {
            let object = index.get(id).unwrap().unwrap();
            let values = item.values.iter().map(|value| (value != r"\N").then_some(&value[..]));
            assert_eq!(bits(object.rect().unwrap()), bits(item.rect), "{id}");
            assert_eq!(object.shape().unwrap().to_wkb(), item.shape.to_wkb(), "{id}");
            assert_eq!(object.payload().unwrap(), payload_of(values.clone()), "{id}");
            assert_eq!(object.values().unwrap(), Some(values.collect()), "{id}");
        }
    }
}

/// Returns large and small windows. Most have integer coordinates, like most of the objects, so
/// that edges often coincide.
fn windows() -> Vec<Rect> {
    let windows = (0..48).map(|n| {
        let [x, y, size] = [n * 37 % 101, n * 59 % 103 / (1 + n % 3), n % 4 * n].map(f64::from);
        rect([x, y, x + size, y + size])
    });
    windows.chain([point(0.0, 0.0), rect([-1e101, -1e40, 1e101, 1e40])]).collect()
}

/// Compares window queries, joins and nearest-neighbour searches on `index` with the answers for
/// the expected objects.
fn check_answers(index: &Index, expected: &ExpectedContents) {
    let (boxes, windows) = (expected.boxes(), windows());
    if !index.has_shapes() {
        check_windows(index, &boxes, &windows);
    }
    let pairs = all_pairs(&boxes, &Vec::from_iter((0..).zip(windows.iter().copied())));
    check_join(index.join(&windows[..]).boxes(true), &pairs);
    for (position, &window) in (0..).zip(&windows) {
        let hits = pairs.iter().filter(|pair| pair.1 == position).map(|pair| pair.0);
        assert!(hits.eq(sorted(index.search(window).boxes(true).ids().unwrap())), "{window:?}");
    }

    for (x, y) in [(-3.0, 8.0), (40.0, 17.0), (55.0, 60.0), (300.0, 250.0)] {
        let distance = |bbox: &Rect| {
            let dx = (bbox.xmin() - x).max(x - bbox.xmax()).max(0.0);
            let dy = (bbox.ymin() - y).max(y - bbox.ymax()).max(0.0);
            (dx * dx + dy * dy).sqrt()
        };
        let mut ranked: Vec<_> = boxes.iter().map(|(id, rect)| (*id, distance(rect))).collect();
        ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
        ranked.truncate(30);
        assert_eq!(found(index.nearest((x, y)).boxes(true).limit(30)), ranked);
    }

    // For exact tests, the reference is a join of the shapes parsed from the listing, which does
    // not depend on the file format.
    if index.has_shapes() {
        let (ids, shapes): (Vec<u64>, Vec<Shape>) =
            expected.items.iter().map(|(&id, item)| (id, item.shape.clone())).unzip();
        let pairs = twolayer::join(&shapes[..], &windows[..]).pairs().unwrap();
        let pairs = sorted(pairs.iter().map(|&(at, window)| (ids[at as usize], window)).collect());
        check_join(index.join(&windows[..]), &pairs);
    }
}

#[test]
fn no_file_has_changed() {
    fn list(name: String, files: &mut Vec<(String, u32)>) {
        let path = golden_folder().join(&name);
        if path.is_dir() {
            file_names(&path).iter().for_each(|inner| list(format!("{name}/{inner}"), files));
        } else {
            files.push((name, checksum(&fs::read(path).unwrap())));
        }
    }
    let mut files = Vec::new();
    let sets = file_names(&golden_folder()).into_iter();
    let sets = sets.filter(|name| name.starts_with('v') || name == "features");
    sets.for_each(|set| list(set, &mut files));
    let pinned = CHECKSUMS.iter().map(|&(name, sum)| (name.to_owned(), sum));
    assert_eq!(sorted(files), sorted(pinned.collect()));
}

#[test]
fn each_index_contains_its_listed_objects_and_matches_brute_force() {
    let name = "golden_files::each_index_contains_its_listed_objects_and_matches_brute_force";
    at_every_level(name, || {
        let even = golden_folder().join("v1/even.tl");
        let (other, other_boxes) =
            (Index::open(&even).unwrap(), ExpectedContents::of(&even).boxes());
        for path in golden_indexes() {
            println!("{}", path.display());
            let (index, expected) = (Index::open(&path).unwrap(), ExpectedContents::of(&path));
            expected.check(&index);
            check_answers(&index, &expected);
            let join = index.join(&other).boxes(true).assume_same_crs(true);
            check_join(join, &all_pairs(&expected.boxes(), &other_boxes));
        }
    });
}

#[test]
fn a_copy_of_each_index_can_be_changed_and_compacted() {
    for original in golden_indexes() {
        println!("{}", original.display());
        let (folder, mut expected) =
            (tempfile::tempdir().unwrap(), ExpectedContents::of(&original));
        let path = folder.path().join("copy.tl");
        for extension in ["tl", "tl.wal"] {
            if let Ok(bytes) = fs::read(original.with_extension(extension)) {
                fs::write(path.with_extension(extension), bytes).unwrap();
            }
        }

        let mut writer = Writer::options().sync(false).open(&path).unwrap();
        assert_eq!(writer.greatest_id(), expected.greatest_id);
        let mut batch = writer.batch();
        if let Some((id, _)) = expected.items.pop_first() {
            assert!(batch.delete(id).unwrap());
        }
        let replaced = expected.items.keys().next_back().copied();
        for id in replaced.into_iter().chain([77_777]) {
            let rect = rect([10.0, 10.0, 60.0, 12.0]);
            batch.insert(id, rect).unwrap();
            expected
                .items
                .insert(id, ExpectedObject { rect, shape: rect.into(), values: Vec::new() });
        }
        batch.commit().unwrap();
        expected.check(&Index::open(&path).unwrap());

        writer.compact().unwrap();
        assert_eq!(writer.greatest_id(), expected.greatest_id.max(Some(77_777)));
        writer.close().unwrap();
        let index = Index::open(&path).unwrap();
        expected.check(&index);
        check_answers(&index, &expected);
    }
}

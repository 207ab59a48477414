//! Tests that this version reads the indexes in `format/golden/features`, which have attributes or
//! store points as points. `golden_files` pins their checksums.
//!
//! The `.tsv` file beside each index lists the objects that the index must contain.

use std::fs;
use std::path::{Path, PathBuf};

use twolayer::{Comparison, Condition, Index, Rect, Value, Writer};

use crate::common::{Objects, check_windows, rect};

fn golden_indexes() -> [PathBuf; 3] {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("format/golden/features");
    ["attributes.tl", "attributes-in-log.tl", "points.tl"].map(|name| folder.join(name))
}

/// Returns whether a cell of a listing stands for this value.
fn is_listed_as(value: Value<'_>, cell: &str) -> bool {
    cell == match value {
        Value::Null => r"\N".to_owned(),
        Value::Float(it) => {
            return cell.parse().is_ok_and(|listed: f64| listed.to_bits() == it.to_bits());
        }
        Value::Bool(it) => u8::from(it).to_string(),
        Value::Int(it) | Value::Timestamp(it) => it.to_string(),
        Value::Date(it) => it.to_string(),
        Value::Decimal(it) => it.to_string(),
        Value::Text(it) => it.to_owned(),
        Value::Bytes(it) => it.iter().map(|byte| format!("{byte:02x}")).collect(),
        other => panic!("{other:?}"),
    }
}

/// Checks that `index` has exactly the contents of the listing beside the golden index at `path`.
fn check(index: &Index, path: &Path) {
    let text = fs::read_to_string(path.with_extension("tsv")).unwrap();
    let lines = Vec::from_iter(text.lines().map(|line| Vec::from_iter(line.split('\t'))));
    let [names, types, lines @ ..] = &lines[..] else { panic!("a listing has two lines first") };
    index.verify().unwrap();
    assert!(index.attributes().iter().map(|it| &it.name).eq(&names[1..]));
    assert_eq!(Vec::from_iter(index.attributes().iter().map(|it| it.kind.to_string())), types[1..]);

    let mut objects = Objects::new();
    for cells in lines {
        let object = index.get(cells[0].parse().unwrap()).unwrap().unwrap();
        let sides = Vec::from_iter(cells[1].split(' ').map(|side| side.parse::<f64>().unwrap()));
        objects.push((object.id(), rect(sides.try_into().unwrap())));
        assert_eq!(objects.last().unwrap().1, object.rect().unwrap());
        for (number, cell) in cells[2..].iter().enumerate() {
            let value = object.attribute(number).unwrap();
            assert!(is_listed_as(value, cell), "id {}: {value:?}, not {cell}", object.id());
        }
    }
    let windows = [Rect::EVERYWHERE, rect([10.0, 20.0, 60.0, 31.0]), objects[0].1];
    check_windows(index, &objects, &windows);

    // Conditions also rely on the statistics and on the order of the dictionaries.
    for (number, name) in names[1..].iter().enumerate() {
        let values = Vec::from_iter(index.iter().map(|it| it.unwrap().attribute(number).unwrap()));
        let Some(&pivot) = values.iter().find(|it| !matches!(it, Value::Null)) else { continue };
        let less = values.iter().filter(|it| it.compare(&pivot).is_some_and(|it| it.is_lt()));
        let selection = index.select(&Condition::compare(name, Comparison::Less, pivot)).unwrap();
        assert_eq!(selection.count().unwrap(), less.count() as u64, "{name}");
    }
}

#[test]
fn each_index_contains_its_listed_objects_before_and_after_a_compaction() {
    for path in golden_indexes() {
        println!("{}", path.display());
        check(&Index::open(&path).unwrap(), &path);

        let folder = tempfile::tempdir().unwrap();
        let copy = folder.path().join("copy.tl");
        for extension in ["tl", "tl.wal"] {
            let bytes = fs::read(path.with_extension(extension)).unwrap();
            fs::write(copy.with_extension(extension), bytes).unwrap();
        }
        Writer::open(&copy).unwrap().compact().unwrap();
        check(&Index::open(&copy).unwrap(), &path);
    }
}

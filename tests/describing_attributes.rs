//! Tests that `inspect::summary` gives the nulls, the range and the encoding of each attribute.

use twolayer::{Index, Value, inspect};

use crate::common::attributes::Table;
use crate::common::writing::writer;
use crate::common::{numbered, point};

/// Compares the nulls and the range of each attribute with those of the table's `rows`.
fn check(index: &Index, table: &Table, rows: &[usize]) {
    let summaries = inspect::summary(index).unwrap().attributes;
    assert!(summaries.iter().map(|it| &it.attribute).eq(&table.attributes));
    for (summary, column) in summaries.iter().zip(&table.columns) {
        let mut values = Vec::from_iter(rows.iter().map(|&row| column.get(row)));
        values.retain(|value| !matches!(value, Value::Null));
        values.sort_by(|a, b| a.compare(b).unwrap());
        assert_eq!(summary.nulls as usize, rows.len() - values.len());
        let expected = [values.first(), values.last()].map(|it| it.copied().unwrap_or_default());
        assert_eq!(format!("{:?}", summary.range()), format!("{expected:?}"));
    }
}

#[test]
fn the_summary_describes_the_objects_of_the_file_and_the_log() {
    let table = Table::of_every_type(4000, 5);
    let built = table.build(&numbered((0..3000).map(|x| point(x.into(), 0.0))));
    check(&built, &table, &Vec::from_iter(0..3000));

    let summary = inspect::summary(&built).unwrap();
    let of = |name: &str| summary.attributes.iter().find(|it| it.attribute.name == name).unwrap();
    let dictionaries =
        ["few", "flags", "nothing", "unique", "blob"].map(|it| of(it).dictionary_len);
    assert_eq!(dictionaries, [Some(4), Some(3), Some(0), None, None]);
    assert!(of("some").dictionary_len.is_some_and(|len| len > 256));
    // Eight bytes for each value, 17 bytes for each of the 12 blocks, and padding to 64 bytes.
    assert_eq!(of("row").bytes, 3000 * 8 + 256);

    let mut index_writer = writer(&built.path);
    let mut batch = index_writer.batch();
    (0..1000).for_each(|id| assert!(batch.delete(id).unwrap()));
    for row in 3000..4000 {
        batch.insert_with_values(row as u64, (0.0, 0.0), &[], &table.row(row)).unwrap();
    }
    batch.commit().unwrap();
    check(&built.refresh().unwrap(), &table, &Vec::from_iter(1000..4000));
}

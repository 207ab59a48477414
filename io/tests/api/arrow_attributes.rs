//! The columns of Arrow data in memory become attributes.

use std::sync::Arc;

use twolayer::Value::{Decimal, Float, Int, Null, Text};
use twolayer::{Builder, Index, Value};
use twolayer_io::arrow::{BatchReader, to_column};
use twolayer_io::arrow_array::types::{Int8Type, Int32Type};
use twolayer_io::arrow_array::*;
use twolayer_io::{Error, Report};

use crate::attribute_types::{described, specs};
use crate::support::options;

/// Builds from a table of `columns` and of points, in batches of two rows. The first row has no point.
fn build(
    columns: Vec<(&str, ArrayRef)>,
    list: Option<&str>,
    skips: bool,
) -> Result<(Index, Report), Error> {
    let rows = columns[0].1.len();
    let points = StringArray::from_iter((0..rows).map(|row| (row > 0).then_some("POINT (1 2)")));
    let table =
        RecordBatch::try_from_iter(columns.into_iter().chain([("wkt", Arc::new(points) as _)]))
            .unwrap();
    let batches = (0..rows).step_by(2).map(|start| Ok(table.slice(start, 2.min(rows - start))));
    let reader = BatchReader::new(RecordBatchIterator::new(batches, table.schema()));
    let reader = reader.options(options(|it| it.skip_invalid = skips));
    let reader = match list {
        Some(list) => reader.attributes(specs(list)),
        None => reader.all_attributes(),
    };
    let (builder, report) = reader.add_to(Builder::in_memory("a"))?;
    Ok((builder.into_index()?, report))
}

fn values(index: &Index, id: u64) -> Vec<Value<'_>> {
    let object = index.get(id).unwrap().unwrap();
    Vec::from_iter((0..index.attributes().len()).map(|n| object.attribute(n).unwrap()))
}

#[test]
fn every_flat_type_is_stored_and_a_nested_one_is_passed_over() {
    let hundreds =
        Decimal128Array::from(vec![Some(0), Some(7), None]).with_precision_and_scale(3, -2);
    let runs = RunArray::<Int32Type>::try_new(
        &vec![2, 3].into(),
        &Float32Array::from(vec![Some(0.5), None]),
    );
    let lists = ListArray::from_iter_primitive::<Int32Type, [_; 0], _>([None; 3]);
    let columns: Vec<(_, ArrayRef)> = vec![
        ("small", Arc::new(UInt8Array::from(vec![Some(0), Some(200), None]))),
        ("hash", Arc::new(UInt64Array::from(vec![0, u64::MAX, 1]))),
        ("kind", Arc::new(DictionaryArray::<Int8Type>::from_iter([Some("a"), Some("b"), None]))),
        ("runs", Arc::new(runs.unwrap())),
        ("lists", Arc::new(lists)),
        ("opens", Arc::new(Time32SecondArray::from(vec![Some(0), Some(3660), None]))),
        ("wait", Arc::new(DurationMillisecondArray::from(vec![Some(0), Some(-5), None]))),
        ("hundreds", Arc::new(hundreds.unwrap())),
        ("none", Arc::new(NullArray::new(3))),
    ];
    let (index, report) = build(columns, None, false).unwrap();
    assert_eq!(
        described(&report),
        "small:int hash:decimal(38, 0) kind:text runs:float opens:text wait:int hundreds:decimal(5, 0) none:text"
    );
    let hash = Decimal(u64::MAX.into());
    assert_eq!(
        values(&index, 1),
        [Int(200), hash, Text("b"), Float(0.5), Text("01:01:00"), Int(-5), Decimal(700), Null]
    );
    assert_eq!(values(&index, 2), [Null, Decimal(1), Null, Null, Null, Null, Null, Null]);
    assert!(report.warnings()[0].to_string().ends_with("can hold: lists"));
}

#[test]
fn a_value_that_the_first_batch_did_not_foresee_is_a_bad_row() {
    let hashes = UInt64Array::from(vec![0, 1, u64::MAX, 3]);
    let columns = || vec![("hash", Arc::new(hashes.clone()) as ArrayRef)];
    let error = build(columns(), Some("hash"), false).unwrap_err().to_string();
    assert!(error.starts_with("row 2: ") && error.contains("(hash:decimal)"), "{error}");
    assert!(matches!(to_column(&hashes), Err(Error::BadRow { .. })));

    let (index, report) = build(columns(), Some("hash"), true).unwrap();
    assert_eq!((report.skipped.invalid, values(&index, 3)), (1, vec![Int(3)]));
    let (index, _) = build(columns(), Some("hash:decimal"), false).unwrap();
    assert_eq!(values(&index, 2), [Decimal(u64::MAX.into())]);
}

//! Tests of building from Arrow batches. python/tests/test_arrow.py adds data from other libraries.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::builder::{FixedSizeListBuilder, Float64Builder, ListBuilder};
use arrow_array::{
    ArrayRef, BinaryArray, Float64Array, RecordBatch, RecordBatchIterator, record_batch,
};
use arrow_schema::{ArrowError, Field, Schema};
use twolayer::{Builder, Index, Rect, Shape};

use super::{BatchReader, GeometryArray, GeometryRow};
use crate::{Error, IdSource, Place, ReadOptions, Reader, Report, Result};

fn build(batches: &[RecordBatch], options: &ReadOptions) -> Result<(Index, Report)> {
    let stream = RecordBatchIterator::new(batches.iter().cloned().map(Ok), batches[0].schema());
    let (builder, report) =
        BatchReader::new(stream).options(options.clone()).add_to(Builder::in_memory("test"))?;
    Ok((builder.into_index()?, report))
}

/// Returns the id and the bounding box of every object, in the order of the ids.
fn objects(index: &Index) -> Vec<(u64, [f64; 4])> {
    let mut ids = index.search(Rect::EVERYWHERE).ids().unwrap();
    ids.sort_unstable();
    ids.into_iter().map(|id| (id, index.get(id).unwrap().unwrap().rect().unwrap().into())).collect()
}

fn metadata(entries: &[(&str, &str)]) -> HashMap<String, String> {
    entries.iter().map(|&(key, value)| (key.to_owned(), value.to_owned())).collect()
}

/// Returns a batch of one column called `outline`, with metadata for the column and for the table.
fn batch_of(column: ArrayRef, own: &[(&str, &str)], table: &[(&str, &str)]) -> RecordBatch {
    let field =
        Field::new("outline", column.data_type().clone(), true).with_metadata(metadata(own));
    let schema = Schema::new(vec![field]).with_metadata(metadata(table));
    RecordBatch::try_new(Arc::new(schema), vec![column]).unwrap()
}

#[test]
fn a_batch_and_a_csv_file_give_the_same_index() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("stops.csv");
    std::fs::write(&path, "Stop ID,lat,lng\n7,2,1\n-1,4,3\n8,,\n9,,5\n10,8,7\n").unwrap();
    let batch = record_batch!(
        ("Stop ID", Int32, [7, -1, 8, 9, 10]),
        ("lat", Float32, [Some(2.0), Some(4.0), None, None, Some(8.0)]),
        ("lng", Int64, [Some(1), Some(3), None, Some(5), Some(7)])
    );
    let options =
        ReadOptions { id: Some("stop_id".into()), skip_invalid: true, ..Default::default() };
    let mut reader = Reader::open(&path).unwrap().options(options.clone());
    let from_file = reader.build_with(|| Ok(Builder::in_memory("test")), Builder::into_index);
    for (index, report) in [from_file.unwrap(), build(&[batch.unwrap()], &options).unwrap()] {
        assert_eq!(objects(&index), [(7, [1.0, 2.0, 1.0, 2.0]), (10, [7.0, 8.0, 7.0, 8.0])]);
        assert_eq!((report.objects, report.skipped.no_geometry, report.skipped.invalid), (2, 1, 2));
        assert_eq!(report.ids, IdSource::Column("Stop ID".into()));
    }
}

#[test]
fn rows_are_numbered_across_batches_and_chunks() {
    let rows = 70_000;
    let xs: ArrayRef = Arc::new(Float64Array::from_iter_values((0..rows).map(f64::from)));
    let batch =
        RecordBatch::try_from_iter([("id", xs.clone()), ("x", xs.clone()), ("y", xs)]).unwrap();
    let (index, _) = build(&[batch.slice(5, 3), batch], &ReadOptions::default()).unwrap();
    assert_eq!(index.len(), 70_003);
    assert_eq!(index.search((69_999.0, 69_999.0)).ids().unwrap(), [70_002]);
}

#[test]
fn geoarrow_gives_the_column_its_encoding_and_its_crs() {
    let mut lines = ListBuilder::new(FixedSizeListBuilder::new(Float64Builder::new(), 3));
    lines.append_null();
    for vertex in [[0.0, 0.0, 9.0], [4.0, 4.0, 9.0]] {
        lines.values().values().append_slice(&vertex);
        lines.values().append(true);
    }
    lines.append(true);
    let own = [
        ("ARROW:extension:name", "geoarrow.linestring"),
        ("ARROW:extension:metadata", r#"{"crs": {"id": {"authority": "EPSG", "code": 3857}}}"#),
    ];
    let batch = batch_of(Arc::new(lines.finish()), &own, &[]);
    let (index, _) = build(std::slice::from_ref(&batch), &ReadOptions::default()).unwrap();
    assert_eq!(
        (objects(&index), index.crs()),
        (vec![(1, [0.0, 0.0, 4.0, 4.0])], Some("EPSG:3857"))
    );
    assert_eq!(index.search((4.0, 0.0)).count().unwrap(), 0);

    let stream = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
    let (boxes, _) =
        BatchReader::new(stream).boxes(true).add_to(Builder::in_memory("test")).unwrap();
    assert_eq!(boxes.into_index().unwrap().search((4.0, 0.0)).count().unwrap(), 1);
}

#[test]
fn geoparquet_metadata_gives_the_column_and_its_crs() {
    let wkb = Shape::from_wkt("LINESTRING (1 2, 3 4)").unwrap().to_wkb().into_owned();
    for (member, crs) in [
        ("", Some("EPSG:4326")),
        (r#", "crs": null"#, None),
        (r#", "crs": "2180""#, Some("EPSG:2180")),
    ] {
        let geo = format!(
            r#"{{"primary_column": "outline", "columns": {{"outline": {{"encoding": "WKB"{member}}}}}}}"#
        );
        let batch = batch_of(Arc::new(BinaryArray::from_vec(vec![&wkb])), &[], &[("geo", &geo)]);
        let (index, _) = build(&[batch], &ReadOptions::default()).unwrap();
        assert_eq!((objects(&index), index.crs()), (vec![(0, [1.0, 2.0, 3.0, 4.0])], crs));
    }
}

#[test]
fn batches_are_reprojected_from_their_srids_or_the_given_crs() {
    let read = |wkt: &str, crs: Option<&str>| {
        let batch = record_batch!(("wkt", Utf8, [wkt])).unwrap();
        let stream = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
        let reader = crs.into_iter().fold(BatchReader::new(stream), BatchReader::crs);
        reader.to_crs("EPSG:32633").add_to(Builder::in_memory("test"))
    };
    for (wkt, crs) in [("SRID=4326;POINT (15 0)", None), ("POINT (15 0)", Some("EPSG:4326"))] {
        let (builder, report) = read(wkt, crs).unwrap();
        let index = builder.into_index().unwrap();
        assert_eq!(objects(&index)[0].1.map(f64::round), [500e3, 0.0, 500e3, 0.0]);
        assert_eq!((index.crs(), report.operations.len()), (Some("EPSG:32633"), 1));
    }
    assert!(matches!(read("POINT (15 0)", None), Err(Error::UnknownCrs { .. })));
}

#[test]
fn errors_are_typed() {
    let error = |batch: Result<RecordBatch, ArrowError>, options: &ReadOptions| {
        build(&[batch.unwrap()], options).unwrap_err()
    };
    let default = ReadOptions::default();
    let bad_row = error(record_batch!(("wkt", Utf8, ["POINT (1 2)", "POINT (1"])), &default);
    assert!(
        matches!(bad_row, Error::BadRow { location, .. } if location.places == [Place::Row(1)])
    );
    assert!(matches!(error(record_batch!(("a", Int32, [1])), &default), Error::Schema { .. }));
    assert!(matches!(error(record_batch!(("wkt", Int32, [1])), &default), Error::Malformed { .. }));
    let text = record_batch!(("x", Int32, [1]), ("y", Utf8, ["1"]));
    assert!(matches!(error(text, &default), Error::ColumnType { .. }));
    let layer = ReadOptions { layer: Some("roads".into()), ..Default::default() };
    assert!(matches!(
        error(record_batch!(("wkt", Utf8, [""])), &layer),
        Error::InvalidOption { .. }
    ));
}

#[test]
fn a_stream_that_fails_or_changes_its_schema_is_an_error() {
    let points = record_batch!(("x", Int32, [1]), ("y", Int32, [2])).unwrap();
    let changed = build(&[points.clone(), points.project(&[0]).unwrap()], &ReadOptions::default());
    assert!(matches!(changed, Err(Error::Malformed { .. })));
    let failure = ArrowError::from(std::io::Error::other("unplugged"));
    let stream = RecordBatchIterator::new([Ok(points.clone()), Err(failure)], points.schema());
    assert!(matches!(
        BatchReader::new(stream).add_to(Builder::in_memory("test")),
        Err(Error::Io { .. })
    ));
}

#[test]
fn offsets_that_point_outside_the_vertices_give_invalid_rows() {
    let offsets: &[i64] = &[0, 2, 1, 99, -1];
    let lines =
        GeometryArray::from_offsets("linestring", &[0.0, 0.0, 1.0, 1.0], &[offsets]).unwrap();
    let is_invalid = |row| matches!(lines.row(row, &mut Vec::new()), GeometryRow::Invalid(_));
    assert_eq!([0, 1, 2, 3].map(is_invalid), [false, true, true, true]);
}

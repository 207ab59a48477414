//! Reading an index as record batches, and writing record batches from several threads.

use std::fs::{self, File};
use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::UInt64Type;
use arrow_array::{ArrayRef, BinaryArray, Float64Array, RecordBatch, UInt64Array};
use arrow_schema::{DataType, Field, Schema};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use twolayer::{Attribute, AttributeType, Builder, Rect, Shape, Value};
use twolayer_io::Error;
use twolayer_io::output::{
    Destination, IndexTable, OutputFormat, OutputOptions, ResultWriter, RowOrder, distance_field,
    text_in_json, wkb_field,
};

use crate::support::Folder;

fn writer(path: &Path) -> ResultWriter {
    let mut options = OutputOptions::default();
    options.format = OutputFormat::for_path(path).unwrap();
    ResultWriter::new(Destination::file(path, None::<&Path>).unwrap(), options)
}

fn batch(columns: Vec<(Field, ArrayRef)>) -> RecordBatch {
    let (fields, arrays): (Vec<_>, _) = columns.into_iter().unzip();
    RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays).unwrap()
}

fn point(x: f64) -> Vec<u8> {
    Shape::from(Rect::point(x, 0.0).unwrap()).to_wkb().into_owned()
}

#[test]
fn batches_are_bounded_by_bytes_and_have_every_row_in_order() {
    let attributes = [Attribute::new("id", AttributeType::Bytes)];
    let mut builder = Builder::in_memory("photos").attributes(attributes).unwrap();
    for id in 0..5 {
        let (area, photo) = (Rect::new(0.0, 0.0, id.into(), 1.0).unwrap(), vec![id; 5 << 20]);
        builder.add_with_values(id.into(), area, &[], &[Value::Bytes(&photo)]).unwrap();
    }
    let index = builder.into_index().unwrap();
    let objects = [4, 0, 3, 3, 1].map(|id| index.get(id).unwrap().unwrap());
    let table = IndexTable::new(&index, None).unwrap();
    let batches = Vec::from_iter(table.batches(&objects.map(|it| it.row())).map(Result::unwrap));
    assert_eq!(Vec::from_iter(batches.iter().map(RecordBatch::num_rows)), [2, 2, 1]);
    for (position, object) in objects.iter().enumerate() {
        let (batch, row) = (&batches[position / 2], position % 2);
        let bytes = |name: &str| batch[name].as_binary::<i32>().value(row);
        assert_eq!(batch["id"].as_primitive::<UInt64Type>().value(row), object.id());
        assert!(Value::Bytes(bytes("id_kept")) == object.attribute(0).unwrap());
        assert_eq!(bytes("geometry"), &*object.shape().unwrap().to_wkb());
    }

    let ids = IndexTable::new(&index, Some(&["geometry".into()])).unwrap().without_geometry();
    assert_eq!(ids.batch(&[objects[0].row()]).unwrap().num_columns(), 1);
    assert!(matches!(
        IndexTable::new(&index, Some(&["age".into()])),
        Err(Error::InvalidOption { .. })
    ));
}

#[test]
fn text_follows_the_roles_of_the_fields() {
    let numbers =
        || Arc::new(Float64Array::from(vec![Some(3.0), Some(f64::NAN), None])) as ArrayRef;
    let shapes = || Arc::new(BinaryArray::from_iter([Some(point(1.0)), None, None])) as ArrayRef;
    let batch = batch(vec![
        (wkb_field("a", Some("EPSG:3857")).with_nullable(true), shapes()),
        (distance_field().with_nullable(true), numbers()),
        (Field::new("=b", DataType::Float64, true), numbers()),
        (text_in_json(Field::new("c", DataType::Float64, true)), numbers()),
        (wkb_field("d", None).with_nullable(true), shapes()),
    ]);
    let csv = "a,distance,'=b,c,d\nPOINT (1 0),3,3.0,3.0,POINT (1 0)\n,NaN,NaN,NaN,\n,,,,\n";
    let geojson = r#"{"type":"FeatureCollection","crs":{"type":"name","properties":{"name":"EPSG:3857"}},"features":[
{"type":"Feature","geometry":{"type":"Point","coordinates":[1,0]},"properties":{"distance":3,"=b":3.0,"c":"3.0","d":"POINT (1 0)"}},
{"type":"Feature","geometry":null,"properties":{"distance":null,"=b":null,"c":"NaN","d":null}},
{"type":"Feature","geometry":null,"properties":{"distance":null,"=b":null,"c":null,"d":null}}
]}
"#;
    let folder = Folder::new();
    for (name, expected) in [("a.csv", csv), ("a.geojson", geojson)] {
        let mut writer = writer(&folder.path(name));
        for part in [batch.slice(0, 0), batch.slice(0, 1), batch.slice(1, 2)] {
            writer.start_table(batch.schema_ref(), RowOrder::Any).unwrap().write(&part).unwrap();
        }
        writer.finish().unwrap();
        assert_eq!(fs::read_to_string(folder.path(name)).unwrap(), expected);
    }
}

#[test]
fn the_batches_of_many_threads_all_arrive_even_with_null_shapes() {
    let part = |part: u64| {
        let ids = part * 50..(part + 1) * 50;
        let shapes = ids.clone().map(|id| (id % 9 > 0).then(|| point(id as f64)));
        batch(vec![
            (
                Field::new("id", DataType::UInt64, false),
                Arc::new(UInt64Array::from_iter_values(ids)),
            ),
            (
                wkb_field("shape", None).with_nullable(true),
                Arc::new(BinaryArray::from_iter(shapes)),
            ),
        ])
    };
    let folder = Folder::new();
    for name in ["a.parquet", "a.arrow", "a.gpkg"] {
        let mut writer = writer(&folder.path(name));
        let table = writer.start_table(&part(0).schema(), RowOrder::Any).unwrap();
        std::thread::scope(|scope| {
            for number in 0..4 {
                let table = &table;
                scope.spawn(move || table.write(&part(number)).unwrap());
            }
        });
        let misfit = part(0).project(&[1, 0]).unwrap();
        assert!(matches!(table.write(&misfit), Err(Error::Schema { .. })));
        writer.finish().unwrap();
    }

    let file = |name| File::open(folder.path(name)).unwrap();
    let parquet =
        ParquetRecordBatchReaderBuilder::try_new(file("a.parquet")).unwrap().build().unwrap();
    let arrow = arrow_ipc::reader::FileReader::try_new(file("a.arrow"), None).unwrap();
    for batches in [Vec::from_iter(parquet), Vec::from_iter(arrow)] {
        let mut rows = Vec::new();
        for batch in batches.into_iter().map(Result::unwrap) {
            let shapes = batch["shape"].as_binary::<i32>().iter().map(|it| it.map(<[u8]>::to_vec));
            rows.extend(
                batch["id"].as_primitive::<UInt64Type>().values().iter().copied().zip(shapes),
            );
        }
        rows.sort();
        assert!(
            rows.into_iter().eq((0..200).map(|id| (id, (id % 9 > 0).then(|| point(id as f64)))))
        );
    }

    let database = rusqlite::Connection::open(folder.path("a.gpkg")).unwrap();
    let query = "SELECT count(*), count(shape), sum(minx = a.id), rtreecheck('rtree_a_shape')
        FROM a LEFT JOIN rtree_a_shape ON fid = rtree_a_shape.id";
    let found: (i64, i64, i64, String) =
        database.query_one(query, [], |row| row.try_into()).unwrap();
    assert_eq!(found, (200, 177, 177, "ok".to_owned()));
}

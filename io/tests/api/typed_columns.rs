//! Each format gives its own column types, and keeps the text of its values.

use twolayer_io::arrow_array::cast::AsArray;
use twolayer_io::arrow_array::*;
use twolayer_io::{Batch, Geometries, Reader};

use crate::support::{Folder, batches, fixture, many_points, only_batch, options, pool};

#[track_caller]
fn assert_column(batch: &Batch, name: &str, expected: impl Array) {
    assert_eq!(batch.columns().unwrap()[name].to_data(), expected.to_data(), "{name}");
}

/// Returns the text of a row's values, separated by `|`, with `null` for a missing value.
fn text_of_row(batch: &Batch, row: usize) -> String {
    let columns = 0..batch.columns().unwrap().num_columns();
    Vec::from_iter(columns.map(|column| batch.text(column, row).unwrap_or("null".into()))).join("|")
}

#[test]
fn every_typed_format_gives_the_same_columns() {
    for name in [
        "plots.geojson",
        "plots.shp",
        "plots.fgb",
        "plots.parquet",
        "native.parquet",
        "layers.gpkg",
    ] {
        let layer = options(|it| it.layer = name.ends_with("gpkg").then(|| "plots".into()));
        let batch = only_batch(Reader::open(fixture(name)).unwrap().options(layer).keep_all());
        assert_column(&batch, "name", StringArray::from(vec![Some("Zürich"), None]));
        assert_column(&batch, "size", Float64Array::from(vec![-1.5, 2.25]));
        let Geometries::Shapes(shapes) = &batch.geometries else { panic!("{name} has no shapes") };
        assert_eq!(shapes[1].rect().map(Into::into), Some([30.0, 30.0, 31.0, 31.0]), "{name}");
        assert_eq!(
            (&batch.ids[..], batch.crs.as_deref()),
            (&[7, 9][..], Some("EPSG:32633")),
            "{name}"
        );
    }
}

#[test]
fn parquet_gives_dates_timestamps_decimals_and_unsigned_integers() {
    let batch = only_batch(Reader::open(fixture("plain.parquet")).unwrap().keep_all());
    assert_column(&batch, "day", Date32Array::from(vec![18_321]));
    assert_column(
        &batch,
        "when",
        TimestampMicrosecondArray::from(vec![-500_000]).with_timezone("UTC"),
    );
    assert_column(
        &batch,
        "price",
        Decimal128Array::from(vec![-5]).with_precision_and_scale(2, 2).unwrap(),
    );
    assert_column(&batch, "big", UInt64Array::from(vec![u64::MAX]));
    assert_column(&batch, "more.ok", BooleanArray::from(vec![true]));
    assert_eq!(
        text_of_row(&batch, 0),
        "2020-02-29|1969-12-31T23:59:59.500Z|-0.05|18446744073709551615|true"
    );
}

#[test]
fn csv_gives_text_and_only_the_chosen_columns_of_valid_rows() {
    let folder = Folder::new();
    let csv = "key,x,y,zip,other\n5,0,0,06037,a\n6,,,none,b\n7,?,0,bad,c\n8,1,1,10115,d\n";
    let options = options(|it| (it.id, it.skip_invalid) = (Some("key".into()), true));
    let batch = only_batch(folder.reader("a.csv", csv).options(options.clone()).keep(["ZIP"]));
    assert_eq!((&batch.ids[..], batch.columns().unwrap().num_columns()), (&[5, 8][..], 1));
    assert_column(&batch, "zip", StringArray::from(vec!["06037", "10115"]));
    assert_eq!(text_of_row(&batch, 1), "10115");

    let batch = only_batch(folder.reader("a.csv", csv).options(options));
    assert_eq!(
        (batch.columns().unwrap().num_rows(), batch.columns().unwrap().num_columns()),
        (2, 0)
    );
}

#[test]
fn geojson_types_are_inferred_without_losing_digits_or_spellings() {
    let feature = |properties: &str| {
        format!(
            r#"{{"geometry": {{"type": "Point", "coordinates": [1, 2]}}, "properties": {{{properties}}}}}"#
        )
    };
    let text = feature(
        r#""id": "A", "f": 1.50, "b": true, "mixed": 1, "huge": 9007199254740993, "nil": null"#,
    ) + &feature(r#""id": "B", "f": 3, "mixed": "x", "huge": 0.5, "list": [1, 2]"#);
    let folder = Folder::new();
    let batch = only_batch(folder.reader("a.geojsonl", text).keep_all());
    assert_column(&batch, "id", StringArray::from(vec!["A", "B"]));
    assert_column(&batch, "f", Float64Array::from(vec![1.5, 3.0]));
    assert_column(&batch, "b", BooleanArray::from(vec![Some(true), None]));
    assert_column(&batch, "mixed", StringArray::from(vec!["1", "x"]));
    assert_column(&batch, "huge", StringArray::from(vec!["9007199254740993", "0.5"]));
    assert_column(&batch, "nil", NullArray::new(2));
    assert_eq!(text_of_row(&batch, 0), "A|1.50|true|1|9007199254740993|null|null");
    assert_eq!(text_of_row(&batch, 1), "B|3|null|x|0.5|null|[1, 2]");
}

#[test]
fn geopackage_gives_declared_types_unless_a_value_does_not_fit() {
    let folder = Folder::new();
    let point = "x'47500001000000000101000000000000000000F03F0000000000000040'";
    let sql = format!(
        "CREATE TABLE gpkg_geometry_columns AS SELECT 't' AS table_name, 'g' AS column_name, 0 AS srs_id;
        CREATE TABLE t (g BLOB, ok BOOLEAN, f FLOAT, day DATE, utc DATETIME, local DATETIME, raw BLOB, mixed INTEGER);
        INSERT INTO t VALUES
            ({point}, 1, 0.5, '1970-01-03', '1970-01-01T00:00:01.000Z', '1970-01-01T00:00:02', x'0AFF', 4),
            ({point}, 0, NULL, NULL, NULL, NULL, NULL, 'n/a');"
    );
    rusqlite::Connection::open(folder.path("a.gpkg")).unwrap().execute_batch(&sql).unwrap();
    let batch = only_batch(Reader::open(folder.path("a.gpkg")).unwrap().keep_all());
    assert_column(&batch, "ok", BooleanArray::from(vec![true, false]));
    assert_column(&batch, "f", Float32Array::from(vec![Some(0.5), None]));
    assert_column(&batch, "day", Date32Array::from(vec![Some(2), None]));
    assert_column(
        &batch,
        "utc",
        TimestampMicrosecondArray::from(vec![Some(1_000_000), None]).with_timezone("UTC"),
    );
    assert_column(&batch, "local", TimestampMicrosecondArray::from(vec![Some(2_000_000), None]));
    assert_column(&batch, "raw", BinaryArray::from(vec![Some(&b"\x0A\xFF"[..]), None]));
    assert_column(&batch, "mixed", StringArray::from(vec!["4", "n/a"]));
    assert_eq!(
        text_of_row(&batch, 0),
        "true|0.5|1970-01-03|1970-01-01T00:00:01.000Z|1970-01-01T00:00:02|0AFF|4"
    );
}

#[test]
fn a_dbf_gives_dates_booleans_and_numbers() {
    // Each field has a name, a type, a width and a number of decimals.
    let fields =
        [("day", b'D', 8, 0), ("ok", b'L', 1, 0), ("count", b'N', 3, 0), ("area", b'N', 6, 3)];
    let rows = [" 19700103T 12 2.000", " 00000000?***-0.250", " 19700101F  0 0.000"];
    let mut dbf = vec![0; 32];
    (dbf[4], dbf[8], dbf[10]) = (rows.len() as u8, 32 * 5 + 1, rows[0].len() as u8);
    for (name, kind, width, decimals) in fields {
        let mut descriptor = [0; 32];
        descriptor[..name.len()].copy_from_slice(name.as_bytes());
        (descriptor[11], descriptor[16], descriptor[17]) = (kind, width, decimals);
        dbf.extend(descriptor);
    }
    dbf.extend(format!("\r{}", rows.concat()).bytes());
    let folder = Folder::new();
    folder.write("a.dbf", dbf);
    let batch =
        only_batch(folder.reader("a.shp", std::fs::read(fixture("plots.shp")).unwrap()).keep_all());
    assert_column(&batch, "day", Date32Array::from(vec![Some(2), None]));
    assert_column(&batch, "ok", BooleanArray::from(vec![Some(true), None]));
    assert_column(&batch, "count", Int64Array::from(vec![Some(12), None]));
    assert_column(&batch, "area", Float64Array::from(vec![2.0, -0.25]));
    assert_eq!(text_of_row(&batch, 0), "1970-01-03|true|12|2");
}

#[test]
fn a_column_is_null_in_the_batches_of_a_file_that_lacks_it() {
    let folder = Folder::new();
    let paths = [folder.write("a.csv", "x,y,n\n0,0,a\n"), folder.write("b.f64", [0; 32])];
    let batches = batches(Reader::open_all(paths).unwrap().keep_all());
    assert_eq!(batches[1].ids, [1]);
    assert_column(&batches[1], "n", NullArray::new(1));
}

#[test]
fn batches_of_a_large_file_arrive_in_order_even_when_every_thread_is_reading() {
    let folder = Folder::new();
    let path = folder.write("a.csv", many_points(100_000));
    let pool = pool(2);
    for batches in pool.broadcast(|_| batches(Reader::open(&path).unwrap().keep(["n"]))) {
        assert!(batches.len() > 2);
        assert!(batches.iter().flat_map(|batch| batch.ids.clone()).eq(0..100_000));
        let tables = Vec::from_iter(batches.iter().map(|batch| batch.columns().unwrap()));
        let values = tables.iter().flat_map(|table| table["n"].as_string::<i32>());
        assert!(values.map(|text| text.unwrap().parse::<u64>().unwrap()).eq(0..100_000));
    }
}

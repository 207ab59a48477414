//! Each format gives the text of the columns that are kept as fields.

use twolayer::{AttributeType, Column};
use twolayer_io::{Geometries, Reader};

use crate::support::{
    Folder, batches, feature, fixture, many_points, only_batch, options, plots, pool, text_of_row,
};

#[test]
fn every_typed_format_gives_the_same_rows() {
    for (name, reader) in plots() {
        let batch = only_batch(reader.keep(["name", "size"]));
        assert_eq!(
            [0, 1].map(|row| text_of_row(&batch, row)),
            ["Zürich|-1.5", "null|2.25"],
            "{name}"
        );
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
    assert_eq!(batch.fields(), ["day", "when", "price", "big", "more.ok"]);
    assert_eq!(
        text_of_row(&batch, 0),
        "2020-02-29|1969-12-31T23:59:59.500Z|-0.05|18446744073709551615|true"
    );
}

#[test]
fn csv_gives_only_the_chosen_columns_of_valid_rows() {
    let folder = Folder::new();
    let csv = "key,x,y,zip,other\n5,0,0,06037,a\n6,,,none,b\n7,?,0,bad,c\n8,1,1,10115,d\n";
    let options = options(|it| (it.id, it.skip_invalid) = (Some("key".into()), true));
    let batch = only_batch(folder.reader("a.csv", csv).options(options.clone()).keep(["ZIP"]));
    assert_eq!((&batch.ids[..], batch.fields()), (&[5, 8][..], &["zip".to_owned()][..]));
    assert_eq!([0, 1].map(|row| text_of_row(&batch, row)), ["06037", "10115"]);

    let batch = only_batch(folder.reader("a.csv", csv).options(options));
    assert_eq!((batch.ids.len(), batch.fields().len()), (2, 0));
}

#[test]
fn geojson_keeps_its_digits_and_spellings() {
    let text = feature(
        r#""id": "A", "f": 1.50, "b": true, "mixed": 1, "huge": 9007199254740993, "nil": null"#,
    ) + &feature(r#""id": "B", "f": 3, "mixed": "x", "huge": 0.5, "list": [1, 2]"#);
    let folder = Folder::new();
    let batch = only_batch(folder.reader("a.geojsonl", text).keep_all());
    assert_eq!(text_of_row(&batch, 0), "A|1.50|true|1|9007199254740993|null|null");
    assert_eq!(text_of_row(&batch, 1), "B|3|null|x|0.5|null|[1, 2]");
}

#[test]
fn a_column_is_null_in_the_batches_of_a_file_that_lacks_it() {
    let folder = Folder::new();
    let paths = [folder.write("a.csv", "x,y,n,m\n0,0,a,7\n"), folder.write("b.f64", [0; 32])];
    let batches = batches(Reader::open_all(paths).unwrap().keep_all().attributes_if_present(["m"]));
    assert_eq!((&batches[1].ids[..], &*text_of_row(&batches[1], 0)), (&[1][..], "null"));
    assert_eq!(batches[1].values, [Column::nulls(AttributeType::Int, 1)]);
}

#[test]
fn batches_of_a_large_file_arrive_in_order_even_when_every_thread_is_reading() {
    let folder = Folder::new();
    let path = folder.write("a.csv", many_points(100_000));
    let pool = pool(2);
    for batches in pool.broadcast(|_| batches(Reader::open(&path).unwrap().keep(["n"]))) {
        assert!(batches.len() > 2);
        assert!(batches.iter().flat_map(|batch| batch.ids.clone()).eq(0..100_000));
        let values = batches.iter().flat_map(|it| (0..it.ids.len()).map(|row| it.text(0, row)));
        assert!(values.map(|text| text.unwrap().parse::<u64>().unwrap()).eq(0..100_000));
    }
}

//! Building indexes: fields, ids and the fallback to row numbers.

use twolayer::{Builder, Index};
use twolayer_io::{Error, Geometries, IdSource, Place, Reader};

use crate::support::{Folder, fixture, options};

fn values(index: &Index, id: u64) -> Vec<Option<&str>> {
    index.get(id).unwrap().unwrap().values().unwrap().unwrap()
}

#[test]
fn an_index_in_memory_has_the_ids_fields_and_crs_of_its_input() {
    let mut reader = Reader::open(fixture("plots.parquet")).unwrap().keep_all();
    let (index, report) =
        reader.build_with(|| Ok(Builder::in_memory("plots")), Builder::into_index).unwrap();
    assert_eq!((index.len(), index.path(), index.crs()), (2, None, Some("EPSG:32633")));
    assert_eq!(index.fields(), ["name", "size"]);
    assert_eq!(values(&index, 9), [None, Some("2.25")]);
    assert_eq!((report.rows(), report.files[0].rows), (3, 3));
    assert_eq!(report.ids, IdSource::Column("id".into()));
}

#[test]
fn a_payload_is_what_the_engine_would_encode() {
    let folder = Folder::new();
    let fields = ["a", "b", "c"].map(String::from);
    let mut reader = folder.reader("a.csv", "x,y,B\n0,0,text\n").index_fields(&fields);
    let report = reader.for_each_feature(|feature| {
        assert_eq!(feature.payload, twolayer::payload_of([None, Some("text"), None]));
        Ok(())
    });
    assert_eq!(report.unwrap().files[0].missing_fields, ["a", "c"]);
}

#[test]
fn an_unusable_default_id_column_becomes_a_field_but_a_named_one_is_an_error() {
    for second_id in ["4", "B"] {
        let folder = Folder::new();
        let csv = format!("id,x,y\n4,0,0\n{second_id},1,1\n");
        let named = options(|it| it.id = Some("id".into()));
        let error = folder
            .reader("a.csv", &csv)
            .options(named)
            .build(|| Builder::create(folder.path("a.tl")));
        let places = error.unwrap_err().location().unwrap().places.clone();
        assert_eq!(places, [Place::Cell { line: 3, column: 1, name: "id".into() }]);
        assert_eq!(folder.names(), ["a.csv"]);

        let report =
            folder.reader("a.csv", &csv).build(|| Builder::create(folder.path("a.tl"))).unwrap();
        assert!(matches!(report.ids, IdSource::Fallback(_)));
        assert_eq!(report.warnings().len(), 1);
        assert_eq!(values(&Index::open(folder.path("a.tl")).unwrap(), 1), [Some(second_id)]);
    }
}

#[test]
fn row_numbers_start_after_a_given_id_and_never_wrap() {
    let folder = Folder::new();
    let mut ids = Vec::new();
    let reader = folder.reader("a.csv", "id,x,y\n1,0,0\n2,0,0\n3,0,0\n");
    let outcome =
        reader.number_rows(true).number_after(Some(u64::MAX - 2)).for_each_feature(|feature| {
            ids.push(feature.id);
            Ok(())
        });
    assert_eq!(ids, [u64::MAX - 1, u64::MAX]);
    assert!(matches!(outcome, Err(Error::IdUnavailable { .. })));
}

#[test]
fn shapes_can_be_read_as_their_boxes() {
    let batch = crate::support::only_batch(Reader::open(fixture("plots.shp")).unwrap().boxes(true));
    let Geometries::Rects(rects) = batch.geometries else { panic!("it has shapes") };
    assert_eq!(<[f64; 4]>::from(rects[0]), [0.0, 0.0, 25.0, 9.0]);
}

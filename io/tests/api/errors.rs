//! Errors carry their file, place and cause as data, and name options without fixing their spelling.

use std::io::ErrorKind;

use twolayer_io::{CrsOrigin, Error, GeometryColumns, OptionName, Place, Reader, Rejection, rules};

use crate::support::{Folder, fixture, options};

#[track_caller]
fn error_of(mut reader: Reader<'_>) -> Error {
    reader.for_each_feature(|_| Ok(())).unwrap_err()
}

fn advised(error: &Error) -> Vec<OptionName> {
    error.message().options().collect()
}

#[test]
fn a_bad_row_has_its_file_cell_and_cause() {
    let folder = Folder::new();
    let error = error_of(folder.reader("a.csv", "x,y\n1,2\n3,north\n"));
    let Error::BadRow { location, cause, .. } = &error else { panic!("{error:?}") };
    assert_eq!(location.file, Some(folder.path("a.csv")));
    assert_eq!(location.places, [Place::Cell { line: 3, column: 2, name: "y".into() }]);
    assert_eq!(cause.to_string(), "expected a number, found \"north\"");
    assert_eq!(advised(&error), [OptionName::SkipInvalid]);
    assert!(error.to_string().ends_with("with ReadOptions::skip_invalid"), "{error}");
}

#[test]
fn text_from_a_file_is_never_taken_for_an_option() {
    let folder = Folder::new();
    let error = error_of(folder.reader("a.csv", "x,y\n1,2\n1, --skip-invalid\n"));
    let text = error.message().spelled(|option, _| format!("<{option:?}>"));
    assert!(
        text.ends_with("found \"--skip-invalid\"; correct the row, or skip it with <SkipInvalid>"),
        "{text}"
    );
}

#[test]
fn a_missing_file_keeps_the_error_of_the_operating_system() {
    let error = Reader::open_all([fixture("plots.shp"), fixture("missing.csv")]).unwrap_err();
    let Error::Io { location, cause, .. } = error else { panic!("{error:?}") };
    assert_eq!((location.file, cause.kind()), (Some(fixture("missing.csv")), ErrorKind::NotFound));
}

#[test]
fn damage_is_located_from_the_outside_in() {
    let folder = Folder::new();
    let mut zip = zip::ZipWriter::new(std::fs::File::create(folder.path("a.zip")).unwrap());
    for (name, length) in [("plots.shp", usize::MAX), ("plots.dbf", 40)] {
        let bytes = std::fs::read(fixture(name)).unwrap();
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        std::io::Write::write_all(&mut zip, &bytes[..length.min(bytes.len())]).unwrap();
    }
    zip.finish().unwrap();
    let error = error_of(Reader::open(folder.path("a.zip")).unwrap());
    let Error::Malformed { location, .. } = error else { panic!("{error:?}") };
    assert_eq!(location.places, [Place::Member("plots.shp".into()), Place::Sidecar("dbf")]);

    let error = error_of(folder.reader("a.csv", "x,y,n\n1,2,a\n3,4,\"b\n"));
    let Error::Malformed { location, .. } = error else { panic!("{error:?}") };
    assert_eq!(
        (location.file, location.places),
        (Some(folder.path("a.csv")), vec![Place::Line(3)])
    );
}

#[test]
fn a_missing_or_ambiguous_column_or_layer_names_the_option_that_chooses_it() {
    let folder = Folder::new();
    let with_id = options(|it| it.id = Some("key".into()));
    for (reader, option) in [
        (Reader::open(fixture("layers.gpkg")).unwrap(), OptionName::Layer),
        (Reader::open(fixture("plots.fgb")).unwrap().keep(["age"]), OptionName::Keep),
        (Reader::open(fixture("plots.fgb")).unwrap().options(with_id), OptionName::Id),
        (folder.reader("a.csv", "x,y,lon,lat\n"), OptionName::CoordinateColumns),
        (folder.reader("b.csv", "wkt,geom\n"), OptionName::ShapeColumn),
    ] {
        let error = error_of(reader);
        assert!(matches!(error, Error::Schema { .. }), "{error:?}");
        assert_eq!(advised(&error), [option]);
    }
}

#[test]
fn an_option_that_does_not_apply_is_refused() {
    let reader = Reader::open(fixture("plots.fgb")).unwrap();
    let error = error_of(reader.options(options(|it| it.decimal_comma = true)));
    assert!(matches!(error, Error::InvalidOption { .. }), "{error:?}");
    assert_eq!(advised(&error), [OptionName::DecimalComma]);
    for names in [&["x"][..], &["x", "x"], &["a", "b", "c"]] {
        assert!(matches!(
            GeometryColumns::coordinates(names.to_vec()),
            Err(Error::InvalidOption { .. })
        ));
    }
}

#[test]
fn different_systems_are_reported_with_both_names() {
    let both = || {
        Reader::open_all([fixture("plots.fgb"), fixture("old.parquet")]).unwrap().number_rows(true)
    };
    let for_index = || Reader::open(fixture("old.parquet")).unwrap().index_crs(Some("EPSG:32633"));
    for (reader, from) in [(both(), CrsOrigin::EarlierRows), (for_index(), CrsOrigin::Index)] {
        let error = error_of(reader);
        let Error::CrsMismatch { location, found, expected, origin, .. } = error else {
            panic!("{error:?}")
        };
        assert_eq!((&*found, &*expected, origin), ("EPSG:4326", "EPSG:32633", from));
        assert_eq!(location.file, Some(fixture("old.parquet")));
    }
    let crs_of = |mut reader: Reader<'_>| reader.for_each_feature(|_| Ok(())).unwrap().crs.unwrap();
    assert_eq!(crs_of(both().crs("EPSG:3857")), "EPSG:3857");
    assert_eq!(crs_of(for_index().assume_same_crs(true)), "EPSG:4326");
}

#[test]
fn a_rejection_by_the_callback_gets_the_place_of_its_row() {
    let read = |skip_invalid: bool, rejection: fn() -> Rejection| {
        let reader = Reader::open(fixture("plots.fgb")).unwrap();
        let mut reader = reader.options(options(|it| it.skip_invalid = skip_invalid));
        reader.for_each_feature(|feature| if feature.id == 9 { Err(rejection()) } else { Ok(()) })
    };
    let report = read(true, || Rejection::Row("too far".into())).unwrap();
    assert_eq!((report.objects, report.skipped.invalid, report.skipped.no_geometry), (1, 1, 1));
    assert_eq!(report.skipped.examples[0].0.places, [Place::Feature(1)]);
    assert!(matches!(read(false, || Rejection::Row("too far".into())), Err(Error::BadRow { .. })));
    assert!(matches!(
        read(true, || Rejection::Id("taken".into())),
        Err(Error::IdUnavailable { .. })
    ));
    assert!(matches!(read(true, || Error::other("full").into()), Err(Error::Other(_))));
}

#[test]
fn integers_and_their_text_follow_the_same_rule_for_ids() {
    for integer in [0, 7, -1, i128::from(u64::MAX), i128::from(u64::MAX) + 1] {
        let id = rules::id_from_integer(integer);
        assert_eq!(id.clone().ok(), u64::try_from(integer).ok());
        assert_eq!(id, rules::parse_id(integer.to_string().as_bytes()));
    }
}

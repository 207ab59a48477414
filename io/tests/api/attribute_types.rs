//! Each format's columns get the types that lose nothing, and their values arrive unchanged.

use std::collections::HashSet;
use std::mem::discriminant;

use twolayer::Value::{Bool, Bytes, Date, Decimal, Float, Int, Null, Text, Timestamp};
use twolayer::{Column, Value};
use twolayer_io::{AttributeSpec, Error, Reader, Report};

use crate::support::{
    Folder, feature, fixture, many_points, only_batch, options, plots, text_of_row,
};

/// Reads all the rows. Returns a column for each attribute, and the report.
pub fn read(mut reader: Reader<'_>) -> Result<(Vec<Column>, Report), Error> {
    let attributes = reader.settle_attributes()?;
    let mut columns = Vec::from_iter(attributes.iter().map(|it| Column::new(it.kind.clone())));
    let report = reader.for_each_batch(|batch| {
        assert_eq!(batch.attributes(), attributes);
        assert!(batch.values.iter().all(|column| column.len() == batch.ids.len()));
        Ok(columns.iter_mut().zip(&batch.values).try_for_each(|(all, more)| all.append(more))?)
    })?;
    Ok((columns, report))
}

pub fn specs(list: &str) -> Vec<AttributeSpec> {
    AttributeSpec::parse_list(list).unwrap()
}

/// Returns the attributes as `name:type`, separated by spaces.
pub fn described(report: &Report) -> String {
    Vec::from_iter(report.attributes.iter().map(|it| format!("{}:{}", it.name, it.kind))).join(" ")
}

/// Reads the column `v` of a CSV file that has these cells, which are separated by `|`.
fn cells(delimiter: char, spec: &str, cells: &str) -> Result<Column, Error> {
    let rows = cells.split('|').map(|cell| format!("0{delimiter}0{delimiter}\"{cell}\"\n"));
    let csv = format!("x{delimiter}y{delimiter}v\n{}", String::from_iter(rows));
    let folder = Folder::new();
    Ok(read(folder.reader("a.csv", csv).attributes(specs(spec)))?.0.remove(0))
}

#[track_caller]
fn assert_column(column: &Column, kind: &str, values: &[Value<'_>]) {
    assert_eq!((&*column.kind().to_string(), &Vec::from_iter(column.iter())[..]), (kind, values));
}

#[test]
fn csv_gets_a_type_that_holds_every_cell() {
    let cases: [(&str, &str, &[Value<'_>]); 14] = [
        ("12||-3| 0 ", "int", &[Int(12), Null, Int(-3), Int(0)]),
        ("-9223372036854775808", "int", &[Int(i64::MIN)]),
        ("1.50|12|1e5|.5|-inf", "float", &[1.5, 12.0, 1e5, 0.5, f64::NEG_INFINITY].map(Float)),
        ("0.30000000000000004|0.10000000000000001", "float", &[Float(0.1 + 0.2), Float(0.1)]),
        ("9223372036854775808|1", "decimal(38, 0)", &[Decimal(1 << 63), Decimal(1)]),
        ("9007199254740993|0.5", "decimal(38, 1)", &[Decimal(90071992547409930), Decimal(5)]),
        ("true|FALSE|", "bool", &[Bool(true), Bool(false), Null]),
        ("1970-01-03|1969/12/31", "date", &[Date(2), Date(-1)]),
        (
            "1970-01-01 00:01|1970-01-02",
            "timestamp(us)",
            &[Timestamp(60e6 as i64), Timestamp(864e8 as i64)],
        ),
        ("1970-01-01T00:00:00.5Z", "timestamp(us, UTC)", &[Timestamp(500_000)]),
        ("1970-01-01T00:00:00.000000001", "timestamp(ns)", &[Timestamp(1)]),
        ("1970-01-01T05:30:01+0530", "timestamp(us, +05:30)", &[Timestamp(1_000_000)]),
        (" a ||NA", "text", &[Text(" a "), Null, Text("NA")]),
        ("|", "text", &[Null, Null]),
    ];
    for (text, kind, values) in cases {
        assert_column(&cells(',', "v", text).unwrap(), kind, values);
    }
    assert_column(
        &cells(';', "v", "1,50|2.5|1,234").unwrap(),
        "float",
        &[1.5, 2.5, 1.234].map(Float),
    );
}

#[test]
fn csv_stays_text_if_a_type_would_lose_anything() {
    let too_long = "1".repeat(39);
    let cases = [
        "10115|06037",
        "+4930123",
        "1,5",
        "1|NA",
        "1|true",
        "1.|2.",
        "1e999",
        &too_long,
        "2023-02-29",
        "01/02/2024",
        "2024-01-01T10:00Z|2024-01-01T10:00",
        "2024-01-01T10:00+01:00|2024-07-01T10:00+02:00",
        "2024-01-01T10:00:00.000000001|1024-01-01T10:00",
    ];
    for text in cases {
        assert_column(
            &cells(',', "v", text).unwrap(),
            "text",
            &Vec::from_iter(text.split('|').map(Text)),
        );
    }
    assert_column(&cells(';', "v", "1.234").unwrap(), "text", &[Text("1.234")]);
}

#[test]
fn a_chosen_type_takes_every_spelling_of_its_values() {
    let cases: [(&str, &str, &str, &[Value<'_>]); 9] = [
        ("int", "06037|+5|12.0|1e3|NA", "int", &[Int(6037), Int(5), Int(12), Int(1000), Null]),
        ("FLOAT", "007|1,5|\u{2212}2", "float", &[7.0, 1.5, -2.0].map(Float)),
        ("text", "12|NA", "text", &[Text("12"), Text("NA")]),
        ("bool", "1|no|T", "bool", &[true, false, true].map(Bool)),
        ("bytes", "0aFF|\\x00|", "bytes", &[Bytes(&[10, 255]), Bytes(&[0]), Null]),
        ("decimal", "1.50|12|2e-3", "decimal(38, 3)", &[1500, 12_000, 2].map(Decimal)),
        ("decimal(4,2)", "-99.990", "decimal(4, 2)", &[Decimal(-9999)]),
        (
            "timestamp",
            "1970-01-01T01:00+01|1970-01-01T02:00+02",
            "timestamp(us, UTC)",
            &[Timestamp(0); 2],
        ),
        ("timestamp(s,+02:00)", "1970-01-01T00:00:07Z", "timestamp(s, +02:00)", &[Timestamp(7)]),
    ];
    for (chosen, text, kind, values) in cases {
        assert_column(&cells(',', &format!("v:{chosen}"), text).unwrap(), kind, values);
    }
}

#[test]
fn a_value_that_does_not_fit_a_chosen_type_is_a_bad_row() {
    let cases = [
        ("int", "1.5"),
        ("int", "9223372036854775808"),
        ("int", "1e32767"),
        ("float", "1,234"),
        ("float", "1e999"),
        ("bool", "2"),
        ("bytes", "abc"),
        ("date", "2024-01-01T10:00"),
        ("decimal(4,2)", "100"),
        ("decimal(4,2)", "0.001"),
        ("decimal", "free"),
        ("timestamp(s)", "2024-01-01T10:00:00.5"),
        ("timestamp(s)", "2024-01-01T10:00Z"),
        ("timestamp(s,Europe/Paris)", "2024-01-01T10:00"),
    ];
    for (chosen, cell) in cases {
        let error = cells(',', &format!("v:{chosen}"), &format!("|{cell}")).unwrap_err();
        let expected = format!("a.csv: line 3: \"{cell}\" in the column v does not fit");
        assert!(
            matches!(error, Error::BadRow { .. }) && error.to_string().contains(&expected),
            "{error}"
        );
    }
}

#[test]
fn printed_floats_and_integers_come_back_exactly() {
    let mut random = fastrand::Rng::with_seed(16);
    let floats = (0..500).map(|_| f64::from_bits(random.u64(..))).filter(|it| it.is_finite());
    let floats = Vec::from_iter(floats.chain((-60..60).map(|power| 2_f64.powi(power))));
    let printers: [fn(&f64) -> String; 3] =
        [|it| format!("{it:?}"), |it| format!("{it:.16e}"), |it| format!("{it:.24E}")];
    for print in printers {
        let text = Vec::from_iter(floats.iter().map(print)).join("|");
        let values = Vec::from_iter(floats.iter().copied().map(Float));
        assert_column(&cells(',', "v", &text).unwrap(), "float", &values);
    }
    let integers = Vec::from_iter((0..500).map(|_| random.i64(..) >> random.u32(..64)));
    let text = Vec::from_iter(integers.iter().map(i64::to_string)).join("|");
    let values = Vec::from_iter(integers.into_iter().map(Int));
    assert_column(&cells(',', "v", &text).unwrap(), "int", &values);
}

#[test]
fn every_cell_fits_the_type_that_its_column_gets() {
    let pieces = "0 1 7 123 000 9223372036854775807 . , - + e e-400 true NA inf 2024-02-29 0001-01-01 \
                  T10:00 T23:59:59.123456789 2024-03-31T02:30 Z +01:00";
    let pieces = Vec::from_iter(pieces.split(' ').chain([" "]));
    let (mut random, mut kinds) = (fastrand::Rng::with_seed(16), HashSet::new());
    for round in 0..1500 {
        let own = random.choose_multiple(&pieces, 3);
        let mut cell =
            || String::from_iter((0..random.usize(..4)).map(|_| *own[random.usize(..3)]));
        let text = [cell(), cell()].join("|");
        let column = cells([',', ';'][round % 2], "v", &text);
        kinds.insert(discriminant(column.unwrap_or_else(|error| panic!("{text}: {error}")).kind()));
    }
    // Only bytes are never inferred.
    assert_eq!(kinds.len(), 7);
}

#[test]
fn the_last_row_of_the_last_file_counts_but_a_skipped_row_does_not() {
    let folder = Folder::new();
    let first = folder.write("a.csv", many_points(30_000) + ",,total\n?,0,bad\n0,0,7\n");
    let skipping = options(|it| it.skip_invalid = true);
    let reader =
        |paths: &[_]| Reader::open_all(paths).unwrap().options(skipping.clone()).all_attributes();
    let (columns, _) = read(reader(std::slice::from_ref(&first))).unwrap();
    assert!(columns[0].iter().eq((0..30_000).chain([7]).map(Int)));

    let (columns, report) =
        read(reader(&[first, folder.write("b.csv", "x,y,more,N\n0,0,a,0.5\n")])).unwrap();
    assert_eq!(described(&report), "n:float more:text");
    assert_eq!([columns[0].get(30_001), columns[1].get(0)], [Float(0.5), Null]);
    assert_eq!(report.files[0].missing_attributes, ["more"]);
}

#[test]
fn every_typed_format_gives_the_same_attributes() {
    for (name, reader) in plots() {
        let (columns, report) = read(reader.attributes(specs("NAME,size"))).unwrap();
        assert_eq!(described(&report), "name:text size:float", "{name}");
        assert_column(&columns[0], "text", &[Text("Zürich"), Null]);
        assert_column(&columns[1], "float", &[Float(-1.5), Float(2.25)]);
    }
}

#[test]
fn geojson_is_typed_by_all_its_features_and_its_nested_properties_are_passed_over() {
    let text = feature(
        r#""f": 3, "code": "12", "mixed": 1, "day": "1970-01-02", "nil": null, "tags": "a""#,
    )
    .repeat(3000)
        + &feature(r#""f": 1.50, "code": "", "mixed": "x", "late": true, "tags": [1, 2]"#);
    let folder = Folder::new();
    let (columns, report) = read(folder.reader("a.geojsonl", &text).all_attributes()).unwrap();
    assert_eq!(described(&report), "f:float code:text mixed:text day:date nil:text late:bool");
    let row = |row| Vec::from_iter(columns.iter().map(|column| column.get(row)));
    assert_eq!(row(0), [Float(3.0), Text("12"), Text("1"), Date(1), Null, Null]);
    assert_eq!(row(3000), [Float(1.5), Text(""), Text("x"), Null, Null, Bool(true)]);
    assert!(report.warnings()[0].to_string().ends_with("can hold: tags"));

    let (columns, _) =
        read(folder.reader("a.geojsonl", &text).attributes(specs("tags,late"))).unwrap();
    assert_eq!([columns[0].get(3000), columns[1].get(3000)], [Text("[1, 2]"), Bool(true)]);
}

#[test]
fn a_geopackage_gives_its_declared_types_unless_a_value_does_not_fit() {
    let folder = Folder::new();
    let point = "x'47500001000000000101000000000000000000F03F0000000000000040'";
    let sql = format!(
        "CREATE TABLE gpkg_geometry_columns AS SELECT 't' AS table_name, 'g' AS column_name, 0 AS srs_id;
        CREATE TABLE t (fid INTEGER PRIMARY KEY, id INTEGER, g BLOB, ok BOOLEAN, f FLOAT, day DATE, utc DATETIME, local DATETIME, raw BLOB,
            mixed INTEGER, half INTEGER, none DOUBLE, code TEXT);
        INSERT INTO t VALUES
            (1, 7, {point}, 1, 0.5, '1970-01-03', '1970-01-01T00:00:01.000Z', '1970-01-01T00:00:02', x'0AFF', 4, 1, NULL, 7),
            (2, 9, {point}, 0, NULL, NULL, '1970-01-01T02:00:00+02:00', NULL, NULL, 'n/a', 0.5, NULL, '');"
    );
    rusqlite::Connection::open(folder.path("a.gpkg")).unwrap().execute_batch(&sql).unwrap();
    let (columns, _) = read(Reader::open(folder.path("a.gpkg")).unwrap().all_attributes()).unwrap();
    let expected = [
        ("bool", [Bool(true), Bool(false)]),
        ("float", [Float(0.5), Null]),
        ("date", [Date(2), Null]),
        ("timestamp(us, UTC)", [Timestamp(1_000_000), Timestamp(0)]),
        ("timestamp(us)", [Timestamp(2_000_000), Null]),
        ("bytes", [Bytes(&[10, 255]), Null]),
        ("text", [Text("4"), Text("n/a")]),
        ("float", [Float(1.0), Float(0.5)]),
        ("float", [Null, Null]),
        ("text", [Text("7"), Text("")]),
    ];
    assert_eq!(columns.len(), expected.len());
    let kept = only_batch(Reader::open(folder.path("a.gpkg")).unwrap().keep_all());
    assert_eq!(
        text_of_row(&kept, 0),
        "1|true|0.5|1970-01-03|1970-01-01T00:00:01.000Z|1970-01-01T00:00:02|0AFF|4|1|null|7"
    );
    columns
        .iter()
        .zip(expected)
        .for_each(|(column, (kind, values))| assert_column(column, kind, &values));
}

#[test]
fn a_dbf_gives_dates_booleans_and_numbers() {
    // Each field has a name, a type, a width and a number of decimals.
    let fields =
        [("day", b'D', 8, 0), ("ok", b'L', 1, 0), ("count", b'N', 3, 0), ("area", b'N', 6, 3)];
    let rows = [" 19700103T 12 2.000", " 00000000?***-3.000", " 19700101F  0 0.000"];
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
    let shapes = std::fs::read(fixture("plots.shp")).unwrap();
    let (columns, _) = read(folder.reader("a.shp", shapes).all_attributes()).unwrap();
    assert_column(&columns[0], "date", &[Date(2), Null]);
    assert_column(&columns[1], "bool", &[Bool(true), Null]);
    assert_column(&columns[2], "int", &[Int(12), Null]);
    assert_column(&columns[3], "float", &[Float(2.0), Float(-3.0)]);
    let kept = only_batch(Reader::open(folder.path("a.shp")).unwrap().keep_all());
    assert_eq!(text_of_row(&kept, 0), "1970-01-03|true|12|2");
}

#[test]
fn parquet_gives_its_own_types_and_a_member_of_a_struct_only_by_name() {
    let reader = || Reader::open(fixture("plain.parquet")).unwrap();
    let (columns, report) = read(reader().all_attributes()).unwrap();
    assert_eq!(
        described(&report),
        "day:date when:timestamp(us, UTC) price:decimal(2, 2) big:decimal(38, 0)"
    );
    let values = columns.iter().map(|column| column.get(0));
    assert!(values.eq([Date(18_321), Timestamp(-500_000), Decimal(-5), Decimal(u64::MAX.into())]));
    assert!(report.warnings()[0].to_string().contains("can hold: more"));

    let (columns, _) = read(reader().attributes(specs("more.ok,price:float,day:text"))).unwrap();
    assert!(columns.iter().map(|it| it.get(0)).eq([Bool(true), Float(-0.05), Text("2020-02-29")]));
    let error = read(reader().attributes(specs("more"))).unwrap_err();
    assert!(
        error.to_string().ends_with("the column more is nested, and no attribute type can hold it")
    );
}

/// Returns the warnings of a report, one on each line.
fn warnings(report: &Report) -> String {
    Vec::from_iter(report.warnings().iter().map(ToString::to_string)).join("\n")
}

#[test]
fn a_type_that_loses_a_spelling_is_advised_for_a_build_and_taken_for_a_query() {
    let folder = Folder::new();
    let csv = "x,y,n,t\n0,0,NA,1970-01-01T01:00+01:00\n0,0,3,1970-01-01T02:00+02:00\n";
    let (_, report) = read(folder.reader("a.csv", csv).attributes(specs("n,t"))).unwrap();
    assert_eq!(described(&report), "n:text t:text");
    assert!(["n:int", "t:timestamp"].iter().all(|advice| warnings(&report).contains(advice)));

    let (columns, report) =
        read(folder.reader("a.csv", csv).attributes_if_present(["n", "t"])).unwrap();
    assert_column(&columns[0], "int", &[Null, Int(3)]);
    assert_column(&columns[1], "timestamp(us, UTC)", &[Timestamp(0); 2]);
    assert!(warnings(&report).contains("n is read as int"), "{}", warnings(&report));
}

#[test]
fn names_that_are_only_similar_are_not_confused() {
    let folder = Folder::new();
    let (_, report) =
        read(folder.reader("a.csv", "x,y,pop_%,Size,SIZE\n0,0,1,2,3\n").all_attributes()).unwrap();
    assert!(warnings(&report).contains("stored SIZE as SIZE_2"), "{}", warnings(&report));

    let later = folder.reader("b.csv", "x,y,pop,size\n0,0,5000,4\n");
    let (columns, _) = read(later.index_attributes(&report.attributes).unwrap()).unwrap();
    assert!(columns.iter().map(|column| column.get(0)).eq([Null, Int(4), Null]));
}

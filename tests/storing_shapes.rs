//! Tests of parsing shapes from WKT and WKB, of reading shapes and payloads back from an index, and
//! of damage to stored shapes.

use twolayer::{Builder, Error, Index, Shape, Tiling, inspect, payload_of};
use twolayer_format::SectionKind;

use crate::common::bytes::IndexBytes;
use crate::common::shapes::{index_of, wkt};
use crate::common::writing::writer;
use crate::common::{TempIndex, build, point, rect};

/// Examples of each geometry type, including Z and M values, empty parts and nesting.
const SAMPLE_WKT: [&str; 9] = [
    "POINT (1 2)",
    "POINT ZM (1 2 3 4)",
    "LINESTRING M (0 0 7, 3 4 8)",
    "POLYGON ((0 0, 9 0, 0 9, 0 0), (1 1, 2 1, 1 2, 1 1))",
    "MULTIPOINT (EMPTY, (1 2), (3 4))",
    "MULTILINESTRING Z ((0 0 0, 1 1 1), EMPTY)",
    "MULTIPOLYGON (((0 0, 9 0, 0 9, 0 0)), ((20 0, 29 0, 20 9, 20 0)))",
    "GEOMETRYCOLLECTION (POINT (1 2), GEOMETRYCOLLECTION (LINESTRING (0 0, 5 5), POLYGON EMPTY))",
    "TIN (((0 0, 1 0, 0 1, 0 0)), ((1 0, 1 1, 0 1, 1 0)))",
];

/// Decodes hexadecimal digits, ignoring spaces.
fn hex(digits: &str) -> Vec<u8> {
    let digits = digits.replace(' ', "");
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}

#[test]
fn different_encodings_of_one_shape_are_equal() {
    for (a, b) in [
        ("point(1 2)", "POINT (+1.0 20e-1)"),
        ("POINT (1 2 3)", "POINTZ(1 2 3)"),
        ("SRID=4326;POINTM(1 2 3)", "POINT M (1 2 3)"),
        ("MULTIPOINT (1 2, 3 4)", "MULTIPOINT (\n(1 2),\t(3 4))"),
        ("POLYGON ((0 0, 1 0, 0 1))", "TRIANGLE ((0 0, 1 0, 0 1, 0 0))"),
    ] {
        assert_eq!(wkt(a), wkt(b), "{a}");
    }
    assert_eq!(
        wkt("POINT (1 2)").to_wkb()[..],
        hex("01 01000000 000000000000F03F 0000000000000040")
    );
    let extended = Shape::from_wkb(&hex(
        "00 A0000001 000010E6 3FF0000000000000 4000000000000000 4008000000000000",
    ))
    .unwrap();
    assert_eq!((extended.srid(), &extended), (Some(4326), &wkt("POINT Z (1 2 3)")));
    assert_eq!(Shape::from(rect([0.0, 1.0, 2.0, 1.0])), wkt("LINESTRING (0 1, 2 1)"));
    let (xy, z) = ("000000000000F03F 0000000000000040", "0000000000000840");
    // A 2D and a 3D multipoint, each with one 2D and one 3D member. The members take the dimensions
    // of the multipoint.
    for (code, expected) in
        [("04000000", "MULTIPOINT (1 2, 1 2)"), ("EC030000", "MULTIPOINT (1 2 NaN, 1 2 3)")]
    {
        let mixed = hex(&format!("01 {code} 02000000 01 01000000 {xy} 01 E9030000 {xy} {z}"));
        assert_eq!(Shape::from_wkb(&mixed).unwrap(), wkt(expected));
    }
    let triangle = geo::Polygon::new(vec![(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)].into(), vec![]);
    assert_eq!(Shape::from_geometry(&triangle).unwrap(), wkt("POLYGON ((0 0, 1 0, 0 1, 0 0))"));
    for empty in ["POINT EMPTY", "POLYGON Z EMPTY", "GEOMETRYCOLLECTION (POINT EMPTY)"] {
        assert_eq!(Shape::from_wkb(&wkt(empty).to_wkb()).unwrap().rect(), None);
    }
}

#[test]
fn a_parse_error_gives_its_position_and_cause() {
    let deep = "GEOMETRYCOLLECTION(".repeat(100_000);
    for (text, expected) in [
        ("", "character 1: expected a type"),
        ("POINTY (1 2)", "character 1: expected a type"),
        ("POINT 1 2", "character 7: expected ( or EMPTY"),
        ("POINT (1 é)", "character 10: expected a number"),
        ("POINT (1 NaN)", "character 10: an x or a y is NaN"),
        ("LINESTRING (0 0, 1e999 1)", "character 18: an x or a y"),
        ("LINESTRING (0 0, 1 1 1)", "character 22: expected , or )"),
        ("POINT (1 2) x", "character 13: more text"),
        ("CIRCULARSTRING (0 0, 1 1, 2 0)", "curves"),
        (&deep, "more than 32 deep"),
    ] {
        let error = Shape::from_wkt(text).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
    for (digits, expected) in [
        ("02", "byte 0: expected a byte order"),
        ("01 63000000", "byte 0: the type of geometry is unknown"),
        ("01 02000000 FFFFFFFF 00", "byte 5: a count is greater"),
        ("01 07000000 FFFFFF7F", "byte 5: a count is greater"),
        ("01 04000000 01000000 01 02000000 00000000", "byte 9: a member"),
        ("01 02000000 00000000 00", "byte 9: more bytes"),
        (&"01 07000000 01000000".repeat(100_000), "more than 32 deep"),
    ] {
        let error = Shape::from_wkb(&hex(digits)).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
    assert!(Shape::from_geometry(&geo::Point::new(f64::NAN, 1.0)).is_err());
}

#[test]
fn corrupted_input_is_rejected_or_gives_a_shape_that_round_trips() {
    let (mut random, mut shapes) = (fastrand::Rng::with_seed(1), Vec::new());
    for text in SAMPLE_WKT.iter().cycle().take(20_000) {
        let (mut text, mut bytes) = (text.as_bytes().to_vec(), wkt(text).to_wkb().to_vec());
        let [in_text, in_bytes] = [text.len(), bytes.len()].map(|length| random.usize(..length));
        (text[in_text], bytes[in_bytes]) =
            (b"(), 0.e-ZM"[random.usize(..10)], random.u8(..) >> random.u8(..8));
        assert!(Shape::from_wkb(&bytes[..in_bytes]).is_err());
        shapes.extend(
            Shape::from_wkt(str::from_utf8(&text).unwrap())
                .into_iter()
                .chain(Shape::from_wkb(&bytes)),
        );
    }
    shapes.retain(|shape| shape.rect().is_some());
    assert!(shapes.len() > 5000);
    for shape in shapes {
        assert_eq!(Shape::from_wkb(&shape.to_wkb()).unwrap(), shape);
    }
}

/// Returns the shape and the payload for an id. They vary with the id, so that some objects store a
/// shape, some a payload, some both and some neither. A plain point needs no stored shape.
fn shape_and_payload(id: u64) -> (Shape, Vec<u8>) {
    let line = format!("LINESTRING ({} {}, 50 {})", id % 97, id % 89, id % 89 + 1);
    let shape = wkt(SAMPLE_WKT.get(id as usize % 20).copied().unwrap_or(&line));
    (shape, id.to_le_bytes().repeat(id as usize % 3)[(id as usize % 3).min(1)..].to_vec())
}

/// Builds an index of the objects that `shape_and_payload` gives for `ids`.
fn index_with_ids(ids: impl Iterator<Item = u64>) -> TempIndex {
    let TempIndex { path, folder, .. } = build(&[], Tiling::auto());
    let mut builder = Builder::replace(&path).unwrap().fields(["name", "kind"]);
    for (id, (shape, payload)) in ids.map(|id| (id, shape_and_payload(id))) {
        builder.add_with(id, &shape, &payload).unwrap();
    }
    builder.finish().unwrap();
    TempIndex { index: Index::open(&path).unwrap(), path, folder }
}

#[test]
fn shapes_and_payloads_come_back_from_the_file_the_log_and_copies() {
    // Test both dense and sparse ids.
    for gap in [1, 1 << 40] {
        let id = |number: u64| number * gap + number % 7 * (gap / 9);
        let built = index_with_ids((0..3000).rev().map(id));
        let (mut writer, mut logged) = (writer(&built.path), built.index.clone());
        for numbers in [2500..4000, 4000..4001, 4001..4020] {
            let mut batch = writer.batch();
            for (id, (shape, payload)) in numbers.map(id).map(|id| (id, shape_and_payload(id))) {
                batch.insert_with(id, &wkt(SAMPLE_WKT[3]), b"replaced").unwrap();
                batch.insert_with(id, &shape, &payload).unwrap();
            }
            batch.commit().unwrap();
            logged = logged.refresh().unwrap();
        }
        let copy = built.folder.path().join("copy.tl");
        Builder::create(&copy).unwrap().copy_from(&logged).unwrap().finish().unwrap();
        writer.compact().unwrap();
        for index in [logged.refresh().unwrap(), Index::open(copy).unwrap(), logged] {
            index.verify().unwrap();
            assert_eq!(
                (index.len(), index.fields()),
                (4020, &["name", "kind"].map(String::from)[..])
            );
            for found in index.iter().map(Result::unwrap) {
                assert_eq!(
                    (found.shape().unwrap(), found.payload().unwrap().to_vec()),
                    shape_and_payload(found.id())
                );
            }
        }
    }
}

#[test]
fn values_are_read_back_and_an_empty_shape_is_rejected() {
    let built = build(&[], Tiling::auto());
    let mut writer = writer(&built.path);
    let mut batch = writer.batch();
    batch.insert_with(1, (0.0, 0.0), &payload_of([None, Some("ü"), Some(""), None])).unwrap();
    batch.insert_with(2, (0.0, 0.0), &[9]).unwrap();
    assert!(matches!(batch.insert(3, &wkt("POLYGON EMPTY")), Err(Error::InvalidShape(_))));
    batch.commit().unwrap();
    let index = built.refresh().unwrap();
    let values = |id| index.get(id).unwrap().unwrap().values().unwrap();
    assert_eq!(
        (index.len(), values(1), values(2)),
        (2, Some(vec![None, Some("ü"), Some("")]), None)
    );
    assert_eq!(index.search(&wkt("POINT EMPTY")).count().unwrap(), 0);
}

#[test]
fn shapes_that_are_boxes_or_plain_points_take_no_extra_space() {
    let shapes = index_of(&[wkt("POINT (1 2)"), rect([0.0, 0.0, 1.0, 1.0]).into()]);
    let boxes = build(&[(0, point(1.0, 2.0)), (1, rect([0.0, 0.0, 1.0, 1.0]))], Tiling::auto());
    let [a, b] = [&shapes, &boxes].map(|index| inspect::summary(index).unwrap());
    assert_eq!((a.sections.len(), a.bytes, shapes.has_shapes()), (10, b.bytes, false));
}

#[test]
fn damage_to_shapes_is_an_error_and_never_a_panic() {
    let (built, mut random) = (index_with_ids(0..60), fastrand::Rng::with_seed(2));
    let (original, mut detected) = (IndexBytes::of(&built), 0);
    let run_queries = |index: &Index| {
        let read = index.iter().map(|object| {
            object.and_then(|object| Ok((object.shape()?, object.payload()?.to_vec())))
        });
        let joined = index.self_join().predicate(twolayer::Predicate::Touches).count();
        let near = index.nearest((3.0, 40.0)).neighbours().map(|all| all[59].distance());
        Ok::<_, Error>((read.collect::<Result<Vec<_>, _>>()?, joined?, near?))
    };
    let sections = [SectionKind::ShapeEnds, SectionKind::Shapes, SectionKind::PayloadEnds];
    for kind in sections.into_iter().cycle().take(600) {
        let (mut bytes, at) = (original.clone(), random.usize(original.section(kind)));
        bytes.put(at, &[original.bytes[at] ^ 1 << random.u8(..8)]);
        assert!(matches!(
            bytes.open().and_then(|index| run_queries(&index)),
            Err(Error::Damaged { .. })
        ));
        let with_valid_checksums = bytes.fix_checksums().open().unwrap();
        let (verified, answered) =
            (with_valid_checksums.verify().is_ok(), run_queries(&with_valid_checksums).is_ok());
        assert!(answered || !verified, "{kind:?} at {at}");
        detected += usize::from(!verified);
    }
    assert!(detected > 300, "{detected}");
}

#[test]
fn a_shape_that_is_not_in_its_stored_form_is_damage() {
    let number = |value: f64| value.to_le_bytes().to_vec();
    let code = |value: u32| value.to_le_bytes().to_vec();
    let big_endian = hex("00 000003E9 3FF0000000000000 4000000000000000");
    // Each edit breaks a rule of the stored form. In order: big-endian bytes, an EWKB type code, a
    // triangle's type code, an unclosed ring, and a member with different dimensions.
    for (text, offset, bytes) in [
        ("POINT Z (1 2 3)", 0, big_endian),
        ("POINT Z (1 2 3)", 1, code(1 << 31 | 1)),
        ("POLYGON ((0 0, 9 0, 0 9))", 1, code(17)),
        ("POLYGON ((0 0, 9 0, 0 9))", 61, number(1.0)),
        ("MULTIPOINT Z (1 2 3)", 10, code(2001)),
    ] {
        let built = build(&[], Tiling::auto());
        let mut builder = Builder::replace(&built.path).unwrap().sync(false);
        builder.add(0, &wkt(text)).unwrap();
        builder.finish().unwrap();
        let mut file = IndexBytes::of(&built);
        let start = file.section(SectionKind::Shapes).start;
        let error =
            file.put(start + offset, &bytes).fix_checksums().open().unwrap().verify().unwrap_err();
        assert!(error.to_string().contains("a shape is malformed"), "{text}: {error}");
    }
}

//! Reading shapes from WKT and WKB, and getting them and their payloads back from an index.

use crate::common::bytes::Bytes;
use crate::common::shapes::wkt;
use crate::common::writing::writer;
use crate::common::{Built, build, point, rect};
use twolayer::{Builder, Error, Index, Shape, Tiling, inspect, payload_of};
use twolayer_format::SectionKind;

const KINDS: [&str; 9] = [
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

fn hex(digits: &str) -> Vec<u8> {
    let digits = digits.replace(' ', "");
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}

#[test]
fn spellings_of_one_shape_agree() {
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
fn a_fault_is_named_with_its_place() {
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
fn mangled_input_is_refused_or_can_be_used() {
    let (mut random, mut shapes) = (fastrand::Rng::with_seed(1), Vec::new());
    for text in KINDS.iter().cycle().take(20_000) {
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

/// Some have a shape, some a payload, some both and some neither.
fn object(id: u64) -> (Shape, Vec<u8>) {
    let moved = format!("LINESTRING ({} {}, 50 {})", id % 97, id % 89, id % 89 + 1);
    let shape = wkt(KINDS.get(id as usize % 20).copied().unwrap_or(&moved));
    (shape, id.to_le_bytes().repeat(id as usize % 3)[(id as usize % 3).min(1)..].to_vec())
}

fn with_objects(ids: impl Iterator<Item = u64>) -> Built {
    let Built { path, folder, .. } = build(&[], Tiling::auto());
    let mut builder = Builder::replace(&path).unwrap().fields(["name", "kind"]);
    for (id, (shape, payload)) in ids.map(|id| (id, object(id))) {
        builder.add_with(id, &shape, &payload).unwrap();
    }
    builder.finish().unwrap();
    Built { index: Index::open(&path).unwrap(), path, folder }
}

#[test]
fn shapes_and_payloads_come_back_from_the_file_the_log_and_copies() {
    for gap in [1, 1 << 40] {
        let id = |number: u64| number * gap + number % 7 * (gap / 9);
        let built = with_objects((0..3000).rev().map(id));
        let (mut writer, mut logged) = (writer(&built.path), built.index.clone());
        for numbers in [2500..4000, 4000..4001, 4001..4020] {
            let mut batch = writer.batch();
            for (id, (shape, payload)) in numbers.map(id).map(|id| (id, object(id))) {
                batch.insert_with(id, &wkt(KINDS[3]), b"replaced").unwrap();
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
                    object(found.id())
                );
            }
        }
    }
}

#[test]
fn values_are_read_back_and_an_empty_shape_is_refused() {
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
fn boxes_and_plain_points_pay_nothing() {
    let shapes =
        crate::common::shapes::index_of(&[wkt("POINT (1 2)"), rect([0.0, 0.0, 1.0, 1.0]).into()]);
    let boxes = build(&[(0, point(1.0, 2.0)), (1, rect([0.0, 0.0, 1.0, 1.0]))], Tiling::auto());
    let [a, b] = [&shapes, &boxes].map(|index| inspect::summary(index).unwrap());
    assert_eq!((a.sections.len(), a.bytes, shapes.has_shapes()), (10, b.bytes, false));
}

#[test]
fn damage_to_shapes_is_an_error_and_never_a_panic() {
    let (built, mut random) = (with_objects(0..60), fastrand::Rng::with_seed(2));
    let (whole, mut faults) = (Bytes::of(&built), 0);
    let ask = |index: &Index| {
        let read =
            index.iter().map(|it| it.and_then(|it| Ok((it.shape()?, it.payload()?.to_vec()))));
        let joined = index.self_join().predicate(twolayer::Predicate::Touches).count();
        let near = index.nearest((3.0, 40.0)).neighbours().map(|all| all[59].distance());
        Ok::<_, Error>((read.collect::<Result<Vec<_>, _>>()?, joined?, near?))
    };
    let sections = [SectionKind::ShapeEnds, SectionKind::Shapes, SectionKind::PayloadEnds];
    for kind in sections.into_iter().cycle().take(600) {
        let (mut bytes, at) = (whole.clone(), random.usize(whole.section(kind)));
        bytes.put(at, &[whole.bytes[at] ^ 1 << random.u8(..8)]);
        assert!(matches!(bytes.open().and_then(|index| ask(&index)), Err(Error::Damaged { .. })));
        let resealed = bytes.reseal().open().unwrap();
        let (verified, answered) = (resealed.verify().is_ok(), ask(&resealed).is_ok());
        assert!(answered || !verified, "{kind:?} at {at}");
        faults += usize::from(!verified);
    }
    assert!(faults > 300, "{faults}");
}

#[test]
fn a_shape_that_is_not_in_its_stored_form_is_damage() {
    let number = |value: f64| value.to_le_bytes().to_vec();
    let code = |value: u32| value.to_le_bytes().to_vec();
    let big_endian = hex("00 000003E9 3FF0000000000000 4000000000000000");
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
        let mut file = Bytes::of(&built);
        let start = file.section(SectionKind::Shapes).start;
        let error = file.put(start + offset, &bytes).reseal().open().unwrap().verify().unwrap_err();
        assert!(error.to_string().contains("a shape is malformed"), "{text}: {error}");
    }
}

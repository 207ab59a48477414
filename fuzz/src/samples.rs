//! Small valid indexes, which together cover every section and every kind of tiling. They are the
//! starting points for the index and log targets.

use std::path::Path;
use std::sync::LazyLock;

use fastrand::Rng;
use twolayer::{
    Attribute, AttributeType, Builder, Rect, Shape, Tiling, TimeUnit, Value, payload_of,
};
use twolayer_format::{HEADER_SIZE, Header, SectionKind};

/// The bytes of each sample index. They are identical in every process.
pub static SAMPLE_INDEXES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let even = |columns, rows| Tiling::even(columns, rows).unwrap();
    vec![
        build(0, Tiling::auto(), 1, false, small),
        build(9, even(2, 2), 1, false, small),
        build(12, even(2, 3), 3, true, shape),
        build(50, even(4, 4), 1 << 40, false, small),
        build(40, even(3, 3), 1 << 33, true, shape),
        build(30, even(3, 3), 2, false, extreme),
        build(150, even(2, 1), 1, false, small),
        build(300, Tiling::auto(), 5, false, small),
        build(60, even(3, 2), 1, false, point),
    ]
    .into_iter()
    .chain([false, true].map(with_two_grids))
    .chain([0, 7, 270].map(with_attributes))
    .collect()
});

/// Returns a small box with integer coordinates, so that many boxes touch exactly.
pub fn small(random: &mut Rng) -> Shape {
    let [x, y, width, height] = [40, 40, 14, 14].map(|max| f64::from(random.u8(..max)));
    Rect::new(x, y, x + width, y + height).unwrap().into()
}

/// Returns a point in the same range as [`small`].
fn point(random: &mut Rng) -> Shape {
    Rect::point(random.u8(..40).into(), random.u8(..40).into()).unwrap().into()
}

/// Returns a box whose coordinates are extremely large, extremely small or almost equal.
fn extreme(random: &mut Rng) -> Shape {
    let mut number = || {
        let sizes = [0.0, 5e-324, 1e-300, 1.0, 1.0 + f64::EPSILON, 1e39, 1e300, f64::MAX];
        random.choice(sizes).unwrap() * if random.bool() { 1.0 } else { -1.0 }
    };
    let [a, b, c, d] = [(); 4].map(|()| number());
    Rect::new(a.min(b), c.min(d), a.max(b), c.max(d)).unwrap().into()
}

/// Returns a shape of a random type, with integer coordinates in the same range as [`small`].
pub fn shape(random: &mut Rng) -> Shape {
    let (x, y) = (random.u8(..40), random.u8(..40));
    let [a, b, c, d] = [(); 4].map(|()| format!("{} {}", x + random.u8(..14), y + random.u8(..14)));
    let wkt = match random.u8(..8) {
        0 => format!("POINT ({a})"),
        1 => format!("LINESTRING Z ({a} 1, {b} 2, {c} 3)"),
        2 => format!("POLYGON (({a}, {b}, {c}, {d}))"),
        3 => format!("MULTIPOINT ({a}, {b}, EMPTY)"),
        4 => format!("MULTILINESTRING (({a}, {b}), ({c}, {d}))"),
        5 => format!("MULTIPOLYGON ((({a}, {b}, {c})), (({b}, {c}, {d})))"),
        6 => format!("GEOMETRYCOLLECTION (POINT ({a}), POLYGON (({b}, {c}, {d})))"),
        _ => return small(random),
    };
    Shape::from_wkt(&wkt).unwrap()
}

/// Builds an index of `count` objects from `make`, with ids that increase by `step`, and returns
/// the file's bytes.
fn build(
    count: u64,
    tiling: Tiling,
    step: u64,
    has_fields: bool,
    make: fn(&mut Rng) -> Shape,
) -> Vec<u8> {
    let (path, mut random) = (crate::fresh_path("sample.tl"), Rng::with_seed(count));
    let mut builder = Builder::create(&path).unwrap().sync(false).tiling(tiling);
    if has_fields {
        builder = builder.crs("EPSG:4326").fields(["name", "n"]);
    }
    for number in 0..count {
        let values = [(number % 3 > 0).then_some("Köln"), (number % 2 > 0).then_some("7")];
        let payload = payload_of(values.into_iter().filter(|_| has_fields));
        builder.add_with(number * step, &make(&mut random), &payload).unwrap();
    }
    finish(builder, &path)
}

/// Returns an index of `count` boxes with an attribute of each type. With many objects, its text
/// has a dictionary, and with few it does not.
fn with_attributes(count: u64) -> Vec<u8> {
    use AttributeType::{Bool, Bytes, Date, Decimal, Float, Int, Text, Timestamp};
    let timestamp = Timestamp { unit: TimeUnit::Second, zone: Some("UTC".into()) };
    let kinds =
        [Bool, Text, Int, Float, Bytes, Date, timestamp, Decimal { precision: 3, scale: 1 }];
    let attributes = Vec::from_iter(('a'..).zip(kinds).map(|(name, it)| Attribute::new(name, it)));
    let (path, mut random) = (crate::fresh_path("sample.tl"), Rng::with_seed(count));
    let builder = Builder::create(&path).unwrap().sync(false);
    let mut builder = builder.attributes(attributes.clone()).unwrap();
    for id in 0..count {
        builder.add_with_values(id, &small(&mut random), &[], &values(&attributes, id)).unwrap();
    }
    finish(builder, &path)
}

/// Returns a null or one of a few values for each attribute.
pub fn values(attributes: &[Attribute], seed: u64) -> Vec<Value<'static>> {
    let mut random = Rng::with_seed(seed);
    let value = |attribute: &Attribute| {
        let (number, text) = (random.i8(-2..3), random.choice(["", "Köln", "Kyiv"]).unwrap());
        match attribute.kind {
            _ if random.u8(..5) == 0 => Value::Null,
            AttributeType::Bool => Value::Bool(number > 0),
            AttributeType::Int => Value::Int(number.into()),
            AttributeType::Float => Value::Float(f64::from(number).sqrt()),
            AttributeType::Text => Value::Text(text),
            AttributeType::Bytes => Value::Bytes(text.as_bytes()),
            AttributeType::Date => Value::Date(number.into()),
            AttributeType::Timestamp { .. } => Value::Timestamp(number.into()),
            _ => Value::Decimal(number.into()),
        }
    };
    attributes.iter().map(value).collect()
}

/// Finishes the build of the index at `path`, and returns the file's bytes.
fn finish(builder: Builder, path: &Path) -> Vec<u8> {
    builder.finish().unwrap();
    let mut bytes = std::fs::read(path).unwrap();
    // Replace the random file id and stamp, so that the bytes are reproducible.
    bytes[32..48].fill(1);
    bytes[144..152].fill(2);
    crate::sealing::index(&mut bytes);
    bytes
}

/// Returns an index with two grids, which the builder would produce only for far more objects.
///
/// We build an index of two rows, and rewrite its directory so that each row is a grid. That is
/// valid because no box crosses from one row to the other. `is_wide` selects 8-byte ids and fields.
fn with_two_grids(is_wide: bool) -> Vec<u8> {
    let in_two_bands = |random: &mut Rng| {
        let [x, y, width, height] = [40, 9, 14, 9].map(|max| f64::from(random.u8(..max)));
        let y = if random.bool() { y } else { y + 30.0 };
        Rect::new(x, y, x + width, y + height).unwrap().into()
    };
    let step = if is_wide { 1 << 32 } else { 1 };
    let old = build(40, Tiling::even(3, 2).unwrap(), step, is_wide, in_two_bands);
    let header = Header::parse(&old).unwrap();
    let section = |kind| &old[header.section(kind)];

    let boxes = section(SectionKind::Boxes).as_chunks::<8>().0.as_chunks::<4>().0;
    let boxes = Vec::from_iter(boxes.iter().map(|bbox| bbox.map(f64::from_le_bytes)));
    let lower = boxes.partition_point(|bbox| bbox[1] < 30.0);
    let mut grids = Vec::new();
    for (row, homes) in [0..lower, lower..boxes.len()].into_iter().enumerate() {
        for (side, outer) in [f64::min, f64::min, f64::max, f64::max].into_iter().enumerate() {
            let values = boxes[homes.clone()].iter().map(|bbox| bbox[side]);
            grids.extend(values.reduce(outer).unwrap().to_le_bytes());
        }
        grids.extend(
            [row, 1, homes.start, homes.len()].map(|it| (it as u32).to_le_bytes()).concat(),
        );
    }
    let mut rows = section(SectionKind::Rows).to_vec();
    // The second row becomes the first of its grid, so it too must start at −∞.
    rows.copy_within(..8, 16);

    let (mut bytes, mut table) = (old[..HEADER_SIZE].to_vec(), Vec::new());
    for kind in header.sections().iter().filter_map(|entry| entry.known_kind()) {
        let start =
            bytes.len().next_multiple_of(if kind == SectionKind::Checksums { 4096 } else { 64 });
        bytes.resize(start, 0);
        match kind {
            SectionKind::Grids => bytes.extend(&grids),
            SectionKind::Rows => bytes.extend(&rows),
            SectionKind::Checksums => bytes.resize(start + 4 * (start / 4096 - 1), 0),
            _ => bytes.extend(section(kind)),
        }
        table.extend([kind as usize, start, bytes.len() - start].map(usize::to_le_bytes).concat());
    }
    let length = bytes.len().to_le_bytes();
    bytes[72..80].copy_from_slice(&length);
    bytes[256..][..table.len()].copy_from_slice(&table);
    crate::sealing::index(&mut bytes);
    bytes
}

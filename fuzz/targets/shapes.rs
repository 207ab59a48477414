//! Fuzzes the WKT and WKB parsers. Shapes that parse are checked with round trips and exact
//! predicates.
//!
//! An input is one shape, or two shapes separated by a divider.

#![no_main]

use libfuzzer_sys::fuzz_target;
use twolayer::{Predicate, Shape, join};
use twolayer_fuzz::inputs::parts;

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let shapes = Vec::from_iter(parts(bytes).take(2).filter_map(parse));
    shapes.iter().for_each(check_round_trips);
    if let [a, b] = &shapes[..]
        && bytes.len() <= 512
    {
        check_predicates(a, b);
    }
});

fn parse(bytes: &[u8]) -> Option<Shape> {
    Shape::from_wkb(bytes).ok().or_else(|| Shape::from_wkt(str::from_utf8(bytes).ok()?).ok())
}

fn check_round_trips(shape: &Shape) {
    let wkb = shape.to_wkb();
    let again = Shape::from_wkb(&wkb).unwrap();
    assert_eq!((again.to_wkb(), again.rect()), (wkb.clone(), shape.rect()));

    // WKT does not preserve the bits of a NaN, so we compare the two shapes as WKT, not as WKB.
    let wkt = wkb_to_wkt(&mut &wkb[..], true);
    let again = Shape::from_wkt(&wkt).unwrap_or_else(|error| panic!("{wkt}: {error}"));
    assert_eq!((wkb_to_wkt(&mut &again.to_wkb()[..], true), again.rect()), (wkt, shape.rect()));
}

/// Consumes one geometry from `wkb` and returns it as WKT, with its type name if `is_named`. The
/// WKB must be in the form that twolayer stores: little-endian ISO WKB.
fn wkb_to_wkt(wkb: &mut &[u8], is_named: bool) -> String {
    const NAMES: [&str; 3] = ["POINT", "LINESTRING", "POLYGON"];
    assert_eq!(take(wkb), [1]);
    let code = u32::from_le_bytes(take(wkb)) as usize;
    let (tag, numbers) = [("", 2), ("Z", 3), ("M", 3), ("ZM", 4)][code / 1000];
    let vertex = |wkb: &mut &[u8]| {
        Vec::from_iter((0..numbers).map(|_| format!("{:?}", f64::from_le_bytes(take(wkb)))))
            .join(" ")
    };
    let (name, body) = match code % 1000 {
        1 => match vertex(wkb) {
            empty if empty.starts_with("NaN") => (NAMES[0].into(), "EMPTY".into()),
            vertex => (NAMES[0].into(), format!("({vertex})")),
        },
        2 => (NAMES[1].into(), list(wkb, vertex)),
        3 => (NAMES[2].into(), list(wkb, |wkb| list(wkb, vertex))),
        7 => ("GEOMETRYCOLLECTION".into(), list(wkb, |wkb| wkb_to_wkt(wkb, true))),
        multi => (format!("MULTI{}", NAMES[multi - 4]), list(wkb, |wkb| wkb_to_wkt(wkb, false))),
    };
    if is_named { format!("{name} {tag} {body}") } else { body }
}

/// Consumes a count and that many items from `wkb`, and returns them as a WKT list.
fn list(wkb: &mut &[u8], item: impl Fn(&mut &[u8]) -> String) -> String {
    match u32::from_le_bytes(take(wkb)) {
        0 => "EMPTY".into(),
        count => format!("({})", Vec::from_iter((0..count).map(|_| item(wkb))).join(",")),
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> [u8; N] {
    bytes.split_off(..N).unwrap().try_into().unwrap()
}

/// Checks that the predicates and the distance of two shapes are consistent with each other.
fn check_predicates(a: &Shape, b: &Shape) {
    use Predicate::{Contains, CoveredBy, Covers, Crosses, Intersects, Overlaps, Touches, Within};
    let [a, b] = [a, b].map(std::slice::from_ref);
    let is_true = |a, predicate, b| join(a, b).predicate(predicate).count().unwrap() == 1;
    let intersects = is_true(a, Intersects, b);
    assert_eq!(intersects, is_true(b, Intersects, a));
    for (predicate, converse) in [
        (Contains, Within),
        (Covers, CoveredBy),
        (Touches, Touches),
        (Crosses, Crosses),
        (Overlaps, Overlaps),
    ] {
        let found = is_true(a, predicate, b);
        assert!(found == is_true(b, converse, a) && (intersects || !found), "{predicate}");
    }
    for (.., distance) in join(a, b).nearest(1).distances().unwrap() {
        assert!(if intersects { distance == 0.0 } else { distance >= 0.0 }, "{distance}");
    }
    let _ = join(a, b).nearest(1).metres(true).distances();
}

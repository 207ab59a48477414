//! Tests that curve types without arcs are stored as the linear types that they equal.

use twolayer::Shape;

use crate::common::shapes::wkt;

#[test]
fn curve_types_in_wkt_equal_their_linear_forms() {
    for (curved, linear) in [
        ("COMPOUNDCURVE ((0 0, 1 1), (1 1, 2 0, 3 3))", "LINESTRING (0 0, 1 1, 2 0, 3 3)"),
        ("COMPOUNDCURVE (LINESTRING (0 0, 1 1), CIRCULARSTRING EMPTY)", "LINESTRING (0 0, 1 1)"),
        ("CompoundCurve((0 0 5, 1 1 6), (1 1 6, 2 2 7))", "LINESTRING Z (0 0 5, 1 1 6, 2 2 7)"),
        ("CURVEPOLYGON ((0 0, 4 0, 0 4))", "POLYGON ((0 0, 4 0, 0 4, 0 0))"),
        (
            "CURVEPOLYGON (COMPOUNDCURVE ((0 0, 9 0), (9 0, 0 9, 0 0)), (1 1, 2 1, 1 2, 1 1))",
            "POLYGON ((0 0, 9 0, 0 9, 0 0), (1 1, 2 1, 1 2, 1 1))",
        ),
        (
            "MULTICURVEM(COMPOUNDCURVEM((0 0 1, 1 1 2)), EMPTY, (5 5 3, 6 6 4))",
            "MULTILINESTRING M ((0 0 1, 1 1 2), EMPTY, (5 5 3, 6 6 4))",
        ),
        (
            "MULTISURFACE(CURVEPOLYGON(COMPOUNDCURVE((0 0 1, 1 0 2, 0 1 3))), ((5 5 1, 6 5 1, 5 6 1)))",
            "MULTIPOLYGON Z (((0 0 1, 1 0 2, 0 1 3, 0 0 1)), ((5 5 1, 6 5 1, 5 6 1, 5 5 1)))",
        ),
        (
            "GEOMETRYCOLLECTION (MULTISURFACE EMPTY, POINT (1 2), MULTICURVE ((0 0, 1 1)))",
            "GEOMETRYCOLLECTION (MULTIPOLYGON EMPTY, POINT (1 2), MULTILINESTRING ((0 0, 1 1)))",
        ),
    ] {
        assert_eq!(wkt(curved).to_wkb(), wkt(linear).to_wkb(), "{curved}");
    }
    assert_eq!(wkt("SRID=25830;MULTICURVE ((0 0, 1 1))").srid(), Some(25830));
}

#[test]
fn an_arc_or_a_malformed_curve_is_refused_with_its_cause() {
    for (text, expected) in [
        ("MULTICURVE ((0 0, 1 1), CIRCULARSTRING (0 0, 1 1, 2 0))", "character 25: circular"),
        ("CURVEPOLYGON (CIRCULARSTRING (0 0, 2 0, 0 0))", "ogr2ogr -nlt CONVERT_TO_LINEAR"),
        ("COMPOUNDCURVE ((0 0, 1 1), (2 2, 3 3))", "does not start where the last one ends"),
        ("COMPOUNDCURVE (COMPOUNDCURVE ((0 0, 1 1)))", "a member does not have the type"),
        ("MULTISURFACE (POINT (1 2))", "character 15: a member does not have the type"),
    ] {
        let error = Shape::from_wkt(text).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
    let mut arc =
        WkbMaker { bytes: Vec::new(), random: fastrand::Rng::with_seed(0), zm: [false; 2] };
    arc.start(11, 1);
    arc.path(8, &[0.0, 1.0, 2.0]);
    let error = Shape::from_wkb(&arc.bytes).unwrap_err().to_string();
    assert!(error.contains("byte 14: circular curves"), "{error}");
}

/// Writes WKB in which each geometry has a random byte order, and is ISO or extended at random.
struct WkbMaker {
    bytes: Vec<u8>,
    random: fastrand::Rng,
    zm: [bool; 2],
}

impl WkbMaker {
    /// Writes a header and a count, and returns whether they are big-endian.
    fn start(&mut self, code: u32, count: usize) -> bool {
        let ([z, m], is_big_endian) = (self.zm.map(u32::from), self.random.bool());
        let code = code + if self.random.bool() { 1000 * z + 2000 * m } else { z << 31 | m << 30 };
        self.bytes.push((!is_big_endian).into());
        for number in [code, count as u32] {
            self.bytes.extend(if is_big_endian {
                number.to_be_bytes()
            } else {
                number.to_le_bytes()
            });
        }
        is_big_endian
    }

    fn vertex(&self, x: f64) -> Vec<f64> {
        let [z, m] = self.zm;
        [x, x * x].into_iter().chain(z.then_some(x + 0.5)).chain(m.then_some(-x)).collect()
    }

    fn path(&mut self, code: u32, xs: &[f64]) {
        let encode = if self.start(code, xs.len()) { f64::to_be_bytes } else { f64::to_le_bytes };
        let numbers = Vec::from_iter(xs.iter().flat_map(|&x| self.vertex(x)));
        self.bytes.extend(numbers.into_iter().flat_map(encode));
    }

    /// Writes a closed line string, or a compound curve of its pieces. Returns its vertices as WKT.
    fn curve(&mut self) -> String {
        let mut xs = Vec::from_iter((0..self.random.u8(3..9)).map(|_| self.random.i8(..).into()));
        xs.push(xs[0]);
        if self.random.bool() {
            self.path(2, &xs);
        } else {
            let joints = (0..xs.len()).filter(|&at| at % (xs.len() - 1) == 0 || self.random.bool());
            let joints = Vec::from_iter(joints);
            self.start(9, joints.len() - 1);
            joints.windows(2).for_each(|piece| self.path(2, &xs[piece[0]..=piece[1]]));
        }
        let text = |&x: &f64| Vec::from_iter(self.vertex(x).iter().map(f64::to_string)).join(" ");
        format!("({})", Vec::from_iter(xs.iter().map(text)).join(", "))
    }

    /// Writes a geometry that has from one to three members, and returns their WKT.
    fn members(&mut self, code: u32, member: impl Fn(&mut Self) -> String) -> String {
        let count = self.random.usize(1..4);
        self.start(code, count);
        format!("({})", Vec::from_iter((0..count).map(|_| member(self))).join(", "))
    }
}

#[test]
fn random_curve_types_in_wkb_equal_their_linear_forms() {
    for seed in 0..2000 {
        let (tag, zm) =
            [("", [false; 2]), ("Z", [true, false]), ("M", [false, true]), ("ZM", [true; 2])]
                [seed as usize % 4];
        let mut maker = WkbMaker { bytes: Vec::new(), random: fastrand::Rng::with_seed(seed), zm };
        let surface = |maker: &mut WkbMaker| maker.members(10, WkbMaker::curve);
        let (name, body) = match seed / 4 % 4 {
            0 => ("LINESTRING", maker.curve()),
            1 => ("POLYGON", surface(&mut maker)),
            2 => ("MULTILINESTRING", maker.members(11, WkbMaker::curve)),
            _ => ("MULTIPOLYGON", maker.members(12, surface)),
        };
        let (shape, expected) =
            (Shape::from_wkb(&maker.bytes).unwrap(), wkt(&format!("{name} {tag} {body}")));
        assert_eq!((shape.to_wkb(), shape.rect()), (expected.to_wkb(), expected.rect()), "{body}");
        let cut = maker.random.usize(..maker.bytes.len());
        assert!(Shape::from_wkb(&maker.bytes[..cut]).is_err(), "{body}");
    }
}

//! Tests of damage to a file that stores points as points, with the checksums recomputed.

use twolayer::{Tiling, inspect};
use twolayer_format::{POINTS_FEATURE, SectionKind};

use crate::common::bytes::IndexBytes;
use crate::common::{build, numbered, point, rect};

/// The offset of the lowest byte of the required features in the header.
const FEATURES: usize = 16;

fn error_of(file: &mut IndexBytes) -> String {
    file.fix_checksums().open().and_then(|index| index.verify()).unwrap_err().to_string()
}

#[test]
fn the_feature_must_match_the_length_of_the_boxes() {
    for (object, are_points) in [(point(1.0, 2.0), true), (rect([1.0, 2.0, 3.0, 4.0]), false)] {
        let built = build(&numbered([object; 4]), Tiling::auto());
        assert_eq!(inspect::summary(&built).unwrap().stores_points, are_points);
        let mut file = IndexBytes::of(&built);
        file.bytes[FEATURES] ^= POINTS_FEATURE as u8;
        assert!(error_of(&mut file).contains("a section has the wrong length"));
    }
}

#[test]
fn a_point_that_is_not_finite_or_has_moved_is_an_error() {
    let built = build(&numbered((0..9).map(|n| point(n.into(), n.into()))), Tiling::auto());
    let original = IndexBytes::of(&built);
    let last_y = original.section(SectionKind::Boxes).end - 8;
    for (y, cause) in [(f64::NAN, "not finite"), (f64::INFINITY, "not finite"), (1.0, "a sketch")] {
        let mut file = original.clone();
        let error = error_of(file.put(last_y, &y.to_le_bytes()));
        assert!(error.contains(cause), "{error}");
        assert_eq!(file.open().unwrap().get(8).unwrap().unwrap().rect().is_ok(), y.is_finite());
    }
}

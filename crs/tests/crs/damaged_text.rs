//! No text, however damaged, makes a function panic or give a coordinate that is not finite.

use twolayer_crs::{Transformer, describe, is_geographic, name_of, same_crs};

use crate::texts::{custom_system, utm, wgs84};

fn exercise(text: &str) {
    assert_eq!(same_crs(text, "EPSG:3035"), same_crs("EPSG:3035", text), "{text}");
    assert!(describe(text).chars().count() <= 83);
    if let Some(name) = name_of(text) {
        assert!(same_crs(text, &name), "{text}");
        assert_eq!(is_geographic(text), is_geographic(&name), "{text}");
    }
    if let Ok(Ok(xy)) = Transformer::new("4326", text).map(|it| it.apply([11.0, 45.0])) {
        assert!(xy.iter().all(|value| value.is_finite()), "{text}");
    }
}

#[test]
fn random_edits() {
    let pieces = ["", "\"", "[", "]", "{", ",", "é", "-", "0", "e308", "nan", " +", "=", ":"];
    let mut random = fastrand::Rng::with_seed(14);
    for original in custom_system() {
        for _ in 0..300 {
            let (start, length) = (random.usize(..original.len() - 4), random.usize(..4));
            let mut text = original.clone();
            text.replace_range(start..start + length, pieces[random.usize(..pieces.len())]);
            exercise(&text);
        }
    }
}

#[test]
fn deep_and_long_texts() {
    let many_parameters = r#"PARAMETER["a",15],"#.repeat(50_000) + "PROJECTION";
    exercise(&utm(&wgs84(), 15.0).replace("PROJECTION", &many_parameters));
    for piece in ["A[", r#"{"a":"#, "COMPD_CS[", "+proj=a ", "urn:crs:"] {
        exercise(&piece.repeat(100_000));
    }
}

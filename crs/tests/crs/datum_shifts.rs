//! Reprojection between datums. The expected coordinates were computed with PROJ 9.5, with no grids.

use twolayer_crs::Transformer;

use crate::projections::assert_near;
use crate::texts::{geographic, utm};

#[test]
fn each_place_takes_the_operation_for_its_area() {
    #[rustfmt::skip]
    let cases = [
        ("4326", "27700", [-0.1, 51.5], [531979.293, 179606.909], "(6)\", accurate to 2 m"),
        ("4326", "31467", [9.2, 48.8], [3514768.525, 5406965.391], "(2)\", accurate to 3 m"),
        ("4326", "28992", [4.9, 52.4], [121841.807, 490351.663], "(4)\", accurate to 1 m"),
        ("4326", "7855", [145.0, -37.8], [323920.551, 5814491.019], "(2)\", accurate to 3 m"),
        ("4230", "4326", [-3.7, 40.4], [-3.70130514, 40.39881891], "(28)\", accurate to 1.5 m"),
        ("4230", "4326", [10.0, 56.0], [9.99873229, 55.99938377], "(25)\", accurate to 1 m"),
        ("4267", "4269", [-100.0, 40.0], [-100.00041559, 39.99999688], "(1)\", accurate to 11 m"),
        ("4600", "4326", [-63.0, 18.2], [-62.99877778, 18.195], "(1)\", accurate to 10 m"),
    ];
    for (from, to, xy, expected, ending) in cases {
        let transformer = Transformer::new(from, to).unwrap();
        assert_eq!(transformer.operations(), [""; 0]);
        let tolerance = if expected[0] > 180.0 { 0.002 } else { 2e-8 };
        assert_near(transformer.apply(xy).unwrap(), expected, tolerance);
        let operations = transformer.operations();
        assert!(operations.len() == 1 && operations[0].ends_with(ending), "{operations:?}");
        assert_eq!((transformer.extrapolation(), transformer.assumes_datum()), (None, false));
    }
}

#[test]
fn a_definition_can_bring_its_own_shift() {
    let own = utm(&geographic("D_Own", "6378388,297"), 9.0);
    let bound = format!(
        r#"BOUNDCRS[SOURCECRS[{own}],TARGETCRS[GEOGCRS["WGS 84"]],ABRIDGEDTRANSFORMATION["x",
        METHOD["Position Vector"],PARAMETER["x",-87],PARAMETER["y",-98],PARAMETER["z",-121],
        PARAMETER["rx",0],PARAMETER["ry",0],PARAMETER["rz",0],PARAMETER["scale",1]]]"#
    );
    let with_node = own.replace("297]", "297],TOWGS84[-87,-98,-121,0,0,0,0]");
    for crs in ["+proj=utm +zone=32 +ellps=intl +towgs84=-87,-98,-121", &with_node, &bound] {
        let transformer = Transformer::new("4326", crs).unwrap();
        assert_near(transformer.apply([9.0, 50.0]).unwrap(), [500083.151, 5538832.534], 0.002);
        assert_eq!(
            transformer.operations(),
            ["the CRS's own shift to WGS 84, of unknown accuracy"]
        );
    }
}

#[test]
fn a_change_of_datum_is_never_guessed() {
    for (to, cause) in [
        (&*geographic("D_Own", "6378388,297"), "no operation is known"),
        ("EPSG:4490", "no operation is known"),
        ("EPSG:9364", "needs a grid file for"),
        ("+proj=longlat +ellps=bessel +nadgrids=mine.gsb", "by mine.gsb"),
        ("+proj=utm +zone=32 +ellps=intl", "names no datum"),
    ] {
        let error = Transformer::new("4326", to).unwrap_err().to_string();
        assert!(error.contains(cause), "{to}: {error}");
    }
    for from in ["4326", "25832"] {
        assert!(Transformer::new(from, "+proj=utm +zone=32 +ellps=GRS80").unwrap().assumes_datum());
    }
}

#[test]
fn places_outside_every_area_of_use_are_reported() {
    let transformer = Transformer::new("4326", "27700").unwrap();
    transformer.apply([0.0, 0.0]).unwrap();
    let outside = transformer.extrapolation().unwrap();
    assert_eq!((outside.example, outside.is_total), ([0.0, 0.0], true));
    transformer.apply([-0.1, 51.5]).unwrap();
    assert!(!transformer.extrapolation().unwrap().is_total);
}

#[test]
fn an_area_of_use_can_cross_the_antimeridian() {
    let transformer = Transformer::new("4326", "4720").unwrap();
    for lon in [178.0, 180.0, -180.0, -179.0, 181.0] {
        assert_near(transformer.apply([lon, -17.0]).unwrap(), [lon, -17.0], 0.001);
    }
    assert_eq!(transformer.extrapolation(), None);
}

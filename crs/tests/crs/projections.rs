//! Reprojection within one datum. The expected coordinates were computed with PROJ 9.5.

use twolayer_crs::Transformer;

#[rustfmt::skip]
const CASES: [(&str, &str, [f64; 2], [f64; 2]); 21] = [
    ("4326", "32633", [14.0, 52.0], [431350.295, 5761510.317]),
    ("4326", "3857", [10.0, -90.0], [1113194.908, -242528680.944]),
    ("4326", "3395", [10.0, 60.0], [1113194.908, 8362698.549]),
    ("4269", "2263", [-73.9, 40.8], [1011936.485, 230754.368]),
    ("4269", "3338", [-150.0, 70.0], [155253.755, 2229507.724]),
    ("4258", "3035", [20.0, 60.0], [4878271.221, 4139313.259]),
    ("4326", "3031", [30.0, -75.0], [819391.619, 1419227.916]),
    ("4326", "6933", [100.0, 40.0], [9648628.025, 4707084.171]),
    ("4326", "ESRI:54009", [100.0, 40.0], [8492765.183, 4789399.150]),
    ("4326", "ESRI:54008", [100.0, 40.0], [8539385.696, 4429529.030]),
    ("4326", "4087", [100.0, 40.0], [11131949.079, 4452779.632]),
    ("4326", "8857", [100.0, 40.0], [8497498.307, 4921020.062]),
    ("4148", "2048", [18.5, -33.9], [46246.675, 3752681.842]),
    ("4156", "5513", [14.4, 50.1], [1041500.077, 744215.097]),
    ("4156", "5514", [14.4, 50.1], [-744215.097, -1041500.077]),
    ("4275", "27572", [2.0, 47.0], [574353.564, 2222286.012]),
    ("4272", "27200", [174.8, -41.3], [2660739.633, 5988279.997]),
    ("4150", "2056", [8.5, 47.4], [2680037.453, 1250297.198]),
    ("4289", "28992", [4.9, 52.4], [121816.386, 490238.784]),
    ("4281", "28191", [35.6, 32.9], [206546.150, 256219.601]),
    ("4742", "3375", [101.7, 3.1], [411518.895, 343073.689]),
];

#[track_caller]
pub fn assert_near(found: [f64; 2], expected: [f64; 2], tolerance: f64) {
    let error = (found[0] - expected[0]).hypot(found[1] - expected[1]);
    assert!(error <= tolerance, "{found:?} is not {expected:?}");
}

fn convert(from: &str, to: &str, xy: [f64; 2]) -> [f64; 2] {
    Transformer::new(from, to).unwrap().apply(xy).unwrap()
}

#[test]
fn each_method_matches_proj_in_both_directions() {
    for (geographic, projected, position, xy) in CASES {
        assert_near(convert(geographic, projected, position), xy, 0.002);
        assert_near(convert(projected, geographic, xy), position, 5e-8);
    }
    assert_near(convert("4275", "4807", [2.0, 47.0]), [-0.37469907, 52.22222222], 1e-8);
}

#[test]
fn the_edges_of_a_world_map_stay_on_their_sides() {
    let albers = "+proj=aea +lat_1=30 +lat_2=60 +datum=WGS84";
    for crs in ["3857", "3395", "6933", "8857", "ESRI:54009", "ESRI:54008", albers] {
        for position in [-180.0, 180.0].into_iter().flat_map(|x| [-70.0, 0.0, 89.0].map(|y| [x, y]))
        {
            assert_near(convert(crs, "4326", convert("4326", crs, position)), position, 1e-6);
        }
    }
}

#[test]
fn the_same_system_is_left_exactly_as_it_is() {
    let same = Transformer::new("ESRI:54030", "+proj=robin +datum=WGS84").unwrap();
    assert!(same.is_identity());
    assert_eq!(same.apply([0.1, 1e30]), Ok([0.1, 1e30]));
}

#[test]
fn what_cannot_be_converted_is_named() {
    for (crs, cause) in [
        ("EPSG:1", "EPSG:1 is not the code of"),
        ("EPSG:4978", "EPSG:4978 is not the code of"),
        ("the plan", "the plan is not a code"),
        ("unknown", "the CRS is unknown"),
        ("ESRI:54030", "the projection robinson"),
        ("+proj=tmerc +datum=WGS84 +sweep=3", "the parameter sweep"),
        ("+proj=merc +datum=WGS84 +lat_0=30", "the parameter latitudeoforigin"),
        ("+proj=merc +datum=WGS84 +lat_ts=30 +k=0.9", "the parameter scalefactor"),
        ("+proj=merc +datum=WGS84 +lat_1=30", "the parameter lat1formerc"),
        ("+proj=cass +datum=WGS84 +k=0.9", "a scale factor"),
        ("+proj=omerc +datum=WGS84 +lat_0=45 +lonc=10 +alpha=120", "an azimuth"),
        ("+proj=tmerc +datum=WGS84 +k=0", "is not a valid projection"),
        (r#"LOCAL_CS["Site",UNIT["metre",1]]"#, "\"Site\" has no place on the Earth"),
    ] {
        let error = Transformer::new("4326", crs).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let error =
        |from, to, xy| Transformer::new(from, to).unwrap().apply(xy).unwrap_err().to_string();
    assert_eq!(
        error("4326", "3857", [40.7, -174.0]),
        "40.7,-174.0 is not a place in EPSG:4326 (x and y may be swapped)"
    );
    assert!(error("ESRI:54009", "4326", [19e6, 7e6]).contains("is not a place in ESRI:54009"));
    assert!(error("4326", "32633", [105.0, 0.0]).contains("has no place in EPSG:32633"));
}

//! `Reprojection` on each kind of geometry.

use twolayer::{Builder, Rect, Shape};
use twolayer_io::{Error, OwnedGeometry, Reprojection};

fn reprojected(reprojection: &Reprojection, bbox: [f64; 4]) -> OwnedGeometry {
    let mut geometry = OwnedGeometry::from_bbox(bbox, true).unwrap();
    reprojection.apply(&mut geometry).unwrap();
    geometry
}

#[test]
fn a_shape_keeps_its_structure_and_its_heights() {
    let shape = |text: &str| Shape::from_wkt(text).unwrap();
    let text = "GEOMETRYCOLLECTION Z (POINT Z EMPTY, POLYGON Z ((0 0 7, X 0 8, 0 Y 9, 0 0 7)))";
    let mut geometry =
        OwnedGeometry::Shape(shape(&text.replace('X', "1").replace(" Y ", " 2 ")).into());
    Reprojection::new("EPSG:4326", "EPSG:3857").unwrap().apply(&mut geometry).unwrap();
    let OwnedGeometry::Shape(moved) = geometry else { panic!("it is no longer a shape") };
    let rounded = moved.try_map_xy(|xy| Ok::<_, twolayer::Error>(xy.map(f64::round))).unwrap();
    assert_eq!(rounded, shape(&text.replace('X', "111319").replace(" Y ", " 222684 ")));
}

#[test]
fn a_box_contains_the_same_places_afterwards() {
    let mut random = fastrand::Rng::with_seed(3);
    for (to, bbox) in [
        ("EPSG:32633", [5.0, -20.0, 25.0, 60.0]),
        ("EPSG:3413", [-100.0, 60.0, 100.0, 80.0]),
        ("EPSG:8857", [170.0, -30.0, -160.0, 10.0]),
        ("EPSG:3857", [-20.0, 10.0, 30.0, 70.0]),
    ] {
        let reprojection = Reprojection::new("EPSG:4326", to).unwrap();
        let (outline, [west, south, east, north]) = (reprojected(&reprojection, bbox), bbox);
        assert_eq!(matches!(outline, OwnedGeometry::Rect(_)), to == "EPSG:3857");
        let width = (east - west).rem_euclid(360.0);
        let (mut builder, mut inside) = (Builder::in_memory("places"), Vec::new());
        for id in 0..2000 {
            // The places are on a grid that keeps them a twentieth of a degree from the sides.
            let mut offset =
                |size: f64| f64::from(random.i32(-50..size as i32 * 10 + 50)) / 10.0 + 0.05;
            let (dx, dy) = (offset(width), offset(north - south));
            let place = reprojected(&reprojection, [west + dx, south + dy, west + dx, south + dy]);
            builder.add(id, place.as_geometry().unwrap()).unwrap();
            inside.extend(
                ((0.0..width).contains(&dx) && (0.0..north - south).contains(&dy)).then_some(id),
            );
        }
        let mut found = builder.into_index().unwrap().search(&outline).ids().unwrap();
        found.sort_unstable();
        assert_eq!(found, inside, "{to}");
    }
}

#[test]
fn a_box_that_would_be_torn_or_is_infinite_is_a_bad_row() {
    let to_degrees = Reprojection::new("EPSG:3413", "EPSG:4326").unwrap();
    for (xmax, cause) in [(1e6, "crosses an edge of the new map"), (f64::INFINITY, "xmax")] {
        let mut around_pole = OwnedGeometry::Rect(Rect::new(-1e6, -9e5, xmax, 1e6).unwrap());
        let error = to_degrees.apply(&mut around_pole).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_few_places_outside_the_area_of_use_are_a_warning_and_all_are_an_error() {
    let to_feet = Reprojection::new("EPSG:4326", "EPSG:2263").unwrap();
    reprojected(&to_feet, [40.7, -74.0, 40.7, -74.0]);
    let error = to_feet.check().unwrap_err();
    assert!(matches!(error, Error::Reprojection { .. }));
    assert!(error.to_string().contains("check the order of x and y"), "{error}");

    reprojected(&to_feet, [-74.0, 40.7, -74.0, 40.7]);
    to_feet.check().unwrap();
    let [warning] = &to_feet.warnings()[..] else { panic!("expected one warning") };
    assert!(warning.to_string().contains("longitude 40.7000, latitude -74.0000"), "{warning}");
}

#[test]
fn a_side_of_a_wrapping_window_that_is_off_the_map_adds_nothing() {
    let to_mercator = Reprojection::new("EPSG:4326", "EPSG:3857").unwrap();
    let bbox = |window| reprojected(&to_mercator, window).bbox();
    assert_eq!(bbox([170.0, 10.0, -190.0, 20.0]), bbox([170.0, 10.0, 180.0, 20.0]));
    assert_eq!(bbox([190.0, 10.0, -170.0, 20.0]), bbox([190.0, 10.0, 360.0, 20.0]));
    assert_eq!(bbox([370.0, 10.0, -170.0, 20.0]), None);
}

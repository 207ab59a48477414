//! Which pairs of CRSs are the same.

use twolayer_crs::same_crs;

use crate::texts::{BESSEL, GRS80, custom_system, geographic, projected, utm, wgs84};

#[track_caller]
fn assert_all(expected: bool, pairs: &[(&str, &str)]) {
    for (a, b) in pairs {
        assert_eq!([same_crs(a, b), same_crs(b, a)], [expected; 2], "{a} and {b}");
    }
}

#[test]
fn codes_agree_only_if_their_coordinates_do() {
    let same = [("3067", "25835"), ("31467", "5677"), ("7415", "28992"), ("3857", "ESRI:102100")];
    assert_all(true, &same);
    assert_all(true, &[("EPSG:102003", "ESRI:102003"), ("EPSG:4326+5773", "WGS 84")]);
    assert_all(false, &[("3857", "3395"), ("25833", "32633"), ("4258", "4283"), ("1", "2")]);
    assert_all(false, &[("5513", "5514"), ("9473", "3577"), ("2263", "32118"), ("4807", "4275")]);
}

#[test]
fn every_spelling_of_a_system_with_no_code_agrees_with_the_others() {
    let spellings = custom_system();
    for a in &spellings {
        for b in &spellings {
            assert_all(true, &[(a, b)]);
            assert_all(false, &[(a, &b.replace("11", "12"))]);
        }
    }
}

#[test]
fn one_projection_can_be_given_by_parallels_or_by_a_scale() {
    let paris = "+lon_0=0 +x_0=600000 +y_0=2200000 +ellps=clrk80ign +pm=paris";
    let secant = format!("+proj=lcc +lat_0=46.8 +lat_1=47.696014502 +lat_2=45.898918964 {paris}");
    let south = projected("x", &wgs84(), "Stereographic_South_Pole", "Standard_Parallel_1=-71");
    assert_all(true, &[(&secant, "27572"), (&south, "3031")]);
    assert_all(true, &[("+proj=stere +lat_0=-90 +k=0.972769013 +datum=WGS84", "3031")]);
    assert_all(false, &[(&south.replace("-71", "71"), "3031")]);
}

#[test]
fn a_proj_string_has_projs_defaults() {
    let cone = "+proj=lcc +lat_1=45";
    assert_all(
        true,
        &[("+proj=krovak +ellps=bessel", "5514"), (cone, "+proj=lcc +lat_1=0 +lat_2=45")],
    );
    assert_all(false, &[(cone, "+proj=lcc +lat_1=45 +lat_0=45")]);
}

#[test]
fn web_mercator_is_told_from_world_mercator() {
    let on_sphere = "+proj=merc +a=6378137 +b=6378137 +nadgrids=@null +wktext";
    let by_name = projected("WGS_84_Pseudo_Mercator", &wgs84(), "Mercator", "");
    let by_method =
        projected("x", &wgs84(), "Mercator_Auxiliary_Sphere", "Auxiliary_Sphere_Type=0");
    for text in [on_sphere, &by_name, &by_method] {
        assert_all(true, &[(text, "3857")]);
        assert_all(false, &[(text, "3395")]);
    }
    assert_all(true, &[(&projected("x", &wgs84(), "Mercator", ""), "3395")]);
    assert_all(true, &[("+proj=merc +datum=WGS84 +nadgrids=@null", "3395")]);
    assert_all(false, &[(&projected("x", &wgs84(), "Mercator", "latitude_of_origin=30"), "3395")]);
}

#[test]
fn the_directions_of_the_axes_count() {
    let parameters =
        "Longitude_Of_Center=24.8333333333 Latitude_Of_Center=49.5 Scale_Factor=0.9999";
    let base = geographic("D_S_JTSK", BESSEL);
    let krovak = |more| projected("x", &base, "Krovak", &format!("{parameters} {more}"));
    let (turned, plain) = (krovak("X_Scale=-1 XY_Plane_Rotation=90"), krovak("X_Scale=1"));
    assert_all(true, &[(&turned, "5514"), (&plain, "5513"), ("2048", "ESRI:102482")]);
    assert_all(false, &[(&turned, &plain), ("2048", "+proj=tmerc +lon_0=19 +ellps=WGS84")]);
}

#[test]
fn a_definition_with_no_datum_matches_the_datums_that_it_could_mean() {
    let unknown = utm(&geographic("D_unknown", GRS80), 15.0);
    assert_all(true, &[(&unknown, "25833"), ("+proj=utm +zone=33 +ellps=GRS80", "25833")]);
    assert_all(false, &[(&unknown, "32633"), ("+proj=utm +zone=33 +ellps=GRS80", "32633")]);

    let ed50 = "+proj=longlat +ellps=intl +towgs84=-87,-98,-121";
    assert_all(true, &[(ed50, "4230"), (ed50, "+proj=longlat +ellps=intl")]);
    assert_all(false, &[(ed50, "4272"), (ed50, &ed50.replace("87", "187"))]);
    assert_all(false, &[("+proj=longlat +datum=WGS84 +towgs84=50,0,0", "4326")]);
}

#[test]
fn an_unknown_datum_matches_only_a_grid_that_no_other_datum_uses() {
    let base = geographic("D_My_Own", BESSEL);
    let parameters = "Latitude_Of_Origin=52.15616055555555 Central_Meridian=5.38763888888889 \
        Scale_Factor=0.9999079 False_Easting=155000 False_Northing=463000";
    assert_all(true, &[(&projected("x", &base, "Double_Stereographic", parameters), "28992")]);
    assert_all(false, &[(&utm(&geographic("D_My_Own", GRS80), 15.0), "25833"), (&base, "4289")]);
}

#[test]
fn other_texts_are_compared_as_text() {
    let site = r#"ENGCRS["Site",EDATUM["x"],CS[Cartesian,2],AXIS["x",east,LENGTHUNIT["metre",1]]]"#;
    assert_all(true, &[(site, r#"LOCAL_CS["Site",UNIT["Meter",1]]"#), ("the plan", "The Plan")]);
    assert_all(true, &[(r#"{"a": 1.50, "b": 2}"#, r#"{"b":2,"a":1.5}"#), ("undefined", "3857")]);
    assert_all(false, &[(site, r#"LOCAL_CS["Mine",UNIT["Meter",1]]"#), ("the plan", "3857")]);
    assert_all(false, &[(r#"{"a": 1}"#, r#"{"a": 2}"#), ("+init=epsg:2263 +units=m", "2263")]);
}

//! JSON-FG, the forms of GeoJSON's `crs` member, and properties whose names differ only in case.

use crate::support::{Input, file};

const UTM: &str = r#""coordRefSys": "http://www.opengis.net/def/crs/EPSG/0/25832""#;
const LATITUDE_FIRST: &str = r#""coordRefSys": "[EPSG:4258]""#;
const GEOMETRY: &str = r#""geometry": {"type": "Point", "coordinates": [9, 50]}"#;
const PLACE: &str = r#""place": {"type": "Point", "coordinates": [10, 20]}"#;

/// Returns a collection with the members `before` and `after`, and features with these members.
fn collection(before: &str, features: &[&str], after: &str) -> String {
    let features =
        Vec::from_iter(features.iter().map(|it| format!(r#"{{"type": "Feature", {it}}}"#)));
    let features = format!(r#""features": [{}]"#, features.join(","));
    let members =
        Vec::from_iter([before, &features, after].into_iter().filter(|it| !it.is_empty()));
    format!("{{{}}}", members.join(","))
}

fn json(text: String) -> Input {
    file("a.json", text)
}

#[test]
fn a_place_is_read_in_the_nearest_crs() {
    let in_place = format!(r#""place": {{"type": "Point", "coordinates": [10, 20], {UTM}}}"#);
    for text in [
        collection(UTM, &[&format!(r#""geometry": null, {PLACE}"#)], ""),
        collection("", &[PLACE], UTM),
        collection(LATITUDE_FIRST, &[&format!("{PLACE}, {UTM}")], ""),
        collection("", &[&format!("{in_place}, {LATITUDE_FIRST}")], ""),
        collection(
            r#""coordRefSys": [{"type": "Reference", "href": "EPSG:25832"}, "EPSG:5783"]"#,
            &[PLACE],
            "",
        ),
        format!(r#"{{"type": "Feature", {PLACE}, {UTM}}}"#),
        format!(r#"{{"type": "Point", "coordinates": [10, 20], {UTM}}}"#),
    ] {
        let rows = file("a.json", &text).read();
        assert_eq!((rows.crs(), rows.points()), (Some("EPSG:25832"), vec![[10.0, 20.0]]), "{text}");
        assert_eq!(rows.warnings(), "");
    }
}

#[test]
fn a_place_has_the_axis_order_of_its_crs() {
    for (name, crs, point) in [
        ("EPSG/0/4326", "EPSG:4326", [20.0, 10.0]),
        ("OGC/0/CRS84", "EPSG:4326", [10.0, 20.0]),
        ("EPSG/0/31467", "EPSG:31467", [20.0, 10.0]),
    ] {
        let member = format!(r#""coordRefSys": "http://www.opengis.net/def/crs/{name}""#);
        let rows = json(collection(&member, &[PLACE], "")).read();
        assert_eq!((rows.crs(), rows.points()), (Some(crs), vec![point]));
    }
    json(collection("", &[PLACE], LATITUDE_FIRST)).fails("must come before its \"features\"");
    let unknown = json(collection(r#""coordRefSys": "https://example.org/site""#, &[PLACE], ""));
    assert!(unknown.read().warnings().contains("axis order"));
}

#[test]
fn each_collection_of_a_sequence_has_its_own_axis_order() {
    let swapped = collection(r#""coordRefSys": "EPSG:4326""#, &[PLACE], "");
    let text = [&*swapped, &collection("", &[PLACE], ""), &swapped].join("\n");
    assert_eq!(json(text).read().points(), [[20.0, 10.0], [10.0, 20.0], [20.0, 10.0]]);
}

#[test]
fn a_geometry_is_preferred_unless_some_features_have_only_a_place() {
    let both = &*format!("{GEOMETRY}, {PLACE}");
    let rows = json(collection(UTM, &[both], "")).read();
    assert_eq!((rows.crs(), rows.points()), (Some("EPSG:4326"), vec![[9.0, 50.0]]));
    let rows = json(collection(UTM, &[&[both, PLACE][..], &vec![both; 9000]].concat(), "")).read();
    assert_eq!((rows.crs(), rows.points()), (Some("EPSG:25832"), vec![[10.0, 20.0]; 9002]));
    json(collection(UTM, &[GEOMETRY, PLACE], "")).fails("only a \"place\"");
    json(collection(UTM, &[&vec![both; 9000][..], &[PLACE]].concat(), ""))
        .fails("only a \"place\"");
}

#[test]
fn a_geometry_that_cannot_be_degrees_is_in_the_crs_that_the_file_names() {
    let metres = r#""geometry": {"type": "Point", "coordinates": [400000, 300000]}"#;
    let feature = format!(r#"{{"type": "Feature", {metres}, {UTM}}}"#);
    for text in [&collection(UTM, &[metres], ""), &collection("", &[metres], UTM), &feature] {
        let rows = file("a.json", text).read();
        assert_eq!((rows.crs(), rows.points()), (Some("EPSG:25832"), vec![[4e5, 3e5]]), "{text}");
        assert!(rows.warnings().contains("taken to be in its \"coordRefSys\""), "{text}");
        assert_eq!(rows.report.files[0].description.to_string(), "GeoJSON");
    }
    let in_cell = file("a.tsv", format!("n\tgeojson\na\t{feature}\n")).read();
    assert_eq!(in_cell.crs(), Some("EPSG:25832"));
    for (text, crs) in [
        (collection(UTM, &[GEOMETRY], ""), Some("EPSG:4326")),
        (collection(UTM, &[&format!("{metres}, {PLACE}")], ""), None),
        (collection(LATITUDE_FIRST, &[metres], ""), None),
    ] {
        let rows = json(text).read();
        assert_eq!(rows.crs(), crs);
        assert!(rows.warnings().contains("is ignored"), "{}", rows.warnings());
    }
    let both = json(collection("", &[&format!("{GEOMETRY}, {PLACE}")], UTM)).read();
    assert_eq!((both.crs(), &*both.warnings()), (Some("EPSG:4326"), ""));
}

#[test]
fn a_place_that_cannot_be_read_is_a_bad_row_and_other_places_are_ignored() {
    let solid = r#""place": {"type": "Polyhedron", "coordinates": []}"#;
    json(collection(UTM, &[solid], "")).fails("feature 0: \"Polyhedron\" is no type");
    let others = [r#""place": "Paris""#, r#""place": {"type": "city"}"#, r#""place": null"#];
    assert_eq!(json(collection("", &others, "")).read().report.skipped.no_geometry, 3);
}

#[test]
fn every_form_of_the_crs_member_is_understood() {
    for crs in [
        r#""EPSG:2263""#,
        "2263",
        r#"{"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG:6.6:2263"}}"#,
        r#"{"type": "name", "name": "EPSG:2263"}"#,
        r#"{"type": "EPSG", "properties": {"code": 2263}}"#,
        r#"{"type": "EPSG", "properties": {"code": "2263"}}"#,
        r#"{"type": "OGC", "properties": {"urn": "urn:ogc:def:crs:EPSG::2263"}}"#,
        r#"{"type": "link", "properties": {"href": "http://spatialreference.org/ref/epsg/2263/proj4/"}}"#,
        r#"{"type": "link", "properties": {"href": "http://www.opengis.net/def/crs/EPSG/0/2263"}}"#,
        r#"{"wkid": 102718, "latestWkid": 2263}"#,
    ] {
        let member = &*format!(r#""crs": {crs}"#);
        let in_feature = collection("", &[&format!("{GEOMETRY}, {member}")], "");
        for text in [collection(member, &[GEOMETRY], ""), in_feature] {
            let rows = json(text).read();
            assert_eq!(
                (rows.crs(), rows.points()),
                (Some("EPSG:2263"), vec![[9.0, 50.0]]),
                "{crs}"
            );
        }
    }
}

#[test]
fn properties_that_differ_only_in_case_are_all_kept() {
    let properties = r#""properties": {"ID": "a", "id": 7, "name": "b", "NAME": "c"}"#;
    let rows = json(collection("", &[&format!("{GEOMETRY}, {properties}")], "")).read();
    assert_eq!(rows.report.fields, ["ID", "name", "NAME_2"]);
    assert_eq!(rows.ids, [7]);
    assert_eq!(rows.texts, [["a", "b", "c"]]);
}

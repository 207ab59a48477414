//! GeoJSON in each of its layouts, and with the mistakes that real files contain.

use crate::common::Folder;

#[test]
fn collections_sequences_and_bare_geometries_are_read() {
    let point = r#"{"coordinates": [1.5, 2e0], "type": "Point"}"#;
    let feature = |id: u32| {
        format!(
            r#"{{"geometry": {point}, "bbox": [0, 0, 9, 9], "id": {id}, "type": "Feature", "properties": null}}"#
        )
    };
    let (one, two, folder) = (feature(0), feature(1), Folder::new());
    for text in [
        format!(
            r#"{{"bbox": [1, 2, 3, 4], "x": {{"features": ["]\""]}}, "features": [{one}, {two}], "type": "FeatureCollection"}}"#
        ),
        format!("\u{feff}\r\n{one}\r\n\r\n{two}"),
        format!("\u{1e}{one}\n\u{1e}{two}\n"),
        format!("[{one}, {two}]"),
        format!("{point} {point}"),
    ] {
        let utf16 = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
        for bytes in [text.as_bytes(), &utf16] {
            folder.write("in", bytes).build("in").ok().says("CRS: EPSG:4326");
            assert_eq!(folder.objects("a.tl"), "0:1.5,2,1.5,2 1:1.5,2,1.5,2", "{text}");
        }
    }
    let crs = r#""crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}"#;
    folder
        .write("in", format!(r#"{{"features": [{one}], {crs}}}"#))
        .build("in")
        .ok()
        .says("CRS: EPSG:3857");
    folder
        .write("in", r#"{"type": "Point", "coordinates": [500000, 0]}"#)
        .build("in")
        .ok()
        .says("names no CRS");
    for (text, message) in [
        (
            format!(r#"{{"features": [{one}, {{"type": "Polygon", "coordinates": [[1, 2]]}}]}}"#),
            "in: feature 1: these are not the coordinates of a Polygon",
        ),
        (format!(r#"{{"features": [{one}"#), "truncated"),
        (r#"{"type": "Point"}"#.to_owned(), "a Point has no \"coordinates\""),
        (format!(r#"{{"features": [{one}], "type": "Feature"}}"#), "put its \"type\" first"),
        (r#"{"type": "Topology"}"#.to_owned(), "\"Topology\" is no type"),
        (format!(r#"{{"type": "Point", "coordinates": {}}}"#, "[".repeat(99_999)), "truncated"),
    ] {
        folder.write("in", text).build("in").fails(message);
    }
}

#[test]
fn common_departures_from_the_standard_are_accepted() {
    let feature = |members: &str| {
        format!(
            r#"{{"type": "Feature", "geometry": {{"type": "Point", "coordinates": [1, 2]}}, {members}}}"#
        )
    };
    let folder = Folder::new();
    folder.write("in", feature(r#""properties": {"a": "\"NaN", "b": NaN, "c": -Infinity}"#));
    folder.build("in --keep-all").ok();
    assert_eq!(folder.shown("a,b,c"), r#"id,a,b,c 0,"""NaN",,"#);

    let mut bytes = feature(r#""properties": {"a": "K?ln"}"#).into_bytes();
    bytes.iter_mut().filter(|byte| **byte == b'?').for_each(|byte| *byte = 0xF6);
    folder.write("in", bytes).build("in --keep a").ok().says("not in UTF-8");
    assert_eq!(folder.shown("a"), "id,a 0,Köln");
    folder.build("in --keep a --encoding cp1251").ok();
    assert_eq!(folder.shown("a"), "id,a 0,Kцln");

    folder.write("in", feature(r#""crs": {"type": "link", "properties": {"href": "a.prj"}}"#));
    assert!(!folder.build("in").ok().err.contains("EPSG"));
    folder.write("in", r#"{"type": "Point", "coordinates": null}"#);
    folder.build("in").ok().says("1 row with no geometry");
    folder.write("in", r#"{"type": "LineString", "coordinates": [[1, 2], [3, 4, 5]]}"#);
    folder.build("in").ok();
    assert!(folder.shown("wkt").contains("3 4 5"));
}

#[test]
fn a_property_that_first_appears_late_in_the_file_is_kept() {
    let feature = |n: u32| {
        let late = if n == 19_999 { r#", "late": {"a": [1]}"# } else { "" };
        format!(
            r#"{{"type": "Feature", "properties": {{"n": "\u00e9{n}"{late}}}, "geometry": {{"type": "Point", "coordinates": [{n}, 0]}}}}"#
        )
    };
    let folder = Folder::new();
    folder.write("in.geojsonl", Vec::from_iter((0..20_000).map(feature)).join("\n"));
    for flags in ["--keep-all", "--keep late,n", "--keep-all --threads 1"] {
        folder.build(&format!("in.geojsonl {flags}")).ok();
        let shown =
            folder.run("twolayer query a.tl --window 19998,0,19999,0 --with n,late").table();
        assert_eq!(shown, r#"id,n,late 19998,é19998, 19999,é19999,"{""a"": [1]}""#);
    }
    folder.build("in.geojsonl --keep never").fails("no column is called never");
}

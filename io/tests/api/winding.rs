//! The direction of the rings in GeoJSON output, which RFC 7946 prescribes.

use serde_json::{Value, json};
use twolayer::{Builder, Shape};
use twolayer_io::output::{Destination, OutputFormat, OutputOptions, ResultWriter, Row, Table};

use crate::support::Folder;

/// Returns the GeoJSON feature of a shape, with its WKT as a property.
fn feature(wkt: &str) -> Value {
    let mut builder = Builder::in_memory("shapes");
    builder.add(0, &Shape::from_wkt(wkt).unwrap()).unwrap();
    let (index, folder) = (builder.into_index().unwrap(), Folder::new());
    let mut options = OutputOptions::default();
    (options.format, options.columns) = (OutputFormat::GeoJson, vec!["wkt".into()]);
    let destination = Destination::file(folder.path("out"), [""; 0]).unwrap();
    let mut writer = ResultWriter::new(destination, options);
    let table = Table::new([("id", Some(&index))]);
    writer.write_rows(table, 1, |_| Row::new([0])).unwrap();
    writer.finish().unwrap();
    let text = std::fs::read(folder.path("out")).unwrap();
    serde_json::from_slice::<Value>(&text).unwrap()["features"][0].take()
}

#[test]
fn shells_run_anticlockwise_and_holes_clockwise_but_wkt_is_as_stored() {
    let expected = json!([[[0, 0], [9, 0], [0, 9], [0, 0]], [[1, 1], [1, 2], [2, 1], [1, 1]]]);
    for shell in ["0 0, 9 0, 0 9, 0 0", "0 0, 0 9, 9 0, 0 0"] {
        for hole in ["1 1, 1 2, 2 1, 1 1", "1 1, 2 1, 1 2, 1 1"] {
            let wkt = format!("POLYGON (({shell}), ({hole}))");
            let polygon = feature(&wkt);
            assert_eq!(polygon["geometry"]["coordinates"], expected);
            assert_eq!(polygon["properties"]["wkt"], wkt);
            let nested =
                feature(&format!("GEOMETRYCOLLECTION (MULTIPOLYGON ((({shell}), ({hole}))))"));
            assert_eq!(nested["geometry"]["geometries"][0]["coordinates"][0], expected);
        }
    }
}

#[test]
fn heights_stay_with_their_vertices_and_what_has_no_direction_is_not_reversed() {
    for (wkt, expected) in [
        (
            "POLYGON Z ((0 0 1, 0 1 2, 1 0 3, 0 0 1))",
            json!([[[0, 0, 1], [1, 0, 3], [0, 1, 2], [0, 0, 1]]]),
        ),
        ("POLYGON ((0 0, 2 2, 1 1, 0 0))", json!([[[0, 0], [2, 2], [1, 1], [0, 0]]])),
        ("LINESTRING (0 0, 0 1, 1 0, 0 0)", json!([[0, 0], [0, 1], [1, 0], [0, 0]])),
    ] {
        assert_eq!(feature(wkt)["geometry"]["coordinates"], expected);
    }
}

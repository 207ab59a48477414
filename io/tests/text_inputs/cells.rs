//! Geometries in one cell of a table: GeoJSON, or a latitude and a longitude.

use twolayer_io::GeometryColumns;

use crate::support::{Input, file, fixture};

const LINE: &str = r#"{"type": "LineString", "coordinates": [[1, 2], [3, 4]]}"#;

fn table(column: &str, cell: &str) -> Input {
    file("a.csv", format!("name;{column}\na;\"{}\"\n", cell.replace('"', "\"\"")))
}

fn with_lat_lon(input: Input, column: &str) -> Input {
    input.with(|it| it.geometry = Some(GeometryColumns::LatLon(column.into())))
}

#[test]
fn geojson_is_read_from_columns_with_the_usual_names() {
    let feature =
        format!(r#"{{"type": "Feature", "properties": {{"a": NaN}}, "geometry": {LINE}}}"#);
    let python = "{'type': 'MultiLineString', 'coordinates': (((1, 2), (3, 4)),)}";
    for column in ["Geo Shape", ".geo", "geojson", "st_asgeojson", "geometry", "location"] {
        for cell in [LINE, &feature, python] {
            let rows = table(column, cell).read();
            assert_eq!((rows.crs(), &rows.boxes[..]), (None, &[[1.0, 2.0, 3.0, 4.0]][..]));
        }
    }
    let unquoted = file("a.tsv", format!("n\tgeojson\na\t{LINE}\n")).read();
    assert_eq!(unquoted.boxes, [[1.0, 2.0, 3.0, 4.0]]);
    let null = table("geojson", r#"{"type": "Feature", "geometry": null}"#).read();
    assert_eq!(null.report.skipped.no_geometry, 1);
    table("geojson", r#"{"type": "Point"}"#).fails("line 2, column 2 (geojson): a Point has no");
}

#[test]
fn coordinates_take_precedence_over_a_column_of_geojson() {
    assert_eq!(
        file("a.tsv", format!("geojson\tx\ty\n{LINE}\t8\t9\n")).read().points(),
        [[8.0, 9.0]]
    );
    file("a.csv", "geo,value\nFR,1\n").fails("name them with GeometryColumns::Point/Box");
}

#[test]
fn the_crs_of_a_cell_is_kept() {
    let crs = r#""crs": {"type": "name", "properties": {"name": "EPSG:32633"}}"#;
    for coordinates in ["[500000, 7]", "[500000, 7, 1]"] {
        let cell = format!(r#"{{"type": "Point", {crs}, "coordinates": {coordinates}}}"#);
        let rows = table(".geo", &cell).read();
        assert_eq!((rows.crs(), rows.points()), (Some("EPSG:32633"), vec![[500_000.0, 7.0]]));
    }
}

#[test]
fn a_column_of_latitudes_and_longitudes_gives_points() {
    let rows = with_lat_lon(table("Location", "(40.71, -74.01)"), "location").read();
    assert_eq!(rows.boxes, [[-74.01, 40.71, -74.01, 40.71]]);
    assert_eq!(rows.report.files[0].description.to_string(), "CSV, points from Location");
    for (text, column) in [("at\n40.5, -74\n", "at"), ("40.5, -74\n", "1"), ("a;40.5, -74\n", "2")]
    {
        assert_eq!(with_lat_lon(file("a.csv", text), column).read().points(), [[-74.0, 40.5]]);
    }
    with_lat_lon(table("at", "151.2, -33.9"), "at").fails("the latitude must come first");
    with_lat_lon(file("a.fgb", fixture("plots.fgb")), "name")
        .fails("no use for GeometryColumns::LatLon");
}

#[test]
fn such_a_column_without_the_option_names_the_option() {
    for column in ["Location", "Geo Point"] {
        for cell in ["(40.71, -74.01)", "40.71, -74.01"] {
            table(column, cell).fails("GeometryColumns::LatLon");
        }
    }
}

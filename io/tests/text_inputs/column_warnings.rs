//! Warnings that the names of the geometry columns suggest a mistake.

use twolayer_io::GeometryColumns;

use crate::support::file;

#[test]
fn a_box_beside_a_point_is_used_with_a_warning() {
    let text = "lon,lat,north,south,east,west\n2,3,4,1,5,0\n";
    let rows = file("a.csv", text).read();
    assert_eq!(rows.boxes, [[0.0, 1.0, 5.0, 4.0]]);
    assert!(rows.warnings().contains("viewport, use GeometryColumns::Point/Box (lon,lat)"));
    for names in ["lon,lat", "west,south,east,north"] {
        let given = GeometryColumns::coordinates(names.split(',')).ok();
        assert_eq!(file("a.csv", text).with(|it| it.geometry = given).read().warnings(), "");
    }
    assert_eq!(file("a.csv", "north,south,east,west\n4,1,5,0\n").read().warnings(), "");
}

fn beside_a_box(names: &str, cells: &str) -> String {
    file("a.csv", format!("north,south,east,west,{names}\n4,1,5,0,{cells}\n")).read().warnings()
}

#[test]
fn a_point_is_noticed_under_any_name() {
    for (names, cells, point) in [
        ("pickup_lon,pickup_lat", "2,3", "pickup_lon,pickup_lat"),
        (
            "geometry.location.lat,geometry.location.lng",
            "3,2",
            "geometry.location.lng,geometry.location.lat",
        ),
        ("INTPTLAT,INTPTLON", "3,2", "INTPTLON,INTPTLAT"),
        ("centreX,centreY", "2,3", "centreX,centreY"),
        ("location", "POINT(-74.001 40.71)", "location"),
        ("place", "SRID=4326;Point Z (2 3 4)", "place"),
        ("place", "0101000000000000000000F03F0000000000000040", "place"),
        ("geo", r#""{""type"": ""Point"", ""coordinates"": [2, 3]}""#, "geo"),
        ("location", "\n4,1,5,0,\"(40.71, -74.0)\"", "location"),
    ] {
        let warning = beside_a_box(names, cells);
        assert!(warning.contains(&format!("also the point {point}; ")), "{names}: {warning}");
        assert_eq!(warning.lines().count(), 1);
    }
}

#[test]
fn a_box_with_no_point_gets_no_warning() {
    for (names, cells) in [
        ("location", "Point (Reyes)"),
        ("size", "\"1.5, 2.5\""),
        ("tile_x,tile_y,lat_span,lon_span", "1,2,3,4"),
        ("viewport.northeast.lat,viewport.northeast.lng", "4,5"),
        ("lat1,lon1,swLat,swLng", "1,0,1,0"),
        ("platform,salon", "1,2"),
    ] {
        assert_eq!(beside_a_box(names, cells), "", "{names}");
    }
    assert_eq!(file("a.csv", "minlon,minlat,maxlon,maxlat\n0,1,5,4\n").read().warnings(), "");
}

//! Warnings that the names of the geometry columns suggest a mistake.

use twolayer_io::GeometryColumns;
use twolayer_io::rules::geometry_warning;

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

fn warning(names: &str) -> Option<String> {
    let names: Vec<&str> = names.split(',').collect();
    let given = GeometryColumns::coordinates(names.clone())
        .unwrap_or_else(|_| GeometryColumns::LatLon(names[0].into()));
    let columns = Vec::from_iter(0..names.len());
    geometry_warning(&names, &columns, Some(&given)).map(|it| it.to_string())
}

#[test]
fn names_in_the_wrong_order_get_a_warning_with_the_right_order() {
    for (wrong, right) in [
        ("latitude,longitude", "longitude,latitude"),
        ("Y,X", "X,Y"),
        ("pickup_lat,pickup_lng", "pickup_lng,pickup_lat"),
        ("decimalLatitude,decimalLongitude", "decimalLongitude,decimalLatitude"),
        ("NORTHING,EASTING", "EASTING,NORTHING"),
        ("minlat,minlon,maxlat,maxlon", "minlon,minlat,maxlon,maxlat"),
        ("south,west,north,east", "west,south,east,north"),
    ] {
        assert!(warning(wrong).unwrap().ends_with(&format!("({right})")), "{wrong}");
        assert_eq!(warning(right), None);
    }
    assert!(warning("lon_lat").unwrap().contains("swapped"));
    for names in ["lat_lon", "location", "2,1", "platform,salon", "top_lon,left_lat"] {
        assert_eq!(warning(names), None, "{names}");
    }
}

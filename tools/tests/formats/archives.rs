//! Choosing the layer of a zip archive.

use crate::common::Folder;
use crate::support::{fixture, zip};

#[test]
fn every_member_but_documentation_counts_as_a_layer() {
    let (folder, table) = (Folder::new(), b"stop_lat,stop_lon\n2,1\n".to_vec());
    let members = [
        ("v.gpkg", fixture("layers.gpkg")),
        ("about.json", vec![]),
        ("e.shp", fixture("plots.shp")),
    ];
    folder.write("in.zip", zip(&members)).build("in.zip").fails("--layer: v, e");
    folder.write("in.zip", zip(&members[..2])).build("in.zip --layer plots").ok();
    folder.write("in.zip", zip(&[("stops.txt", table)])).build("in.zip").ok();
    assert_eq!(folder.objects("a.tl"), "0:1,2,1,2");
}

//! Fuzzes the parsing and comparison of coordinate reference systems: WKT, PROJJSON, PROJ strings,
//! URIs and codes. It also reprojects a box to and from each.

#![no_main]

use libfuzzer_sys::fuzz_target;
use twolayer::Rect;
use twolayer_io::crs::{name_of, same_crs};
use twolayer_io::{OwnedGeometry, Reprojection};

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let Some(name) = name_of(&String::from_utf8_lossy(bytes)) else { return };
    assert!(same_crs(&name, &name));
    for other in ["EPSG:4326", "EPSG:25835"] {
        assert_eq!(same_crs(&name, other), same_crs(other, &name));
    }
    for (from, to) in [(&*name, "EPSG:4326"), ("EPSG:4326", &*name)] {
        let Ok(reprojection) = Reprojection::new(from, to) else { continue };
        let mut geometry = OwnedGeometry::Rect(Rect::new(10.0, 50.0, 11.0, 50.5).unwrap());
        _ = reprojection.apply(&mut geometry);
        assert!(geometry.as_geometry().is_ok());
    }
});

//! Fuzzes the parsing and comparison of coordinate reference systems: WKT, PROJJSON, URIs and
//! codes.

#![no_main]

use libfuzzer_sys::fuzz_target;
use twolayer_io::crs::{name_of, same_crs};

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let Some(name) = name_of(&String::from_utf8_lossy(bytes)) else { return };
    assert!(same_crs(&name, &name));
    for other in ["EPSG:4326", "EPSG:25835"] {
        assert_eq!(same_crs(&name, other), same_crs(other, &name));
    }
});

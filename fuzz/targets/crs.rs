//! Fuzzes the parsing and comparison of coordinate reference systems: WKT, PROJJSON, URIs and
//! codes.

#![no_main]

use libfuzzer_sys::fuzz_target;
use twolayer_tools::embed::{crs_agree, crs_name};

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let Some(name) = crs_name(&String::from_utf8_lossy(bytes)) else { return };
    assert!(crs_agree(&name, &name));
    for other in ["EPSG:4326", "EPSG:25835"] {
        assert_eq!(crs_agree(&name, other), crs_agree(other, &name));
    }
});

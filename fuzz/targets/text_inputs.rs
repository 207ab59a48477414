//! Fuzzes the CSV and GeoJSON readers.
//!
//! The low four bits of an input's first byte choose the flags, and the high four choose one of
//! [`VARIANTS`]. The rest of the input is the file.

#![no_main]

use libfuzzer_sys::fuzz_target;
use twolayer_fuzz::{file, inputs};

/// The format and the extra flags of each variant.
const VARIANTS: [(&str, &[&str]); 10] = [
    ("csv", &[]),
    ("geojson", &[]),
    ("csv", &["--columns=2,1"]),
    ("csv", &["--columns=a,b,c,4"]),
    ("csv", &["--geometry=2"]),
    ("csv", &["--decimal-comma"]),
    ("csv", &["--encoding=shift_jis"]),
    ("csv", &["--keep=n,name"]),
    ("geojson", &["--keep=n,name"]),
    ("geojson", &["--encoding=cp1251", "--crs=EPSG:3857"]),
];

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let Some((&bits, text)) = bytes.split_first() else { return };
    let (format, flags) = VARIANTS[usize::from(bits >> 4) % VARIANTS.len()];
    inputs::build(file("input", text), format, bits, flags);
});

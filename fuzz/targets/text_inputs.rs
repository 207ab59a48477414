//! CSV and GeoJSON.
//!
//! The first byte chooses flags with its low half, and one of [`WAYS`] with its high half.

#![no_main]

use libfuzzer_sys::fuzz_target;
use twolayer_fuzz::{file, inputs};

const WAYS: [(&str, &[&str]); 10] = [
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
    let (format, flags) = WAYS[usize::from(bits >> 4) % WAYS.len()];
    inputs::build(file("input", text), format, bits, flags);
});

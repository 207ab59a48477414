//! Fuzzes the CSV and GeoJSON readers.
//!
//! The low four bits of an input's first byte choose the options, and the high four choose one of
//! [`VARIANTS`]. The rest of the input is the file.

#![no_main]

use libfuzzer_sys::fuzz_target;
use twolayer_fuzz::file;
use twolayer_fuzz::inputs::{self, Extra};
use twolayer_io::Format::{self, Csv, GeoJson};

/// The format and the extra options of each variant.
const VARIANTS: [(Format, Extra); 10] = [
    (Csv, Extra::None),
    (GeoJson, Extra::None),
    (Csv, Extra::Coordinates(&["2", "1"])),
    (Csv, Extra::Coordinates(&["a", "b", "c", "4"])),
    (Csv, Extra::Shape("2")),
    (Csv, Extra::DecimalComma),
    (Csv, Extra::Encoding("shift_jis")),
    (Csv, Extra::Keep(&["n", "name"])),
    (GeoJson, Extra::Keep(&["n", "name"])),
    (GeoJson, Extra::EncodingAndCrs("cp1251", "EPSG:3857")),
];

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let Some((&bits, text)) = bytes.split_first() else { return };
    let (format, options) = VARIANTS[usize::from(bits >> 4) % VARIANTS.len()];
    inputs::build(file("input", text), format, bits, options);
});

//! Fuzzes the readers of CSV, GeoJSON and lists of ids, and the choice of an archive's member.
//!
//! The low four bits of an input's first byte choose the options, and the high four choose one of
//! [`VARIANTS`]. The rest of the input is the file.

#![no_main]

use libfuzzer_sys::fuzz_target;
use twolayer_fuzz::file;
use twolayer_fuzz::inputs::{self, Extra};
use twolayer_io::Format::{self, Csv, GeoJson};

/// The format and the extra options of each variant.
const VARIANTS: [(Format, Extra); 14] = [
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
    (Csv, Extra::LatLon("location")),
    (Csv, Extra::Encoding("cp850")),
    (Csv, Extra::None),
    (Csv, Extra::Layer("a/stops")),
];
/// From this variant on, the input is the members of a zip archive.
const FIRST_ZIPPED: usize = 12;

fuzz_target!(init: twolayer_fuzz::init(), |bytes: &[u8]| {
    let Some((&bits, text)) = bytes.split_first() else { return };
    let variant = usize::from(bits >> 4) % VARIANTS.len();
    let (format, options) = VARIANTS[variant];
    let path = match variant {
        FIRST_ZIPPED.. => file("input", &inputs::zipped(text)),
        _ => file("input", text),
    };
    if variant == 0 {
        _ = twolayer_io::read_ids(&path, Some("n").filter(|_| bits & 1 != 0));
    }
    inputs::build(path, format, bits, options);
});

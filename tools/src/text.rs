//! Formatting sizes, durations and boxes for people to read.

use std::time::Duration;

pub use twolayer_io::text::{counted, grouped, printable, shortened};

/// Formats a number of bytes in decimal units, as in `1.5 MB`.
pub fn size(bytes: u64) -> String {
    match bytes {
        0..1_000 => format!("{bytes} B"),
        1_000..1_000_000 => format!("{:.1} kB", bytes as f64 / 1e3),
        1_000_000..1_000_000_000 => format!("{:.1} MB", bytes as f64 / 1e6),
        _ => format!("{:.1} GB", bytes as f64 / 1e9),
    }
}

pub fn duration(time: Duration) -> String {
    format!("{time:.1?}")
}

/// Formats a box as `--window` takes it, with enough digits to parse back exactly.
pub fn coordinates(bbox: impl Into<[f64; 4]>) -> String {
    twolayer_io::text::coordinates(&bbox.into())
}

//! The limits on the size of text input, and a way to grow a buffer that cannot abort the process.
//!
//! Each limit is checked as the text arrives, so an endless line is refused before it fills the
//! memory. `docs/input.md` states them all.

use crate::error::{Result, malformed};
use crate::text::grouped;

/// The most bytes from the start of a CSV file to the end of its header.
pub const MAX_HEADER_BYTES: usize = 16 << 20;
/// The most bytes in one row of CSV, with any line ends in its quoted cells.
pub const MAX_ROW_BYTES: usize = 256 << 20;
/// The most cells in a row of CSV, and the most distinct properties in a GeoJSON file.
pub const MAX_COLUMNS: usize = 500_000;
/// The most bytes in one GeoJSON feature, or in any other member of a collection.
pub const MAX_FEATURE_BYTES: usize = 1 << 30;

/// Fails if `count` is more than [`MAX_COLUMNS`].
pub fn check_columns(count: usize) -> Result<()> {
    match count {
        0..=MAX_COLUMNS => Ok(()),
        _ => Err(malformed!("more columns than the limit of {}", grouped(MAX_COLUMNS as u64))),
    }
}

/// Makes room for `more` items. A large buffer grows by an eighth and not by doubling, so that it
/// reaches its limit with little unused address space.
#[inline]
pub fn reserve<T>(buffer: &mut Vec<T>, more: usize) -> Result<()> {
    const LARGE: usize = 16 << 20;
    if buffer.capacity() - buffer.len() >= more {
        return Ok(());
    }
    let bytes = size_of_val(&buffer[..]);
    let reserved = match bytes {
        ..LARGE => buffer.try_reserve(more),
        _ => buffer.try_reserve_exact(more.max(buffer.len() / 8)),
    };
    reserved.map_err(|_| {
        malformed!("this is longer than the limit of {} MiB that the free memory sets", bytes >> 20)
    })
}

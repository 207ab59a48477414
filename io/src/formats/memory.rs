//! Refusing a size that a binary file declares, before the memory is spent.
//!
//! An allocation that fails aborts the process. So a reader asks here before it, or a library that
//! it calls, allocates by a number from the file.

use crate::error::{Result, ensure};
use crate::text::grouped;

/// The most bytes in one record of a Shapefile, one FlatGeobuf feature or one Parquet page.
const MAX_RECORD_BYTES: u64 = 1 << 30;
/// A record is held as it was read, as WKB, as a shape, and in the index that is being built.
const COPIES: u64 = 4;
/// Smaller amounts of memory are taken for granted, so that ordinary records cost one comparison.
const MIN_CHECKED_BYTES: u64 = 16 << 20;

/// Fails if a record of `bytes` is past the limit, or if there is no room to decode it.
#[inline]
pub fn check_record(bytes: u64) -> Result<()> {
    ensure!(
        bytes <= MAX_RECORD_BYTES,
        "it declares {bytes} bytes, which is more than 1 GiB; the file is damaged"
    );
    check_room(bytes * COPIES)
}

/// Fails unless this many bytes can be allocated. It touches none of them.
#[inline]
pub fn check_room(bytes: u64) -> Result<()> {
    let can_allocate = |bytes| {
        let mut probe = Vec::<u8>::new();
        let is_reserved = probe.try_reserve_exact(bytes).is_ok();
        // The compiler may otherwise remove an allocation that is never used.
        std::hint::black_box(probe);
        is_reserved
    };
    ensure!(
        bytes < MIN_CHECKED_BYTES || usize::try_from(bytes).is_ok_and(can_allocate),
        "reading it would take {} bytes of memory, which is more than is available",
        grouped(bytes)
    );
    Ok(())
}

//! The checksum that detects damage in headers, pages and log frames.

/// The size of a page, in bytes. Each page of an index file has its own checksum.
pub const PAGE_SIZE: usize = 4096;

/// Returns the CRC-32 of `bytes`, using the same polynomial as zlib and PNG.
///
/// ```
/// assert_eq!(twolayer_format::checksum(b"123456789"), 0xCBF4_3926);
/// ```
pub fn checksum(bytes: &[u8]) -> u32 {
    crc32fast::hash(bytes)
}

#[cfg(test)]
mod tests {
    #[test]
    fn is_the_crc_that_the_spec_names() {
        assert_eq!(super::checksum(b"123456789"), 0xCBF4_3926);
    }
}

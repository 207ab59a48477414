//! The checksum that guards the header and each page.

/// The number of bytes that one checksum covers.
pub const PAGE_SIZE: usize = 4096;

/// The CRC-32 of zlib and PNG.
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

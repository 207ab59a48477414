//! The version number that index files and logs share.

/// The format version that this crate reads and writes.
pub const VERSION: u32 = 1;

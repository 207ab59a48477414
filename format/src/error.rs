//! The error type of this crate's parsers.

use crate::VERSION;

/// The reason that a header, the metadata or a log's records could not be parsed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FormatError {
    /// The file does not start with the magic bytes of an index.
    #[error("not a twolayer index")]
    NotAnIndex,
    /// The file has the given format version, which this release cannot read.
    #[error("format version {0} (this release reads version {VERSION})")]
    Version(u32),
    /// The file requires features that this release does not know. The value has their bits set.
    #[error("the unknown required features {0:#x}")]
    Features(u64),
    /// A log contains records of the given kind, which this release does not know.
    #[error("records of the unknown kind {0}")]
    Records(u64),
    /// The file has the given number of dimensions, instead of two.
    #[error("{0} dimensions (this release reads 2)")]
    Dimensions(u32),
    /// The file is truncated, or has extra bytes at its end.
    #[error("expected {expected} bytes, found {found}")]
    Length {
        /// The length that the header declares. If the header itself is incomplete, this is the
        /// size of a header.
        expected: u64,
        /// The actual length of the file.
        found: u64,
    },
    /// The bytes break a rule of the format. The text says which.
    #[error("{0}")]
    Malformed(String),
}

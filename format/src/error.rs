//! Why some bytes are not a readable index.

/// A fault found while parsing a header, the metadata or a log's records.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FormatError {
    /// The magic bytes are missing.
    #[error("not a twolayer index")]
    NotAnIndex,
    /// The file is of another format version.
    #[error("format version {0} (this release reads version {version})", version = crate::VERSION)]
    Version(u32),
    /// The file sets required feature flags that are unknown here.
    #[error("the unknown required features {0:#x}")]
    Features(u64),
    /// A log has records of a kind that is unknown here.
    #[error("records of the unknown kind {0}")]
    Records(u64),
    /// The file does not have two dimensions.
    #[error("{0} dimensions (this release reads 2)")]
    Dimensions(u32),
    /// The file is not as long as it should be.
    #[error("expected {expected} bytes, found {found}")]
    Length {
        /// The length that the header gives, or that of a header.
        expected: u64,
        /// The length of the file.
        found: u64,
    },
    /// The bytes break a rule of the format.
    #[error("{0}")]
    Malformed(String),
}

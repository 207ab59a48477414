//! Problems that a writer reports without failing an operation.

use std::fmt;
use std::path::PathBuf;

use super::Error;

/// A problem that did not make a [`Writer`](crate::Writer) fail, but that its user should know of.
///
/// [`Writer::take_warnings`](crate::Writer::take_warnings) returns these. The `Display` text is a
/// complete message, which can be logged as it is.
///
/// ```
/// use std::io::Write;
/// use twolayer::{Builder, Warning, Writer};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("stops.tl");
/// # let log_path = folder.path().join("stops.tl.wal");
/// Builder::create(&path)?.finish()?;
/// let mut writer = Writer::open(&path)?;
/// let mut batch = writer.batch();
/// batch.insert(1, (13.40, 52.52))?;
/// batch.commit()?;
/// writer.close()?;
///
/// // Imitate a crash in the middle of the next commit.
/// std::fs::File::options().append(true).open(&log_path)?.write_all(b"partial")?;
///
/// let warnings = Writer::open(&path)?.take_warnings();
/// assert!(matches!(warnings[..], [Warning::TornTail { .. }]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum Warning {
    /// The log ended with an incomplete commit, as it may after a crash. The writer saved those
    /// bytes to a separate file and removed them from the log.
    #[non_exhaustive]
    TornTail {
        /// The path of the log.
        path: PathBuf,
        /// The byte offset at which the log was truncated.
        offset: u64,
        /// The number of bytes that were removed.
        bytes: u64,
        /// The file that contains the removed bytes. twolayer never reads or deletes it.
        saved_as: PathBuf,
    },
    /// An automatic compaction failed. The commit that triggered it still succeeded.
    #[non_exhaustive]
    CompactionFailed {
        /// The error that stopped the compaction.
        cause: Error,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TornTail { path, offset, bytes, saved_as } => write!(
                f,
                "{}: cut off {bytes} bytes of an unfinished commit at byte {offset}; they are saved as {}",
                path.display(),
                saved_as.display(),
            ),
            Self::CompactionFailed { cause } => {
                write!(f, "the commits stand, but compacting them failed: {cause}")
            }
        }
    }
}

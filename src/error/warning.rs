//! What a writer has to say that is no failure.

use std::fmt;
use std::path::PathBuf;

use crate::Error;

/// Something that whoever runs a [`Writer`](crate::Writer) should hear of. Its text is complete.
#[derive(Debug)]
#[non_exhaustive]
pub enum Warning {
    /// The log ended in part of a commit, as it may after a crash. That part has been cut off.
    #[non_exhaustive]
    TornTail {
        /// The log.
        path: PathBuf,
        /// Where it ends now.
        offset: u64,
        /// How much was cut off.
        bytes: u64,
        /// A copy of that, which twolayer never reads or removes.
        saved_as: PathBuf,
    },
    /// An automatic compaction failed. The commit before it stands.
    #[non_exhaustive]
    CompactionFailed {
        /// Why.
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

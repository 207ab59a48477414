//! The library's error type, and the warnings of a writer.
//!
//! Every operation that can fail returns an [`Error`]. The module [`faults`] has the details of
//! invalid rectangles and shapes. A [`Warning`] reports a problem that did not make an operation
//! fail.

mod faults;
mod warning;

use std::io;
use std::path::{Path, PathBuf};

use twolayer_crs::describe;
use twolayer_format::FormatError;

pub use self::faults::{RectFault, ShapeFault};
pub use self::warning::Warning;

/// The result of a twolayer operation. The error type is [`Error`] unless another is given.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A [`Result`] with a boxed error, for functions that run once for each object. An [`Error`] is
/// large, and boxing it lets the result be returned in registers.
pub(crate) type BoxedResult<T> = Result<T, Box<Error>>;

/// The error of any twolayer operation.
///
/// The `Display` text names the file, the position and the cause, where those apply, so it can be
/// shown to a user as it is. To handle an error in code, match on the variant and use its paths and
/// numbers. The wording of messages and of text fields may change between releases.
///
/// If the data has no file, a path field contains a description instead: the name that was given to
/// [`Builder::in_memory`](crate::Builder::in_memory), or `the input` for a slice in a join.
///
/// ```
/// use std::io::ErrorKind;
/// use twolayer::{Error, Index};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("missing.tl");
/// let Err(Error::Io { cause, .. }) = Index::open(&path) else {
///     panic!("the file does not exist");
/// };
/// assert_eq!(cause.kind(), ErrorKind::NotFound);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A call to the operating system failed, for example because a file is missing or the disk is
    /// full.
    #[error("{}: cannot {action}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The path of the index or of its log.
        path: PathBuf,
        /// The action that failed, such as "open".
        action: &'static str,
        /// The error that the operating system returned.
        cause: io::Error,
    },

    /// The file is not a twolayer index: it does not begin with the format's signature.
    #[error("{}: not a twolayer index", path.display())]
    #[non_exhaustive]
    NotAnIndex {
        /// The path of the file.
        path: PathBuf,
    },

    /// The file uses a format version or a feature that only a later release can read.
    #[error("{}: the file has {needs}; upgrade twolayer to read it", path.display())]
    #[non_exhaustive]
    Unsupported {
        /// The path of the file.
        path: PathBuf,
        /// A description of the version or feature that this release lacks.
        needs: String,
    },

    /// The index file is truncated, fails a checksum, or breaks a rule of the format.
    ///
    /// Each page is checked when it is first read, so a query can return this error even though the
    /// index opened successfully. Restore the file from a backup, or build it again.
    #[error("{}: damaged at byte {offset}: {detail}; restore or rebuild it", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The path of the index file.
        path: PathBuf,
        /// The byte offset at which the damaged page or structure starts.
        offset: u64,
        /// A description of the damage.
        detail: String,
    },

    /// A part of the log that had already reached the disk is damaged.
    ///
    /// [`Index::salvage`](crate::Index::salvage) opens the index with the commits before the
    /// damage.
    #[error(
        "{}: the log is damaged at byte {offset}: {detail}; \
         `twolayer salvage` saves all that came before it to a new index",
        path.display()
    )]
    #[non_exhaustive]
    LogDamaged {
        /// The path of the log.
        path: PathBuf,
        /// The byte offset at which the damaged frame starts. A frame is the record of one commit.
        offset: u64,
        /// A description of the damage.
        detail: String,
    },

    /// The log beside the index was written for a different index file. This happens, for example,
    /// when only one of the two files is restored from a backup.
    #[error(
        "{}: the log was written for another file than {}; \
         put that file back, or move the log away to use this one as it is",
        path.display(),
        index.display()
    )]
    #[non_exhaustive]
    LogMismatch {
        /// The path of the log.
        path: PathBuf,
        /// The path of the index file.
        index: PathBuf,
    },

    /// Another [`Writer`](crate::Writer) or [`Builder`](crate::Builder) has locked the index.
    ///
    /// To make a writer wait for the lock, use [`WriterOptions::wait`](crate::WriterOptions::wait).
    #[error("{}: another writer is at work on the index", path.display())]
    #[non_exhaustive]
    Locked {
        /// The path of the index.
        path: PathBuf,
    },

    /// The log could not be synced to the disk, so the commits since the last sync may be lost.
    ///
    /// Each of those commits is either applied completely or not at all. Open the index again to
    /// see which were applied.
    #[error(
        "{}: cannot sync: {cause}; open the index again to see whether the last commit stands",
        path.display()
    )]
    #[non_exhaustive]
    CommitUnknown {
        /// The path of the log.
        path: PathBuf,
        /// The error that the operating system returned.
        cause: io::Error,
    },

    /// The writer refuses further work, because after an earlier failure it cannot know what is on
    /// the disk. Drop it and open a new [`Writer`](crate::Writer), which reads the files again.
    #[error("{}: the writer has stopped after a failure; open the index again", path.display())]
    #[non_exhaustive]
    WriterDisabled {
        /// The path of the index.
        path: PathBuf,
    },

    /// A file already exists at the path that was given to
    /// [`Builder::create`](crate::Builder::create).
    ///
    /// To overwrite an index, use [`Builder::replace`](crate::Builder::replace).
    #[error("{}: the file already exists", path.display())]
    #[non_exhaustive]
    AlreadyExists {
        /// The path of the existing file, which has not been changed.
        path: PathBuf,
    },

    /// A coordinate is NaN, a minimum is greater than its maximum, or a coordinate is infinite
    /// where it must be finite.
    #[error(transparent)]
    InvalidRect(#[from] RectFault),

    /// WKT or WKB is malformed, or a shape is unsupported or cannot be stored.
    #[error(transparent)]
    InvalidShape(#[from] ShapeFault),

    /// The operation needs longitude and latitude, but the index or the query has other
    /// coordinates. This applies to distances in metres and to a
    /// [`WrappingWindow`](crate::WrappingWindow).
    #[error("{}: {what} longitude and latitude, but {reason}", path.display())]
    #[non_exhaustive]
    NotGeographic {
        /// The path of the index.
        path: PathBuf,
        /// The start of the message, which names the operation that needs longitude and latitude.
        what: &'static str,
        /// The reason why the coordinates are not taken to be longitude and latitude.
        reason: String,
    },

    /// Two or more objects in one build have the same id.
    #[error("{}: id {id} was given to more than one object", path.display())]
    #[non_exhaustive]
    DuplicateId {
        /// The path of the index, which was not built.
        path: PathBuf,
        /// The smallest id that is repeated.
        id: u64,
    },

    /// The two sides of a join have different coordinate reference systems (CRSs), as judged by
    /// [`same_crs`](crate::same_crs).
    #[error("{} is in {}, but {} is in {}", left.display(), describe(left_crs), right.display(), describe(right_crs))]
    #[non_exhaustive]
    CrsMismatch {
        /// The path of the left index.
        left: PathBuf,
        /// The CRS of the left index.
        left_crs: String,
        /// The path of the right index.
        right: PathBuf,
        /// The CRS of the right index.
        right_crs: String,
    },

    /// An attribute or another column cannot be used as it was asked to be. For example, it does
    /// not exist, a value does not fit its type, or the sum of its values overflows.
    #[error("column {name:?}: {detail}")]
    #[non_exhaustive]
    InvalidColumn {
        /// The name of the column.
        name: String,
        /// A description of the problem.
        detail: String,
    },

    /// The operation would exceed a size limit, such as the number of objects in an index.
    #[error("{}: an index holds at most {limit} {what}", path.display())]
    #[non_exhaustive]
    TooLarge {
        /// The path of the index.
        path: PathBuf,
        /// The thing that is limited, such as "objects".
        what: &'static str,
        /// The maximum that is allowed.
        limit: u64,
    },

    /// The operation stopped because the flag that was given to `cancel_on` was set. The index has
    /// not been changed.
    #[error("cancelled")]
    #[non_exhaustive]
    Cancelled {},

    /// An option, an argument, an environment variable or the size of a payload has an invalid
    /// value.
    #[error("invalid {option}: expected {expected}, found {found}")]
    #[non_exhaustive]
    InvalidOption {
        /// The name of the option.
        option: &'static str,
        /// A description of the values that are allowed.
        expected: &'static str,
        /// The value that was given.
        found: String,
    },
}

impl Error {
    /// Returns a function for `map_err` that adds the path and the action to an I/O error.
    pub(crate) fn io(path: &Path, action: &'static str) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { path: path.to_owned(), action, cause }
    }

    /// Creates the error for a column that cannot be used.
    #[cold]
    pub(crate) fn column(name: &str, detail: impl Into<String>) -> Self {
        Self::InvalidColumn { name: name.to_owned(), detail: detail.into() }
    }

    /// Creates the error for damage at byte `offset` of an index file.
    pub(crate) fn damaged(path: &Path, offset: usize, detail: impl Into<String>) -> Self {
        Self::Damaged { path: path.to_owned(), offset: offset as u64, detail: detail.into() }
    }

    /// Creates the error for damage at byte `offset` of a log.
    pub(crate) fn log_damaged(path: &Path, offset: u64, detail: impl Into<String>) -> Self {
        Self::LogDamaged { path: path.to_owned(), offset, detail: detail.into() }
    }

    /// Creates the error for a log whose valid frames end at `offset`, although this process has
    /// already read or written frames beyond that point.
    pub(crate) fn log_changed(path: &Path, offset: u64) -> Self {
        Self::log_damaged(path, offset, "a frame that was whole no longer is")
    }

    /// Converts an error in decoding the structure at byte `offset` of a log.
    pub(crate) fn log_format(path: &Path, offset: u64, error: FormatError) -> Self {
        match error {
            FormatError::Malformed(detail) => Self::log_damaged(path, offset, detail),
            other => Self::format(path, offset as usize, other),
        }
    }

    /// Converts an error in decoding the structure at byte `offset` of an index file.
    pub(crate) fn format(path: &Path, offset: usize, error: FormatError) -> Self {
        match error {
            FormatError::NotAnIndex => Self::NotAnIndex { path: path.to_owned() },
            FormatError::Version(_)
            | FormatError::Features(_)
            | FormatError::Dimensions(_)
            | FormatError::Records(_) => {
                Self::Unsupported { path: path.to_owned(), needs: error.to_string() }
            }
            FormatError::Length { expected, found } => {
                let what = if found < expected { "is truncated" } else { "goes on past its end" };
                let offset = found.min(expected) as usize;
                Self::damaged(path, offset, format!("the file {what}: {error}"))
            }
            FormatError::Malformed(detail) => Self::damaged(path, offset, detail),
        }
    }
}

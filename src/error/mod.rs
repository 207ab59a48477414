//! The one error type of the library.

mod faults;
mod warning;

use std::io;
use std::path::{Path, PathBuf};

use twolayer_format::FormatError;

pub use self::faults::{RectFault, ShapeFault};
pub use self::warning::Warning;

/// The result of anything here that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A [`Result`] whose error is boxed, so that it fits in registers. Loops that run once for each
/// object return it.
pub(crate) type BoxedResult<T> = Result<T, Box<Error>>;

/// What went wrong. Its text is complete: the file, the place and the cause.
///
/// Match on the variant, its paths and its numbers. The wording, that of text fields included, may
/// change between releases. Where the fault is in a slice, a few words stand in for the path.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused something.
    #[error("{}: cannot {action}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The index concerned, or its log.
        path: PathBuf,
        /// What was tried, such as "open".
        action: &'static str,
        /// The system's answer.
        cause: io::Error,
    },

    /// The file does not start as an index does.
    #[error("{}: not a twolayer index", path.display())]
    #[non_exhaustive]
    NotAnIndex {
        /// The file.
        path: PathBuf,
    },

    /// The file needs a later release.
    #[error("{}: the file has {needs}; upgrade twolayer to read it", path.display())]
    #[non_exhaustive]
    Unsupported {
        /// The file.
        path: PathBuf,
        /// What this release does not know.
        needs: String,
    },

    /// The file is cut short, fails a checksum, or breaks a rule of the format.
    #[error("{}: damaged at byte {offset}: {detail}; restore or rebuild it", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The file.
        path: PathBuf,
        /// Where the page or the structure at fault starts.
        offset: u64,
        /// What is wrong there.
        detail: String,
    },

    /// A part of the log that had reached the disk no longer reads as it was written.
    /// [`Index::salvage`](crate::Index::salvage) opens all that came before it.
    #[error(
        "{}: the log is damaged at byte {offset}: {detail}; \
         `twolayer salvage` saves all that came before it to a new index",
        path.display()
    )]
    #[non_exhaustive]
    LogDamaged {
        /// The log.
        path: PathBuf,
        /// Where the frame at fault starts.
        offset: u64,
        /// What is wrong there.
        detail: String,
    },

    /// The log beside an index continues another file, as when only one of the two was restored.
    #[error(
        "{}: the log was written for another file than {}; \
         put that file back, or move the log away to use this one as it is",
        path.display(),
        index.display()
    )]
    #[non_exhaustive]
    LogMismatch {
        /// The log.
        path: PathBuf,
        /// The index.
        index: PathBuf,
    },

    /// A [`Writer`](crate::Writer) or a [`Builder`](crate::Builder) is at work on the index.
    #[error("{}: another writer is at work on the index", path.display())]
    #[non_exhaustive]
    Locked {
        /// The index.
        path: PathBuf,
    },

    /// The log could not be synced. The commits since the last sync may stand or not, each whole.
    #[error(
        "{}: cannot sync: {cause}; open the index again to see whether the last commit stands",
        path.display()
    )]
    #[non_exhaustive]
    CommitUnknown {
        /// The log.
        path: PathBuf,
        /// The system's answer.
        cause: io::Error,
    },

    /// An earlier failure left the writer unsure of what is on the disk. A new one finds out.
    #[error("{}: the writer has stopped after a failure; open the index again", path.display())]
    #[non_exhaustive]
    WriterDisabled {
        /// The index.
        path: PathBuf,
    },

    /// [`Builder::create`](crate::Builder::create) found a file in its way.
    #[error("{}: the file already exists", path.display())]
    #[non_exhaustive]
    AlreadyExists {
        /// The file, which is unchanged.
        path: PathBuf,
    },

    /// Coordinates that make no box, or none that can be stored.
    #[error(transparent)]
    InvalidRect(#[from] RectFault),

    /// Malformed WKT or WKB, or a shape that cannot be stored.
    #[error(transparent)]
    InvalidShape(#[from] ShapeFault),

    /// Distances in metres, or a window across 180°, were asked of other coordinates than
    /// longitude and latitude.
    #[error("{}: {what} longitude and latitude, but {reason}", path.display())]
    #[non_exhaustive]
    NotGeographic {
        /// The index.
        path: PathBuf,
        /// What was asked for.
        what: &'static str,
        /// Why the coordinates are taken to be something else.
        reason: String,
    },

    /// Two objects of one build have the same id.
    #[error("{}: id {id} was given to more than one object", path.display())]
    #[non_exhaustive]
    DuplicateId {
        /// The index that was not built.
        path: PathBuf,
        /// The least of the repeated ids.
        id: u64,
    },

    /// The two sides of a join name different coordinate reference systems.
    #[error("{} is in {left_crs}, but {} is in {right_crs}", left.display(), right.display())]
    #[non_exhaustive]
    CrsMismatch {
        /// The left index.
        left: PathBuf,
        /// Its CRS.
        left_crs: String,
        /// The right index.
        right: PathBuf,
        /// Its CRS.
        right_crs: String,
    },

    /// More than an index can hold.
    #[error("{}: an index holds at most {limit} {what}", path.display())]
    #[non_exhaustive]
    TooLarge {
        /// The index.
        path: PathBuf,
        /// What there was too much of.
        what: &'static str,
        /// The most that there may be.
        limit: u64,
    },

    /// The flag that was given to `cancel_on` has been set. Nothing was changed.
    #[error("cancelled")]
    #[non_exhaustive]
    Cancelled {},

    /// An option, an environment variable or the size of a payload has a value that makes no sense.
    #[error("invalid {option}: expected {expected}, found {found}")]
    #[non_exhaustive]
    InvalidOption {
        /// The option's name.
        option: &'static str,
        /// What it may be.
        expected: &'static str,
        /// What it was.
        found: String,
    },
}

impl Error {
    /// For `map_err`: names the file and the action of an I/O error.
    pub(crate) fn io(path: &Path, action: &'static str) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { path: path.to_owned(), action, cause }
    }

    pub(crate) fn damaged(path: &Path, offset: usize, detail: impl Into<String>) -> Self {
        Self::Damaged { path: path.to_owned(), offset: offset as u64, detail: detail.into() }
    }

    pub(crate) fn log_damaged(path: &Path, offset: u64, detail: impl Into<String>) -> Self {
        Self::LogDamaged { path: path.to_owned(), offset, detail: detail.into() }
    }

    /// For a log that ends at `offset`, although more of it has been read or written.
    pub(crate) fn log_changed(path: &Path, offset: u64) -> Self {
        Self::log_damaged(path, offset, "a frame that was whole no longer is")
    }

    /// Like [`format`](Self::format), in a log.
    pub(crate) fn log_format(path: &Path, offset: u64, fault: FormatError) -> Self {
        match fault {
            FormatError::Malformed(detail) => Self::log_damaged(path, offset, detail),
            later => Self::format(path, offset as usize, later),
        }
    }

    /// Places a fault of the structure that starts at `offset`.
    pub(crate) fn format(path: &Path, offset: usize, fault: FormatError) -> Self {
        match fault {
            FormatError::NotAnIndex => Self::NotAnIndex { path: path.to_owned() },
            FormatError::Version(_)
            | FormatError::Features(_)
            | FormatError::Dimensions(_)
            | FormatError::Records(_) => {
                Self::Unsupported { path: path.to_owned(), needs: fault.to_string() }
            }
            FormatError::Length { expected, found } => {
                let what = if found < expected { "is truncated" } else { "goes on past its end" };
                let offset = found.min(expected) as usize;
                Self::damaged(path, offset, format!("the file {what}: {fault}"))
            }
            FormatError::Malformed(detail) => Self::damaged(path, offset, detail),
        }
    }
}

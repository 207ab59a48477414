//! The crate's error type, and helpers that add a location to an error as it travels outwards.
//!
//! A format reader creates an error with only its cause. Its callers add the places that they know
//! with [`Locate::at`], and the outermost caller adds the file with [`Error::in_file`].

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

use twolayer_crs::describe;

use crate::location::{Location, Place};
use crate::message::{Message, OptionName, message};

/// The result of any operation of this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why reading or writing failed.
///
/// It displays as one line with the file, the place and the cause. Match on the variant and its
/// [`Location`] rather than on the wording, which may change between releases.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The operating system or a decompressor reported an error.
    #[non_exhaustive]
    Io {
        /// The file that was being read or written.
        location: Location,
        /// What failed, such as `cannot open`. It may be empty.
        context: String,
        /// The error that was reported.
        cause: io::Error,
    },

    /// The file is damaged, or is not in a format that can be read.
    #[non_exhaustive]
    Malformed {
        /// Where the problem was found.
        location: Location,
        /// What is wrong.
        cause: Message,
    },

    /// A column or a layer is missing, or more than one could be meant.
    #[non_exhaustive]
    Schema {
        /// The file concerned.
        location: Location,
        /// What was looked for, and what was found.
        cause: Message,
    },

    /// A column of Arrow data has a type that does not suit its use, such as text for coordinates.
    #[non_exhaustive]
    ColumnType {
        /// What was expected, and what was found.
        cause: Message,
    },

    /// A row is invalid. [`skip_invalid`](crate::ReadOptions::skip_invalid) would skip it.
    #[non_exhaustive]
    BadRow {
        /// The row, or the cell at fault.
        location: Location,
        /// What is wrong with it.
        cause: Message,
        /// What the user can do about it, or `None` if the cause says it all. It mentions skipping
        /// only if that would leave rows to read.
        advice: Option<Message>,
    },

    /// The id column does not contain distinct whole numbers, or only some inputs have one.
    #[non_exhaustive]
    UnusableIds {
        /// The first row or file that shows the problem.
        location: Location,
        /// What was found there.
        cause: Message,
    },

    /// A row cannot be given its id: the caller [rejected](crate::Rejection::Id) the id, or row
    /// numbers have run out.
    #[non_exhaustive]
    IdUnavailable {
        /// The row.
        location: Location,
        /// The reason.
        cause: Message,
    },

    /// [`check_distinct_ids`](crate::rules::check_distinct_ids) found an id twice.
    #[non_exhaustive]
    RepeatedId {
        /// The smallest repeated id.
        id: u64,
    },

    /// The input is in another coordinate reference system (CRS) than expected.
    #[non_exhaustive]
    CrsMismatch {
        /// The file or the row that names the CRS.
        location: Location,
        /// The CRS that it names.
        found: String,
        /// The CRS that was expected.
        expected: String,
        /// Where the expected CRS comes from.
        origin: CrsOrigin,
    },

    /// The input cannot be reprojected to the coordinate reference system that was asked for.
    #[non_exhaustive]
    Reprojection {
        /// The file concerned, if there is one.
        location: Location,
        /// The two systems, and the reason.
        cause: Message,
    },

    /// An input is to be reprojected, but its CRS is not known. Or the CRS of an index that it is to
    /// be used with is not known.
    #[non_exhaustive]
    UnknownCrs {
        /// The file concerned.
        location: Location,
        /// What is missing, and how to supply it.
        cause: Message,
        /// Whether the file may name its CRS further on, as GeoJSON can.
        may_be_declared_later: bool,
    },

    /// The CRSs of the sides of a join differ, or do not suit distances in metres.
    #[non_exhaustive]
    Coordinates {
        /// The engine's error, which names the sides and their CRSs.
        cause: Box<twolayer::Error>,
        /// What the user can do about it.
        advice: Message,
    },

    /// An option or a path is invalid, or does not apply to the file's format.
    #[non_exhaustive]
    InvalidOption {
        /// The file concerned, if there is one.
        location: Location,
        /// What is wrong.
        cause: Message,
    },

    /// The index that was being built or read reported an error.
    Index(twolayer::Error),

    /// The cancellation flag was set, or the progress callback asked to stop.
    Cancelled,

    /// Any other error. A callback can return its own errors in this variant.
    Other(Box<dyn std::error::Error + Send + Sync>),
}

/// What an input's coordinate reference system was compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CrsOrigin {
    /// The CRS given to [`Reader::index_crs`](crate::Reader::index_crs).
    Index,
    /// The CRS of earlier rows or files.
    EarlierRows,
    /// The CRS given to [`Reader::expected_crs`](crate::Reader::expected_crs).
    Given,
    /// The CRS to reproject to. What was compared with it is an index, and not an input.
    Target,
}

/// Matches every variant of [`Error`] that has a location, and binds that location.
macro_rules! located {
    ($location:ident) => {
        Error::Io { $location, .. }
            | Error::Malformed { $location, .. }
            | Error::Schema { $location, .. }
            | Error::BadRow { $location, .. }
            | Error::UnusableIds { $location, .. }
            | Error::IdUnavailable { $location, .. }
            | Error::CrsMismatch { $location, .. }
            | Error::Reprojection { $location, .. }
            | Error::UnknownCrs { $location, .. }
            | Error::InvalidOption { $location, .. }
    };
}

impl Error {
    /// Wraps an error of the caller's own, so that a callback can return it.
    pub fn other(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Other(error.into())
    }

    /// Returns the file and the place of the error, if this kind of error has them.
    pub fn location(&self) -> Option<&Location> {
        match self {
            located!(location) => Some(location),
            _ => None,
        }
    }

    /// Returns the full text of the error, in a form that lets the caller spell its options.
    pub fn message(&self) -> Message {
        let cause = match self {
            Self::Io { context, cause, .. } if context.is_empty() => with_sources(cause).into(),
            Self::Io { context, cause, .. } => format!("{context}: {}", with_sources(cause)).into(),
            Self::BadRow { cause, advice: Some(advice), .. } => {
                message![cause.clone(), "; ", advice.clone()]
            }
            Self::Malformed { cause, .. }
            | Self::BadRow { cause, .. }
            | Self::Schema { cause, .. }
            | Self::ColumnType { cause }
            | Self::UnusableIds { cause, .. }
            | Self::IdUnavailable { cause, .. }
            | Self::Reprojection { cause, .. }
            | Self::UnknownCrs { cause, .. }
            | Self::InvalidOption { cause, .. } => cause.clone(),
            Self::RepeatedId { id } => format!("id {id} is repeated from an earlier row").into(),
            Self::CrsMismatch { found, expected, origin, .. } => {
                crs_mismatch(found, expected, *origin)
            }
            Self::Coordinates { cause, advice } => message![format!("{cause}; "), advice.clone()],
            Self::Index(error) => error.to_string().into(),
            Self::Cancelled => "cancelled".into(),
            Self::Other(error) => error.to_string().into(),
        };
        match self.location() {
            Some(location) => location.prefix(cause),
            None => cause,
        }
    }

    pub(crate) fn malformed(cause: impl Into<Message>) -> Self {
        Self::Malformed { location: Location::default(), cause: cause.into() }
    }

    pub(crate) fn schema(cause: impl Into<Message>) -> Self {
        Self::Schema { location: Location::default(), cause: cause.into() }
    }

    pub(crate) fn column_type(cause: impl Into<Message>) -> Self {
        Self::ColumnType { cause: cause.into() }
    }

    pub(crate) fn invalid_option(cause: impl Into<Message>) -> Self {
        Self::InvalidOption { location: Location::default(), cause: cause.into() }
    }

    /// Records that the error was found inside `place`, unless its location is already complete.
    pub(crate) fn at(mut self, place: Place) -> Self {
        if let Some(location) = self.incomplete_location() {
            location.places.insert(0, place);
        }
        self
    }

    /// Completes the location with the file's name, unless it already has one.
    pub(crate) fn in_file(mut self, file: &Path) -> Self {
        if let Some(location) = self.incomplete_location() {
            location.file = Some(file.to_owned());
        }
        self
    }

    /// Sets the location, unless it is already complete.
    pub(crate) fn located(mut self, location: Location) -> Self {
        if let Some(incomplete) = self.incomplete_location() {
            *incomplete = location;
        }
        self
    }

    fn incomplete_location(&mut self) -> Option<&mut Location> {
        match self {
            located!(location) if location.file.is_none() => Some(location),
            _ => None,
        }
    }
}

/// Returns the text of [`Error::CrsMismatch`].
fn crs_mismatch(found: &str, expected: &str, origin: CrsOrigin) -> Message {
    let start = format!("this is in {}, but ", describe(found));
    let (other, assume_same) = (describe(expected), OptionName::AssumeSameCrs);
    match origin {
        CrsOrigin::Index => message![
            format!("{start}the index is in {other}; reproject it with "),
            OptionName::to_crs(expected),
            ", or if they agree, use ",
            assume_same,
        ],
        CrsOrigin::EarlierRows => message![
            format!("{start}earlier rows are in {other}; reproject them with "),
            OptionName::to_crs(expected),
            ", or if they agree, name the CRS with ",
            OptionName::Crs,
        ],
        CrsOrigin::Given => message![
            start,
            OptionName::Crs,
            format!(" names {other}; leave that out and reproject it with "),
            OptionName::to_crs(expected),
            ", or if they agree, use ",
            assume_same,
        ],
        CrsOrigin::Target => message![
            format!(
                "the index is in {}, not {other}, and is never reprojected; use ",
                describe(found)
            ),
            OptionName::to_crs(found),
            ", or if they agree, use ",
            assume_same,
        ],
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(f)
    }
}

// There is no `source`, because the text already includes every cause.
impl std::error::Error for Error {}

impl From<twolayer::Error> for Error {
    fn from(error: twolayer::Error) -> Self {
        match error {
            twolayer::Error::Cancelled { .. } => Self::Cancelled,
            other => Self::Index(other),
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        io_error(error, "")
    }
}

/// Converts an I/O error. Our `Read` adapters can only return `io::Error`, so they wrap an
/// [`Error`] in one, and it is unwrapped here.
fn io_error(error: io::Error, context: &str) -> Error {
    error.downcast().unwrap_or_else(|cause| Error::Io {
        location: Location::default(),
        context: context.to_owned(),
        cause,
    })
}

/// Returns the text of another library's error, followed by that of each of its sources.
pub(crate) fn with_sources(error: &dyn std::error::Error) -> String {
    match error.source() {
        Some(source) => format!("{error}: {}", with_sources(source)),
        None => error.to_string(),
    }
}

/// Converts the error of an I/O result, and says what failed.
pub(crate) trait IoContext<T> {
    fn context(self, context: &str) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    #[inline]
    fn context(self, context: &str) -> Result<T> {
        self.map_err(|error| io_error(error, context))
    }
}

/// Applies [`Error::at`] or [`Error::in_file`] to the error of a result.
pub(crate) trait Locate {
    fn at(self, place: Place) -> Self;
    fn in_file(self, file: &Path) -> Self;
}

impl<T> Locate for Result<T> {
    #[inline]
    fn at(self, place: Place) -> Self {
        self.map_err(|error| error.at(place))
    }

    fn in_file(self, file: &Path) -> Self {
        self.map_err(|error| error.in_file(file))
    }
}

/// Creates an [`Error::Malformed`] from a format string.
macro_rules! malformed {
    ($($text:tt)+) => { $crate::error::Error::malformed(format!($($text)+)) };
}

/// Returns an [`Error::Malformed`] from the enclosing function unless a condition is true.
macro_rules! ensure {
    ($condition:expr, $($text:tt)+) => {
        if !$condition {
            return Err($crate::error::malformed!($($text)+));
        }
    };
}
pub(crate) use {ensure, malformed};

//! Converts the errors of the engine and of `twolayer-io` to Python exceptions.

use std::fmt::Display;
use std::io::{self, ErrorKind};

use pyo3::exceptions::{
    PyBlockingIOError, PyFileExistsError, PyKeyboardInterrupt, PyOSError, PyTypeError, PyValueError,
};
use pyo3::{PyErr, create_exception};
use twolayer::Error;
use twolayer_io::join::JoinError;

use crate::spelling::Caller;

create_exception!(
    twolayer,
    BadIndexError,
    PyOSError,
    "A file is not an index, or it or its log is damaged or needs a later release of twolayer.\n\n\
     This is a subclass of `OSError`. The message names the file and the cause."
);

pub type Outcome<T = ()> = Result<T, Failure>;

/// A Python exception. Rust's orphan rule forbids converting another crate's errors to `PyErr`, so
/// `?` converts them to this wrapper. Creating one does not need the GIL.
pub struct Failure(PyErr);

/// Returns a `ValueError`.
pub fn invalid(message: impl Display) -> Failure {
    PyValueError::new_err(message.to_string()).into()
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let text = error.to_string();
        Self(match error {
            Error::Io { path, action, cause, .. } => match cause.raw_os_error() {
                // Given an errno, Python picks the subclass, such as FileNotFoundError, and
                // prints the errno and the path itself.
                Some(number) if cfg!(unix) => {
                    let cause = cause.to_string().replace(&format!(" (os error {number})"), "");
                    let text = format!("cannot {action}: {cause}");
                    PyOSError::new_err((number, text, path.into_os_string()))
                }
                _ => io::Error::new(cause.kind(), text).into(),
            },
            Error::NotAnIndex { .. }
            | Error::Unsupported { .. }
            | Error::Damaged { .. }
            | Error::LogDamaged { .. }
            | Error::LogMismatch { .. } => BadIndexError::new_err(text),
            Error::AlreadyExists { .. } => {
                PyFileExistsError::new_err(text + "; pass force=True to replace it")
            }
            Error::Locked { .. } => PyBlockingIOError::new_err(text),
            Error::CommitUnknown { .. } | Error::WriterDisabled { .. } => PyOSError::new_err(text),
            Error::Cancelled { .. } => PyKeyboardInterrupt::new_err(()),
            _ => PyValueError::new_err(text),
        })
    }
}

impl From<twolayer_io::Error> for Failure {
    fn from(error: twolayer_io::Error) -> Self {
        Self::of(error, Caller::Build)
    }
}

impl From<JoinError> for Failure {
    fn from(JoinError { side, error, .. }: JoinError) -> Self {
        Self::of(error, Caller::Join(side))
    }
}

impl Failure {
    /// Converts an error, whose advice then names the arguments that `caller` has.
    pub fn of(error: twolayer_io::Error, caller: Caller) -> Self {
        use twolayer_io::Error::{Cancelled, ColumnType, Index, Io, Other};

        let mut text = caller.spell(&error.message());
        if let Caller::Join(Some(side)) = caller
            && error.location().is_none_or(|location| location.file.is_none())
        {
            text = format!("{}: {text}", side.name());
        }
        match error {
            Other(cause) => cause.downcast().map_or_else(|_| invalid(text), |it| Self(*it)),
            Index(error) => error.into(),
            Cancelled => Self(PyKeyboardInterrupt::new_err(())),
            ColumnType { .. } => Self(PyTypeError::new_err(text)),
            Io { cause, .. } => match cause.kind() {
                // Parsers and decompressors use these kinds for bad content.
                ErrorKind::InvalidData | ErrorKind::InvalidInput | ErrorKind::UnexpectedEof => {
                    invalid(text)
                }
                kind => Self(io::Error::new(kind, text).into()),
            },
            _ => invalid(text),
        }
    }
}

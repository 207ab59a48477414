//! The library's errors as Python's exceptions.

use std::fmt::Display;
use std::io::{self, ErrorKind};

use pyo3::exceptions::{
    PyBlockingIOError, PyFileExistsError, PyKeyboardInterrupt, PyOSError, PyValueError,
};
use pyo3::{PyErr, create_exception};
use twolayer::Error;

create_exception!(
    twolayer,
    BadIndexError,
    PyOSError,
    "The file is not an index, is damaged, or needs a later release; or the same of its log."
);

pub type Outcome<T = ()> = Result<T, Failure>;

/// An exception that `?` can make of any error here, also without the GIL.
pub struct Failure(PyErr);

/// A `ValueError`.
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
                // Python picks the subclass by the number, and prints the number and the path.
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

/// A fault that the commands' readers met.
impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        let text = format!("{error:#}");
        let kind = error.downcast_ref::<io::Error>().map(io::Error::kind);
        match (error.downcast::<Error>(), kind) {
            (Ok(error), _) => error.into(),
            // Parsers and decompressors report bad content under these kinds.
            (_, None | Some(ErrorKind::InvalidData | ErrorKind::InvalidInput)) => invalid(text),
            (_, Some(ErrorKind::UnexpectedEof)) => invalid(text),
            (_, Some(kind)) => Self(io::Error::new(kind, text).into()),
        }
    }
}

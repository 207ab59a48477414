//! Ending a query early, because its caller has seen enough or because it has failed.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::segment::{Damage, Segment};
use crate::{Error, Result};

/// The reason that a query ended early.
pub(crate) enum Stop {
    /// The user's callback asked for no more results, or another thread of the query stopped.
    Requested,
    Failed(Box<Error>),
}

/// The result of a part of a query. An `Err` ends the whole query.
pub(crate) type Flow<T = ()> = Result<T, Stop>;

/// The reason that the scan of one segment ended early.
///
/// Damage does not have its file's name yet, which lets the inner loops of a scan report it with a
/// plain `?`. [`Stop::in_segment`] adds the name.
pub(crate) enum ScanStop {
    Stop(Stop),
    Damaged(Damage),
}

/// The result of scanning a part of one segment.
pub(crate) type ScanFlow = Result<(), ScanStop>;

impl Stop {
    /// Returns a function for `map_err` that attributes any damage to `segment`.
    #[inline(always)]
    pub(crate) fn in_segment<E: Into<ScanStop>>(segment: &Segment) -> impl Fn(E) -> Self {
        |stop| match stop.into() {
            ScanStop::Stop(stop) => stop,
            ScanStop::Damaged(damage) => Self::damaged(segment, damage),
        }
    }

    #[cold]
    fn damaged(segment: &Segment, damage: Damage) -> Self {
        Self::Failed(Box::new(segment.error(damage)))
    }
}

/// Converts the outcome of a query for the user, to whom a requested stop is not an error.
#[inline]
pub(crate) fn into_result(flow: Flow) -> Result<()> {
    match flow {
        Ok(()) | Err(Stop::Requested) => Ok(()),
        Err(Stop::Failed(error)) => Err(*error),
    }
}

/// Fails with [`Error::Cancelled`] if the user has set their cancellation flag.
pub(crate) fn check_cancelled(flag: Option<&AtomicBool>) -> Result<()> {
    if flag.is_some_and(|flag| flag.load(Relaxed)) { Err(Error::Cancelled {}) } else { Ok(()) }
}

impl From<Box<Error>> for Stop {
    fn from(error: Box<Error>) -> Self {
        Self::Failed(error)
    }
}

impl From<Error> for Stop {
    #[cold]
    fn from(error: Error) -> Self {
        Self::Failed(Box::new(error))
    }
}

impl From<Stop> for ScanStop {
    #[inline(always)]
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

impl From<Damage> for ScanStop {
    #[inline(always)]
    fn from(damage: Damage) -> Self {
        Self::Damaged(damage)
    }
}

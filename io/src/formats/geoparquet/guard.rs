//! Converting the failures of the parquet crate, which panics on some damaged files, to errors.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use parquet::errors::ParquetError;

use crate::error::{Error, Result, malformed};

thread_local! {
    /// Whether this thread is inside [`catch_panics`].
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work`, and turns a panic into an error without printing anything.
///
/// The first call wraps the process's panic hook. Panics elsewhere still reach the original hook.
pub fn catch_panics<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    static WRAP_HOOK: Once = Once::new();
    WRAP_HOOK.call_once(|| {
        let original = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_GUARDED.get() {
                original(info);
            }
        }));
    });
    // A thread that waits for a page runs other tasks, so calls can be nested.
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_GUARDED.set(was_guarded);
    outcome.unwrap_or_else(|_| Err(malformed!("the file is damaged")))
}

/// Converts an error by its own text only, which already includes that of its source. An error of
/// our own that has passed through the parquet crate is returned as it was.
pub fn parquet_error(error: ParquetError) -> Error {
    match (error.to_string(), error) {
        (text, ParquetError::External(source)) => {
            source.downcast().map_or_else(|_| Error::malformed(text), |own| *own)
        }
        (text, _) if text.ends_with("brotli") => {
            malformed!("Brotli cannot be read; write the file with zstd or snappy")
        }
        (text, _) if text.ends_with("CRC checksum mismatch") => {
            malformed!("a page does not match its checksum; the file is damaged")
        }
        (text, _) => Error::malformed(text),
    }
}

/// Wraps an error of our own, so that it can pass through the parquet crate.
pub fn external(error: Error) -> ParquetError {
    ParquetError::External(Box::new(error))
}

//! Reporting progress to the caller, and noticing cancellation.

use std::cell::Cell;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

/// How far a read has got. See [`Reader::on_progress`](crate::Reader::on_progress).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The input that is being read: its path as it was given, or `standard input`.
    pub file: &'a Path,
    /// An estimate of how much of that input has been read, from 0 to 1. It is `None` for a pipe,
    /// whose length is unknown.
    pub fraction: Option<f64>,
    /// The number of rows read so far, from this input and earlier ones.
    pub rows: u64,
    /// Whether this is the last report for this input, because it has been read to its end.
    pub is_finished: bool,
}

pub(crate) type ProgressCallback<'a> = Box<dyn FnMut(Progress<'_>) -> ControlFlow<()> + Send + 'a>;

/// The caller's cancellation flag, if it gave one.
#[derive(Clone, Default)]
pub(crate) struct CancelFlag(pub Option<Arc<AtomicBool>>);

impl CancelFlag {
    /// Fails with [`Error::Cancelled`] if the flag is set.
    #[inline]
    pub fn check(&self) -> Result<()> {
        match &self.0 {
            Some(flag) if flag.load(Ordering::Relaxed) => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }
}

/// Tracks how much of one input has been read. For a format that is read as a stream,
/// [`watch`](Self::watch) counts the bytes. Other formats call
/// [`set_fraction`](Self::set_fraction).
pub(crate) struct Monitor<'a> {
    pub file: &'a Path,
    pub cancel: &'a CancelFlag,
    /// The size of the file in bytes, or `None` for a pipe.
    length: Option<u64>,
    fraction: Cell<f64>,
}

impl<'a> Monitor<'a> {
    pub fn new(file: &'a Path, length: Option<u64>, cancel: &'a CancelFlag) -> Self {
        Self { file, cancel, length, fraction: Cell::new(0.0) }
    }

    /// Sets the fraction that has been read. Formats that open the file themselves call this.
    pub fn set_fraction(&self, fraction: f64) {
        self.fraction.set(fraction);
    }

    pub fn progress(&self, rows: u64, is_finished: bool) -> Progress<'_> {
        // Estimates come from counts in the file, which may be wrong or zero.
        let estimate = self.fraction.get();
        let fraction =
            if is_finished || estimate.is_nan() { 1.0 } else { estimate.clamp(0.0, 1.0) };
        Progress { file: self.file, fraction: self.length.map(|_| fraction), rows, is_finished }
    }

    /// Wraps `source` so that each read advances the fraction and checks for cancellation.
    pub fn watch(&self, source: impl Read) -> impl Read {
        Watched { source, monitor: self }
    }
}

struct Watched<'a, R> {
    source: R,
    monitor: &'a Monitor<'a>,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Monitor { cancel, length, fraction, .. } = self.monitor;
        cancel.check().map_err(io::Error::other)?;
        let read = self.source.read(buffer)?;
        fraction.set(fraction.get() + read as f64 / length.unwrap_or(0).max(1) as f64);
        Ok(read)
    }
}

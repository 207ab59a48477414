//! What each format implements, and the pipeline that encodes batches in parallel but in order.

use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

use arrow_array::RecordBatch;
use rayon::prelude::*;

use crate::error::{Error, IoContext, Result};

/// The most batches that are encoded at once, which bounds the memory on a machine with many cores.
const MAX_BATCHES_AT_ONCE: usize = 8;

/// Writes bytes to the destination.
pub type Output<'a> = &'a (dyn Fn(&[u8]) -> Result<()> + Sync);

/// The step that adds an encoded batch to the table.
pub type Append<'a> = Box<dyn FnOnce(Output<'_>) -> Result<()> + Send + 'a>;

/// One table in one format, while it is being written.
pub trait Encoder: Send + Sync {
    /// Does the work on a batch that needs no lock, and returns the rest. The rows of the table are
    /// in the order in which those steps are run.
    ///
    /// Neither part may use rayon. A thread of a join that waits for the pool could start another
    /// task of the same join, and then wait for a lock that it holds itself.
    fn encode(&self, batch: RecordBatch) -> Result<Append<'_>>;

    /// Writes what comes after the last batch.
    fn finish(self: Box<Self>, output: Output<'_>) -> Result<()>;
}

/// Encodes batches in parallel and appends them in order, while the next ones are being made.
pub fn write_in_order<'a>(
    mut batches: impl Iterator<Item = Result<RecordBatch>> + Send,
    encode: &(dyn Fn(RecordBatch) -> Result<Append<'a>> + Sync),
    output: Output<'_>,
) -> Result<()> {
    let at_once = rayon::current_num_threads().min(MAX_BATCHES_AT_ONCE);
    let mut read = || batches.by_ref().take(at_once).collect::<Result<Vec<_>>>();
    let write = |round: Vec<RecordBatch>| {
        let steps: Vec<_> = round.into_par_iter().map(encode).collect::<Result<_>>()?;
        steps.into_iter().try_for_each(|append| append(output))
    };
    let mut round = read()?;
    while !round.is_empty() {
        let (written, next) = rayon::join(|| write(round), &mut read);
        round = written.and(next)?;
    }
    Ok(())
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn unlocked<T>(mutex: Mutex<T>) -> T {
    mutex.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// Converts the error of a library that writes a format.
pub trait OrCannotWrite<T> {
    fn or_cannot_write(self) -> Result<T, Error>;
}

impl<T, E: std::fmt::Display> OrCannotWrite<T> for Result<T, E> {
    fn or_cannot_write(self) -> Result<T, Error> {
        self.map_err(|cause| io::Error::other(cause.to_string())).context("cannot write")
    }
}

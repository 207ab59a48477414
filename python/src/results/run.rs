//! One run of a join, on threads of its own that stay a few batches ahead of the consumer.
//!
//! The threads block while the consumer is busy, so they cannot be those of the shared pool.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver};
use std::thread::{self, JoinHandle};
use std::{mem, process};

use arrow_array::RecordBatch;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::ThreadPool;
use twolayer_io::Error;
use twolayer_io::join::{Join, JoinError};

use crate::error::Outcome;
use crate::work;

/// How many finished batches may wait for the consumer.
const WAITING_BATCHES: usize = 2;

/// A batch, or else the end of the run: `None` or an error.
type Delivery = Result<Option<RecordBatch>, JoinError>;

pub struct Run {
    deliveries: Receiver<Delivery>,
    thread: JoinHandle<Join<'static>>,
    cancel: Arc<AtomicBool>,
    /// The id of the process that has the threads. A forked child does not.
    process: u32,
}

impl Run {
    /// Starts a run. `cancel` is the flag that `join` obeys.
    pub fn start(
        mut join: Join<'static>,
        with_geometry: bool,
        pool: ThreadPool,
        cancel: Arc<AtomicBool>,
    ) -> Outcome<Self> {
        let (sender, deliveries) = mpsc::sync_channel(WAITING_BATCHES);
        let thread = thread::Builder::new().name("twolayer-join".into()).spawn(move || {
            let send = |batch| sender.send(Ok(Some(batch))).map_err(|_| Error::Cancelled);
            let outcome = pool.install(|| join.for_each_batch(with_geometry, send));
            _ = sender.send(outcome.map(|()| None));
            join
        });
        let thread = thread.map_err(work::cannot_start)?;
        Ok(Self { deliveries, thread, cancel, process: process::id() })
    }

    /// Waits for the next batch without the GIL, unless a signal handler raises an exception.
    pub fn next_batch(&mut self, py: Python<'_>) -> Outcome<Option<RecordBatch>> {
        if self.process != process::id() {
            let message = "a stream that has started cannot be read in a forked process";
            return Err(PyRuntimeError::new_err(message).into());
        }
        // A consumer in C may run no Python code between batches, and so no signal handler.
        py.check_signals()?;
        let (deliveries, cancel) = (&mut self.deliveries, &self.cancel);
        Ok(py.detach(move || work::receive(deliveries, cancel))??)
    }

    /// Ends the run. Returns the join, unless its thread panicked or is in another process.
    pub fn stop(self, py: Python<'_>) -> Option<Join<'static>> {
        if self.process != process::id() {
            mem::forget(self);
            return None;
        }
        self.cancel.store(true, Relaxed);
        drop(self.deliveries);
        py.detach(|| self.thread.join().ok())
    }
}

//! Runs work on a thread pool without the GIL, in a way that Ctrl-C can interrupt.
//!
//! The calling thread waits for the result, and wakes regularly to let Python run its signal handlers.
//! If a handler raises an exception, a flag tells the work to stop.
//!
//! We never use Rayon's global pool, because a forked child would inherit it without its threads.

use std::fmt::Display;
use std::num::NonZeroUsize;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{mem, process};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Failure, Outcome};

/// How often the waiting thread checks for signals such as Ctrl-C.
const SIGNAL_CHECK_INTERVAL: Duration = Duration::from_millis(50);

/// The thread pool that all calls in this process share.
struct Shared {
    /// The number of threads, or 0 for Rayon's default.
    threads: usize,
    /// The id of the process that started the pool, and the pool. `None` until it is first needed.
    pool: Option<(u32, Arc<ThreadPool>)>,
}

/// Locks the shared state. Requiring the GIL ensures that no Python thread forks while it is locked.
fn shared(_: Python<'_>) -> MutexGuard<'static, Shared> {
    static SHARED: Mutex<Shared> = Mutex::new(Shared { threads: 0, pool: None });
    let mut shared = SHARED.lock().unwrap_or_else(PoisonError::into_inner);
    // Dropping a parent's pool would try to wake threads that this process does not have.
    mem::forget(shared.pool.take_if(|(owner, _)| *owner != process::id()));
    shared
}

fn start(threads: usize) -> Outcome<ThreadPool> {
    let pool = ThreadPoolBuilder::new().num_threads(threads);
    let pool = pool.thread_name(|number| format!("twolayer-{number}")).build();
    pool.map_err(cannot_start)
}

/// Returns the exception for a failure to start a thread.
pub fn cannot_start(error: impl Display) -> Failure {
    PyRuntimeError::new_err(format!("cannot start threads: {error}")).into()
}

/// Returns the shared pool, and starts it if this process has none yet.
fn pool(py: Python<'_>) -> Outcome<Arc<ThreadPool>> {
    let mut shared = shared(py);
    if let Some((_, pool)) = &shared.pool {
        return Ok(pool.clone());
    }
    let pool = Arc::new(start(shared.threads)?);
    shared.pool = Some((process::id(), pool.clone()));
    Ok(pool)
}

/// Sets the size of the pool for later calls. Calls that are running keep the old pool.
#[pyfunction]
pub fn set_threads(py: Python<'_>, threads: Option<NonZeroUsize>) {
    *shared(py) = Shared { threads: threads.map_or(0, NonZeroUsize::get), pool: None };
}

/// Runs `work` on the shared pool. If a signal handler raises an exception, this sets the flag that
/// `work` was given, waits for `work` to end, and returns that exception.
pub fn run<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&AtomicBool) -> Outcome<T> + Send,
) -> Outcome<T> {
    let cancel = AtomicBool::new(false);
    run_with(py, &cancel, || work(&cancel))
}

/// Like [`run`], for work that already has a cancellation flag.
pub fn run_with<T: Send>(
    py: Python<'_>,
    cancel: &AtomicBool,
    work: impl FnOnce() -> Outcome<T> + Send,
) -> Outcome<T> {
    supervise(py, &*pool(py)?, cancel, work)
}

/// Like [`run_with`], for work that blocks its thread until other threads have run its tasks. Several
/// such calls at once could block every thread of the shared pool, so each gets its own pool.
pub fn run_on_own_pool<T: Send>(
    py: Python<'_>,
    cancel: &AtomicBool,
    work: impl FnOnce() -> Outcome<T> + Send,
) -> Outcome<T> {
    let threads = pool(py)?.current_num_threads();
    supervise(py, &start(threads + usize::from(threads > 1))?, cancel, work)
}

/// Starts a pool of the usual size, for work whose threads may all wait for a pipe or for Python.
pub fn own_pool(py: Python<'_>) -> Outcome<ThreadPool> {
    start(pool(py)?.current_num_threads())
}

/// Spawns `work` on `pool`, and checks for signals until it ends.
pub fn supervise<T: Send>(
    py: Python<'_>,
    pool: &ThreadPool,
    cancel: &AtomicBool,
    work: impl FnOnce() -> Outcome<T> + Send,
) -> Outcome<T> {
    py.detach(|| {
        let (sender, receiver) = mpsc::sync_channel(1);
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| _ = sender.send(work()));
            // If the work panicked, the scope resumes that panic when it ends.
            receive(&receiver, cancel)?
        })
    })
}

/// Waits for a message from some work, and checks for signals meanwhile. If a handler raises an
/// exception, this sets `cancel` and returns that exception. The caller must not hold the GIL.
pub fn receive<T>(receiver: &Receiver<T>, cancel: &AtomicBool) -> Outcome<T> {
    loop {
        match receiver.recv_timeout(SIGNAL_CHECK_INTERVAL) {
            Ok(message) => return Ok(message),
            Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())
                .inspect_err(|_| cancel.store(true, Relaxed))?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("the work stopped").into());
            }
        }
    }
}

/// Calls Python functions with no arguments on the shared pool. They overlap wherever they release
/// the GIL. They must not call this module, whose work could then wait for their own threads.
#[pyfunction]
pub fn call_each(py: Python<'_>, functions: Vec<Py<PyAny>>) -> Outcome {
    run(py, |cancel| {
        functions.par_iter().try_for_each(|function| {
            check_cancelled(cancel)?;
            Ok(Python::attach(|py| function.call0(py).map(drop))?)
        })
    })
}

/// Returns an error if `cancel` is set. The user never sees it: [`run`] returns the signal's
/// exception.
pub fn check_cancelled(cancel: &AtomicBool) -> Outcome {
    if cancel.load(Relaxed) { Err(PyRuntimeError::new_err("cancelled").into()) } else { Ok(()) }
}

/// Calls `make` for each number below `count`, without the GIL, and returns the results in order.
/// `make` also gets a scratch buffer that is reused between calls.
pub fn map<T: Send + Default>(
    py: Python<'_>,
    count: usize,
    make: impl Fn(&mut Vec<u8>, usize) -> T + Send + Sync,
) -> Outcome<Vec<T>> {
    /// With fewer items than this, waking the pool takes longer than the work.
    const MIN_PARALLEL_ITEMS: usize = 256;
    if count < MIN_PARALLEL_ITEMS {
        let mut buffer = Vec::new();
        return Ok(py.detach(|| (0..count).map(|number| make(&mut buffer, number)).collect()));
    }
    run(py, |cancel| {
        let each = |buffer: &mut Vec<u8>, number| {
            if cancel.load(Relaxed) { T::default() } else { make(buffer, number) }
        };
        Ok((0..count).into_par_iter().map_init(Vec::new, each).collect())
    })
}

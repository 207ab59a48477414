//! Running work on a pool of threads, while the caller listens for signals without the GIL.
//!
//! Rayon's global pool is never used: a forked child would inherit it without its threads.

use std::num::NonZeroUsize;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{mem, process};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::Outcome;

/// How long Ctrl-C may go unnoticed.
const PATIENCE: Duration = Duration::from_millis(50);

struct Shared {
    /// 0 leaves the number to rayon.
    threads: usize,
    /// With the process that started it.
    pool: Option<(u32, Arc<ThreadPool>)>,
}

/// Takes the GIL as proof that no other thread can fork while this is locked.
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
    Ok(pool.map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}")))?)
}

fn pool(py: Python<'_>) -> Outcome<Arc<ThreadPool>> {
    let mut shared = shared(py);
    if let Some((_, pool)) = &shared.pool {
        return Ok(pool.clone());
    }
    let pool = Arc::new(start(shared.threads)?);
    shared.pool = Some((process::id(), pool.clone()));
    Ok(pool)
}

/// Calls that are under way keep the threads that they have.
#[pyfunction]
pub fn set_threads(py: Python<'_>, threads: Option<NonZeroUsize>) {
    *shared(py) = Shared { threads: threads.map_or(0, NonZeroUsize::get), pool: None };
}

/// Runs `work` on the pool. If a signal's handler raises, this sets the flag that `work` was given,
/// waits for it to end, and fails with that exception.
pub fn run<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&AtomicBool) -> Outcome<T> + Send,
) -> Outcome<T> {
    let cancel = AtomicBool::new(false);
    run_with(py, &cancel, || work(&cancel))
}

/// Like [`run`], for work that has its flag already.
pub fn run_with<T: Send>(
    py: Python<'_>,
    cancel: &AtomicBool,
    work: impl FnOnce() -> Outcome<T> + Send,
) -> Outcome<T> {
    supervise(py, &*pool(py)?, cancel, work)
}

/// Like [`run_with`], for work that blocks until other threads have done its tasks. Several such
/// could leave the shared pool with no thread free, so each gets a pool of its own.
pub fn run_apart<T: Send>(
    py: Python<'_>,
    cancel: &AtomicBool,
    work: impl FnOnce() -> Outcome<T> + Send,
) -> Outcome<T> {
    let threads = pool(py)?.current_num_threads();
    supervise(py, &start(threads + usize::from(threads > 1))?, cancel, work)
}

fn supervise<T: Send>(
    py: Python<'_>,
    pool: &ThreadPool,
    cancel: &AtomicBool,
    work: impl FnOnce() -> Outcome<T> + Send,
) -> Outcome<T> {
    py.detach(|| {
        let (sender, receiver) = mpsc::sync_channel(1);
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| _ = sender.send(work()));
            loop {
                match receiver.recv_timeout(PATIENCE) {
                    Ok(outcome) => return outcome,
                    Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())
                        .inspect_err(|_| cancel.store(true, Relaxed))?,
                    // The scope goes on with the panic that caused this.
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("the work stopped").into());
                    }
                }
            }
        })
    })
}

/// Fails once `cancel` is set. The caller sees the signal's exception instead.
pub fn go_on(cancel: &AtomicBool) -> Outcome {
    if cancel.load(Relaxed) { Err(PyRuntimeError::new_err("cancelled").into()) } else { Ok(()) }
}

/// `make(0)` to `make(count - 1)`, without the GIL. Each thread has a buffer to lend to `make`.
pub fn map<T: Send + Default>(
    py: Python<'_>,
    count: usize,
    make: impl Fn(&mut Vec<u8>, usize) -> T + Send + Sync,
) -> Outcome<Vec<T>> {
    use rayon::prelude::*;

    /// For fewer, waking the pool takes longer than the work.
    const MANY: usize = 256;
    if count < MANY {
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

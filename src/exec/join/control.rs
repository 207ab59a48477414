//! The state that all threads of a join share: progress, cancellation and the first error.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::exec::stop::{Flow, Stop, check_cancelled};
use crate::{Error, Result};

/// Progress is added up as an integer, in which this stands for the whole join.
const WHOLE_JOIN: f64 = (1_u64 << 50) as f64;
/// The most objects in one task of [`JoinControl::for_each_range`].
const MAX_OBJECTS_PER_TASK: usize = 256;

/// The user's means of following a join and of cancelling it.
#[derive(Clone, Copy, Default)]
pub(crate) struct JoinMonitor<'a> {
    pub(crate) progress: Option<&'a (dyn Fn(f64) + Sync)>,
    pub(crate) cancel: Option<&'a AtomicBool>,
}

/// Lets any thread of a join stop all the others.
pub(super) struct JoinControl<'a> {
    monitor: JoinMonitor<'a>,
    stopped: AtomicBool,
    /// The first error. It is kept here because rayon returns the result of an arbitrary task,
    /// which may be one that only noticed the stop.
    failure: Mutex<Option<Error>>,
    done: AtomicU64,
}

impl<'a> JoinControl<'a> {
    pub(super) fn new(monitor: JoinMonitor<'a>) -> Self {
        Self { monitor, stopped: false.into(), failure: None.into(), done: 0.into() }
    }

    /// Fails if the join has been cancelled, or if any thread has stopped.
    pub(super) fn check(&self) -> Flow {
        check_cancelled(self.monitor.cancel)?;
        if self.stopped.load(Relaxed) { Err(Stop::Requested) } else { Ok(()) }
    }

    /// Runs `work` unless the join has stopped. If `work` stops, all other threads stop too.
    #[inline]
    pub(super) fn guard(&self, work: impl FnOnce() -> Flow) -> Flow {
        self.check().and_then(|()| work()).map_err(|stop| self.stop(stop))
    }

    #[cold]
    fn stop(&self, stop: Stop) -> Stop {
        if let Stop::Failed(error) = stop {
            self.failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(*error);
        }
        self.stopped.store(true, Relaxed);
        Stop::Requested
    }

    /// Reports that a further `share` of the whole join is done.
    pub(super) fn advance(&self, share: f64) {
        if let Some(report) = self.monitor.progress {
            let step = (share * WHOLE_JOIN) as u64;
            report(((self.done.fetch_add(step, Relaxed) + step) as f64 / WHOLE_JOIN).min(1.0));
        }
    }

    /// Splits `0..count` into ranges, and runs `work` for them on all threads. Together they make
    /// up this `share` of the join.
    pub(super) fn for_each_range(
        &self,
        count: usize,
        share: f64,
        work: impl Fn(Range<usize>) -> Flow + Sync,
    ) -> Flow {
        // A few objects may still be a lot of work, so small counts get small tasks.
        let size = (count / (8 * rayon::current_num_threads())).clamp(1, MAX_OBJECTS_PER_TASK);
        let tasks = count.div_ceil(size);
        (0..tasks).into_par_iter().with_max_len(1).try_for_each(|task| {
            self.guard(|| work(task * size..count.min((task + 1) * size)))?;
            self.advance(share / tasks as f64);
            Ok(())
        })
    }

    /// Returns the first error of any thread, given the outcome of the join's main call.
    pub(super) fn finish(&self, flow: Flow) -> Result<()> {
        let _ = flow.map_err(|stop| self.stop(stop));
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), Err)
    }
}

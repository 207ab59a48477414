//! Writing chunks to the spill file on rayon's threads, while the caller goes on adding objects.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::chunk::Chunk;
use super::spill_run::SpillRun;
use crate::Result;
use crate::storage::SpillFile;

/// The spilled objects of a build: the runs that have been written, and a queue of chunks that are
/// still to be written.
pub(super) struct Spiller {
    pub(super) file: Arc<SpillFile>,
    /// The finished runs, in input order.
    pub(super) runs: Vec<SpillRun>,
    /// The chunks that follow `runs`, in input order.
    queue: VecDeque<Arc<SpillJob>>,
    /// The number of jobs at the front of `queue` that have been submitted to the thread pool.
    submitted: usize,
    /// The number of objects in `runs` and `queue` together.
    len: usize,
}

/// The task of writing one chunk as a run.
///
/// The first thread to lock `state` does the work. That may be a pool thread, or the thread that
/// needs the result, so no thread ever waits for a job that has not started.
struct SpillJob {
    /// The position of the chunk's first object in the whole input.
    first: usize,
    /// The chunk until it has been written, and the run afterwards.
    state: Mutex<(Option<Chunk>, Option<SpillRun>)>,
}

impl SpillJob {
    /// Writes the run unless that has been done, and returns the locked state. If the write fails,
    /// the chunk stays in the job for the next attempt.
    fn write_once(
        &self,
        file: &SpillFile,
    ) -> Result<MutexGuard<'_, (Option<Chunk>, Option<SpillRun>)>> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(chunk) = &state.0 {
            *state = (None, Some(SpillRun::write(chunk, self.first, file)?));
        }
        Ok(state)
    }
}

impl Spiller {
    pub(super) fn new(file: SpillFile) -> Self {
        Self { file: file.into(), runs: Vec::new(), queue: VecDeque::new(), submitted: 0, len: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Queues chunks for writing. Nothing is written before [`write_queued`](Self::write_queued) is
    /// called.
    pub(super) fn add(&mut self, chunks: Vec<Chunk>) {
        for chunk in chunks {
            let first = self.len;
            self.len += chunk.boxes().len();
            self.queue
                .push_back(Arc::new(SpillJob { first, state: Mutex::new((Some(chunk), None)) }));
        }
    }

    /// Writes queued chunks until at most `max_queued` remain. Up to `threads` jobs at a time are
    /// submitted to the thread pool, and they may continue after this returns.
    pub(super) fn write_queued(&mut self, threads: usize, max_queued: usize) -> Result<()> {
        loop {
            for job in self.queue.iter().take(threads).skip(self.submitted) {
                let (job, file) = (Arc::downgrade(job), Arc::clone(&self.file));
                // A pool thread ignores a failure. The write is retried below, which reports the
                // error.
                rayon::spawn(move || _ = job.upgrade().map(|job| job.write_once(&file).is_ok()));
                self.submitted += 1;
            }
            if self.queue.len() <= max_queued {
                return Ok(());
            }
            self.runs.extend(self.queue[0].write_once(&self.file)?.1.take());
            self.queue.pop_front();
            self.submitted = self.submitted.saturating_sub(1);
        }
    }
}

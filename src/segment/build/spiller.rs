//! Turning chunks into runs on other threads, while the caller goes on adding objects.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::chunk::Chunk;
use super::run::Run;
use crate::Result;
use crate::storage::SpillFile;

pub(super) struct Spiller {
    pub(super) file: Arc<SpillFile>,
    pub(super) runs: Vec<Run>,
    /// The chunks that follow the runs, and how many of them have been offered to the pool.
    queue: VecDeque<Arc<Job>>,
    offered: usize,
    /// The objects of both.
    len: usize,
}

/// Whoever comes first writes the run: a thread of the pool, or the one that needs it done. So
/// nobody waits for a job that has not started. A failure leaves the chunk for the next try.
struct Job {
    /// The position in the input of its first object.
    first: usize,
    state: Mutex<(Option<Chunk>, Option<Run>)>,
}

impl Job {
    fn work(&self, file: &SpillFile) -> Result<MutexGuard<'_, (Option<Chunk>, Option<Run>)>> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(chunk) = &state.0 {
            *state = (None, Some(Run::write(chunk, self.first, file)?));
        }
        Ok(state)
    }
}

impl Spiller {
    pub(super) fn new(file: SpillFile) -> Self {
        Self { file: file.into(), runs: Vec::new(), queue: VecDeque::new(), offered: 0, len: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn add(&mut self, chunks: Vec<Chunk>) {
        for chunk in chunks {
            let first = self.len;
            self.len += chunk.boxes().len();
            self.queue.push_back(Arc::new(Job { first, state: Mutex::new((Some(chunk), None)) }));
        }
    }

    /// Returns once at most `left` chunks are not yet runs, with up to `jobs` in the pool's hands.
    pub(super) fn catch_up(&mut self, jobs: usize, left: usize) -> Result<()> {
        loop {
            for job in self.queue.iter().take(jobs).skip(self.offered) {
                let (job, file) = (Arc::downgrade(job), Arc::clone(&self.file));
                rayon::spawn(move || _ = job.upgrade().map(|job| job.work(&file).is_ok()));
                self.offered += 1;
            }
            if self.queue.len() <= left {
                return Ok(());
            }
            self.runs.extend(self.queue[0].work(&self.file)?.1.take());
            self.queue.pop_front();
            self.offered = self.offered.saturating_sub(1);
        }
    }
}
